"""What a report is made of: sections of paragraphs, plots and tables.

All text is plain text, so each format that writes it must keep a user's label from being markup.
"""

import numbers
import re
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Final, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from framework.toolkit._outputs import spreadsheet_text
from framework.toolkit._wording import number, one_line

BOLD: Final = "bold"
MARK: Final = "mark"


@dataclass(frozen=True)
class Table:
    """A table, shown on the page and saved as `tables/<name>.csv`, `.md` and `.tex`.

    Parameters
    ----------
    name : str
        The stem of its files.
    frame : pandas.DataFrame
        Its index is left out. The CSV file keeps the column names and every digit.
    caption : str, optional
        Plain text.
    formats : mapping, optional
        By column, a format specification such as '.2%', or a function of one value.
    headings : mapping, optional
        By column, the title that people see.
    folded : bool, default False
        Whether the table stays closed until it is clicked.
    """

    name: str
    frame: pd.DataFrame
    caption: str = ""
    formats: Mapping[str, str | Callable[[Any], str]] = field(default_factory=dict)
    headings: Mapping[str, str] = field(default_factory=dict)
    folded: bool = False


@dataclass(frozen=True)
class Plot:
    """A figure, shown on the page and saved as `figures/<name>.pdf`.

    Parameters
    ----------
    name : str
        The stem of its file.
    draw : callable
        It is given an empty Matplotlib figure with constrained layout, which it may resize.
    caption : str, optional
        Plain text.
    """

    name: str
    draw: Callable[[Figure], object]
    caption: str = ""


@dataclass(frozen=True)
class Download:
    """A text file that the page only links to."""

    path: str
    label: str
    text: str
    kind = "download"


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and plots.

    Parameters
    ----------
    title : str
        The heading.
    parts : sequence of str, Table or Plot
        They are shown in this order.
    """

    title: str
    parts: Sequence[str | Table | Plot]


class Span(NamedTuple):
    """A piece of a cell's text: plain, `BOLD`, or a `MARK` in superscript."""

    text: str
    style: Literal["", "bold", "mark"] = ""


Cell = tuple[Span, ...]


@dataclass(frozen=True)
class Cells:
    """A table as people read it, before it is written in any format."""

    caption: str
    header: list[str]
    rows: list[list[Cell]]
    numeric: list[bool]
    footer: int = 0
    """How many of the last rows sum up the others."""
    for_paper: bool = False
    """Whether its LaTeX must fit a page without shrinking."""

    def __post_init__(self) -> None:
        if {len(self.numeric), *map(len, self.rows)} != {len(self.header)}:
            raise ValueError("The rows of a table must be as long as its header.")


@dataclass(frozen=True, kw_only=True)
class PaperTable(Table):
    """A table that is laid out for a paper. Its `frame` has the same facts for the CSV file."""

    cells: Cells


def paper_table(
    name: str,
    frame: pd.DataFrame,
    caption: str,
    header: list[str],
    rows: Iterable[Iterable[str | Cell]],
    numeric: bool = False,
    footer: int = 0,
    folded: bool = False,
) -> PaperTable:
    """`numeric` holds for all columns but the first."""
    aligned = [numeric and at > 0 for at in range(len(header))]
    cells = replace(_cells(caption, header, rows, aligned), footer=footer, for_paper=True)
    return PaperTable(name, frame, folded=folded, cells=cells)


def text_of(cell: Cell, marks: bool = True) -> str:
    return "".join(span.text for span in cell if marks or span.style != MARK)


def to_cells(table: Table) -> Cells:
    if isinstance(table, PaperTable):
        return table.cells
    columns = list(table.frame.items())
    texts = [[_text(value, table.formats.get(name)) for value in own] for name, own in columns]
    header = [table.headings.get(name, name) for name, _ in columns]
    numeric = [any(isinstance(v, numbers.Real) and v == v for v in own) for _, own in columns]
    return _cells(table.caption, header, zip(*texts, strict=True), numeric)


def _cells(
    caption: str, header: list[str], rows: Iterable[Iterable[str | Cell]], numeric: list[bool]
) -> Cells:
    body = [list(map(cell_of, row)) for row in rows]
    return Cells(one_line(caption), list(map(one_line, header)), body, numeric)


def cell_of(content: str | Cell) -> Cell:
    """A cell on one line, from plain text or from spans."""
    spans = [Span(content)] if isinstance(content, str) else content
    return tuple(Span(one_line(text), style) for text, style in spans)


def _text(value: Any, style: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return "–"
    if not isinstance(value, numbers.Real):
        return str(value)
    if style is None:
        style = "d" if isinstance(value, numbers.Integral) else number
    return str(style(value)) if callable(style) else format(value, style)


def to_csv(table: Table) -> str:
    def guard(value: Any) -> Any:
        return spreadsheet_text(one_line(value).strip()) if isinstance(value, str) else value

    frame = table.frame.astype(object).map(guard).rename(columns=guard)
    return str(frame.to_csv(index=False, lineterminator="\n"))


def to_markdown(cells: Cells) -> str:
    def escape(text: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", text)

    def written(cell: Cell) -> str:
        forms = {"": "{}", BOLD: "**{}**"}
        return "".join(forms.get(style, " {}").format(escape(text)) for text, style in cell)

    rule = [cell_of("---:" if numeric else ":---") for numeric in cells.numeric]
    rows = [list(map(cell_of, cells.header)), rule, *cells.rows]
    lines = ["| " + " | ".join(map(written, row)) + " |" for row in rows]
    return "\n".join([*lines, "", escape(cells.caption)]).rstrip() + "\n"


def unique_name(base: str, taken: Container[str]) -> str:
    """The first of base, base-2, base-3 and so on that is not taken."""
    name, copy = base, 1
    while name in taken:
        copy += 1
        name = f"{base}-{copy}"
    return name
