"""`read_distances`: a table of nodes with their coordinates, or of the distances between them."""

import os
import re
from collections.abc import Iterable, Sequence

import numpy as np

from framework.problems import _distances as distances
from framework.problems import _headings as headings
from framework.problems._arrays import ArrayChecker, label_key, mismatch, plural
from framework.problems._distances import Distances
from framework.toolkit import Grid, Row, decimal_mark, errors_in, is_number, listing, plain_cell
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import InputError

_TITLE_ROWS = 50
_SIDE = 10  # the most columns on either side of a matrix, with its labels
_NO_ROAD = {
    **dict.fromkeys(("", "-", "na", "n/a", "#n/a", "nan", "none", "null"), np.nan),
    **dict.fromkeys(("inf", "+inf", "infinity", "∞"), np.inf),
}
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|median|m(in|ax)(imum)?|centroid):?")
_RUNS = {"solver", "algorithm", "seed", "fitness"}
_TIMES = {"date", "datetime", "time", "timestamp", "year", "month", "day"}
_VISITS = {"ready", "due", "earliest", "latest", "service"}  # the times of a routing problem
_FLOWS = re.compile("(in|stream)?flow|discharge|runoff|q")
_CHOOSE = "Name the columns to use by heading or position, as in --coordinates 2,3."
_OTHER_FILES = (
    "A flow record belongs in a problem file (.toml), and `framework inspect` shows it. "
    "A table of runs goes to `framework report`."
)


def read_distances(
    path: str | os.PathLike[str],
    *,
    coordinates: str | None = None,
    decimal: str | None = None,
    noun: str = "node",
    quantity: Sequence[str] = (),
) -> Distances:
    """Read a table of nodes with their coordinates, or a square matrix of distances.

    Coordinates are found by their headings: x and y, or latitude and longitude, which are measured
    on the globe. A matrix may have labels, and is checked as in `Distances.from_matrix`.

    Parameters
    ----------
    path : str or path-like
        A CSV file, or anything else that `Grid` reads.
    coordinates : str, optional
        The columns to use, by heading or position from 1, as in 'east,north'.
    decimal : {'.', ','}, optional
        The decimal mark, if the numbers do not show it.
    noun : str, default 'node'
        What messages call a node.
    quantity : sequence of str, optional
        Words for a number that each node has, as in ``["demand", "load"]``, in small letters and
        the singular. The first is preferred. A column with such a heading gives `quantities`.

    Returns
    -------
    Distances
        Errors advise the flags ``--coordinates`` and ``--decimal``, so a problem should have those
        options.
    """
    grid, found = Grid.read(path), Distances(noun)
    with errors_in(path):
        matrix = _matrix(grid, found, decimal, quantity) if coordinates is None else None
        if matrix is not None:
            found.matrix = distances.checked_matrix(distances.filled(found, matrix), noun)
            return found
        found.coordinates = _points(grid, found, coordinates, decimal, quantity)
        return distances.measured(found, "haversine" if found.degrees else "euclidean")


def _matrix(
    grid: Grid, found: Distances, decimal: str | None, quantity: Sequence[str]
) -> Floats | None:
    """The distances, if that is what the file holds."""
    square, beside = _without_side_columns(grid.rows, quantity)
    if (layout := _labelled_matrix(square) or _bare_matrix(square)) is None:
        return None
    start, columns, rows, named = layout
    names, size = [row[0] for row in rows] if named else [], len(columns or rows)
    distances.check_size(max(size, len(rows)), found.noun, matrix=True)
    if size != len(rows):
        raise InputError(f"{mismatch(names, columns)} Delete any that holds no distances.")
    grid.check_width(rows, size + named)
    matrix = grid.numbers(
        rows,
        range(named, size + named),
        words=_NO_ROAD,
        advice="Write a missing road as inf, or leave it blank.",
        decimal=decimal,
        decimal_flag="--decimal",
    )
    if not ((names and columns) or distances.has_diagonal(matrix)):
        return None
    checker, noun = ArrayChecker(), found.noun
    matrix = checker.check(matrix, "distance", noun, noun, finite=False, labels=[names, columns])
    found.cautions += checker.cautions
    distances.name_by_labels(found, matrix, names, columns)
    if not distances.has_diagonal(matrix):
        raise InputError(
            f"Its rows and columns have the same labels, but the distance from a {noun} to itself "
            f"is not 0 or blank. If it holds distances, mend that. {_OTHER_FILES}"
        )
    if not (names or columns) and size > 3 and (matrix[0] == np.arange(size)).all():
        found.cautions.append(
            "The first row, 0, 1, 2 and so on, is read as distances. If it numbers the columns, "
            "label the rows too, and write a heading such as 'from' in the first cell."
        )
    order = _by_number(names or columns, size, found)
    head, body = grid.rows[start], grid.rows[-size:]
    others = {k: [row.cell(k) for row in body] for k in beside}
    cells = [cell for row in rows for cell in row[named:]] if quantity else []
    _take_others(found, grid, head, body, others, order, quantity, decimal or _mark(cells))
    unused = [f"the column '{heading}'" for heading, _ in found.columns if heading]
    distances.pass_over(found, unused + _titles(grid, start))
    return matrix[np.ix_(order, order)]


