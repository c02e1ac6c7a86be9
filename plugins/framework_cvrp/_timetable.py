"""When each vehicle is where, and the limit that a route breaks."""

import csv
import io
import itertools
import math
from typing import Any

import numpy as np

from framework.toolkit import spreadsheet_text
from framework_cvrp._instance import Routing
from framework_cvrp._limits import TOLERANCE, RouteLimits, limit_arrays

Visit = dict[str, Any]
_MOMENTS = ("arrival", "start", "departure", "ready", "due")


def timetables(problem: Routing, routes: list[list[int]]) -> list[list[Visit]]:
    """The visits of each route, with the depot at both ends."""
    limits, tables = limit_arrays(problem.route_limits, problem.customers + 1, 0), []
    for number, route in enumerate(routes, 1):
        stops = [0, *route, 0]
        ready, due, service = limits.ready[stops], limits.due[stops], limits.service[stops]
        distance = np.append(0, problem.distances[stops[:-1], stops[1:]]).cumsum()
        busy = distance * limits.pace + service.cumsum() - service  # on arrival
        with np.errstate(invalid="ignore"):  # after a missing road, all times are infinite
            # Leaving later saves waiting, until no more is left or a window would be missed.
            leaving = max(ready[0], min((ready - busy).max(), np.nanmin(due - busy)))
            idle = np.maximum.accumulate(np.maximum(ready - busy, leaving))  # the clock less `busy`
            arrival, start = busy + np.append(leaving, idle[:-1]), busy + idle
            # Rounding errors must not show as a wait, or as a start before the window.
            start = np.maximum(start, ready)
            arrival = np.where(start - arrival > TOLERANCE * start, arrival, start)
            wait = start - arrival
        columns = {
            "route": np.full(len(stops), number),
            "customer": np.array(stops),
            "name": np.array([problem._names[stop] if problem._names else "" for stop in stops]),
            "arrival": arrival,
            "wait": wait,
            "start": start,
            "departure": start + service,
            "ready": ready,
            "due": due,
            "load": problem.demands[route].sum() - problem.demands[stops].cumsum(),
            "distance": distance,
        }
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        tables.append([dict(zip(columns, row, strict=True)) for row in rows])
    return tables


def duration(visits: list[Visit]) -> float:
    return float(visits[-1]["arrival"] - visits[0]["departure"])


def broken_limit(problem: Routing, routes: list[list[int]]) -> str:
    """Name the first road or limit of `route_limits` that the routes break, if there is one."""
    limits = problem.route_limits or RouteLimits()
    if len(routes) > (limits.vehicles or math.inf):
        return f"There are {len(routes)} routes, and the limit on vehicles is {limits.vehicles}."
    for number, visits in enumerate(timetables(problem, routes), 1):
        for before, visit in itertools.pairwise(visits):
            here, there = (node_name(problem, stop["customer"]) for stop in (before, visit))
            if visit["distance"] == math.inf:
                return f"Route {number} takes a missing road, from {here} to {there}."
            if visit["arrival"] > visit["due"] * (1 + TOLERANCE):
                late, due = moment(limits, visit["arrival"], True), moment(limits, visit["due"])
                return f"Route {number} reaches {there} at {late}, and its window closes at {due}."
        for name, value, most in (
            ("length", visits[-1]["distance"], limits.max_length),
            ("duration", duration(visits), limits.max_duration),
        ):
            if value > most * (1 + TOLERANCE):
                return f"Route {number} has a {name} of {value:.10g}, and the limit is {most:.10g}."
    return ""


def timetable_text(problem: Routing, routes: list[list[int]]) -> str:
    limits = problem.route_limits or RouteLimits()
    visits = [visit for table in timetables(problem, routes) for visit in table]
    for visit in visits:
        visit |= {key: moment(limits, visit[key]) for key in _MOMENTS}
        visit["wait"] = f"{round(visit['wait'], 1 if limits.clock else 9):.10g}"
        visit["distance"] = f"{visit['distance']:.12g}"
    return _csv(visits)


def stops_text(problem: Routing, routes: list[list[int]]) -> str:
    names, demands = problem._names, problem.demands
    return _csv(
        [
            {"route": number, "customer": stop, "name": names[stop], "demand": demands[stop]}
            for number, route in enumerate(routes, 1)
            for stop in route
        ]
    )


def node_name(problem: Routing, node: int) -> str:
    name = f" ('{problem._names[node]}')" if problem._names else ""
    return f"customer {node}{name}" if node else "the depot"


def moment(limits: RouteLimits, time: float, is_late: bool = False) -> str:
    """A time as the input had it. Hours go on past 24, and no limit is a blank."""
    if time == math.inf:
        return ""
    if not limits.clock:
        return f"{time:.12g}"
    minutes = math.ceil(time) if is_late else int(time + 0.5)  # a few seconds late must show
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _csv(rows: list[dict[str, Any]]) -> str:
    writer = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(row | {"name": spreadsheet_text(row["name"])} for row in rows)
    return text.getvalue()
