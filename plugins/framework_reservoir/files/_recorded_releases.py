"""Read the releases that an operator made, from a flow record."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.toolkit import errors_in, read_bytes
from framework_reservoir.files._periods import day_edges
from framework_reservoir.files._sources import Source, converted
from framework_reservoir.model._system import System
from framework_reservoir.policies._seasons import step_of
from framework_reservoir.series import ReadOptions, Record, read_record
from framework_reservoir.series._file_formats import read_grid
from framework_reservoir.series._read_options import Doubt
from framework_reservoir.series._record import days_covered, to_periods

_TOP = 30  # rows, among which the headings are


def recorded_releases(
    path: str | os.PathLike[str], system: System, options: Mapping[str, Any]
) -> tuple[Floats, list[str]]:
    """The releases by reservoir and period, and notes on them.

    In a network, each reservoir's column is headed by its name.
    """
    names, rows, notes = [reservoir.name for reservoir in system.reservoirs], [], []
    if len(names) > 1 and "column" in options:
        raise InputError("In a network, head each column with its reservoir's name, and name none.")
    fill, options = options.get("fill"), {k: v for k, v in options.items() if k != "fill"}
    for name in names:
        if len(names) == 1:
            record = _record(path, options)
        else:
            with errors_in("Each reservoir and junction needs a column of its name"):
                record = read_record(path, column=name, **options)
        origin = f"{path}, column '{record.column}'"
        with errors_in(origin):
            if record.unit is None:
                raise InputError("the unit of the releases is not known. State it with --unit.")
            values, said = (_dated if record.step else _undated)(record, system, fill)
            if values.min() < 0:
                when = system.period_name(int(values.argmin()))
                raise InputError(f"a release cannot be negative, as it is in {when}.")
        rows.append(values)
        notes.append(f"The releases of {name} are those in {origin}, in {record.unit.name}.")
        notes += [note for note in said if isinstance(note, Doubt) or note.startswith("Filled")]
    return np.array(rows), notes


def _record(path: str | os.PathLike[str], options: Mapping[str, Any]) -> Record:
    """The reader prefers inflows, so a column that says that it has releases is asked for."""
    if "column" not in options:
        with errors_in(str(path)):
            top = read_grid(read_bytes(path, unpack=True), ReadOptions(**options), []).rows[:_TOP]
        widest = max(sum(map(bool, row)) for row in top)  # a title is no heading
        cells = (cell for row in top if 2 * sum(map(bool, row)) > widest for cell in row)
        found = [*dict.fromkeys(cell for cell in cells if re.search("(?i)release|outflow", cell))]
        options = {**options, "column": found[0]} if len(found) == 1 else options
        if len(found) > 1:
            raise InputError(f"{path} has several columns of releases. Name one with --column.")
    return read_record(path, **options)


def _dated(record: Record, system: System, fill: Any) -> tuple[Floats, list[str]]:
    if not (labels := system.labels) or system.days is None:
        raise InputError(f"it has dates, and {system.name} has none. Give the problem a start.")
    calendar, edges = day_edges(labels[0], system.days)
    if calendar != record.calendar:
        raise InputError(f"its calendar is {record.calendar.name}, unlike the problem's.")
    first, last = days_covered(record)
    if first > edges[0] or last < edges[-1]:
        raise InputError(
            f"it runs from {calendar.day_label(first)} to {calendar.day_label(last - 1)}, and the "
            f"problem from {labels[0]} to {labels[-1]}. Set the problem's start and end within it."
        )
    return to_periods(record, edges.astype(np.int64), system.unit, fill, stock=False)


def _undated(record: Record, system: System, fill: Any) -> tuple[Floats, list[str]]:
    found = record.monthly(None, fill=fill)
    if len(found.values) != system.periods:
        raise InputError(
            f"it has {len(found.values):,} values without dates, and the problem has "
            f"{system.periods:,} periods of a {step_of(system)}."
        )
    source = Source("release", found.values, record.source, record.unit)
    return converted(source, found.values, system.unit, system.days), [*found.notes]
