"""Read CVRPLIB's instances."""

from pathlib import Path
from typing import Any

import numpy as np

from framework import Indices, InputError
from framework.problems import ArrayChecker, Distances, TsplibFile
from framework.toolkit import check_limit

MAX_CUSTOMERS = 5000
LARGEST = 1e11
"""No number may be larger, so that sums of whole distances and demands stay exact."""
_FLEET = ("VEHICLES", "VEHICLE")
_KEYWORDS = ("CAPACITY", "DEMAND_SECTION", "DEPOT_SECTION", *_FLEET)


def read_instance(
    path: Path, unrounded: bool, metric: str | None
) -> tuple[str, Distances, Indices, float]:
    """The name, the distances, the demands and the capacity. The depot is put first."""
    file = TsplibFile(path, ["CVRP"], _KEYWORDS)
    check_limit("customers", file.dimension() - 1, MAX_CUSTOMERS)
    between = file.distances()
    if unrounded and between.metric not in ("EUC_2D", "euclidean"):
        raise InputError(f"--unrounded is for EUC_2D, and these distances are {between.metric}.")
    if unrounded or metric:
        between = between.with_metric(metric or "euclidean")
    table = file.table("DEMAND_SECTION", ["demand"])
    demands = checked_demands(table[:, 0], ArrayChecker(first=file.first))
    capacity, depot, nodes = file.number("CAPACITY"), _depot(file), len(demands)
    limits = {key: file.number(key) for key in _FLEET if key in file}

    between.notes = file.notes()  # its note on numbering from 0 does not hold for customers
    for key, limit in limits.items():
        between.notes.append(f"The file's limit of {limit:.15g} {key} is not applied.")
    if depot:
        between.notes.append(
            f"The depot is node {depot + file.first}. The others are customers 1 to {nodes - 1}."
        )
    if between.metric == "EUC_2D":
        between.notes.append(
            "Published costs of the CMT, Golden, Li and tai sets need --unrounded."
        )

    order = np.append(depot, np.delete(np.arange(nodes), depot))
    if between.metric == "EXPLICIT":
        between.matrix = between.matrix[np.ix_(order, order)]
    if between.coordinates is not None:
        between.coordinates = between.coordinates[order]
    return file.name or path.stem, between, demands[order], capacity


def checked_demands(given: Any, checker: ArrayChecker) -> Indices:
    demands = checker.check(given, "demand", "node", least=0, most=LARGEST, whole=True)
    return demands.astype(np.int64)


def _depot(file: TsplibFile) -> int:
    """Its position among the nodes."""
    if "DEPOT_SECTION" not in file and "EOF" in file:  # without EOF, it may be cut short
        return 0
    nodes = np.arange(file.dimension()) + file.first
    listed = file.numbers("DEPOT_SECTION", len(nodes) + 2)
    depots = listed[listed != -1]
    if len(depots) > 1:
        raise InputError(f"DEPOT_SECTION lists {len(depots)} depots. Only one is supported.")
    if not np.isin(depots, nodes).any():
        raise InputError(f"DEPOT_SECTION must name a node from {nodes[0]} to {nodes[-1]}.")
    return int(depots[0]) - file.first
