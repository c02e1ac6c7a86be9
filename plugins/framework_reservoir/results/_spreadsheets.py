"""`schedule.csv` and `schedule.xlsx`: the schedule, its summary, its years and its inputs."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.model._units import volume_per_mm_and_km2
from framework_reservoir.results._indicators import DEFINITIONS, indicators
from framework_reservoir.results._operation import (
    Comparison,
    Operation,
    compare,
    display_units,
    years_of,
)
from framework_reservoir.results._workbook import Table, save_workbook, write_csv

_GIVEN = ("inflow", "from_upstream", "demand")
_OUT = ("release", "shortfall", "spill", "withdrawn", "return_flow", "loss", "evaporation")
_PLANT = ("through_turbines", "power", "energy", "revenue")
_UNITS = {"power": " (MW)", "energy": " (GWh)", "revenue": ""}
_STANDARD = "standard policy "
Columns = dict[str, Floats | None]
"""One reservoir's series, by their headings."""


def withdrawal_heading(name: str, what: str, unit: str) -> str:
    return f"{name}: {what} ({unit})"


def save_tables(
    problem: System,
    schedule: Schedule,
    folder: Path,
    inputs: Mapping[str, Any],
    first: Mapping[str, Table] | None = None,
) -> None:
    """Write both files. `inputs` is how the problem was read, and `first` are further sheets."""
    periods, years = schedule_sheets(problem, schedule, folder / "schedule.csv")
    figures = summary(problem.name, indicators(problem, schedule), problem.notes())
    sheets = {**(first or {}), "Schedule": periods, "Summary": figures, "Yearly": years}
    sheets["Front"] = compare(problem, schedule).front
    write_workbook(problem, sheets, folder, inputs)


def schedule_sheets(problem: System, schedule: Schedule, path: Path) -> tuple[Table, Table]:
    """Write a schedule's CSV file, and give the sheets of its periods and of its years."""
    comparison = compare(problem, schedule)
    write_csv(rows := _periods(problem, comparison), path)
    return _with_dates(rows, "date"), _with_dates(_yearly(problem, comparison), "first period")


def write_workbook(
    problem: System, first: Mapping[str, Table], folder: Path, inputs: Mapping[str, Any]
) -> None:
    """Write `schedule.xlsx`, in which the sheets of the inputs follow those that come `first`."""
    sheets = {
        **first,
        "Inputs": _input_values(inputs),
        "Input series": _with_dates(_input_series(problem), "date"),
        "Curves": _curve_points(problem),
    }
    is_monthly = bool(problem.labels and problem.labels[0].count("-") == 1)
    sheets = {title: table for title, table in sheets.items() if len(table) > 1}
    save_workbook(sheets, folder / "schedule.xlsx", "yyyy-mm" if is_monthly else "yyyy-mm-dd")


def _fields(operation: Operation, unit: str, names: Iterable[str]) -> Columns:
    return {
        name.replace("_", " ") + _UNITS.get(name, f" ({unit})"): getattr(operation, name)
        for name in names
    }


def _withdrawals(operation: Operation, unit: str, *fields: str) -> Columns:
    named = (use for use in operation.uses if use.name)
    return {withdrawal_heading(u.name, f, unit): getattr(u, f) for u in named for f in fields}


