"""From tables to a problem: the network, the series, the horizon, and then each reservoir."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from framework import Floats, InputError
from framework.toolkit import check_limit, errors_in, unknown_name
from framework_reservoir.files._curves import Curves
from framework_reservoir.files._horizon import Horizon
from framework_reservoir.files._periods import find_horizon, periods_until
from framework_reservoir.files._problem_file import (
    MAX_RESERVOIR_PERIODS,
    ProblemTable,
    ReservoirTable,
    SeriesTable,
)
from framework_reservoir.files._reservoirs import cautions, check_series, make_reservoir
from framework_reservoir.files._sources import Source, read_source
from framework_reservoir.model._limits import with_release_limits
from framework_reservoir.model._system import System
from framework_reservoir.policies._settings import PolicySettings

_OBJECTIVES = {
    "demand": "water-supply",
    "price": "revenue",
    "plant": "hydropower",
    "benefit": "benefit",
    "flood": "flood",
}
_HEDGING = (
    "The water-supply objective takes many small shortfalls to avoid a large one, which lowers "
    "time reliability."
)


def from_tables(
    keys: Mapping[str, Any], where: str, folder: Path, name: str
) -> tuple[System, PolicySettings | None]:
    """The problem in a file's tables, and its `[policy]` if it has one.

    `where` starts each message, and `folder` each path.
    """
    table = ProblemTable.check(keys, where)
    with errors_in(where):
        system = build(table, folder, name)
    if (policy := table.policy) is None:
        return system, None
    periods = policy.train_periods
    if policy.train_end is not None:
        with errors_in(f"{where}: policy.train_end"):
            periods = periods_until(policy.train_end, system)
    return system, PolicySettings(policy.form, periods, policy.sees, policy.synthetic_years)


def build(table: ProblemTable, folder: Path, name: str) -> System:
    """The problem that the tables describe. Files are named from `folder`."""
    entries = table.reservoir
    names = [entry.name or f"Reservoir {index + 1}" for index, entry in enumerate(entries)]
    below = _network(names, entries)
    sources: dict[str, Source] = {}
    for owner, entry in zip(names, entries, strict=True):
        for key, given in entry.series.items():
            for place, part, _ in _parts(f"{owner} {key}", given):
                with errors_in(place):
                    source = read_source(key, part, table, folder)
                sources[place] = replace(source, interpolate=part.interpolate)
    horizon = find_horizon(table, sources)
    rows = len(names) + sum(len(entry.withdrawal) for entry in entries)
    check_limit("periods times reservoirs", horizon.periods * rows, MAX_RESERVOIR_PERIODS)

    reservoirs, accounts, remarks, stepped = [], {}, [*horizon.remarks], set()
    for owner, lower, entry in zip(names, below, entries, strict=True):
        with errors_in(owner):
            curves = Curves(entry.elevation, table.unit, folder)
        series = {}
        for key, given in entry.series.items():
            whole = f"{owner} {key}"
            series[key], parts = _series(whole, given, sources, horizon, table.unit, curves)
            accounts[whole] = _account(given, [*parts.values()])
            remarks += [f"{place}: {note}" for place in parts for note in parts[place].doubts]
            stepped |= {whole for source in parts.values() if source.is_stepped}
        with errors_in(owner):
            made = make_reservoir(owner, lower, entry, series, horizon, table.unit, curves)
        reservoirs.append(made)
        remarks += [f"{owner}, {note}" for note in dict.fromkeys(curves.doubts)]
    fitting = (o for key, o in _OBJECTIVES.items() if any(getattr(e, key) for e in entries))
    # A withdrawal that has only a minimum leaves nothing to choose.
    supplies = any(use.demand for entry in entries for use in entry.withdrawal)
    objective = table.objective or ("water-supply" if supplies else next(fitting, "water-supply"))
    system = System(with_release_limits(reservoirs), table.unit, horizon.days, horizon.labels)
    remarks += cautions(system, entries, stepped)
    if objective == "water-supply":
        remarks.append(_HEDGING)
    return replace(
        system, name=table.name or name, objective=objective, remarks=(*remarks,), sources=accounts
    )


def _parts(place: str, given: SeriesTable) -> list[tuple[str, SeriesTable, float]]:
    """Each part of a series, with what messages call it and its factor."""
    if len(parts := given.parts) == 1:
        return [(place, *parts[0])]
    return [(f"{place}, part {number}", *part) for number, part in enumerate(parts, 1)]


def _series(
    place: str,
    given: SeriesTable,
    sources: Mapping[str, Source],
    horizon: Horizon,
    unit: str,
    curves: Curves,
) -> tuple[Floats, dict[str, Source]]:
    """A series in the model's unit, and its sources with their notes."""
    parts, terms = {}, []
    for own, _, scale in _parts(place, given):
        with errors_in(own):
            values, parts[own] = horizon.totals(sources[own], sources[own].target(unit))
        terms.append(values * scale)
    first, values = next(iter(parts.values())), sum(terms[1:], terms[0])
    with errors_in(place):
        if any(source.is_level != first.is_level for source in parts.values()):
            raise InputError("levels and volumes cannot be added.")
        values = curves.storage_at(values) if first.is_level else values
        check_series(first.key, values, horizon)
    return values, parts


def _account(given: SeriesTable, sources: Sequence[Source]) -> tuple[str, ...]:
    """Where a series came from, and then the notes on its reading."""
    origins = []
    for source, (_, scale) in zip(sources, given.parts, strict=True):
        origin = source.origin if scale == 1 else f"{scale:g} times {source.origin}"
        origins.append(f"{origin}, in {source.unit.name}" if source.unit else origin)
    return (", plus ".join(origins), *(note for source in sources for note in source.notes))


def _network(names: Sequence[str], entries: Sequence[ReservoirTable]) -> list[int | None]:
    """The number of the reservoir below each one."""
    below: list[int | None] = []
    for name, entry in zip(names, entries, strict=True):
        if names.count(name) > 1:
            raise InputError(f"two reservoirs are named '{name}'. Give each its own name.")
        if entry.releases_into not in (None, *names):
            unknown = unknown_name("reservoir", str(entry.releases_into), names)
            raise InputError(f"{name} releases_into: {unknown}")
        below.append(None if entry.releases_into is None else names.index(entry.releases_into))
    try:
        TopologicalSorter(
            {n: [e.releases_into] for n, e in zip(names, entries, strict=True)}
        ).prepare()
    except CycleError as error:
        circle = " to ".join(reversed(error.args[1]))
        raise InputError(f"releases_into runs in a cycle, from {circle}.") from None
    for index, entry in enumerate(entries):
        if entry.inflow is None and index not in below:
            raise InputError(
                f"{names[index]} needs an inflow, since no reservoir releases into it."
            )
    return below