def _without_side_columns(rows: list[Row], quantity: Sequence[str]) -> tuple[list[Row], list[int]]:
    """Put a matrix's labels first, and take out and list the columns that are no distances.

    A column of numbers stays unless its heading says what it is, since its row may have been lost.
    """
    for start, head in enumerate(rows[:_TITLE_ROWS]):
        body = rows[start + 1 :]
        if not 2 <= len(body) <= len(head):
            continue
        keys = set(map(label_key, head)) - {""}
        width = max(len(head), len(body[0]))
        candidates = [k for k in range(width) if k < _SIDE or k >= width - _SIDE]
        cells = {k: [row.cell(k) for row in body] for k in candidates}
        shared = {
            k: len(keys.intersection(map(label_key, cells[k])))
            for k in candidates
            if not is_number(head.cell(k))
        }
        labels = max(shared, key=shared.__getitem__, default=0)
        if 2 * shared.get(labels, 0) <= len(body):
            continue
        names = set(map(label_key, cells[labels]))
        if label_key(head.cell(labels)) in names:  # the headings have no cell above the labels
            break
        # An empty column beside a lower triangle may be that of a node.
        is_full = sum(map(is_number, body[0])) > 1
        beside = [
            k
            for k in candidates
            if k != labels
            and k < len(head)
            and label_key(head[k]) not in names
            and (is_full or any(cells[k]))
            and _is_beside(head[k], cells[k], quantity)
        ]
        if not (labels or beside):
            break

        def square(row: Row, labels: int = labels, beside: list[int] = beside) -> Row:
            rest = (cell for k, cell in enumerate(row) if k != labels and k not in beside)
            return Row([row.cell(labels), *rest], row.number)

        return [*rows[:start], *map(square, rows[start:])], beside
    if all(len(row) == len(rows) + 1 and not _is_distance(row[-1]) for row in rows):
        return [Row([row[-1], *row[:-1]], row.number) for row in rows], []
    return rows, []


def _is_beside(heading: str, cells: list[str], quantity: Sequence[str]) -> bool:
    """Whether a column that no row is named after plainly holds no distances."""
    return bool(
        not any(map(is_number, cells))
        or _SUMMARY.fullmatch(label_key(heading))
        or headings.is_coordinate(heading)
        or (headings.numbers_rows(heading) and _counts(cells))
        or (quantity and headings.quantity_column([heading], [0], quantity) is not None)
        or (quantity and not _VISITS.isdisjoint(headings.words(heading)))
    )


def _take_others(
    found: Distances,
    grid: Grid,
    head: list[str],
    rows: list[Row],
    others: dict[int, list[str]],
    order: list[int],
    quantity: Sequence[str],
    decimal: str | None,
) -> None:
    """Keep the other columns in the nodes' order, and read the one that holds the quantity."""
    column = headings.quantity_column(head, others, quantity) if quantity else None
    if column is not None:
        blanks = {"": np.nan, "-": np.nan}
        numbers = grid.numbers(
            rows, [column], words=blanks, decimal=decimal, decimal_flag="--decimal"
        )
        found.quantities = numbers[order, 0]
        found.notes.append(f"{plural(quantity[0]).capitalize()}: the column '{head[column]}'.")
        del others[column]
    found.columns = [(head[k], [cells[row] for row in order]) for k, cells in others.items()]


def _mark(cells: Iterable[str]) -> str | None:
    return decimal_mark(map(plain_cell, set(cells)))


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
                    "write a heading such as 'from' if they are labels, and 0 if not."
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


