"""`Part`: some periods of a record, as a policy is run on them."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from framework import Floats, Indices, InputError
from framework_reservoir.model._limits import with_release_limits
from framework_reservoir.model._reservoir import Reservoir, with_series
from framework_reservoir.model._system import System
from framework_reservoir.policies._basis import Before, catchment_inflow
from framework_reservoir.policies._seasons import Seasons, by_group, seasons_of

_FREE = (-np.inf, np.inf)


class Part(NamedTuple):
    """`system` is a problem of the record's own class, which any objective can score."""

    system: Any
    seasons: Seasons
    before: Before | None = None
    """None if the record begins here."""
    capacity_factor: float = 1.0
    """By how much a stress test has multiplied the active storage."""

    @property
    def years(self) -> int:
        return len(self.seasons.year_starts()) - 1

    def periods_in_year(self) -> int:
        if not self.years:
            raise InputError(
                f"{self.system.name} has less than a year, which does not show what other periods "
                "may bring. Give it a longer record."
            )
        return int(self.seasons.year_starts()[1])

    def take(self, periods: slice | Indices) -> "Part":
        """Some of the periods, which start from the first storage too."""
        system, first = self.system, int(np.arange(self.system.periods)[periods][0])
        is_dated = system.labels and isinstance(periods, slice)
        taken = replace(
            system,
            reservoirs=tuple(with_series(r, lambda x: x[periods]) for r in system.reservoirs),
            days=None if system.days is None else system.days[periods],
            labels=system.labels[periods] if is_dated else None,
        )
        before = self.before
        if first:
            before = Before(catchment_inflow(system)[:, first - 1], self.seasons.months[first - 1])
        return Part(taken, self.seasons.take(periods), before, self.capacity_factor)

    def typical_year(self, groups: Indices, count: int) -> "Part":
        """A period for each group of periods, with the mean of each series."""
        system = self.system

        def mean(values: Floats) -> Floats:
            return by_group(values, groups, count)

        year = replace(
            system,
            reservoirs=tuple(with_series(r, mean) for r in with_peaks(system).reservoirs),
            days=None if system.days is None else mean(system.days),
            labels=None,
        )
        phase = (np.arange(count) + 0.5) / count
        return Part(year, Seasons((12 * phase).astype(np.int64), phase))

    def with_inflows(self, inflows: Floats) -> "Part":
        """The same periods with other inflows, by reservoir."""
        system, lakes = self.system, []
        for reservoir, inflow in zip(system.reservoirs, inflows, strict=True):
            most = reservoir.release_max + (0 if system._limits_release(reservoir) else np.inf)
            lakes.append(replace(reservoir, inflow=inflow, release_max=most))
        return self._replace(system=replace(system, reservoirs=with_release_limits(lakes)))


def under_a_policy(record: Any, free_end: bool = True) -> Part:
    """A whole record, in which the least storage acts as dead storage."""
    lakes = tuple(
        replace(
            r,
            initial=(sum(r.initial) / 2,) * 2,
            final=_FREE if free_end else r.final,
            _min_is_dead=True,
        )
        for r in record.reservoirs
    )
    return Part(replace(record, reservoirs=lakes, default_periods=None), seasons_of(record))


def policy_notes(record: System, free_end: bool = True) -> list[str]:
    """What `under_a_policy` changes in a record that its author would not expect."""
    notes = []
    if free_end and any(np.isfinite(r.final[0]) for r in record.reservoirs):
        notes.append("A rule has no last period, so the final storage is left free.")
    if any(r.initial[0] < r.initial[1] for r in record.reservoirs):
        notes.append("A free first storage is taken to be in the middle of its range.")
    return notes


def with_peaks(system: Any) -> Any:
    """A system whose parts keep its greatest demands, so that their costs have one scale."""

    def kept(reservoir: Reservoir) -> Reservoir:
        uses = tuple(replace(use, _peak_demand=use.peak_demand) for use in reservoir.withdrawals)
        return replace(reservoir, withdrawals=uses, _peak_demand=reservoir.peak_demand)

    return replace(system, reservoirs=tuple(map(kept, system.reservoirs)))
