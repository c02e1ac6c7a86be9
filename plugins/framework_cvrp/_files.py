"""Read an instance from any kind of file, and put its depot first."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from framework import InputError
from framework.problems import ArrayChecker
from framework.toolkit import errors_in, read_text
from framework_cvrp._customers import read_customers
from framework_cvrp._instance import Instance, checked_demands
from framework_cvrp._limits import checked_limits
from framework_cvrp._solomon import HEAD, read_solomon
from framework_cvrp._vrplib import read_vrplib

_SECTION = re.compile(r"(?i)\b(NODE_COORD|EDGE_WEIGHT|DEMAND)_SECTION")


def read_instance(
    path: Path, capacity: float | None, options: dict[str, Any], table: dict[str, Any]
) -> Instance:
    """`options` are the limits that replace the file's, and `table` has those for tables only."""
    name = path.name.lower().removesuffix(".gz")
    text = "" if name.endswith((".xlsx", ".xls")) else read_text(path)
    # Any kind of file may end in .txt.
    is_solomon = not _SECTION.search(text) and HEAD.search(text)
    if not (is_solomon or name.endswith(".vrp") or _SECTION.search(text)):
        (found, depot), first = read_customers(path, capacity, options, **table), 1
    else:
        refuse_table_options(path, table)
        if is_solomon:
            found, depot, first = read_solomon(path, text), 0, 0
        else:
            with errors_in(path):
                found, depot, first = read_vrplib(path, capacity, options["vehicles"])
        found.capacity = found.capacity if capacity is None else capacity
        found.replace_limits(options)
    with errors_in(path):
        # Checked before the depot moves, so that errors number the nodes as the file does.
        checker, labels = ArrayChecker(first=first), [found.between.names] if first else None
        found.demands = checked_demands(found.demands, checker, labels)
        checked_limits(checker, len(found.demands), **found.limits)
    _depot_first(found, depot, first)
    return found


def refuse_table_options(source: object, table: dict[str, Any]) -> None:
    if any(value is not None for value in table.values()):
        raise InputError(
            f"--coordinates, --decimal and --roads are for tables, and {source} is none."
        )


def _depot_first(found: Instance, depot: int, first: int) -> None:
    between, demands = found.between, found.demands
    nodes = len(demands)
    name = f" ('{between.names[depot]}')" if between.names and first else ""
    if depot:
        between.notes.append(
            f"The depot is node {depot + first}{name}. The others are customers 1 to {nodes - 1}."
        )
    if demands[depot]:  # as in some of TSPLIB's files
        between.cautions.append(
            f"The depot, node {depot + first}{name}, has a demand of {demands[depot]}, which no "
            "vehicle carries."
        )
        demands[depot] = 0
    order = np.append(depot, np.delete(np.arange(nodes), depot))
    if between.metric == "EXPLICIT":
        between.matrix = between.matrix[np.ix_(order, order)]
    if between.coordinates is not None:
        between.coordinates = between.coordinates[order]
    between.names = tuple(between.names[k] for k in order) if between.names and first else ()
    found.demands = demands.take(order)
    for key, values in found.limits.items():
        if np.ndim(values):
            found.limits[key] = values[order]
