"""Tables with a row for each reservoir and period."""

from collections.abc import Mapping, Sequence
from typing import Any

from framework import Floats
from framework_reservoir.model._definition import Definition
from framework_reservoir.results._workbook import Table

Columns = dict[str, Floats | None]
"""One reservoir's series, by their headings."""


def stacked(problem: Definition, lead: Mapping[str, Sequence[Any]], each: list[Columns]) -> Table:
    """The rows of one reservoir after those of another. A column that none has is left out."""
    rows = len(next(iter(lead.values())))
    columns: dict[str, list[Any]] = {
        "reservoir": [r.name for r in problem.reservoirs for _ in range(rows)],
        **{heading: [*cells] * len(each) for heading, cells in lead.items()},
    }
    headings: list[str] = []
    for own in each:  # another reservoir's withdrawal goes after the heading that it follows there
        for before, heading in zip([None, *own], own, strict=False):
            if heading not in headings:
                headings.insert(headings.index(before) + 1 if before else 0, heading)
    for heading in headings:
        parts = [own.get(heading) for own in each]
        if any(part is not None for part in parts):
            cells = ([None] * rows if p is None else _cells(p) for p in parts)
            columns[heading] = [cell for own in cells for cell in own]
    return [[*columns], *zip(*columns.values(), strict=True)]


def _cells(values: Any) -> list[Any]:
    if values.dtype == bool:
        return ["yes" if flag else "no" for flag in values]
    cells: list[Any] = (values + 0.0).tolist()
    return cells


def day_counts(days: Floats) -> list[float]:
    return [int(d) if d.is_integer() else d for d in days.round(9).tolist()]


def time_columns(problem: Definition) -> dict[str, Sequence[Any]]:
    lead: dict[str, Sequence[Any]] = {"period": range(1, problem.periods + 1)}
    if problem.labels:
        lead["date"] = problem.labels
    if problem.days is not None:
        lead["days"] = day_counts(problem.days)
    return lead


def scaled(values: Floats | None, factor: Any) -> Floats | None:
    return None if values is None else values * factor
