"""Read many series that share their dates, each in a column of one table.

Such a table may have a thousand columns or a single row, and numbers for headings. So `Layouts`
is shown only its first columns, without the headings of the series, which could pass for dates.
"""

import re
from dataclasses import replace

import numpy as np

from framework import InputError
from framework.toolkit import Grid, Row, decimal_mark, errors_in
from framework_reservoir.model._units import Unit, as_unit
from framework_reservoir.series import _value_column as value_column
from framework_reservoir.series import _words as words
from framework_reservoir.series._block import (
    Block,
    Column,
    Table,
    _columns,
    _is_type_row,
    _is_unit_row,
    check_alignment,
)
from framework_reservoir.series._calendars import GREGORIAN
from framework_reservoir.series._dates import is_full_year, show_as_formatted, spelling
from framework_reservoir.series._file_formats import is_comment
from framework_reservoir.series._layouts import Layouts
from framework_reservoir.series._numbers import choose_decimal_mark, is_number, read_numbers
from framework_reservoir.series._read_options import NOT_UNDERSTOOD, ReadOptions
from framework_reservoir.series._reader import (
    _INDEX_YEARS,
    _refuse_clashes,
    _stated_rows,
    _with_dry_flags,
    describe_blanks,
)
from framework_reservoir.series._record import Record
from framework_reservoir.series._row_names import align_header
from framework_reservoir.series._time_columns import columns_named, is_figure
from framework_reservoir.series._time_steps import arrange, find_step
from framework_reservoir.series._undated import _is_value
from framework_reservoir.series._wide import HEADER_SEARCH, months_across

_SHOWN = 8  # columns
LEAD = words.Terms("lead* horizon ahead")
TIME = words.TIMES | words.COUNTER | words.DAY_OF_YEAR | words.HOUR | words.DEKAD | LEAD
_KEY = TIME | words.MINUTE | words.SERIES_KEY | words.REVISED
_BESIDE_KEY = _KEY | words.WATER_YEAR | words.END | words.UTC
_BESIDE_KEY |= words.Terms("of in the start valid forecast calendar months weeks")


def is_key(heading: str) -> bool:
    """Whether a heading names a time or a station, unlike "dry year", "WY1977" and "t1"."""
    is_plain = all(map(_BESIDE_KEY.within, words.words(heading))) and _KEY.within(heading)
    return heading.startswith("Unnamed: 0") or (is_plain and not re.search(r"\d", heading))


def tall_table(whole: Grid, options: ReadOptions, notes: list[str], headed: bool) -> Table:
    """The table of a grid, whose first row is known to hold the headings if it is `headed`."""
    grid = whole if options.rows is None else _stated_rows(whole, options.rows)
    if grid.separator != " " and not headed:
        align_header(grid, notes)
    first = 1 if headed else _first_row(grid, notes)
    above = range(first - 1, max(first - 4, -1), -1)
    heads = (i for i in above if not (_is_unit_row(grid.rows[i]) or _is_type_row(grid.rows[i])))
    top = next(heads, max(first - 3, 0))
    names, sample = grid.rows[top] if top < first else [""] * grid.width, grid.rows[first]
    if across := months_across(names):
        keys = [*filter(None, names[: min(across)])]
        if words.month_named(names[min(across)]) or (keys and all(map(words.YEAR.within, keys))):
            return Layouts(grid, replace(options, column=None), notes).table()
    kept = {j for j, cell in enumerate(sample) if is_key(names[j]) or spelling(cell)}
    kept |= {j for j, cell in enumerate(sample) if words.month_named(cell)}
    for asked in (options.date_columns or (), [*(options.where or ())]):
        kept |= {*columns_named(grid, asked)} if asked else set()
    width = max(_SHOWN, max(kept, default=0) + 2)
    # As comments, figures in the titles cannot outweigh a table of one row.
    rows = [Row(["# " + " ".join(row), *[""] * width], row.number) for row in grid.rows[:top]]
    rows = [Row(row[: min(width, grid.width)], row.number) for row in [*rows, *grid.rows[top:]]]
    for j, name in enumerate(names[:width]):
        if name and j not in kept and _is_value(sample[j]):
            rows[top][j] = "flow"
    if re.fullmatch("(?i)day|week", names[0]) and sum(map(is_key, names)) == 1:
        rows[top][0] = "period"  # A flow record may not count its days, but a forecast may.
    table = Layouts(Grid(rows, grid.separator), options, notes, tall=True).table()
    if table.dates and whole.calendar != GREGORIAN.name and not options.calendar:
        show_as_formatted(table.dates, notes)
    place, found = {row.number: i for i, row in enumerate(grid.rows)}, table.block
    data, head = ([place[n] for n in lines if n in place] for lines in (found.lines, found.header))
    check_alignment([grid.rows[i] for i in data], [grid.rows[i] for i in head], grid.separator)
    others = (grid.rows[i] for i in sorted({*place.values()} - {*data, *head}))
    block = replace(found, context=[" ".join(filter(None, row)) for row in others])
    block.columns = _columns(grid, data, head)
    if grid.width == 1:  # Its empty lines are gaps, which the grid does not hold.
        block.columns[0].cells = found.columns[0].cells
    return replace(table, block=block, choices=block.but(table.timing))


