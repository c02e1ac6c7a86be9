"""`schedule.csv` and `schedule.xlsx`: the schedule, its summary, its years and its inputs."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from framework import Floats
from framework.toolkit import spreadsheet_text, write_text
from framework_reservoir.model._definition import Definition
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.results._columns import Columns, day_counts, scaled, stacked, time_columns
from framework_reservoir.results._indicators import DEFINITIONS, indicators
from framework_reservoir.results._input_sheets import curve_points, input_series, input_values
from framework_reservoir.results._measures import measures_of
from framework_reservoir.results._operation import Comparison, Operation, compare
from framework_reservoir.results._workbook import Table, save_workbook
from framework_reservoir.results._years import years_of

_GIVEN = ("inflow", "from_upstream", "demand")
_OUT = ("release", "shortfall", "spill", "withdrawn", "return_flow", "loss", "evaporation")
_PLANT = ("through_turbines", "power", "energy", "revenue")
_UNITS = {"power": " (MW)", "energy": " (GWh)", "revenue": ""}
_POLICY = "standard policy "


def withdrawal_heading(name: str, what: str, unit: str) -> str:
    return f"{name}: {what} ({unit})"


def save_tables(
    problem: Definition,
    schedule: Schedule,
    folder: Path,
    inputs: Mapping[str, Any] | None = None,
    first: Mapping[str, Table] | None = None,
) -> None:
    """Write both files. `inputs` is how the problem was read, and `first` are further sheets."""
    own = schedule_sheets(problem, schedule, folder / "schedule.csv")
    own["Summary"] = summary(problem.name, indicators(problem, schedule), problem.notes())
    sheets = {title: own[title] for title in ("Schedule", "Summary", "Yearly")}
    write_workbook(problem, {**(first or {}), **sheets}, folder, inputs)


def schedule_sheets(problem: Definition, schedule: Schedule, path: Path) -> dict[str, Table]:
    """Write a schedule's CSV file, and give the sheets of its periods and of its years."""
    comparison = compare(problem, schedule)
    write_csv(rows := _periods(problem, comparison), path)
    years = _with_dates(_yearly(problem, comparison), "first period")
    return {"Schedule": _with_dates(rows, "date"), "Yearly": years}


def write_csv(rows: Table, path: Path) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    mark = "" if text.getvalue().isascii() else "\ufeff"  # or Excel would take it for a code page
    write_text(path, mark + text.getvalue())


def write_workbook(
    problem: Definition, first: Mapping[str, Table], folder: Path, inputs: Mapping[str, Any] | None
) -> None:
    """Write `schedule.xlsx`, in which the sheets of the inputs follow those that come `first`."""
    sheets = {
        **first,
        "Inputs": input_values(inputs) if inputs else [],
        "Input series": _with_dates(input_series(problem), "date"),
        "Curves": curve_points(problem),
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


def _periods(problem: Definition, comparison: Comparison) -> Table:
    unit, measures, each = problem.unit, measures_of(problem), []
    for index, own in enumerate(comparison.schedule):
        columns = _fields(own, unit, (*_GIVEN, *_OUT, "first_storage", "last_storage"))
        columns |= _withdrawals(own, unit, "demand", "delivered", "shortfall")
        for name, metres in (("last level", own.last_level), ("head", own.head)):
            columns[f"{name} ({measures.length})"] = scaled(metres, measures.per_metre)
        columns |= _fields(own, unit, (*_PLANT, "flood_excess"))
        if problem.days is not None:
            rate = problem.flow_per_volume * measures.per_m3s
            flows = {"inflow": own.inflow, "release": own.release, "outflow": own.outflow}
            for name, volume in (flows | {"turbine": own.through_turbines}).items():
                columns[f"{name} rate ({measures.flow})"] = scaled(volume, rate)
        for policy in comparison.policy[index : index + 1]:
            names = ("release", "shortfall", "spill", "last_storage", "power", "energy")
            theirs: dict[str, Any] = _fields(policy, unit, names)
            theirs |= _withdrawals(policy, unit, "delivered") | {
                "breaks a limit": policy.breaks_limit
            }
            columns |= {_POLICY + heading: values for heading, values in theirs.items()}
        each.append(columns)
    return stacked(problem, time_columns(problem), each)


def _yearly(problem: Definition, comparison: Comparison) -> Table:
    if not (years := years_of(problem)):
        return []
    assert problem.days is not None
    spans, unit, each = years.periods(), problem.unit, []
    lead: dict[str, Sequence[Any]] = {"year": range(1, len(spans) + 1)}
    if labels := problem.labels:
        lead["first period"] = [labels[span.start] for span in spans]
    lead["days"] = day_counts(years.sums(problem.days).round(6))

    def sums(columns: Columns) -> Columns:
        return {h: None if values is None else years.sums(values) for h, values in columns.items()}

    def extreme(of: Callable[[Floats], Any], values: Floats) -> Floats:
        return np.array([of(values[span.start : span.stop + 1]) for span in spans])

    for index, own in enumerate(comparison.schedule):
        columns = sums(
            _fields(own, unit, (*_GIVEN, *_OUT))
            | _withdrawals(own, unit, "demand", "delivered", "shortfall")
            | _fields(own, unit, ("energy", "revenue", "flood_excess"))
        )
        storage = np.append(own.first_storage[0], own.last_storage)
        for name, of in (("least", np.min), ("greatest", np.max), ("last", lambda x: x[-1])):
            columns[f"{name} storage ({unit})"] = extreme(of, storage)
        for policy in comparison.policy[index : index + 1]:
            theirs = _fields(policy, unit, ["shortfall"]) | _withdrawals(policy, unit, "shortfall")
            theirs = sums(theirs | _fields(policy, unit, ["energy"]))
            columns |= {_POLICY + heading: values for heading, values in theirs.items()}
        each.append(columns)
    return stacked(problem, lead, each)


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
