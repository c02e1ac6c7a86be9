"""A flow record's grid: its sheet or its separator, with plain cells in rows of one width."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import islice

from framework import InputError
from framework.toolkit import Grid, Row, check_limit, decode, find_separator, plain_cell, split_rows
from framework_reservoir.series import _words as words
from framework_reservoir.series._dates import spelling
from framework_reservoir.series._numbers import is_number
from framework_reservoir.series._read_options import (
    UNSAVED,
    Doubt,
    ReadOptions,
    UnhashedNote,
    how_to_state,
    uses_headings,
    written,
)

MAX_ROWS = 1_000_000
MAX_TABLE_CELLS = 10_000_000
MAX_CELL_LENGTH = 1000
"""Longer cells are prose, and are cut."""
SEPARATORS = ("\t", ";", "|", ",", " ")
_ADVICE = "Keep only the series that you need."


def is_comment(row: Sequence[str]) -> bool:
    return row[0].startswith(("#", "//", "%")) and not re.match("#[A-Z/0]{3,5}[!?]?$", row[0])


def read_grid(content: bytes, options: ReadOptions, notes: list[str]) -> Grid:
    if sheets := Grid.from_workbook(content, options.sheet):
        plain = {name: plain_grid(own.rows) for name, own in sheets.items()}
        for name, own in plain.items():
            if any(Grid.UNSAVED in row for row in own.rows):
                notes.append(Doubt(f"Sheet '{name}' {UNSAVED}"))
        grid = plain[name := _choose_sheet(plain, notes)]
        grid.calendar = sheets[name].calendar
        cells = [row[0] for row in grid.rows]
        if grid.width == 1 and not any(map(is_number, cells)):
            grid = _split("\n".join(cells), options)  # Text pasted into one column.
    else:
        grid = _split(_decoded(content, options.encoding, notes), options)
    if not grid.rows:
        raise InputError("the file is empty.")
    return grid


def plain_grid(rows: Iterable[Row], separator: str = "") -> Grid:
    """A grid of plain cells, with every row filled up to the last column that is used."""
    kept, width = [], 0
    for row in rows:
        row[:] = plain_cells(row)
        while row and not row[-1]:
            row.pop()
        if row:
            kept.append(row)
            width = max(width, len(row))
            check_limit("cells", width * len(kept), MAX_TABLE_CELLS, _ADVICE)
    for row in kept:
        row += [""] * (width - len(row))
    return Grid(kept, separator)


def plain_cells(cells: Iterable[str]) -> list[str]:
    # A slice would make plain text of a workbook's number, so only long cells are sliced.
    return [plain_cell(c[:MAX_CELL_LENGTH] if len(c) > MAX_CELL_LENGTH else c) for c in cells]


def _choose_sheet(sheets: dict[str, Grid], notes: list[str]) -> str:
    """The one sheet with a table. A read-me or a cover has only a few numbers."""
    counts = {
        name: sum(is_number(cell) for row in grid.rows[:1000] for cell in row)
        for name, grid in sheets.items()
    }
    enough = min(6, max(counts.values(), default=0))
    names = [name for name, count in counts.items() if count >= enough]
    if len(names) != 1:
        found = "several sheets hold" if enough else "no sheet holds"
        raise InputError(f"{found} a table of numbers. {how_to_state('sheet', *names)}")
    notes.append(f"Read from sheet '{names[0]}'.")
    if others := [f"'{name}'" for name, grid in sheets.items() if grid.rows and name != names[0]]:
        notes.append(UnhashedNote(f"Sheets passed over: {', '.join(others)}."))
    return names[0]


def _decoded(content: bytes, encoding: str | None, notes: list[str]) -> str:
    if encoding is not None:
        try:
            content = content.decode(encoding).encode()
        except (LookupError, ValueError) as error:
            raise InputError(f"it cannot be read with encoding '{encoding}' ({error}).") from None
    text = decode(content)
    letters = re.search(r"[^\W\x00-\x7f²³]+", text)
    if letters and letters[0].encode() not in content and b"\0" not in content:
        notes.append(
            UnhashedNote(
                f"The file is not UTF-8, so its encoding was inferred. If '{letters[0]:.20}' is "
                f"garbled, state it, as in {written('encoding', 'gbk')}."
            )
        )
    return text


def _split(text: str, options: ReadOptions) -> Grid:
    if re.match(r'\s*(?:<[?!]|<html|<table|\{\s*"|\[\s*[{\[])', text[:1000], re.IGNORECASE):
        raise InputError("this is HTML, XML or JSON, not a table. Save the data as CSV or .xlsx.")
    check_limit("rows", text.count("\n"), MAX_ROWS, _ADVICE)
    check_limit("cells", max(map(text.count, SEPARATORS[:-1])), MAX_TABLE_CELLS, _ADVICE)
    lines = text.replace("،", ",").replace("؛", ";").split("\n")
    check_limit("characters in a row", max(map(len, lines)), 100_000, _ADVICE)
    separator = options.separator or _separator(lines, options)
    separator = {"tab": "\t", "space": " "}.get(separator, separator)
    # Between spaces, or over one column, a short header is passed over and can misname nothing.
    can_misname = separator != " " and len(_cells(lines[0], separator)) > 1
    if (can_misname or uses_headings(options)) and _has_row_names(lines, separator):
        lines[0] = ('"column 1"' if separator == " " else "") + separator + lines[0]
    rows: Iterable[Row] = (Row(_cells(line, separator), n) for n, line in enumerate(lines, 1))
    if separator != " ":
        # A stray quote must not swallow the rows after it, so then each line is read alone.
        with suppress(InputError):
            rows = Grid.from_text("\n".join(lines), separator).rows
    return plain_grid(rows, separator)


def _has_row_names(lines: list[str], separator: str) -> bool:
    """R quotes its headings and row names, but no numbers, and has no heading for the names."""
    quoted, apart = '"[^"]*"', re.escape(separator)
    if not re.fullmatch(f"{quoted}(?:{apart}{quoted})*", lines[0]):
        return False
    head, body = _cells(lines[0], separator), [line for line in lines[1:200] if line]
    form = re.compile(f'{quoted}(?:{apart}(?:{quoted}|[^"{apart}]*)){{{len(head)}}}')
    if not body or not all(map(form.fullmatch, body)):
        return False
    row = _cells(body[0], separator)
    # Other programs quote so too, and may leave a last column of flags without a heading.
    names_time = words.TIMES.within(head[0]) and not is_number(row[-1])
    is_headed = spelling(row[0]) and (names_time or words.DATE.within(head[0]))
    return not is_headed and bool(re.search(r"\d", re.sub(quoted, "", body[0])))


def _separator(lines: list[str], options: ReadOptions) -> str:
    """The character that splits the most lines into figures."""
    sample = [line for line in lines if re.search(r"\d", line) and not line.startswith("#")]
    sample = sample[:: len(sample) // 200 + 1]
    if all(is_number(plain_cell(line)) for line in sample):
        # One column, unless "1,5" is two: the header says so, or every line has the comma.
        headed = any("," in line for line in lines[:50] if not re.search(r"\d", line))
        paired = all("," in line for line in sample) and not options.decimal
        return "," if (headed or paired) and any("," in line for line in sample) else "\t"
    fallback = "," if 2 * sum("," in line for line in sample) > len(sample) else "\t"
    found = find_separator(sample, _splits_figures, SEPARATORS) or fallback
    return _as_in_header(lines, sample, found) if found in ", " else found


def _as_in_header(lines: list[str], sample: list[str], found: str) -> str:
    """In "31Jan2021 2400,12" a comma or a space may part the cells. Only the header shows which."""
    first = next((i for i, line in enumerate(lines) if _splits_figures(line, found)), 0)
    header = next((line for line in reversed(lines[:first]) if line.strip()), "")

    def fits(separator: str) -> bool:
        widths = Counter(len(_cells(line, separator)) for line in sample)
        return 1 < len(_cells(header, separator)) == max(widths, key=widths.__getitem__, default=0)

    by_spaces = fits(" ") and words.TIMES.within(name := header.split()[0]) and name[-1] != ","
    # Headings often hold spaces, so a comma between them says more, unless it is as in prose.
    if fits(",") and (", " not in header or (words.TIMES.within(header) and not by_spaces)):
        return ","
    splits = 2 * sum(_splits_figures(line, " ") for line in sample) > len(sample)
    return " " if by_spaces and splits and "," not in header.replace(", ", "") else found


def _splits_figures(line: str, separator: str) -> bool:
    """A comma or a space may be inside a number or a date, so it must set two figures apart."""
    row = _cells(line, separator)
    needed = 2 if separator in ", " else 1
    return len(row) > 1 and len([*islice(filter(_stands_alone, row), needed)]) == needed


def _stands_alone(cell: str) -> bool:
    # After a date, figures that are no round time are rather the start of a value, as in "12,5".
    if written := spelling(cell):
        return not re.fullmatch(r"\d\d?|\d{3}[1-46-9](?<!59)", written.clock)
    return bool(is_number(cell) or words.month_named(cell))


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        # A quoted name, "Water Year", and a unit in brackets after its name, stay whole.
        found = re.findall(r'"[^"]*"|(?i:water year)|[^ \t]+(?: [(\[][^()\[\]]{1,30}[)\]])?', line)
        return plain_cells(cell.strip('"') for cell in found)
    rows = split_rows(line, separator, strict=False)
    return plain_cells(cell for _, cells in rows for cell in cells)
