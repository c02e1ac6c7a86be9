"""Read a file or a pandas object, in these steps: grid, table, column, unit, numbers, time."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.toolkit import Grid, Row, errors_in, plain_cell, read_bytes
from framework_reservoir.series import _value_column as columns
from framework_reservoir.series import _wide as wide
from framework_reservoir.series import _words as words
from framework_reservoir.series._block import Block, Column, Table
from framework_reservoir.series._calendars import GREGORIAN, SOLAR_HIJRI, Calendar, Integers
from framework_reservoir.series._dates import Dates, day_numbers, show_as_formatted
from framework_reservoir.series._file_formats import plain_cells, plain_grid, read_grid
from framework_reservoir.series._layouts import Layouts
from framework_reservoir.series._numbers import choose_decimal_mark, is_number, read_numbers
from framework_reservoir.series._read_options import (
    ReadOptions,
    RowError,
    UnhashedNote,
    as_ranges,
    from_ranges,
    naming_formulas,
    written,
)
from framework_reservoir.series._record import Record
from framework_reservoir.series._time_columns import is_figure
from framework_reservoir.series._time_steps import arrange, clashes, find_step

_INDEX_YEARS = range(1800, 2200)
"""Numbers in an unnamed index of pandas that are taken for years."""


def read_record(path: str | os.PathLike[str], **options: Any) -> Record:
    """Read one series from a text file or a workbook.

    Parameters
    ----------
    path : str or path-like
        The file.
    **options
        Those of `ReadOptions`.

    Returns
    -------
    Record
    """
    stated = ReadOptions(**options)
    content = read_bytes(path, unpack=True)
    notes: list[str] = []
    with errors_in(str(path)), naming_formulas(notes):
        return _from_grid(str(path), read_grid(content, stated, notes), stated, notes)


def record_from_pandas(series: Any, unit: str | None = None, **options: Any) -> Record:
    """Make a record from a pandas Series or DataFrame, as from the same table in a file.

    Parameters
    ----------
    series : pandas.Series or pandas.DataFrame
        A Series is one column, headed by its name and labelled by its index.
    unit : str, optional
        What the values are in. Default: the unit in the heading, if it has one.
    **options
        The others of `ReadOptions`.

    Returns
    -------
    Record
    """
    import pandas as pd

    if not isinstance(series, pd.Series | pd.DataFrame):
        raise InputError(f"Expected a pandas Series or DataFrame, not {type(series).__name__}.")
    stated, source = ReadOptions(unit=unit, **options), f"pandas {type(series).__name__}"
    notes: list[str] = []
    with errors_in(source):
        if isinstance(series, pd.Series) and (table := _series_table(series, stated)):
            return _record(source, table, table.choices[0], "", stated, notes)
        grid = _frame_grid(series)
        if isinstance(series, pd.Series):
            stated = replace(stated, column=stated.column or str(grid.width))
        return _from_grid(source, grid, stated, notes)


def _series_table(series: Any, options: ReadOptions) -> Table | None:
    """The table of a Series whose index needs no reading: of dates, or of plain numbers."""
    import pandas as pd

    index, name = series.index, "values" if series.name is None else str(series.name)
    if index.nlevels == 1 and index.hasnans:
        raise InputError("its index has a missing label.")
    cells = _as_cells(_objects(series))
    if any(cells) and not any(is_number(cell) or cell.lower() in words.NO_FLOW for cell in cells):
        raise InputError(f"it must hold numbers, not '{max(cells):.40}'.")
    column, lines = Column(name, cells, 1), list(range(1, len(cells) + 1))
    table = Table(Block([column], lines, []), None, [column])
    if options.rows or options.where or options.column or options.date_columns is not None:
        return None
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        is_period = isinstance(index, pd.PeriodIndex)
        monthly = is_period and index.freqstr == "M"
        times = index.to_timestamp() if is_period and not monthly else index
        parts = [*zip(times.year, times.month, times.day, strict=True)]
        clocks = [] if monthly else [time[11:] for time in _as_cells(times)]
        calendar = Calendar(options.calendar) if options.calendar and not monthly else GREGORIAN
        table.dates = Dates(day_numbers(parts, lines, GREGORIAN), calendar, clocks, monthly)
        # pandas labels a week by its last day, but a period was turned into its first.
        ends = not is_period and (index.freqstr or "").startswith("W")
        table.dates.heading = f"{index.name or ''} {'end' if ends else ''}"
        return table
    if index.dtype.kind not in "iuf" or words.DATE.within(str(index.name)) or _are_packed(index):
        return None
    numbers = index.tolist()
    counts = numbers == [*range(1, len(numbers) + 1)]
    is_named = words.MONTH.within(str(index.name))
    if not set(numbers) <= set(range(1, 13)) or words.COUNTER.within(str(index.name)):
        return table
    runs_on = all((b - a) % 12 == 1 for a, b in pairwise(numbers))
    if len(set(numbers)) < len(numbers) and not runs_on:
        return None if is_named else table
    if len(numbers) >= 12 or (is_named and not counts):
        table.months = [int(number) for number in numbers]
    return table


def _are_packed(index: Any) -> bool:
    """Whether numbers are dates such as 202401 or 20240131, and no row numbers."""
    return len(index) > 1 and index.min() > 120_000 and 0 < int(str(index.min())[4:6]) < 13


def _as_cells(values: Any) -> list[str]:
    """Values as the texts that a grid would hold for them."""
    return plain_cells(Row(values, 1))


def _objects(values: Any) -> list[Any]:
    """Python's own values, with None for each kind of missing one."""
    return list(values.astype(object).where(values.notna(), None).to_numpy().tolist())


