"""Read a CSV file of cities with their coordinates, or of the distances between them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from framework import Floats, InputError
from framework.toolkit import Grid, Row, decimal_mark, is_number, listing, plain_cell
from framework_tsp import _distances as distances
from framework_tsp import _headings as headings
from framework_tsp import _tables as tables
from framework_tsp._labels import FROM_ZERO, Labels, label_key
from framework_tsp._tsplib import Instance

_TITLE_ROWS = 50
_NO_ROAD = {
    **dict.fromkeys(("", "-", "na", "n/a", "#n/a", "nan", "none", "null"), np.nan),
    **dict.fromkeys(("inf", "+inf", "infinity", "∞"), np.inf),
}
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|m(in|ax)(imum)?|centroid):?")
_RUNS = {"solver", "algorithm", "seed", "fitness"}
_TIMES = {"date", "datetime", "time", "timestamp", "year", "month", "day"}
_FLOWS = {"flow", "inflow", "streamflow", "discharge", "runoff", "q"}
_CHOOSE = "Name the columns to use by heading or position, as in --coordinates 2,3."
_OTHER_FILES = (
    "A flow record belongs in a reservoir's problem file (.toml), and `framework inspect` shows "
    "it. A table of runs goes to `framework report`."
)


def read_table(path: Path, labels: Labels, chosen: str | None, decimal: str | None) -> Instance:
    """The instance in a file. `labels` gets the cities' names and what was passed over."""
    grid, name = Grid.read(path), re.sub(r"(?i)\.[ct]sv(\.gz)?$", "", path.name) or "tour"
    try:
        if chosen is None and (matrix := _matrix(grid, labels, decimal)) is not None:
            matrix = distances.checked_distances(tables.filled(matrix, labels))
            return Instance(name, matrix, None, "EXPLICIT")
        points = _points(grid, labels, chosen, decimal)
        metric = "haversine" if labels.degrees else "euclidean"
        points = labels.for_metric(points, metric)
        return Instance(name, distances.distances_of(points, metric), points, metric)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _matrix(grid: Grid, labels: Labels, decimal: str | None) -> Floats | None:
    """The distances, if that is what the file holds."""
    if (layout := _labelled_matrix(grid.rows) or _bare_matrix(grid.rows)) is None:
        return None
    start, columns, rows, named = layout
    names, size = [row[0] for row in rows] if named else [], len(columns or rows)
    distances.check_cities(max(size, len(rows)), matrix=True)
    if size != len(rows):
        raise InputError(tables.mismatch(names, columns))
    grid.check_width(rows, size + named)
    matrix = grid.numbers(
        rows,
        range(named, size + named),
        words=_NO_ROAD,
        advice="Write a missing road as inf, or leave it blank.",
        decimal=decimal,
        decimal_flag="--decimal",
    )
    if not ((names and columns) or tables.has_diagonal(matrix)):
        return None
    matrix = tables.by_label(matrix, names, columns, labels)
    if not tables.has_diagonal(matrix):
        raise InputError(
            "Its rows and columns have the same labels, but the distance from a city to itself is "
            f"not 0 or blank. If it holds distances, mend that. {_OTHER_FILES}"
        )
    if not (names or columns) and size > 3 and (matrix[0] == np.arange(size)).all():
        labels.cautions.append(
            "The first row, 0, 1, 2 and so on, is read as distances. If it numbers the cities, "
            "label the rows too, and write a heading such as 'city' in the first cell."
        )
    labels.pass_over(_titles(grid, start))
    order = _by_number(names or columns, size, labels)
    return matrix[np.ix_(order, order)]


def _is_distance(cell: str) -> bool:
    """Whether a cell is a number, or a way to write a missing road."""
    return is_number(cell) or plain_cell(cell).lower() in _NO_ROAD


def _titles(grid: Grid, start: int) -> list[str]:
    """Name the rows above the one at which the table starts."""
    return [f"row {row.number} above the table" for row in grid.rows[:start]]


_Layout = tuple[int, list[str], list[Row], bool]
"""Where a matrix starts, its columns' labels, its rows, and whether they begin with labels."""