def _periods(problem: System, comparison: Comparison) -> Table:
    unit, units, each = problem.unit, display_units(problem), []
    for own, standard in zip_longest(comparison.schedule, comparison.standard):
        columns = _fields(own, unit, (*_GIVEN, *_OUT, "first_storage", "last_storage"))
        columns |= _withdrawals(own, unit, "demand", "delivered", "shortfall")
        for name, metres in (("last level", own.last_level), ("head", own.head)):
            columns[f"{name} ({units.length})"] = _scaled(metres, units.per_metre)
        columns |= _fields(own, unit, (*_PLANT, "flood_excess"))
        if problem.days is not None:
            rate = problem.flow_per_volume * units.per_m3s
            flows = {"inflow": own.inflow, "release": own.release, "outflow": own.outflow}
            for name, volume in (flows | {"turbine": own.through_turbines}).items():
                columns[f"{name} rate ({units.flow})"] = _scaled(volume, rate)
        if standard:
            names = ("release", "shortfall", "spill", "last_storage", "power", "energy")
            theirs: dict[str, Any] = _fields(standard, unit, names)
            theirs |= _withdrawals(standard, unit, "delivered")
            theirs["breaks a limit"] = standard.breaks_limit
            columns |= {_STANDARD + heading: values for heading, values in theirs.items()}
        if any(operation.broken for operation in comparison.schedule):
            columns["breaks a limit"] = own.breaks_limit  # type: ignore[assignment]
        each.append(columns)
    return _stacked(problem, _time_columns(problem), each)


def _yearly(problem: System, comparison: Comparison) -> Table:
    if not (years := years_of(problem)):
        return []
    assert problem.days is not None
    spans, unit, each = years.periods(), problem.unit, []
    lead: dict[str, Sequence[Any]] = {"year": range(1, len(spans) + 1)}
    if labels := problem.labels:
        lead["first period"] = [labels[span.start] for span in spans]
    lead["days"] = _day_counts(years.sums(problem.days).round(6))

    def sums(columns: Columns) -> Columns:
        return {h: None if values is None else years.sums(values) for h, values in columns.items()}

    def extreme(of: Callable[[Floats], Any], values: Floats) -> Floats:
        return np.array([of(values[span.start : span.stop + 1]) for span in spans])

    for own, standard in zip_longest(comparison.schedule, comparison.standard):
        columns = sums(
            _fields(own, unit, (*_GIVEN, *_OUT))
            | _withdrawals(own, unit, "demand", "delivered", "shortfall")
            | _fields(own, unit, ("energy", "revenue", "flood_excess"))
        )
        storage = np.append(own.first_storage[0], own.last_storage)
        for name, of in (("least", np.min), ("greatest", np.max), ("last", lambda x: x[-1])):
            columns[f"{name} storage ({unit})"] = extreme(of, storage)
        if standard:
            theirs = _fields(standard, unit, ["shortfall"])
            theirs |= _withdrawals(standard, unit, "shortfall")
            theirs |= _fields(standard, unit, ["energy"])
            columns |= {_STANDARD + heading: values for heading, values in sums(theirs).items()}
        each.append(columns)
    return _stacked(problem, lead, each)


def summary(title: str, figures: Mapping[str, Mapping[str, Any]], notes: Iterable[str]) -> Table:
    """The sheet with the indicators."""
    names = dict.fromkeys(name for column in figures.values() for name in column)
    return [
        [title, *figures],
        *([name, *(column.get(name) for column in figures.values())] for name in names),
        [],
        ["What was assumed"],
        *([note] for note in notes),
        [],
        ["How to read the figures"],
        *([text] for text in DEFINITIONS),
    ]


def _with_dates(table: Table, heading: str) -> Table:
    """Labels as dates. A spreadsheet has none for Solar Hijri years, or for those before 1900."""
    if not table or heading not in table[0]:
        return table
    column = table[0].index(heading)
    if int(table[1][column][:4]) < 1900:
        return table

    def dated(label: str) -> date:
        return date.fromisoformat(label if label.count("-") == 2 else f"{label}-01")

    return [table[0], *([*r[:column], dated(r[column]), *r[column + 1 :]] for r in table[1:])]


def _input_values(described: Mapping[str, Any]) -> Table:
    """What `framework inspect` shows, with a row for each value."""

    def rows(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping):
            for name, part in value.items():
                yield from rows(f"{key}, {name}" if key else name, part)
        elif isinstance(value, list):
            for part in value:
                named = isinstance(part, Mapping) and {k: v for k, v in part.items() if k != "name"}
                yield from rows(f"{key} '{part['name']}'", named) if named else rows(key, part)
        elif value is not None:
            yield key, str(value).lower() if isinstance(value, bool) else value

    own = {k: v for k, v in described.items() if k not in ("reservoirs", "notes", "objective")}
    table: list[Sequence[Any]] = [["Problem", "Value"], *rows("", own)]
    for reservoir in described["reservoirs"]:
        table += [[], [reservoir["name"], "Value"], *[*rows("", reservoir)][1:]]
    return table


