"""Routes that know by how much they break their limits, and what a customer would add to them.

Each route is a ring of linked nodes: its customers, and a copy of the depot that also names the
route. The copies are numbered after the customers. No route is ever read backwards, since that
would change its times and its distances.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from framework import Floats, Indices
from framework.toolkit import helper, inline, kernel, uniform
from framework_cvrp._limits import TOLERANCE, LimitArrays, limit_arrays

UNSERVED = 0  # the route of a customer that has none, since no route has this number
IN_USE, END, SEARCHES = range(3)  # the entries of `State.counts`
LOAD, TIME = 0, 1
"""The two kinds of excess. `TIME` covers lateness, duration and length, in units of distance."""
_BLINK = 0.01  # the chance of passing over a place, so that recreating does not repeat itself


class Times(NamedTuple):
    """The times of consecutive stops, which are joined as in Vidal and others (2013).

    A vehicle that is late goes back in time to the end of the window, so each delay counts once.
    """

    duration: float
    time_warp: float
    earliest: float
    latest: float
    """A start from `earliest` to `latest` gives the least duration and time warp."""


class State(NamedTuple):
    """The problem, and one solution as rings."""

    distances: Floats
    inbound: Floats
    """The transpose of `distances`, so that the roads to one customer lie together in memory."""
    demands: Indices
    capacity: int
    limits: LimitArrays
    neighbours: Indices
    """By node, the nearest customers in order."""
    site: Indices
    """A node's row of `distances`, which is 0 for each copy of the depot."""
    after: Indices
    before: Indices
    leg: Floats
    """By node, the distance to the next."""
    head: Floats
    """By node, the `Times` from the depot up to and including the node."""
    tail: Floats
    """By node, the `Times` from the node back to the depot."""
    route: Indices
    size: Indices
    """By route, its customers. The next three are by route too."""
    load: Indices
    length: Floats
    late: Floats
    seen: Indices
    """By route, the number of the last search for a place that has tried it."""
    counts: Indices
    """The routes in use, one more than the last that has been, and the searches for a place."""


def new_state(problem: Any, distances: Floats, inbound: Floats, neighbours: Indices) -> State:
    nodes, size = problem.customers + 1, 2 * problem.customers + 2
    # Half the tolerance, so that what passes here passes the problem's own sums too.
    limits = limit_arrays(problem.route_limits, nodes, TOLERANCE / 2)
    depot = np.tile([0.0, 0.0, limits.ready[0], limits.due[0]], (size, 1))
    # Unsigned indices spare Numba its test for negative ones.
    return State(
        distances,
        inbound,
        problem.demands,
        problem.capacity,
        limits,
        neighbours.astype(np.uint32),
        site=np.where(np.arange(size) < nodes, np.arange(size), 0).astype(np.uint32),
        after=np.zeros(size, np.uint32),
        before=np.zeros(size, np.uint32),
        leg=np.zeros(size),
        head=depot,
        tail=depot.copy(),
        route=np.zeros(size, np.uint32),
        size=np.zeros(size, np.int64),
        load=np.zeros(size, np.int64),
        length=np.zeros(size),
        late=np.zeros(size),
        seen=np.zeros(size, np.int64),
        counts=np.zeros(3, np.int64),
    )


@inline
def _join(first: Times, travel: float, second: Times) -> Times:
    gap = first.duration - first.time_warp + travel
    wait = max(second.earliest - gap - first.latest, 0.0)
    warp = max(first.earliest + gap - second.latest, 0.0)
    return Times(
        first.duration + second.duration + travel + wait,
        first.time_warp + second.time_warp + warp,
        max(second.earliest - gap, first.earliest) - wait,
        min(second.latest - gap, first.latest) + warp,
    )


@inline
def _visit(s: State, customer: Any) -> Times:
    limits = s.limits
    return Times(limits.service[customer], 0.0, limits.ready[customer], limits.due[customer])


@inline
def _get(table: Floats, node: Any) -> Times:
    return Times(table[node, 0], table[node, 1], table[node, 2], table[node, 3])


@inline
def _set(table: Floats, node: Any, times: Times) -> None:
    table[node, 0], table[node, 1], table[node, 2], table[node, 3] = times


@inline
def _lateness(s: State, times: Times, length: float) -> float:
    """A whole route's excess of the kind `TIME`."""
    limits = s.limits
    overtime = times.time_warp + max(times.duration - limits.max_duration, 0.0)
    return overtime / limits.pace + max(length - limits.max_length, 0.0)


@inline
def connect(s: State, a: Any, b: Any) -> None:
    s.after[a], s.before[b], s.leg[a] = b, a, s.distances[s.site[a], s.site[b]]


