"""Tables that run across the page: a row a year with a column a month, or a column a day."""

import re
from dataclasses import replace
from itertools import pairwise

from framework import InputError
from framework.toolkit import Grid, Row
from framework_reservoir.series import _words as words
from framework_reservoir.series._block import Block, Column
from framework_reservoir.series._calendars import STEPS
from framework_reservoir.series._dates import is_full_year, spelling
from framework_reservoir.series._numbers import is_number
from framework_reservoir.series._read_options import ReadOptions, RowError, UnhashedNote, written
from framework_reservoir.series._time_columns import year_number
from framework_reservoir.series._value_column import choose_across

HEADER_SEARCH = 500
"""The rows from the top in which a header is looked for."""
_ROMAN = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]

Across = dict[int, int]
"""The month or day that each column holds, in order of time."""
_PARTS = {
    "ten-day": ("1 2 3", "1 11 21", "10 20 30", "10 20 31", "上 中 下"),
    "half-monthly": ("i ii", "1 16"),
    "five-day": ("1 2 3 4 5 6", "1 6 11 16 21 26"),
}
"""How the parts of a month are labelled."""


def _numbered(row: list[str], count: int) -> list[Across]:
    """Each set of columns headed 1 to `count`, or Q1 to Q31, in any rotation."""
    stems: dict[str, Across] = {}
    for j, cell in enumerate(row):
        if match := re.fullmatch(r"(\D*)(\d\d?)(\D*)", cell):
            stems.setdefault(f"{match[1]} {match[3]}", {})[j] = int(match[2])
    return [
        across
        for across in stems.values()
        if sorted(across.values()) == list(range(1, count + 1))
        and {(b - a) % count for a, b in pairwise(across.values())} == {1}
    ]


def days_across(row: Row) -> list[Across]:
    return [] if any(map(is_full_year, row)) or any(map(spelling, row)) else _numbered(row, 31)


def step_of_parts(labels: list[str]) -> str | None:
    """The step, if these labels name the parts of one month, as "I", "II" and "III" do."""
    marks = [
        re.search(r"\d+|\b[iv]+\b|[上中下]", label.lower().replace("_", " ")) for label in labels
    ]
    found = [mark[0].lstrip("0") if mark else "?" for mark in marks]
    arabic = [str(_ROMAN.index(mark) + 1) if mark in _ROMAN else mark for mark in found]
    spellings = {" ".join(found), " ".join(arabic)}
    return next((step for step, ways in _PARTS.items() if spellings.intersection(ways)), None)


def _month_in(cell: str) -> int | None:
    if cell.lower() in _ROMAN:
        return _ROMAN.index(cell.lower()) + 1
    months = [words.MONTHS[word] for word in words.words(cell) if word in words.MONTHS]
    if numbered := re.match(r"(1[0-2]|[1-9])月", cell):
        months = [int(numbered[1])]
    return months[0] if len(months) == 1 else None  # "Oct-Sep" is a total.


def _within_months(block: Block, across: Across) -> list[Across]:
    """The first column of every month, the second of every month, and so on, as far as all go."""
    starts = sorted(across)
    ends = [*starts[1:], len(block.columns)]
    width = min(end - start for start, end in zip(starts, ends, strict=True))
    for start, end in zip(starts, ends, strict=True):
        for column in block.columns[start + width : end]:
            is_unheaded = end != ends[-1] and not column.named
            is_part = is_unheaded or _month_in(column.name) == across[start]
            if is_part and any(map(is_number, column.cells)) and not words.FLAG.within(column.name):
                raise InputError(
                    f"'{column.name}' holds numbers under '{block.columns[start].name}', but not "
                    "every month has such a column. Give each month the same columns."
                )
    spreads = [{j + k: month for j, month in across.items()} for k in range(width)]
    # A month's flag or total is no part of it, unless the month has nothing else.
    names = (f"{c.name} {c.around}" for c in block.columns[starts[0] : starts[0] + width])
    extra = [words.FLAG.within(name) or "total" in words.words(name) for name in names]
    parts = [spread for spread, is_extra in zip(spreads, extra, strict=True) if not is_extra]
    return parts if len(parts) > 1 else spreads


