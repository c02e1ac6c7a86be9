"""Write tables as a CSV file, or as the sheets of a workbook."""

import csv
import io
import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from framework.toolkit import atomic, spreadsheet_text, write_text

_NARROW = 16  # characters in a column of numbers
_PRINTED = 15  # columns that are fitted to the width of a page, as a policy's are
_LINE = 15  # points
Table = Sequence[Sequence[Any]]
"""Rows, of which the first and any after an empty one are headings. A lone cell is prose."""


def write_csv(rows: Table, path: Path) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [spreadsheet_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows
    )
    mark = "" if text.getvalue().isascii() else "\ufeff"  # or Excel would take it for a code page
    write_text(path, mark + text.getvalue())


def save_workbook(sheets: Mapping[str, Table], path: Path, date_format: str) -> None:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    book, bold = Workbook(write_only=True), Font("Calibri", 11, bold=True)
    left, right = (Alignment(side, "top", wrap_text=True) for side in ("left", "right"))

    def cell(sheet: Any, value: Any, is_heading: bool, is_prose: bool) -> Any:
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
        if is_heading or is_prose:
            made.alignment = left if is_prose else right
        return made

    with atomic(path) as scratch:
        for title, rows in sheets.items():
            sheet, widths = book.create_sheet(title), _widths(rows)
            sheet.freeze_panes = "A2"
            if len(widths) <= _PRINTED:
                sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
                sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
            for column, width in enumerate(widths, 1):
                sheet.column_dimensions[get_column_letter(column)].width = width
            for number, row in enumerate(rows):
                is_heading = number == 0 or not rows[number - 1]
                cells = [*zip(row, widths, strict=False)]
                # Not every spreadsheet program makes room for wrapped text by itself.
                lines = [
                    len(textwrap.wrap(x, w - 2))
                    for x, w in cells
                    if isinstance(x, str) and len(x) > w - 2
                ]
                if lines:
                    sheet.row_dimensions[number + 1].height = _LINE * max(lines)
                sheet.append([cell(sheet, x, is_heading, w > _NARROW) for x, w in cells])
        book.save(scratch)


def _widths(rows: Table) -> list[int]:
    """Room for each column's text. Headings wrap, and so does prose."""
    widths = [_NARROW + 1] + [_NARROW] * (max(map(len, rows)) - 1)
    for row in rows[1:]:
        for column, value in enumerate(row):
            if isinstance(value, str):
                widths[column] = min(max(widths[column], len(value) + 2), 80)
    return widths
