"""A judge of routes that shares no code and no formula with the package.

It counts in fractions, so that only an unrounded distance is inexact. A float stands for the
decimal that it prints as. Use it as in `read(path).faults(routes)` and `Case(...).cost(routes)`.
"""

import itertools
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path


def exact(number):
    return math.inf if number is None or number == math.inf else Fraction(str(number))


@dataclass
class Case:
    """The arguments of `RoutingProblem`. `distances` may also be a function of two nodes."""

    distances: Sequence | Callable
    demands: Sequence
    capacity: int
    time_windows: Sequence | None = None
    service_times: Sequence | None = None
    speed: float = 1
    vehicles: int | None = None
    max_length: float | None = None
    max_duration: float | None = None

    def legs(self, route):
        between = self.distances
        pairs = itertools.pairwise([0, *route, 0])
        return [exact(between(a, b) if callable(between) else between[a][b]) for a, b in pairs]

    def cost(self, routes):
        return float(sum(sum(self.legs(route)) for route in routes))

    def faults(self, routes):
        """The kinds of limit that the routes break. Empty if they are feasible."""
        if sorted(itertools.chain(*routes)) != list(range(1, len(self.demands))):
            return {"customers"}
        faults = set().union(*map(self.route_faults, routes))
        return faults | ({"vehicles"} if len(routes) > exact(self.vehicles) else set())

    def route_faults(self, route):
        if math.inf in (legs := self.legs(route)):
            return {"road"}
        duration = self.duration(route)
        broken = {
            "load": sum(self.demands[stop] for stop in route) > self.capacity,
            "length": sum(legs) > exact(self.max_length),
            "window": duration is None,
            "duration": duration is not None and duration > exact(self.max_duration),
        }
        return {kind for kind, is_broken in broken.items() if is_broken}

    def duration(self, route):
        """The least time away from the depot, or None if the windows cannot be kept.

        The vehicle comes back as early as it can. From then on backwards, it does all as late as
        it can.
        """
        stops = [0, *route, 0]
        steps = [
            self._service(stop) + leg / exact(self.speed)
            for stop, leg in zip(stops[:-1], self.legs(route), strict=True)
        ]
        time = self._window(0)[0]
        for stop, step in zip(stops[1:], steps, strict=True):
            ready, due = self._window(stop)
            if (time := max(time + step, ready)) > due:
                return None
        back = time
        for stop, step in zip(stops[-2::-1], steps[::-1], strict=True):
            time = min(time - step, self._window(stop)[1])
        return back - time

    def _window(self, node):
        return (
            (0, math.inf) if self.time_windows is None else [*map(exact, self.time_windows[node])]
        )

    def _service(self, node):
        return exact(self.service_times[node]) if node and self.service_times is not None else 0


def read_routes(path):
    """The routes of a .sol file, and its cost."""
    text = Path(path).read_text()
    routes = [[*map(int, line.split())] for line in re.findall(r"Route #\d+:(.*)", text)]
    return routes, float(re.search(r"Cost (\S+)", text)[1])


def read(path, unrounded=False):
    """The `Case` in a tidy file of Solomon's or VRPLIB's, whose first node is the depot."""
    lines = [line.replace(":", " ").split() for line in Path(path).read_text().splitlines()]
    lines = [words for words in lines if words]
    if lines[1] != ["VEHICLE"]:
        return _vrplib(lines, unrounded)
    vehicles, capacity = map(int, lines[3])
    _, x, y, demands, ready, due, service = zip(
        *([*map(int, row)] for row in lines[6:]), strict=True
    )
    distances = _euclidean([*zip(x, y, strict=True)], "exact" if unrounded else "cut")
    return Case(distances, demands, capacity, [*zip(ready, due, strict=True)], service, 1, vehicles)


def _vrplib(lines, unrounded):
    fields, rows = {}, None
    for words in lines:
        if words[0].endswith("_SECTION"):
            rows = fields[words[0]] = []
        elif words[0][0].isalpha():
            fields[words[0]] = " ".join(words[1:])
        else:
            rows.append([*map(Fraction, words)])
    assert fields["DEPOT_SECTION"][0] == [1]
    demands = [demand for _, demand in fields["DEMAND_SECTION"]]
    windows = [row[1:] for row in fields.get("TIME_WINDOW_SECTION", [])] or None
    service = [time for _, time in fields.get("SERVICE_TIME_SECTION", [])]
    service = service or [fields.get("SERVICE_TIME", 0)] * len(demands)
    distances = fields.get("EDGE_WEIGHT_SECTION") or _euclidean(
        [row[1:] for row in fields["NODE_COORD_SECTION"]],
        "exact" if unrounded else "cut" if windows else "rounded",
    )
    limits = fields.get("VEHICLES"), fields.get("VEHICLES_MAX_DISTANCE"), fields.get("DISTANCE")
    return Case(distances, demands, int(fields["CAPACITY"]), windows, service, 1, *limits)


def _euclidean(points, rounding):
    def distance(a, b):
        square = sum((p - q) ** 2 for p, q in zip(points[a], points[b], strict=True))
        if rounding == "cut":
            return Fraction(math.isqrt(int(100 * square)), 10)
        return (
            (math.isqrt(int(4 * square)) + 1) // 2 if rounding == "rounded" else math.sqrt(square)
        )

    return distance
