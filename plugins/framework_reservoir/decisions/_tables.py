"""Tables as a terminal and a notebook show them."""

import html
from collections.abc import Iterable, Sequence
from typing import Any

from framework_reservoir.results._workbook import Table

Lines = Iterable[tuple[str, str]]
"""Labels and texts, which stand above the tables."""


def print_tables(lines: Lines, tables: Iterable[Table], notes: Iterable[str]) -> None:
    """Headings wrap, so that a table fits the terminal if it can. No digit is ever cut off."""
    from rich import table as rich
    from rich.console import Console

    print(*(f"{label:<10}{text}" for label, text in lines), sep="\n")
    for headings, *rows in filter(_has_rows, tables):
        cells, shown = [_texts(headings, row) for row in rows], rich.Table(box=None, pad_edge=False)
        for k, heading in enumerate(headings):
            width = max(len(text) for text in (*heading.split(), *(row[k] for row in cells)))
            side: Any = "left" if isinstance(rows[0][k], str) else "right"
            shown.add_column(heading, justify=side, width=max(width, min(len(heading), 8)))
        for row in cells:
            shown.add_row(*row)
        print()
        Console(markup=False, highlight=False, emoji=False, width=1000).print(shown)
    print("", *notes, sep="\n")


def html_tables(lines: Lines, tables: Iterable[Table], notes: Iterable[str]) -> str:
    def row(texts: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"

    parts = [f"<p><b>{label}</b> {html.escape(text)}</p>" for label, text in lines]
    parts += [
        f"<table>{row(top, 'th')}{''.join(row(_texts(top, own), 'td') for own in rows)}</table>"
        for top, *rows in filter(_has_rows, tables)
    ]
    return f"<div>{''.join(parts)}{''.join(f'<p>{html.escape(note)}</p>' for note in notes)}</div>"


def _has_rows(table: Table) -> bool:
    return len(table) > 1


def _texts(headings: Sequence[str], row: Sequence[Any]) -> list[str]:
    return [cell_text(heading, cell) for heading, cell in zip(headings, row, strict=True)]


def cell_text(heading: str, cell: Any) -> str:
    if not isinstance(cell, float):
        return "-" if cell is None else str(cell)
    if heading.endswith("factor") or heading.startswith("Reliability"):
        return f"{cell:g}"
    if heading.endswith("(%)"):
        # Rounding must not hide a rare failure.
        return (
            "<0.1" if 1e-6 < cell < 0.1 else ">99.9" if 99.9 < cell < 100 - 1e-6 else f"{cell:.1f}"
        )
    return f"{cell:,.0f}" if abs(cell) >= 1000 else f"{cell + 0.0:#.4g}".rstrip(".")