def _first_row(grid: Grid, notes: list[str]) -> int:
    """Where the values begin, under headings that may be figures too."""
    figures = {
        i: found
        for i, row in enumerate(grid.rows[:HEADER_SEARCH])
        if not (is_comment(row) or (is_key(row[0]) and TIME.within(row[0])))
        and (found := [j for j, c in enumerate(row[:_SHOWN]) if is_figure(c)])
    }
    if not figures:
        raise InputError("no rows of numbers were found.")
    first = min(figures, key=lambda i: (-len(figures[i]), figures[i][0]))
    key = figures[first][0]
    for i in range(first - 1, -1, -1):  # The first rows may have gaps.
        cell, under = grid.rows[i][key], grid.rows[first][key]
        if not (is_figure(cell) or _is_value(cell)):
            break
        # pandas leaves the heading of its dates and row numbers empty, which is no gap.
        is_index = not is_number(under) or (under in "01" and not (i and all(grid.rows[i - 1])))
        if is_figure(cell) or (i in figures and (cell or not is_index)):
            first = i
    return first + _holds_headings(grid, first, key, notes)


def _holds_headings(grid: Grid, i: int, key: int, notes: list[str]) -> bool:
    """Whether a row of nothing but figures numbers the columns, or gives their years."""
    row, below = grid.rows[i], " ".join(c for r in grid.rows[i + 1 : i + 4] for c in r[key:])
    cells = [c for c in row[key:] if c and not (words.TOTAL.within(c) or re.match(r"p\d", c))]
    if not below or (i and len(cells) < 2):
        return False
    may_head = len(cells) > 1 and not (i and sum(map(bool, grid.rows[i - 1])) >= len(cells))
    is_heading = cells in ([str(n + start) for n in range(len(cells))] for start in (0, 1))
    years = [int(cell) for cell in cells if cell.isdecimal()]
    are_years = all(map(is_full_year, cells)) and all(year in _INDEX_YEARS for year in years)
    if are_years and len({*cells}) == len(cells):
        is_run = len(years) > 2 and {*np.diff(years)} == {1}
        has_large = re.search(r"(?<![\d.,])(?:\d{3}|\d+,\d{3})", below)
        # The row's place says one thing, and its values the other.
        if years and may_head == bool(has_large and not is_run):
            raise InputError(
                f"row {row.number} may hold years or flows. Give each column a heading with a word "
                f"in it, such as 'trace {cells[0]}', or add a column of dates."
            )
        is_heading = True
    if may_head and is_heading:
        notes.append(f"Row {row.number} ({cells[0]} to {cells[-1]}) was taken for the headings.")
    return may_head and is_heading


def read_columns(
    table: Table, columns: list[Column], separator: str, options: ReadOptions, notes: list[str]
) -> list[Record]:
    """The record of each column. They share the decimal mark, and the codes for missing values."""
    lines, taken = table.block.lines, {*columns}
    rest = replace(table.block, columns=[c for c in table.block.columns if c not in taken])
    # The flags of a lone series can only be its own.
    cells = _with_dry_flags(columns[0], rest) if len(columns) == 1 else [*columns[0].cells]
    for column in columns[1:]:
        cells += column.cells
    units = [_unit(column, rest, options, notes, len(columns) > 1) for column in columns]
    mark = options.decimal or decimal_mark(cells[:2000])
    if not mark:
        texts = [*dict.fromkeys(cell for cell in cells if type(cell) is str)]
        others = (cell for column in rest.columns for cell in column.cells[:100])
        mark = choose_decimal_mark(texts, others, separator, units[0])
    try:
        numbers = read_numbers(cells, lines * len(columns), mark, options, notes)
    except InputError:
        for column in columns:  # to name the one at fault
            with errors_in(f"column '{column.name}'"):
                read_numbers(column.cells, lines, mark, options, [])
        raise
    spacing, steps = None, np.arange(1, len(lines) + 1)
    if table.dates:
        spacing, steps = find_step(table.dates, options, notes)
    shared = Record(source="", column="", unit=None, values=numbers, origin=int(steps.min()))
    if table.dates and spacing:
        shared = replace(shared, step=spacing.name, calendar=table.dates.calendar, _spacing=spacing)
    records, in_order = [], bool((np.diff(steps) == 1).all())
    for column, unit, values in zip(columns, units, numbers.reshape(len(columns), -1), strict=True):
        if np.isnan(values).all():
            raise InputError(f"'{column.name}' holds no values.")
        blanks = describe_blanks(column, lines, steps, values)
        if not in_order:
            _refuse_clashes(table, column, steps, values)
            values = arrange(steps, values, notes)
        if options.unit is None:
            value_column.refuse_derived(column, values)
            if shared.step:
                value_column.check_time_of_unit(column, unit, shared.step)
        records.append(replace(shared, column=column.name, unit=unit, values=values, blanks=blanks))
    return records


def _unit(
    column: Column, rest: Block, options: ReadOptions, notes: list[str], is_member: bool
) -> Unit | None:
    if is_member and re.match(r"(?i)m\d+\b", column.name):  # Beside m1 and m2, m3 is no volume.
        column = replace(column, name=f"member {column.name[1:]}")
    unit = value_column.choose_unit(column, rest, options.unit, notes)
    value_column.note_storage(column, rest, unit, notes)
    if unit is None and column.position:
        bracketed = " ".join(re.findall(r"[(\[](.*?)[)\]]", f"{column.name} {column.around}"))
        is_bare = all(map(words.is_beside_unit, words.words(bracketed)))
        if not is_bare or any(map(as_unit, column.name.split())):
            notes.append(f"The unit in '{column.name:.80}' {NOT_UNDERSTOOD}")
    return unit
