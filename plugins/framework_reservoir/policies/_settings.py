"""`PolicySettings`: the `[policy]` table, and where it parts training from test."""

from typing import NamedTuple

from framework import InputError
from framework.toolkit import count
from framework_reservoir.policies._record import Part

LEAST_YEARS, LEAST_MODEL_YEARS = 2, 5
"""The whole years that a rule needs, and those that a model of the inflows needs."""
_TRAINING_SHARE = 0.6


class PolicySettings(NamedTuple):
    """None leaves a choice to the defaults."""

    form: str | None
    train_periods: int | None
    sees: str
    synthetic_years: int | None


def training_periods(record: Part, wanted: int | None) -> int:
    """By default, the first three fifths of the whole years."""
    system, starts = record.system, record.seasons.year_starts()
    if system.days is not None and system.days.max() > 31:
        raise InputError("An operating rule needs periods of a month or less.")
    if wanted is not None and wanted > system.periods:
        raise InputError(
            f"Training takes {wanted:,} periods, and the record has {system.periods:,}."
        )
    periods = int(starts[round(_TRAINING_SHARE * record.years)]) if wanted is None else wanted
    if record.years < LEAST_YEARS or periods < starts[LEAST_YEARS]:
        raise InputError(
            f"The record is too short to train a rule on: {periods:,} of its "
            f"{count(system.periods, 'period')} are for training. A rule needs at least "
            f"{LEAST_YEARS} whole years, and more to be tested on."
        )
    return periods
