"""A warm start from a schedule, from bare releases, or from a saved result in any unit."""

import difflib
import os
import re
from collections.abc import Callable, Mapping
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.toolkit import (
    decimal_mark,
    errors_in,
    find_separator,
    plain_cell,
    read_number,
    read_solution,
    read_text,
    split_rows,
    spreadsheet_text,
)
from framework_reservoir.model._labels import as_name, by_label, period_order, reservoir_order
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._simulator import simulate
from framework_reservoir.model._system import System
from framework_reservoir.model._units import volume_factor
from framework_reservoir.results._spreadsheets import withdrawal_heading

_COLUMNS = {"release": "release", "spill": "spill", "storage": "first storage"}


def warm_start(
    problem: System, start: Any, from_json: Callable[[Mapping[str, Any]], Schedule]
) -> Schedule:
    """The start's releases and spills, simulated again from the problem's own first storage."""
    if isinstance(start, str | os.PathLike):
        suffix = Path(re.sub(r"(?i)\.(gz|zip)$", "", os.fspath(start))).suffix.lower()
        if suffix in (".xlsx", ".xls"):
            raise InputError(f"A warm start is a schedule.csv or a result.json, not {start}.")
        start = _read_table(read_text(start), start) if suffix == ".csv" else read_solution(start)
    elif "reservoir" in [*getattr(start, "columns", ()), *getattr(_index(start), "names", ())]:
        start = _read_table(start.to_csv(index=any(start.index.names)), "The DataFrame")
    try:
        if isinstance(start, Mapping) and ("reservoirs" in start or not _names(problem, start)):
            start = _from_saved(problem, start, from_json(start))
        if isinstance(start, Schedule):
            low, high = np.array([reservoir.initial for reservoir in problem.reservoirs]).T
            first = np.clip(start.storage[:, 0], low, high)
            schedule = simulate(problem, start.release, start.spill, first, start.withdrawal)
        else:
            schedule = simulate(problem, by_label(problem, start))
    except InputError as error:
        raise InputError(f"The warm start does not fit {problem.name}. {error}") from None
    except (TypeError, ValueError, IndexError, OverflowError):
        schedule = None
    if schedule is None or schedule.storage.ndim != 2 or not np.isfinite(schedule.storage).all():
        raise InputError("A warm start is one schedule, with a finite release in each period.")
    return schedule


def _index(start: Any) -> Any:
    return start.index if hasattr(start, "columns") else None


def _names(problem: System, start: Mapping[str, Any]) -> bool:
    return any(reservoir.name in start for reservoir in problem.reservoirs)


def _from_saved(problem: System, saved: Mapping[str, Any], schedule: Schedule) -> Schedule:
    """The schedule in the problem's unit, and in its order of reservoirs and of periods."""
    names = [reservoir.name for reservoir in problem.reservoirs]
    theirs = [table.get("name") for table in saved["reservoirs"]]
    rows = [*range(len(theirs))]
    if len(theirs) != len(names) or (len(names) > 1 and any(theirs)):
        rows = reservoir_order(names, theirs)
    series = [schedule.release[rows], schedule.spill[rows], schedule.storage[rows]]
    if schedule.withdrawal is not None:
        series.append(_withdrawals(problem, [saved["reservoirs"][row] for row in rows]))
    order: Any = period_order(problem, saved["dates"]) if saved.get("dates") else slice(None)
    factor = volume_factor(str(saved.get("unit", problem.unit)), problem.unit)
    return Schedule(*(values[:, order] * factor for values in series))


def _withdrawals(problem: System, tables: list[Mapping[str, Any]]) -> Floats:
    """The saved deliveries, matched by name."""
    delivered = []
    for reservoir, table in zip(problem.reservoirs, tables, strict=True):
        saved = {as_name(u.get("name")).casefold(): u for u in table.get("withdrawals", ())}
        own = [use.name.casefold() for use in reservoir.withdrawals]
        if set(saved) != set(own):
            raise InputError(
                f"At {reservoir.name} it has the withdrawals {', '.join(saved) or 'none'}, and the "
                f"problem has {', '.join(own) or 'none'}."
            )
        delivered += [saved[name]["delivered"] for name in own]
    return np.array(delivered, dtype=float)


