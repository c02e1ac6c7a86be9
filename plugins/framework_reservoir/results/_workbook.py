"""Tables as the sheets of a workbook."""

from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from framework.toolkit import atomic

Table = Sequence[Sequence[Any]]
"""Rows, of which the first and any after an empty one are headings. A lone cell is prose."""


def save_workbook(sheets: Mapping[str, Table], path: Path, date_format: str) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book, bold = Workbook(write_only=True), Font(bold=True)
    wrapped = Alignment(wrap_text=True, vertical="top")

    def cell(sheet: Any, value: Any, is_heading: bool, wraps: bool) -> Any:
        is_text = isinstance(value, str)
        made = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value) if is_text else value)
        if is_text:
            made.data_type = "s"  # A name that starts with = is no formula.
        elif isinstance(value, float):
            made.number_format = "#,##0.000" if abs(value) < 1e6 else "#,##0"
        elif isinstance(value, date):
            made.number_format = date_format
        if is_heading:
            made.font = bold
        if is_text and (is_heading or wraps):
            made.alignment = wrapped
        return made

    with atomic(path) as scratch:
        for title, rows in sheets.items():
            sheet, widths = book.create_sheet(title), _widths(rows)
            sheet.freeze_panes = "A2"
            for column, width in enumerate(widths, 1):
                sheet.column_dimensions[get_column_letter(column)].width = width
            for number, row in enumerate(rows):
                is_heading = number == 0 or not rows[number - 1]
                cells = zip(row, widths, strict=False)
                sheet.append([cell(sheet, x, is_heading, width > 40) for x, width in cells])
        book.save(scratch)


def _widths(rows: Table) -> list[int]:
    """Room for each column's text. Headings wrap, and so does prose."""
    widths = [15] * max(map(len, rows))
    for row in rows[1:]:
        for column, value in enumerate(row):
            if isinstance(value, str):
                widths[column] = min(max(widths[column], len(value) + 2), 80)
    return widths