def _frame_grid(frame: Any) -> Grid:
    """The grid of a DataFrame or Series, with its index unless that only numbers the rows."""
    import pandas as pd

    if isinstance(frame, pd.Series):
        frame = frame.to_frame("values" if frame.name is None else frame.name)
    names = [" ".join(map(str, n)) if isinstance(n, tuple) else n for n in frame.columns]
    if names == list(range(len(names))):
        names = [f"values {n}" for n in names]
    rows, index = _objects(frame), frame.index
    keys = [name or "label" for name in index.names]
    if 1 < index.nlevels < 4 and not any(index.names) and index.levels[0].isin(_INDEX_YEARS).all():
        keys = ["year", "month", "day"][: index.nlevels]
    elif index.dtype.kind in "iu" and index.name is None and not _are_packed(index):
        if any(words.TIMES.within(str(name)) for name in names):
            keys = []
        elif sorted(index) == [*range(1, 13)]:
            keys = ["month"]
        else:
            keys = ["year"] if index.isin(_INDEX_YEARS).all() else []
    if keys:
        labels = _objects(index.to_frame(index=False))
        rows = [[*label, *row] for label, row in zip(labels, rows, strict=True)]
        names = keys + names
    grid = plain_grid(Row(values, number) for number, values in enumerate([names, *rows], 1))
    if len(grid.rows) < 2:
        raise InputError("it holds no values.")
    return grid


def _from_grid(source: str, whole: Grid, options: ReadOptions, notes: list[str]) -> Record:
    grid = whole if options.rows is None else _stated_rows(whole, options.rows)
    lines = [row.number for row in whole.rows]
    try:
        layouts = Layouts(grid, options, notes)
        table = layouts.table()
        column = _column(table, options, notes)
        if table.dates and whole.calendar != GREGORIAN.name and not options.calendar:
            show_as_formatted(table.dates, notes)
        record = _record(source, table, column, grid.separator, options, notes)
    except RowError as error:
        stated = from_ranges(options.rows or "1-")
        if not any(line in part for line in error.lines for part in stated):
            # The fault lies in the header that was kept above the stated rows, so it goes too.
            keep = [row for row in whole.rows if row.number not in error.lines]
            whole.rows = keep
            return _from_grid(source, whole, options, notes)
        if not (rest := as_ranges({row.number for row in grid.rows} - set(error.lines), lines)):
            raise
        them = "that row" if len(error.lines) == 1 else "those rows"
        raise InputError(f"{error} To leave out {them}, give {written('rows', rest)}.") from None
    unused = _unused(table, column, lines if layouts.grid is grid else [], notes)
    return replace(record, notes=(*record.notes, *unused))