def _labelled_matrix(rows: list[Row]) -> _Layout | None:
    """Find a row of which most cells are also the first cells of the rows below it."""
    for start, head in enumerate(rows[:_TITLE_ROWS]):
        body = rows[start + 1 :]
        if len(head) < 2 or (head[0] and all(map(_is_distance, head))):
            continue
        firsts = {label_key(row[0]) for row in body} - {""}
        if 2 * len(firsts.intersection(map(label_key, head))) > max(len(head) - 1, len(body)):
            blank = not any(row.cell(k) for k, row in enumerate(rows[start:]))
            if blank and all(map(_is_distance, head)) and not _counts(head[1:]):
                raise InputError(
                    "Its first row and column may be labels or distances. In the first cell, "
                    "write a heading such as 'city' if they are labels, and 0 if not."
                )
            has_corner = len(head) > len(body) or label_key(head[0]) not in firsts
            return start, head[has_corner:], body, True
    return None


def _bare_matrix(rows: list[Row]) -> _Layout | None:
    """Find a square of numbers with labels on one side at most."""
    start = next((k for k, row in enumerate(rows) if len(row) > 1 or _is_distance(row[0])), 0)
    rows = rows[start:]
    head, width = rows[0], max(len(row) for row in rows)
    if len(rows) < 3 or headings.name_coordinates(head):
        return None
    named = not _is_distance(head[0])
    if width - named == len(rows) and all(map(_is_distance, head[1:])):
        return start, [], rows, named
    if len(head) == width == len(rows) - 1 > 2 and all(map(_is_distance, rows[1])):
        return start, head, rows[1:], False
    return None


def _points(grid: Grid, labels: Labels, chosen: str | None, decimal: str | None) -> Floats:
    """The coordinates in the chosen columns, or else in those that the headings name."""
    start, head, used = _headed(grid.rows) if chosen is None else _chosen(grid.rows, chosen)

    def has_place(row: Row) -> bool:
        return all(is_number(row.cell(k)) for k in used)

    for row in filter(has_place, grid.rows[:start]):
        raise InputError(f"Row {row.number} has coordinates, so move it below the headings.")
    rows = grid.rows[start + bool(head) :]
    comments = {row.number for row in rows if row[0][:1] == "#" and not has_place(row)}
    rows = [row for row in rows if row.number not in comments]
    distances.check_cities(len(rows))
    head = head or [""] * max(len(rows[0]), max(used) + 1)
    grid.check_width(rows, len(head))
    others = {k: [row.cell(k) for row in rows] for k in range(len(head)) if k not in used}
    others = {k: cells for k, cells in others.items() if any(cells)}
    names = headings.label_cities(head, used, others, labels)
    numbers = _coordinates(grid, rows, used, labels.degrees, decimal)
    points = distances.checked_coordinates(numbers, len(used))
    if chosen is None and (doubt := _doubt(head, others, rows, points)):
        raise InputError(f"{doubt} Or, to take every row as a city: {_CHOOSE}")
    numbering = (k for k in others if headings.numbers_rows(head[k]) and _counts(others[k]))
    ids = next(numbering, -1)
    shown = [f"'{heading}'" if heading else str(k + 1) for k, heading in enumerate(head)]
    labels.notes.append(f"Coordinates: the columns {listing(shown[k] for k in used)}.")
    labels.pass_over(
        [f"the column {shown[k]}" for k in others if k not in (names, ids)]
        + _titles(grid, start)
        + [f"the comment in row {number}" for number in sorted(comments)]
    )
    return points[_by_number(others.get(ids, []), len(points), labels)]


def _coordinates(
    grid: Grid, rows: list[Row], used: list[int], degrees: bool, decimal: str | None
) -> Floats:
    if degrees:
        rows = [Row(map(_without_degree_sign, row), row.number) for row in rows]
        cells = [row.cell(k) for row in rows for k in used]
        marks = {mark for cell in cells for mark in ".," if mark in cell}
        if len(marks) == 1:  # No angle runs into the thousands.
            decimal = decimal or decimal_mark(cells) or marks.pop()
    advice = "Give each city plain numbers, and delete any row that is no city."
    return grid.numbers(rows, used, advice=advice, decimal=decimal, decimal_flag="--decimal")


def _without_degree_sign(cell: str) -> str:
    text = plain_cell(cell)
    return text[:-1] if text.endswith("°") else text


