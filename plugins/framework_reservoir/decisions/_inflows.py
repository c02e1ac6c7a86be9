"""The inflows of a stress test: the record, a table of traces, or synthetic ones."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple, cast

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_count, count
from framework_reservoir.files._other_dates import BORROWED, periods_like
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._settings import LEAST_MODEL_YEARS

MAX_SCENARIOS = 1_000_000


class Inflows(NamedTuple):
    """The traces of a stress test. `each` gives them anew, so that none has to be kept."""

    names: Sequence[str | None]
    each: Callable[[], Iterable[Floats]]
    periods: int
    start: str | None = None
    notes: Sequence[str] = ()
    is_synthetic: bool = False


def inflows_of(
    given: Any, record: Part, periods: int | None, seed: int, reading: Mapping[str, Any]
) -> Inflows:
    system = record.system
    if reading and (given is None or isinstance(given, Integral)):
        raise InputError(f"{next(iter(reading))} says how to read a table, and none is given.")
    if given is None:
        own = np.array([reservoir.inflow for reservoir in system.reservoirs])
        return Inflows([None], lambda: [own], system.periods)
    if isinstance(given, Integral):
        return _synthetic(cast(int, given), record, seed)
    from framework_reservoir.files._traces import read_traces

    traces = read_traces(given, system, reading)
    inflows, notes = traces.inflows[..., :periods], [*traces.notes]
    part, is_outside = periods_like(record, traces.start or 0, inflows.shape[-1])
    span = f", from {labels[0]} to {labels[-1]}" if (labels := part.system.labels) else ""
    notes.append(
        f"Each trace runs for {count(inflows.shape[-1], 'period')}{span}, and starts from the "
        "problem's first storage." + (f" {BORROWED}" if is_outside else "")
    )
    return Inflows(traces.names, lambda: inflows, inflows.shape[-1], traces.start, notes)


def _synthetic(traces: int, record: Part, seed: int) -> Inflows:
    from framework_reservoir.policies._synthetic import InflowModel

    check_count("traces", traces, most=MAX_SCENARIOS)
    if record.years < LEAST_MODEL_YEARS:
        raise InputError(
            f"Synthetic traces need a record of {LEAST_MODEL_YEARS} years, and this one has "
            f"{count(record.years, 'whole year')}. Give a table of traces."
        )
    model = InflowModel(record)
    note = (
        f"The traces are synthetic (seed {seed}), from a model of the {record.years} recorded "
        "years. They show chance alone, and neither the model's error nor a change of climate."
    )
    return Inflows(
        [str(number) for number in range(1, traces + 1)],
        lambda: itertools.islice(model.traces(np.random.default_rng(seed)), traces),
        record.system.periods,
        notes=[note],
        is_synthetic=True,
    )