def _points(
    grid: Grid, found: Distances, chosen: str | None, decimal: str | None, quantity: Sequence[str]
) -> Floats:
    """The coordinates in the chosen columns, or else in those that the headings name."""
    start, head, used = (
        _chosen(grid.rows, chosen) if chosen is not None else _headed(grid.rows, found.noun)
    )

    def has_place(row: Row) -> bool:
        return all(is_number(row.cell(k)) for k in used)

    for row in filter(has_place, grid.rows[:start]):
        raise InputError(f"Row {row.number} has coordinates, so move it below the headings.")
    rows = grid.rows[start + bool(head) :]
    comments = {row.number for row in rows if row[0][:1] == "#" and not has_place(row)}
    rows = [row for row in rows if row.number not in comments]
    distances.check_size(len(rows), found.noun)
    head = head or [""] * max(len(rows[0]), max(used) + 1)
    grid.check_width(rows, len(head))
    others = {k: [row.cell(k) for row in rows] for k in range(len(head)) if k not in used}
    others = {k: cells for k, cells in others.items() if any(cells)}
    names = distances.read_headings(found, head, used, others)
    numbers = _coordinates(grid, rows, used, found, decimal)
    points = distances.checked_coordinates(numbers, len(used), found.noun)
    if chosen is None and (doubt := _doubt(head, others, rows, points, found.noun)):
        raise InputError(f"{doubt} Or, to take every row as a {found.noun}: {_CHOOSE}")
    numbering = (k for k in others if headings.numbers_rows(head[k]) and _counts(others[k]))
    ids = next(numbering, -1)
    shown = [f"'{heading}'" if heading else str(k + 1) for k, heading in enumerate(head)]
    found.notes.append(f"Coordinates: the columns {listing(shown[k] for k in used)}.")
    order = _by_number(others.get(ids, []), len(points), found)
    mark = decimal or (_mark(row.cell(k) for row in rows for k in used) if quantity else None)
    _take_others(found, grid, head, rows, others, order, quantity, mark)
    distances.pass_over(
        found,
        [f"the column {shown[k]}" for k in others if k not in (names, ids)]
        + _titles(grid, start)
        + [f"the comment in row {number}" for number in sorted(comments)],
    )
    return points[order]


def _coordinates(
    grid: Grid, rows: list[Row], used: list[int], found: Distances, decimal: str | None
) -> Floats:
    if found.degrees:
        rows = [Row(map(_without_degree_sign, row), row.number) for row in rows]
        cells = [row.cell(k) for row in rows for k in used]
        marks = {mark for cell in cells for mark in ".," if mark in cell}
        if len(marks) == 1:  # No angle runs into the thousands.
            decimal = decimal or decimal_mark(cells) or marks.pop()
    advice = f"Give each {found.noun} plain numbers, and delete any row that is none."
    return grid.numbers(rows, used, advice=advice, decimal=decimal, decimal_flag="--decimal")


def _without_degree_sign(cell: str) -> str:
    text = plain_cell(cell)
    return text[:-1] if text.endswith("°") else text


def _headed(rows: list[Row], noun: str) -> tuple[int, list[str], list[int]]:
    """The row of headings, its cells, and the columns that it calls coordinates."""
    found = [k for k, row in enumerate(rows[:_TITLE_ROWS]) if headings.name_coordinates(row)]
    if found:
        # A title may mention x and y too, so take the last such row before the numbers begin.
        data = (k for k in range(found[0], len(rows)) if any(map(is_number, rows[k])))
        end = next(data, len(rows))
        start = max(k for k in found if k <= end)
        return start, rows[start], headings.coordinate_columns(rows[start], _CHOOSE)
    raise InputError(
        f"It is no table of {plural(noun)}: it has {_shown(rows)}, where they need the headings x "
        f"and y, or lat and lon. Nor is it a square matrix of distances. {_OTHER_FILES} "
        f"If it does hold {plural(noun)}: {_CHOOSE}"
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


def _doubt(
    head: list[str], others: dict[int, list[str]], rows: list[Row], points: Floats, noun: str
) -> str:
    """Why these may not be the nodes, given the columns that are no coordinates."""
    words = {word for k in others for word in headings.words(head[k])}
    flows = set(filter(_FLOWS.fullmatch, words))
    if signs := words & _RUNS or (words & _TIMES and flows):
        fault = f"With the column '{min(signs)}', it looks like no table of {plural(noun)}."
        return f"{fault} {_OTHER_FILES}"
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


def _by_number(numbers: Sequence[str], nodes: int, found: Distances) -> list[int]:
    """The order of the rows: that of their own numbers, as in TSPLIB, if they have such."""
    order = list(range(nodes))
    if _counts(numbers):
        order.sort(key=lambda k: int(label_key(numbers[k])))
        distances.name_nodes(found, [found.names[k] for k in order] if found.names else [])
        if label_key(numbers[order[0]]) == "0":
            found.notes.append(distances.FROM_ZERO.format(plural(found.noun)))
    return order