def _input_series(problem: System) -> Table:
    """The series that the sheet of the schedule does not show."""
    unit, each = problem.unit, []
    for r in problem.reservoirs:
        volumes = {
            "storage.min": r.storage_min,
            "storage.dead": r.dead,
            "storage.max": r.storage_max,
            "release.min": r.release_min,
            "release.max": r.release_max if problem._limits_release(r) else None,
            "flood.release": r.safe_release,
            "flood.storage": r.safe_storage,
            "loss": r.loss if r.loss.any() else None,
            **{f"withdrawal '{use.name}' min": use.minimum for use in r.withdrawals},
        }
        depth = _scaled(r.evaporation, 1 / volume_per_mm_and_km2(unit))
        others = {"evaporation (mm)": depth, "benefit": r.benefit, "price": r.price}
        each.append({f"{key} ({unit})": values for key, values in volumes.items()} | others)
    return _stacked(problem, _time_columns(problem), each)


def _curve_points(problem: System) -> Table:
    """Each curve at its own points, or at eleven if it is a polynomial."""
    units = display_units(problem)
    headings = [f"level ({units.length})", "area (km2)", "outlet (share of release.max)"]
    table: list[Sequence[Any]] = [["reservoir", f"storage ({problem.unit})", *headings]]
    for r in problem.reservoirs:
        curves = (r.elevation, r.area, r.outlet)
        points = [
            np.linspace(c.breaks[0], c.breaks[-1], 11) if c.coefficients.shape[1] > 2 else c.breaks
            for c in curves
            if c
        ]
        storages = np.concatenate([[], *points]).clip(r.lowest.min(), r.highest.max())
        for storage in np.unique(storages).tolist():
            pairs = zip(curves, (units.per_metre, 1.0, 1.0), strict=True)
            table.append([r.name, storage, *(c and float(c(storage)) * k for c, k in pairs)])
    return table


def _stacked(problem: System, lead: Mapping[str, Sequence[Any]], each: list[Columns]) -> Table:
    """The rows of one reservoir after those of another. A column that none has is left out."""
    rows = len(next(iter(lead.values())))
    columns: dict[str, list[Any]] = {
        "reservoir": [r.name for r in problem.reservoirs for _ in range(rows)],
        **{heading: [*cells] * len(each) for heading, cells in lead.items()},
    }
    headings: list[str] = []
    for own in each:  # another reservoir's withdrawal goes after the heading that it follows there
        for before, heading in zip([None, *own], own, strict=False):
            if heading not in headings:
                headings.insert(headings.index(before) + 1 if before else 0, heading)
    for heading in headings:
        parts = [own.get(heading) for own in each]
        if any(part is not None for part in parts):
            cells = ([None] * rows if p is None else _cells(p) for p in parts)
            columns[heading] = [cell for own in cells for cell in own]
    return [[*columns], *zip(*columns.values(), strict=True)]


def _cells(values: Any) -> list[Any]:
    if values.dtype == bool:
        return ["yes" if flag else "no" for flag in values]
    cells: list[Any] = (values + 0.0).tolist()
    return cells


def _day_counts(days: Floats) -> list[float]:
    return [int(d) if d.is_integer() else d for d in days.round(9).tolist()]


def _time_columns(problem: System) -> dict[str, Sequence[Any]]:
    lead: dict[str, Sequence[Any]] = {"period": range(1, problem.periods + 1)}
    if problem.labels:
        lead["date"] = problem.labels
    if problem.days is not None:
        lead["days"] = _day_counts(problem.days)
    return lead


def _scaled(values: Floats | None, factor: Any) -> Floats | None:
    return None if values is None else values * factor