def _read_table(text: str, path: object) -> dict[str, Any]:
    """A saved `schedule.csv` in the JSON form, also after a spreadsheet has saved it again."""
    lines = text.split("\n", 50)[:50]
    top = next((i for i, line in enumerate(lines) if re.search(r"(?i)release ?[(（]", line)), 0)
    separator = find_separator(lines[top : top + 1], str.__contains__) or ","
    with errors_in(str(path)):
        rows = [
            (row, cells) for row, cells in split_rows(text, separator) if any(cells) and row > top
        ]
    headings = [plain_cell(heading) for heading in rows.pop(0)[1]] if rows else []
    units = (m[1] for h in headings if (m := re.fullmatch(r"(?i)release \((.+)\)", h)))
    unit, headings = next(units, "unit"), [heading.lower() for heading in headings]
    columns = {field: f"{name} ({unit.lower()})" for field, name in _COLUMNS.items()}
    if absent := [name for name in ("reservoir", *columns.values()) if name not in headings]:
        raise InputError(f"{path} is no saved schedule.csv: it lacks the column '{absent[0]}'.")
    if twice := [name for name in (*columns.values(), "period") if headings.count(name) > 1]:
        raise InputError(f"{path} has the column '{twice[0]}' twice. Keep one.")
    if long := [row for row, cells in rows if any(cells[len(headings) :])]:
        raise InputError(f"{path}, row {long[0]}: there are more cells than headings.")
    records = {row: dict(zip_longest(headings, cells, fillvalue="")) for row, cells in rows}
    numbers = (plain_cell(cell) for record in records.values() for cell in record.values())
    mark = decimal_mark(numbers) or ("," if separator == ";" else ".")

    def number(row: int, column: str) -> float:
        if (value := read_number(plain_cell(records[row][column]), mark)) is None:
            raise InputError(f"{path}, row {row}: '{records[row][column]:.40}' is not a number.")
        return value

    rows_of: dict[str, list[int]] = {}
    for row, record in records.items():
        name = as_name(record["reservoir"])
        rows_of.setdefault(name[1:] if name == spreadsheet_text(name[1:]) else name, []).append(row)
    if "period" in headings:  # A spreadsheet may have sorted the rows by any column.
        for own in rows_of.values():
            own.sort(key=lambda row: number(row, "period"))
    _check_rows(rows_of, lambda row: number(row, "period") if "period" in headings else None, path)
    tables: list[dict[str, Any]] = [
        {"name": name} | {field: [number(row, c) for row in own] for field, c in columns.items()}
        for name, own in rows_of.items()
    ]
    ending = withdrawal_heading("", "delivered", unit).lower()
    uses = [h for h in headings if h.endswith(ending) and not h.startswith("standard policy ")]
    for table, own in zip(tables, rows_of.values(), strict=True):
        table["withdrawals"] = [
            {
                "name": use.removesuffix(ending).removeprefix("'"),
                "delivered": [number(row, use) for row in own],
            }
            for use in uses
            if any(records[row][use] for row in own)
        ]
    dates = [records[row].get("date", "") for row in next(iter(rows_of.values()), [])]
    return {"unit": unit, "dates": dates, "reservoirs": tables}


def _check_rows(
    rows_of: Mapping[str, list[int]], period: Callable[[int], float | None], path: object
) -> None:
    """Every reservoir needs one row for each period."""
    fullest = max(rows_of, key=lambda name: len(rows_of[name]), default="")
    for name, rows in sorted(rows_of.items(), key=lambda item: len(item[1])):
        if len(rows) < len(rows_of[fullest]):
            others = [other for other in rows_of if other != name]
            close = difflib.get_close_matches(name, others, n=1)
            raise InputError(
                f"{path}, row {rows[0]}: reservoir '{name}' has {len(rows):,} row(s), and "
                f"'{fullest}' has {len(rows_of[fullest]):,}."
                + (f" Did you mean '{close[0]}'?" if close else " Each needs all the periods.")
            )
        for earlier, later in pairwise(rows):
            if (first := period(earlier)) is not None and period(later) != first + 1:
                raise InputError(
                    f"{path}, row {later}: period {period(later):g} of '{name}' comes after period "
                    f"{first:g}. Each period needs one row."
                )