@inline
def refresh(s: State, route: Any, first: Any, last: Any) -> None:
    """Work out a route anew, where only the customers from `first` to `last` have changed."""
    node, size, load, length = s.after[route], 0, 0, s.leg[route]
    while node != route:
        s.route[node], size, load = route, size + 1, load + s.demands[node]
        length, node = length + s.leg[node], s.after[node]
    s.counts[IN_USE] += min(size, 1) - min(s.size[route], 1)
    s.size[route], s.load[route], s.length[route] = size, load, length

    node, times = last, _get(s.tail, s.after[last])
    while node != route:
        times = _join(_visit(s, node), s.leg[node] * s.limits.pace, times)
        _set(s.tail, node, times)
        node = s.before[node]
    node, previous = first, s.before[first]
    times = _get(s.head, previous)
    while node != route:
        times = _join(times, s.leg[previous] * s.limits.pace, _visit(s, node))
        _set(s.head, node, times)
        previous, node = node, s.after[node]
    times = _join(times, s.leg[previous] * s.limits.pace, _get(s.tail, route))
    s.late[route] = _lateness(s, times, length)


@helper
def refresh_whole(s: State, route: int) -> None:
    refresh(s, np.uint32(route), s.after[route], s.before[route])


@inline
def insert(s: State, customer: Any, penalties: Floats, stream: Indices) -> Any:
    """Put a customer where it adds least to the length and the penalties, and give that route.

    The routes of its neighbours are tried, and an empty one if a vehicle is free.
    """
    s.counts[SEARCHES] += 1
    place, least = np.uint32(UNSERVED), math.inf
    for other in s.neighbours[customer]:
        route = s.route[other]
        if s.seen[route] != s.counts[SEARCHES] and route != UNSERVED:
            s.seen[route] = s.counts[SEARCHES]
            place, least = _cheapest(s, customer, route, place, least, penalties, stream)
    alone = s.distances[0, customer] + s.inbound[0, customer]
    if s.counts[IN_USE] < s.limits.vehicles and alone < least:
        place, least = _cheapest(s, customer, empty_route(s), place, least, penalties, stream)
    if place == UNSERVED:
        place = _anywhere(s, customer, penalties, stream)
    connect(s, customer, s.after[place])
    connect(s, place, customer)
    route = s.route[place]
    refresh(s, route, customer, customer)
    return route


@helper
def _anywhere(s: State, customer: Any, penalties: Floats, stream: Indices) -> Any:
    """The best place on any route, for a customer whose neighbours are all out."""
    place, least = np.uint32(UNSERVED), math.inf
    while place == UNSERVED:  # every place may be passed over
        for route in range(len(s.demands), s.counts[END]):
            if s.size[route] or s.counts[IN_USE] < s.limits.vehicles:
                own = np.uint32(route)
                place, least = _cheapest(s, customer, own, place, least, penalties, stream)
    return place


@inline
def _cheapest(
    s: State,
    customer: Any,
    route: Any,
    place: Any,
    least: float,
    penalties: Floats,
    stream: Indices,
) -> tuple[Any, float]:
    """The node of a route after which a customer adds less than `least`, or else `place`."""
    demand, pace = s.demands[customer], s.limits.pace
    price = penalties[LOAD] * min(max(s.load[route] + demand - s.capacity, 0), demand)
    if price >= least:
        return place, least
    node, visit = route, _visit(s, customer)
    while True:
        following = s.after[node]
        there, on = s.inbound[customer, s.site[node]], s.distances[customer, s.site[following]]
        detour = there + on - s.leg[node]
        if price + detour < least:
            times = _join(_get(s.head, node), there * pace, visit)
            times = _join(times, on * pace, _get(s.tail, following))
            later = _lateness(s, times, s.length[route] + detour) - s.late[route]
            added = price + detour + penalties[TIME] * later
            if added < least and uniform(stream) > _BLINK:
                place, least = node, added
        if following == route:
            return place, least
        node = following


@helper
def empty_route(s: State) -> Any:
    for used in range(len(s.demands), s.counts[END]):
        if not s.size[used]:
            return np.uint32(used)
    route = s.counts[END]
    s.counts[END] += 1
    s.route[route], s.size[route], s.load[route] = route, 0, 0
    s.length[route] = s.late[route] = 0.0
    connect(s, route, route)
    return np.uint32(route)


@inline
def totals(s: State) -> tuple[float, int, float]:
    """The length of all routes, and their excess of each kind."""
    length, overload, late = 0.0, 0, 0.0
    for route in range(np.uint64(len(s.demands)), np.uint64(s.counts[END])):
        length, late = length + s.length[route], late + s.late[route]
        overload += max(s.load[route] - s.capacity, 0)
    return length, overload, late


@helper
def read(s: State, path: Indices) -> None:
    """Take the routes of a path, which visits each customer once and ends at the depot."""
    s.counts[IN_USE], s.counts[END] = 0, len(s.demands)
    for unused in range(len(s.demands), len(s.after)):
        s.after[unused] = unused
    route = last = empty_route(s)
    for stop in path:
        if stop > 0:
            connect(s, last, stop)
            last = np.uint32(stop)
        elif last != route:
            connect(s, last, route)
            refresh_whole(s, route)
            route = last = empty_route(s)


@kernel
def write(s: State, after: Indices, path: Indices) -> None:
    """Make a path of the rings in a copy of `s.after`."""
    size = 0
    for route in range(len(s.demands), s.counts[END]):
        node = after[route]
        if node != route:
            while node != route:
                path[size], size, node = node, size + 1, after[node]
            path[size], size = 0, size + 1
    path[size:] = -1