def _stated_rows(grid: Grid, text: str) -> Grid:
    """The rows that were asked for, under the header and titles that belong to them."""
    ranges = from_ranges(text)
    keep = [i for i, row in enumerate(grid.rows) if any(row.number in part for part in ranges)]
    if not keep:
        first, last = grid.rows[0].number, grid.rows[-1].number
        raise InputError(f"rows is {text}, and the file has rows {first} to {last}.")
    middle = grid.rows[keep[len(keep) // 2]]
    key = next((j for j, cell in enumerate(middle) if is_figure(cell)), 0)

    def is_data(i: int) -> bool:
        return is_figure(grid.rows[i][key]) and not wide.months_across(grid.rows[i])

    top = keep[0]
    while top and is_data(keep[0]) and is_data(top - 1):
        top -= 1
    title = top
    while title and not is_data(title - 1):
        title -= 1
    return Grid((grid.rows[i] for i in [*range(title, top), *keep]), grid.separator)


def _unused(table: Table, values: Column, lines: Sequence[int], notes: list[str]) -> Iterator[str]:
    """Name every column and row from which no date and no value was taken."""
    said = next((note for note in notes if note.startswith("Columns passed over")), "")
    names = [
        f"'{column.name}'"
        for j, column in enumerate(table.block.columns)
        if column is not values and j not in table.timing and any(column.cells)
    ]
    if names := [name for name in names if name not in said]:
        more = f" and {len(names) - 20:,} more" if len(names) > 20 else ""
        which = "Other columns" if said else "Columns"
        yield UnhashedNote(f"{which} passed over: {', '.join(names[:20])}{more}.")
    if rows := as_ranges(set(lines) - {*table.block.lines, *table.block.header}, lines):
        shown = ", ".join(rows.split(",")[:20]) + (" and more" if rows.count(",") >= 20 else "")
        yield UnhashedNote(f"Rows passed over, by number: {shown}.")


def _column(table: Table, options: ReadOptions, notes: list[str]) -> Column:
    if table.choices and table.choices[0].position == 0:
        return table.choices[0]
    if options.column is None:
        column = columns.choose_column(table.choices, notes)
    else:
        column = table.block.find(plain_cell(str(options.column)))
    if column not in table.choices:
        raise InputError(f"'{column.name}' holds the dates, not the values.")
    if column.position in table.foreign:
        raise InputError(
            f"'{column.name}' belongs to a second table, with dates of its own. "
            f"Name their column, as in {written('date_columns', [str(table.foreign.start)])}."
        )
    return column


def _figures(block: Block) -> Iterator[str]:
    """Everything in the file that may show its decimal mark."""
    for column in block.columns:
        yield from column.cells[:2000]
    for line in block.context[:500]:
        yield from re.findall(r"(?<!\S)-?\d+[.,]\d{4,}(?!\S)", line)


def _record(
    source: str,
    table: Table,
    column: Column,
    separator: str,
    options: ReadOptions,
    notes: list[str],
) -> Record:
    block, lines = table.block, table.block.lines
    unit = columns.choose_unit(column, block, options.unit, notes)
    mark = options.decimal or choose_decimal_mark(column.cells, _figures(block), separator, unit)
    values = read_numbers(_with_dry_flags(column, block), lines, mark, options, notes)
    if np.isnan(values).all():
        raise InputError(f"'{column.name}' holds no values.")
    columns.note_storage(column, block, unit, notes)
    spacing, steps, calendar = None, np.arange(1, len(values) + 1), GREGORIAN
    if table.dates:
        calendar = table.dates.calendar
        spacing, steps = find_step(table.dates, options, notes)
        if options.unit is None:
            columns.check_time_of_unit(column, unit, spacing.name)
    elif stated := next((o for o in ("step", "stamp", "time_zone") if getattr(options, o)), None):
        raise InputError(f"{stated} was stated, but the values have no dates. Leave it out.")
    elif table.months:
        names = [column.around, *(block.columns[j].cells[0] for j in table.timing if j is not None)]
        calendar = SOLAR_HIJRI if any(map(words.names_solar_hijri_month, names)) else GREGORIAN
    blanks = describe_blanks(column, lines, steps, values)
    _refuse_clashes(table, column, steps, values)
    values = arrange(steps, values, notes)
    if options.unit is None:
        columns.refuse_derived(column, values)
    if table.dates and calendar != GREGORIAN:
        first, last = (calendar.day_label(pick(table.dates.days)) for pick in (min, max))
        notes.append(f"The dates are Solar Hijri, from {first} to {last}.")
    return Record(
        source=source,
        column=column.name,
        unit=unit,
        values=values,
        step=spacing.name if spacing else None,
        calendar=calendar,
        origin=int(steps.min()),
        blanks=blanks,
        months=tuple(table.months) or None,
        notes=tuple(notes),
        _spacing=spacing,
    )


def describe_blanks(
    column: Column, lines: list[int], steps: Integers, values: Floats
) -> dict[int, str]:
    blanks = {}
    for i in np.flatnonzero(np.isnan(values)):
        cell = f"{column.cells[i]!r:.20}" if column.cells[i] else "empty"
        blanks[int(steps[i])] = f"row {lines[i]}: {cell}"
    return blanks


def _with_dry_flags(values: Column, block: Block) -> list[str]:
    """The cells of the values. An empty one takes the word of a flag that says the bed was dry."""
    cells = list(values.cells)
    for column in block.columns:
        for i, flag in enumerate(column.cells if words.FLAG.within(column.name) else ()):
            if not cells[i] and (said := words.NO_FLOW.intersection(words.words(flag))):
                cells[i] = min(said)
    return cells


def _refuse_clashes(table: Table, column: Column, steps: Integers, values: Floats) -> None:
    """Refuse two values for one step, and name the filter that keeps the most rows without any."""
    if not (pairs := clashes(steps, values)).size:
        return
    lines, (one, other) = table.block.lines, pairs[0]
    fault = (
        f"rows {lines[one]} and {lines[other]} have the same date and different values, "
        f"{values[one]:g} and {values[other]:g}."
    )
    best, advice = 0, ""
    for j, key in enumerate(table.block.columns):
        counts = Counter(filter(None, key.cells))
        if key.position and key is not column and j not in table.timing and len(counts) < 1000:
            cells = np.array(key.cells)
            for cell, count in counts.most_common(20):
                # A filter that keeps only a few rows picks by a measurement, and not by a label.
                is_label = 2 * len(counts) <= len(lines) and count * len(counts) >= len(lines) / 4
                rows = cells == cell
                if is_label and count > best and not clashes(steps[rows], values[rows]).size:
                    best, advice = count, columns.how_to_select(key, cell)
    if advice:
        raise InputError(f"{fault} {advice}")
    raise RowError(
        f"{fault} If another column holds their day or time, name it in date_columns, and if "
        "daylight saving repeats an hour, state time_zone.",
        *{lines[i] for i in pairs[:, 1]},
    )
