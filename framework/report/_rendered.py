"""Sections as plain data, with every cell written and every figure drawn.

The page is made from these. Those that a program added are stored beside it, so that a study's
next report can keep them without the functions that formatted and drew them.
"""

import html
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import Base64Bytes, TypeAdapter

from framework.report._parts import Cells, cell_of
from framework.toolkit._errors import InputError
from framework.toolkit._inputs import read_bytes
from framework.toolkit._outputs import PAGE, is_ours, recorded

STORED = ".aco-sections.json"
ABOUT = "About these runs"
"""The section that a stored study writes anew each time."""


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["text", "fault"] = "text"


@dataclass(frozen=True)
class RenderedTable:
    name: str
    cells: Cells
    folded: bool
    csv: Base64Bytes | None
    kind: Literal["table"] = "table"


@dataclass(frozen=True)
class RenderedPlot:
    name: str
    caption: str
    inches: float
    svg: str
    """In base64, as the page has it."""
    pdf: Base64Bytes | None
    kind: Literal["plot"] = "plot"


Rendered = Paragraph | RenderedTable | RenderedPlot


@dataclass(frozen=True)
class Added:
    """What a program added to a report. Its fields, and those of its parts, are a stored format."""

    opening: list[str]
    sections: list[tuple[str, list[Rendered]]]
    summary: str
    """That report's summary as CSV, which tells what runs it was about."""
    format: Literal[1] = 1

    def to_json(self) -> bytes:
        return TypeAdapter(Added).dump_json(self)


def read_added(folder: Path) -> Added | None:
    """What was added to the report in `folder`, if anything."""
    name = STORED if (folder / STORED).is_file() else PAGE
    try:
        if name == STORED:
            return TypeAdapter(Added).validate_json(read_bytes(folder / STORED))
        return _from_released_page(folder) if is_ours(folder, PAGE, recorded(folder)) else None
    except ValueError as error:
        raise InputError(
            f"{folder / name} has the sections that were added to the last report, but is damaged "
            "or from a later release. Upgrade aco-framework, or move that file away."
        ) from error


# Releases 1.0.0 and 1.1.0 stored added sections nowhere but on the page. These patterns describe
# the pages of those releases, and need not follow the template.
_SECTION = r'(?s)<section id="section-\d+">\n<h2>(.*?)</h2>(.*?)</section>'
_LINK = r'<span class="files"><a href="(?:tables|figures)/([a-z0-9-]+)\.'
_PART = (
    r'(?s)<p class="(?:text|(?P<fault>fault))">(?P<text>.*?)</p>'
    r'|<figure style="--inches: (?P<inches>[\d.]+)".*?base64,(?P<svg>.*?)".*?</figure>'
    r'|(?:(?P<folded><summary>)|<p class="caption">).*?</table>'
)


def _from_released_page(folder: Path) -> Added | None:
    page = (folder / PAGE).read_text("utf-8", "replace")
    # Added sections come before the overview, which is the one that has the summary.
    summaries = list(re.finditer(r"Every solver on every problem\.[^<]*" + _LINK, page))
    if not summaries:
        return None
    sections = [
        (html.unescape(title), [_released_part(m, folder) for m in re.finditer(_PART, body)])
        for title, body in re.findall(_SECTION, page[: summaries[-1].start()])
        if title != ABOUT
    ]
    marked = re.search(r'<body data-opening="(\d+)">', page)  # since 1.1.0
    conclusion = re.sub(r'(?s)<div class="cautions">.*?</div>', "", page)
    paragraphs = re.findall(r'<p(?: class="lead")?>(.*?)</p>', conclusion)
    opening = [html.unescape(text) for text in paragraphs[: int(marked[1]) if marked else 0]]
    summary = _read_if_there(folder / f"tables/{summaries[-1][1]}.csv") or b""
    return Added(opening, sections, summary.decode(errors="replace"))


def _released_part(found: re.Match[str], folder: Path) -> Rendered:
    if found["text"] is not None:
        return Paragraph(html.unescape(found["text"]), "fault" if found["fault"] else "text")
    ((caption, name),) = re.findall(">([^<>]*) " + _LINK, found[0])
    if found["inches"]:
        pdf = _read_if_there(folder / f"figures/{name}.pdf")
        return RenderedPlot(name, html.unescape(caption), float(found["inches"]), found["svg"], pdf)
    header = re.findall(r'<th( class="n")?>(.*?)</th>', found[0])
    rows = [re.findall("<td.*?>(.*?)</td>", row) for row in re.findall("<tr><td.*", found[0])]
    cells = Cells(
        html.unescape(caption),
        [html.unescape(text) for _, text in header],
        [[cell_of(html.unescape(text)) for text in row] for row in rows],
        [bool(numeric) for numeric, _ in header],
    )
    csv = _read_if_there(folder / f"tables/{name}.csv")
    return RenderedTable(name, cells, bool(found["folded"]), csv)


def _read_if_there(path: Path) -> bytes | None:
    return read_bytes(path) if path.is_file() else None
