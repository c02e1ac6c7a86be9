"""Read a table of customers: their places or distances, their demands and their times."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.problems import Distances, label_key, read_distances
from framework.toolkit import Grid, count, errors_in, is_number, listing
from framework_cvrp._instance import Instance
from framework_cvrp._time_columns import take_times

_DEMAND = ("demand", "load", "quantity", "qty", "weight", "kg", "volume", "parcel", "pallet")
_DEPOT = re.compile(r"d[eé]p[oô]t|warehouse")


def read_customers(
    path: Path,
    capacity: float | None,
    limits: dict[str, Any],
    coordinates: str | None,
    decimal: str | None,
    roads: str | Path | None,
) -> tuple[Instance, int]:
    """Also gives the depot's position. `limits` are those of the options."""
    between = read_distances(path, coordinates=coordinates, decimal=decimal, quantity=_DEMAND)
    matrix = None if roads is None else _read_roads(roads, decimal)
    with errors_in(path):
        if (demands := between.quantities) is None:
            raise InputError("It has no column of demands. Give that the heading 'demand'.")
        depot = _depot(between, demands)
        name = Path(path.name.removesuffix(".gz")).stem
        found = Instance(name, between, demands, capacity or 0)
        found.replace_limits(limits)
        if matrix:
            _take_roads(found, *matrix)
        take_times(found, decimal)
        if capacity is None:
            raise InputError(
                "a table of customers needs a vehicle's capacity, as in --capacity 20."
            )
    demands[depot] = np.nan_to_num(demands[depot])
    between.notes = [note for note in between.notes if "count them from 1" not in note]
    between.notes.append("Results number the customers from 1, without the depot.")
    for heading, cells in between.columns:
        if _are_row_numbers(cells) or tuple(cells) == between.names:
            between.names = between.names or tuple(cells)
        elif any(map(is_number, cells)) and not _DEPOT.search(label_key(heading)):
            between.cautions.append(f"The numbers in the column '{heading}' are not used.")
    return found, depot


def _read_roads(path: str | Path, decimal: str | None) -> tuple[Distances, tuple[str, ...]]:
    """A matrix, and its labels if it has any."""
    roads = read_distances(path, decimal=decimal)
    if roads.metric != "EXPLICIT":
        raise InputError(f"{path}: --roads takes a square matrix of distances, not coordinates.")
    if roads.names:
        return roads, roads.names
    # The numbers from 1 are not kept as names, so only the file's size tells whether it has them.
    grid, size = Grid.read(path), len(roads.matrix)
    is_bare = grid.width == size == sum(len(row) > 1 for row in grid.rows)
    return roads, () if is_bare else tuple(str(k + 1) for k in range(size))


def _take_roads(found: Instance, roads: Distances, labels: tuple[str, ...]) -> None:
    between, nodes = found.between, len(found.demands)
    if between.coordinates is None:
        raise InputError("It is a matrix of distances itself, so leave out --roads.")
    if labels:
        order = _matched(found, labels)
    elif len(roads.matrix) == nodes:
        order = list(range(nodes))
        between.cautions.append(
            "The roads have no labels, so they are taken in the order of the table's ids, or else "
            "of its rows."
        )
    else:
        raise InputError(f"It has {nodes} nodes, and the roads have {len(roads.matrix)}.")
    between.coordinates = found.map_points()
    between.metric, between.matrix = "EXPLICIT", roads.matrix[np.ix_(order, order)]
    between.notes.append("Distances are those of the roads, from a row to a column.")
    if (unused := len(roads.matrix) - len(set(order))) > 0:
        between.notes.append(f"The roads have {count(unused, 'more place')} than the table.")
    between.cautions += roads.cautions


def _matched(found: Instance, labels: tuple[str, ...]) -> list[int]:
    """Each node's position among the labels, by its name or by another column that tells it."""
    between, nodes = found.between, len(found.demands)
    places = {label_key(label): k for k, label in enumerate(labels)}
    if len(places) < len(labels):
        raise InputError("The roads have a label twice. Make the labels differ.")
    # Two orders may have one name and place, but a column of priorities must not pass for ids.
    ids = {head: cells for head, cells in between.columns if len(set(cells)) == nodes}
    candidates = ({"": list(between.names)} if between.names else {}) | ids
    if not candidates:
        raise InputError("The roads have labels, so the table needs a column of names or ids.")
    lacking = {
        heading: [f"'{cell}'" for cell in cells if label_key(cell) not in places]
        for heading, cells in candidates.items()
    }
    heading = min(lacking, key=lambda heading: len(lacking[heading]))
    if lacking[heading]:
        raise InputError(
            f"The roads have no row for {listing(lacking[heading], 8)}. Label their rows and "
            "columns with the table's names or ids."
        )
    if heading:
        found.take_column(heading)
        between.names = between.names or tuple(candidates[heading])
    return [places[label_key(cell)] for cell in candidates[heading]]


def _depot(between: Distances, demands: Floats) -> int:
    """The node that a cell calls the depot, or else the one with no demand."""
    is_idle = np.nan_to_num(demands) == 0
    marked = set()
    for heading, cells in [("", [*between.names]), *between.columns]:
        for node, key in enumerate(map(label_key, cells)):
            is_flag = _DEPOT.search(label_key(heading)) and key in ("1", "true", "yes", "x")
            # A customer may be called Home Depot, or have a column for the depot that serves it.
            if _DEPOT.fullmatch(key) or (is_idle[node] and (is_flag or _DEPOT.search(key))):
                marked.add(node)
    marked = {node for node in marked if is_idle[node]} or marked
    if len(marked) > 1:
        raise InputError(f"{len(marked)} rows are marked as depots. Only one is supported.")
    if marked:
        return marked.pop()
    if not (is_idle[0] or is_idle.sum() == 1):
        raise InputError(
            "It is not clear which row is the depot. Call it 'depot', or put it first with a "
            "demand of 0."
        )
    if not is_idle[0] or is_idle.sum() > 1:
        between.cautions.append(
            "No row is called 'depot', so the first that has no demand is taken for it."
        )
    return int(is_idle.argmax())


def _are_row_numbers(cells: list[str]) -> bool:
    keys = [label_key(cell) for cell in cells]
    return any(keys == [str(first + k) for k in range(len(keys))] for first in (0, 1))