def _headed(rows: list[Row]) -> tuple[int, list[str], list[int]]:
    """The row of headings, its cells, and the columns that it calls coordinates."""
    found = [k for k, row in enumerate(rows[:_TITLE_ROWS]) if headings.name_coordinates(row)]
    if found:
        # A title may mention x and y too, so take the last such row before the numbers begin.
        data = (k for k in range(found[0], len(rows)) if any(map(is_number, rows[k])))
        end = next(data, len(rows))
        start = max(k for k in found if k <= end)
        return start, rows[start], headings.coordinate_columns(rows[start], _CHOOSE)
    raise InputError(
        f"It is no table of cities: it has {_shown(rows)}, where cities need the headings x and y, "
        f"or lat and lon. Nor is it a square matrix of distances. {_OTHER_FILES} "
        f"If it does hold cities: {_CHOOSE}"
    )


def _chosen(rows: list[Row], chosen: str) -> tuple[int, list[str], list[int]]:
    """As `_headed`, for the columns that a user names. There may be no headings."""
    wanted = [label_key(part) for part in chosen.split(",")]
    if len(wanted) not in (2, 3) or len(set(wanted)) < len(wanted):
        raise InputError(f"--coordinates takes two or three columns, as in 2,3, not '{chosen}'.")
    by_position = all(re.fullmatch("[1-9][0-9]{0,5}", key) for key in wanted)
    for start, row in enumerate(rows[:_TITLE_ROWS]):
        keys = [label_key(cell) for cell in row]
        if not by_position and all(keys.count(key) == 1 for key in wanted):
            return start, row, [keys.index(key) for key in wanted]
        if by_position and len(keys) > max(used := [int(key) - 1 for key in wanted]):
            return start, [] if any(is_number(row.cell(k)) for k in used) else row, used
    raise InputError(f"--coordinates {chosen} does not name its columns. It has {_shown(rows)}.")


def _shown(rows: list[Row]) -> str:
    head = max(rows[:_TITLE_ROWS], key=len)
    return f"{listing((repr(cell[:20]) for cell in head), 8)} in row {head.number}"


def _doubt(head: list[str], others: dict[int, list[str]], rows: list[Row], points: Floats) -> str:
    """Why these may not be the cities, given the columns that are no coordinates."""
    words = {word for k in others for word in headings.words(head[k])}
    if signs := words & _RUNS or (words & _TIMES and words & _FLOWS):
        return f"With the column '{min(signs)}', it looks like no table of cities. {_OTHER_FILES}"
    named = any(
        "name" in headings.words(head[k]) and len({*others[k]}) == len(rows) for k in others
    )
    if others and not named and 2 * len(np.unique(points, axis=0)) <= len(points):
        return f"Its rows repeat the same places, as a record of measurements does. {_OTHER_FILES}"
    for k, cells in others.items():
        found = {cell.lower() for cell in cells}
        if any(minus in found and found <= {plus, minus} for plus, minus in ("ns", "ew")):
            return (
                f"The column '{head[k]}' seems to give hemispheres. Write south and west as "
                "negative coordinates, and delete it."
            )
        if _SUMMARY.fullmatch(label_key(cells[-1])):
            return f"Row {rows[-1].number}, '{cells[-1]}', looks like a summary. Delete it."
    if 0 < len(marked := [row for row in rows if row[0][:1] == "#"]) < len(rows):
        return f"Row {marked[0].number} starts with #, and may be meant as a comment. Delete it."
    return ""


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells are the numbers from 0 or from 1, in any order."""
    keys = set(map(label_key, cells))
    return bool(cells) and any(keys == {str(k + n) for n in range(len(cells))} for k in (0, 1))


def _by_number(numbers: Sequence[str], cities: int, labels: Labels) -> list[int]:
    """The order of the rows: that of their own numbers, as in TSPLIB, if they have such."""
    order = list(range(cities))
    if _counts(numbers):
        order.sort(key=lambda k: int(label_key(numbers[k])))
        labels.name_cities([labels.names[k] for k in order] if labels.names else [])
        if label_key(numbers[order[0]]) == "0":
            labels.notes.append(FROM_ZERO)
    return order
