"""Write tables as a CSV file, or as the sheets of a workbook."""

import csv
import io
import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from html import escape
from numbers import Real
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np

from framework.toolkit import atomic, spreadsheet_text, write_text

_NARROW = 16  # characters in a column of numbers
_PRINTED = 15  # columns that are fitted to the width of a page, as a policy's are
_LINE = 15  # points
_LONGEST_TEXT = 32_767  # that Excel allows in a cell
_COMPRESSION = 2  # the usual level is much slower, and saves only a sixth
_NO_ROWS = re.compile(rb"<sheetData\s*/>|<sheetData></sheetData>")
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
    """openpyxl lays out empty sheets, and their rows are put in as XML, which is far faster."""
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter
    from openpyxl.worksheet.properties import PageSetupProperties

    book, filled = Workbook(write_only=True), {}
    for number, (title, rows) in enumerate(sheets.items(), 1):
        sheet, widths = book.create_sheet(title), _widths(rows)
        sheet.freeze_panes = "A2"
        if len(widths) <= _PRINTED:
            sheet.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
            sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        columns = {get_column_letter(k): width for k, width in enumerate(widths, 1)}
        for letter, width in columns.items():
            sheet.column_dimensions[letter].width = width
        filled[f"xl/worksheets/sheet{number}.xml"] = _sheet_data(sheet, rows, columns, date_format)
    book.save(empty := io.BytesIO())
    with (
        atomic(path) as scratch,
        ZipFile(empty) as parts,
        ZipFile(scratch, "w", ZIP_DEFLATED, compresslevel=_COMPRESSION) as whole,
    ):
        for name in parts.namelist():
            content = parts.read(name)
            if name in filled:
                before, after = _NO_ROWS.split(content)
                content = b"".join((before, filled[name], after))
            whole.writestr(name, content)


def _sheet_data(sheet: Any, rows: Table, columns: Mapping[str, int], date_format: str) -> bytes:
    """The element of that name in SpreadsheetML. Its styles are added to the sheet's workbook."""
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils.datetime import to_excel

    @cache
    def style(number_format: str, is_heading: bool, is_prose: bool) -> int:
        cell = WriteOnlyCell(sheet)
        cell.number_format = number_format
        if is_heading:
            cell.font = Font("Calibri", 11, bold=True)
        if is_heading or is_prose:
            cell.alignment = Alignment("left" if is_prose else "right", "top", wrap_text=True)
        return int(cell.style_id)

    def content(value: Any) -> tuple[str, str]:
        """A cell's number format, and its XML from the attribute for its type on."""
        if isinstance(value, float):
            shown = f"><v>{value:.16g}</v>" if math.isfinite(value) else ">"
            return "#,##0.000" if abs(value) < 1e6 else "#,##0", shown
        if isinstance(value, date):
            return date_format, f"><v>{to_excel(value)}</v>"
        if value is None or value == "":
            return "General", ">"
        if isinstance(value, bool | np.bool_):
            return "General", f' t="b"><v>{int(value)}</v>'
        if isinstance(value, Real):
            return "General", f"><v>{value}</v>"
        text = escape(ILLEGAL_CHARACTERS_RE.sub(" ", str(value))[:_LONGEST_TEXT])
        return "General", f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'

    xml = ["<sheetData>"]
    for number, row in enumerate(rows, 1):
        is_heading, cells, lines = number == 1 or not rows[number - 2], [], 0
        for value, (letter, width) in zip(row, columns.items(), strict=False):
            number_format, rest = content(value)
            own = style(number_format, is_heading, width > _NARROW)
            cells.append(f'<c r="{letter}{number}" s="{own}"{rest}</c>')
            if isinstance(value, str) and len(value) > width - 2:
                lines = max(lines, len(textwrap.wrap(value, width - 2)))
        # Not every spreadsheet program makes room for wrapped text by itself.
        height = f' ht="{_LINE * lines}" customHeight="1"' if lines else ""
        xml.append(f'<row r="{number}"{height}>{"".join(cells)}</row>')
    return "".join([*xml, "</sheetData>"]).encode(errors="replace")


def _widths(rows: Table) -> list[int]:
    """Room for each column's text. Headings wrap, and so does prose."""
    widths = [_NARROW + 1] + [_NARROW] * (max(map(len, rows)) - 1)
    for row in rows[1:]:
        for column, value in enumerate(row):
            if isinstance(value, str):
                widths[column] = min(max(widths[column], len(value) + 2), 80)
    return widths
