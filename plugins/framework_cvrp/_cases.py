"""The built-in cases, which are made by formulas."""

from typing import Any

import numpy as np

from framework.problems import Distances
from framework_cvrp._instance import Instance
from framework_cvrp._time_columns import speed_by_the_hour

CASES = {
    "parcels": "Eighty customers in a spiral, for ten nearly full vehicles.",
    "deliveries": "Forty customers with time windows, for at most eight vehicles in one day.",
}


def built_in(name: str, capacity: float, options: dict[str, Any]) -> Instance:
    """`options` are the limits that replace its own."""
    node = np.arange(41 if name == "deliveries" else 81)
    demands = np.where(node, 1 + node * 37 % 29, 0)
    radius, turn = np.sqrt(node), np.exp(2.4j * node)
    if name != "deliveries":
        places = 50 * radius * turn + (node > 0) * (150 + 60j)
        found = Instance(name, _between(places), demands, capacity)
        found.replace_limits(options)
        return found
    ready = 480 + 60 * (node * 5 % 7)  # from 08:00 to 14:00
    windows = np.column_stack((ready, ready + 60 * (1 + node % 3)))
    windows[0] = 420, 1080
    found = Instance(name, _between(4 * radius * turn + (node > 0) * (5 + 2j)), demands, capacity)
    found.limits = {"time_windows": windows, "clock": True, "service_times": 10}
    found.replace_limits({"vehicles": 8, "speed": 30})
    found.replace_limits(options)
    speed_by_the_hour(found)
    return found


def _between(places: np.ndarray) -> Distances:
    points = np.column_stack((places.real, places.imag)).round()
    return Distances.from_coordinates(points, "EUC_2D")