def months_across(row: list[str]) -> Across:
    """The columns that are headed by months, if this is such a header."""
    if len(row) < 5 or 0 < sum(bool(spelling(cell)) for cell in row) < 12:
        return {}
    named: Across = {}
    for j, cell in enumerate(row):
        # A second "Oct" straight after the first is its flag, or another part of the month.
        if (month := _month_in(cell)) and [month] != list(named.values())[-1:]:
            named[j] = month
    if any(map(spelling, row)) and sum(map(bool, map(_month_in, row))) < 2 * len(named):
        return {}  # "Jan-10" is a part of a month only beside "Jan-20".
    steps = {(b - a) % 12 for a, b in pairwise(named.values())}
    if len(named) > 12 and len(set(named.values())) == 12:
        raise InputError("the months head more than twelve columns. Keep one table of months.")
    if len(named) >= 4 and steps in ({1}, {11}):
        return named if steps == {1} else dict(reversed(named.items()))
    if len(set(named.values())) == 12:
        return dict(sorted(named.items(), key=lambda item: item[1]))
    initials = "".join(cell.upper() if len(cell) == 1 else "?" for cell in row)
    for first in range(12):
        if (start := initials.find(("JFMAMJJASOND" * 2)[first : first + 12])) >= 0:
            return {start + k: (first + k) % 12 + 1 for k in range(12)}
    if dekads := _numbered(row, 36):
        return {j: (dekad + 2) // 3 for j, dekad in dekads[0].items() if dekad % 3 == 1}
    numbered = next(iter(_numbered(row, 12)), {})
    labels = [cell for j, cell in enumerate(row) if j not in numbered]
    if any(map(is_number, labels)) or not labels:
        return {}
    plain = all(row[j].isdigit() for j in numbered)
    return numbered if plain or not any(map(words.MONTH.within, labels)) else {}


def turned(grid: Grid, options: ReadOptions, notes: list[str]) -> Grid:
    """A table with a row a month and a column a year, turned so that each year is a row.

    A list of numbers on one line becomes a column.
    """
    if len(grid.rows) == 1 and all(map(is_number, grid.rows[0])):
        return Grid((Row([cell], grid.rows[0].number) for cell in grid.rows[0]), grid.separator)
    for i, row in enumerate(grid.rows[:HEADER_SEARCH]):
        years = [j for j, cell in enumerate(row) if is_full_year(cell)]
        if options.column is None and any(map(words.YEAR.within, row[:2])) and not years:
            numbers = [year_number(cell) for cell in row[1:] if cell]
            years = [j for j, number in enumerate(numbers, 1) if number == j]
        if len(years) < 2 or years[0] == 0 or len(grid.rows) < i + 13 or words.month_named(row[0]):
            continue
        for j in range(years[0]):
            # A month may have a row for each of its parts.
            months = [_month_in(below[j]) for below in grid.rows[i + 1 : i + 8]]
            count = 12 * (months.count(months[0]) if months[0] else 1)
            body, end = grid.rows[i + 1 : i + 1 + count], i + 1 + count
            labels = [below[j] for below in body]
            named = words.MONTH.within(row[j]) or not any(map(is_number, labels))
            named = named and (is_full_year(row[years[0]]) or all(map(words.month_named, labels)))
            is_whole = named and len(body) == count and not is_number(row[j])
            if not is_whole or len(months_across(["", *labels])) != 12:
                continue
            if any(words.month_named(below[j]) for below in grid.rows[end:]):
                rest = (below.number for below in grid.rows[end:])
                raise RowError("the months head more than twelve rows.", *rest)
            _account_for_turning(grid, range(i, end), [j, *years], notes)
            text = [" ".join(above) for above in grid.rows[:i] + grid.rows[end:]]
            rows = [[line.strip()] + [""] * count for line in [*text, row[j]] if line.strip()]
            rows += [["year", *labels]] + [[r[k] for r in [row, *body]] for k in years]
            return Grid((Row(cells, row.number) for cells in rows), grid.separator.strip(" "))
    return grid


def _account_for_turning(grid: Grid, table: range, used: list[int], notes: list[str]) -> None:
    names = [name for j, name in enumerate(grid.rows[table.start]) if name and j not in used]
    for name in names:
        if len(re.findall(r"\d{4}", name)) == 1 and not words.TOTAL.within(name):
            raise InputError(f"'{name}' heads a column among the years. Write its year alone.")
    rows = [str(row.number) for row in grid.rows[: table.start] + grid.rows[table.stop :]]
    for what, passed in (
        ("Columns passed over", [f"'{name}'" for name in names]),
        ("Rows passed over, by number", rows),
    ):
        if passed:
            notes.append(UnhashedNote(f"{what}: {', '.join(passed)}."))


def stack(block: Block, spreads: list[Across]) -> tuple[Block, list[int]]:
    """Give each cell under a spread a row of its own, in a new last column for each spread.

    Also returns the month or day of each new row. The spreads' own columns lose their cells.
    """
    count, taken = len(spreads[0]), {j for across in spreads for j in across}
    lines = [line for line in block.lines for _ in range(count)]
    columns = [
        replace(c, cells=[""] * len(lines), name="", around="")
        if j in taken
        else replace(c, cells=[cell for cell in c.cells for _ in range(count)])
        for j, c in enumerate(block.columns)
    ]
    for across in spreads:
        own = [block.columns[j] for j in across]
        cells = [column.cells[i] for i in range(len(block.lines)) for column in own]
        around = " ; ".join(f"{column.name} ; {column.around}" for column in own)
        columns.append(Column(f"{own[0].name} to {own[-1].name}", cells, 0, around))
    return replace(block, columns=columns, lines=lines), [*spreads[0].values()] * len(block.lines)


def stack_months(
    block: Block, across: Across, options: ReadOptions
) -> tuple[Block, list[int], list[int], str | None]:
    """Stack the months, or their parts. Also gives each value's month and day, and the step."""
    spreads = _within_months(block, across)
    firsts = [block.columns[next(iter(spread))] for spread in spreads]
    labels = [f"{c.name if c.named else ''} {c.around}" for c in firsts]
    if not step_of_parts(labels) and step_of_parts(labels[::-1]):
        spreads, labels = spreads[::-1], labels[::-1]
    step = step_of_parts(labels) or step_of_parts([c.around for c in firsts])
    fitting = next((name for name, s in STEPS.items() if 1 < len(s.days) == len(spreads)), None)
    if options.column is not None or options.step is not None:
        step = fitting if options.step == fitting else None
    if step:
        offsets = [min(spread) - min(across) for spread in spreads]
        spreads = [{j + k: month for j, month in across.items() for k in offsets}]
    elif fitting and options.column is None:
        try:
            choose_across(stack(block, spreads)[0], None, [])
        except InputError as error:
            advice = f"If they are the parts of a month, give {written('step', fitting)}."
            raise InputError(
                f"each month has {len(spreads)} columns. {advice} Otherwise, {error}"
            ) from None
    block, months = stack(block, spreads)
    days = STEPS[step or "monthly"].days
    return block, months, list(days) * (len(months) // len(days)), step
