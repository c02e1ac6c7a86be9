"""Read the files of CVRPLIB and VRPLIB."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from framework import InputError
from framework.problems import TsplibFile
from framework.toolkit import check_limit
from framework_cvrp._instance import MAX_CUSTOMERS, Instance

_TYPES = ("CVRP", "VRP", "ACVRP", "DCVRP", "ADCVRP", "DVRP", "VRPTW", "CVRPTW", "ACVRPTW")
_FLEET = ("VEHICLES", "VEHICLE")
_KEYWORDS = (
    *("CAPACITY", "DEMAND_SECTION", "DEPOT_SECTION", *_FLEET),
    *("TIME_WINDOW_SECTION", "SERVICE_TIME", "SERVICE_TIME_SECTION"),
    *("DISTANCE", "VEHICLES_MAX_DISTANCE", "VEHICLES_MAX_DURATION"),
)
# What the types and keywords of other routing problems stand for.
_OTHER_PROBLEMS = {
    "several depots": r"MD\w*VRP|DEPOTS|VEHICLES_DEPOT",
    "a mixed fleet": r"[HS][FD]\w*VRP|CAPACITY_SECTION|VEHICLES?_\w*(SECTION|COST)",
    "pickups or backhauls": r"VRPB|VRP[SM]?PD|PDP|HAUL|PICKUP",
    "prizes or optional customers": r"PC\w*VRP|'T?OP'|PRIZE|GROUP",
    "release times": r"VRPTWR|RELEASE",
    "several trips for a vehicle": r"MT\w*VRP|RELOAD",
    "routes that do not return": r"'OVRP",
}


def read_vrplib(
    path: Path, capacity: float | None, vehicles: int | None
) -> tuple[Instance, int, int]:
    """Also gives the depot's position, and the number of the first node."""
    file = _opened(path)
    check_limit("customers", file.dimension() - 1, MAX_CUSTOMERS)
    between = file.distances()
    demands, depot = file.table("DEMAND_SECTION", ["demand"])[:, 0], _depot(file)
    if demands[depot] and len(idle := np.flatnonzero(demands == 0)) == 1:
        raise InputError(
            f"The depot's demand must be 0, as that of node {idle[0] + file.first} is. "
            "Check DEPOT_SECTION."
        )
    capacity = file.number("CAPACITY") if capacity is None else capacity
    limits, notes = _limits(file)
    for key in filter(file.__contains__, _FLEET):
        if (fleet := file.number(key)) and vehicles in (None, fleet):
            limits["vehicles"] = fleet
        else:
            notes.append(f"The file's limit of {fleet:.15g} {key} is not applied.")
    between.notes = file.notes() + notes  # its note on numbering from 0 does not hold for customers
    return Instance(file.name or path.stem, between, demands, capacity, limits), depot, file.first


def _opened(path: Path) -> TsplibFile:
    try:
        return TsplibFile(path, _TYPES, _KEYWORDS)
    except InputError as error:
        subject, is_refused, _ = str(error).partition(" is not supported")
        for cause, pattern in _OTHER_PROBLEMS.items():
            if is_refused and re.search(pattern, subject):
                raise InputError(f"{subject} is not supported: it stands for {cause}.") from None
        raise


def _limits(file: TsplibFile) -> tuple[dict[str, Any], list[str]]:
    """All but the fleet, and the notes on them."""
    limits: dict[str, Any] = {}
    notes = []
    if "TIME_WINDOW_SECTION" in file or file.type.endswith("TW"):
        limits["time_windows"] = file.table("TIME_WINDOW_SECTION", ["ready time", "due time"])
    if "SERVICE_TIME_SECTION" in file:
        limits["service_times"] = file.table("SERVICE_TIME_SECTION", ["service time"])[:, 0]
    elif "SERVICE_TIME" in file and (service := file.number("SERVICE_TIME")):
        limits["service_times"] = service
    keys = {"VEHICLES_MAX_DISTANCE": "max_length", "VEHICLES_MAX_DURATION": "max_duration"}
    keys["DISTANCE"] = "max_duration" if np.any(limits.get("service_times")) else "max_length"
    for key, name in keys.items():
        if key in file and (most := file.number(key)):  # some files write 0 for no limit
            limits[name] = min(most, limits.get(name, most))
            if (key, name) == ("DISTANCE", "max_duration"):
                notes.append(
                    "DISTANCE counts the service times, as in the CMT set, and so limits a route's "
                    "duration."
                )
    return limits, notes


def _depot(file: TsplibFile) -> int:
    """Its position among the nodes."""
    if "DEPOT_SECTION" not in file and "EOF" in file:  # without EOF, it may be cut short
        return 0
    nodes = np.arange(file.dimension()) + file.first
    listed = file.numbers("DEPOT_SECTION", len(nodes) + 2)
    depots = listed[listed != -1]
    if len(depots) > 1:
        raise InputError(
            f"DEPOT_SECTION lists {len(depots)} depots, and only one is supported. If you list "
            "just one, the others are visited as customers."
        )
    if not np.isin(depots, nodes).any():
        raise InputError(f"DEPOT_SECTION must name a node from {nodes[0]} to {nodes[-1]}.")
    return int(depots[0]) - file.first
