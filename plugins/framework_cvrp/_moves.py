"""The compiled descent to a local optimum.

Each route is a ring of linked nodes: its customers, and a copy of the depot that also names the
route. The copies are numbered after the customers. A ring can be read in either direction, so one
formula covers each move and its mirror images.
"""

from typing import Any, NamedTuple

import numpy as np

from framework import Flags, Floats, Indices
from framework.toolkit import helper, inline

FORWARD, BACKWARD = 0, 1
MOVED, RETURNED = 3, 2
"""The most customers in the string that a move brings to a route, and in the one sent back."""


class State(NamedTuple):
    """The problem, one solution as rings, and the queue of nodes at which to look for moves."""

    distances: Floats
    demands: Indices
    capacity: int
    fleet_end: int
    """Only routes below this number may be opened, so that there are no more than vehicles."""
    longest: float
    longest_road: float
    """It is less than `longest` if some distances stand for missing roads."""
    neighbours: Indices
    """By node, the nearest customers in order."""
    tried: int
    """How many of them a move may join to the node."""
    site: Indices
    """A node's row of `distances`, which is 0 for each copy of the depot."""
    link: Indices
    """By direction and node, the next node."""
    leg: Floats
    """By direction and node, the distance to the next node."""
    load: Indices
    """By direction and node, the demand from the depot up to and including the node."""
    route: Indices
    total: Indices
    """By route, its load."""
    queue: Indices
    queued: Flags
    counts: Indices
    """The length of the queue, and one more than the last route in use."""


def new_state(
    problem: Any, distances: Floats, longest_road: float, neighbours: Indices, tried: int
) -> State:
    vehicles = (problem.route_limits and problem.route_limits.vehicles) or problem.customers + 1
    size = 2 * problem.customers + 2  # a route for each customer, and one that stays empty
    site = np.where(np.arange(size) <= problem.customers, np.arange(size), 0)
    # Unsigned indices spare Numba its test for negative ones.
    return State(
        distances,
        problem.demands,
        problem.capacity,
        problem.customers + 1 + min(vehicles, problem.customers + 1),
        float(distances.max()) or 1.0,
        longest_road,
        neighbours.astype(np.uint32),
        tried,
        site.astype(np.uint32),
        link=np.zeros((2, size), np.uint32),
        leg=np.zeros((2, size)),
        load=np.zeros((2, size), np.int64),
        route=np.zeros(size, np.uint32),
        total=np.zeros(size, np.int64),
        queue=np.zeros(size, np.uint32),
        queued=np.zeros(size, np.bool_),
        counts=np.zeros(2, np.int64),
    )


@helper
def descend(s: State, penalty: float) -> bool:
    """Make moves at the queued nodes until none is left, and say whether there was any move."""
    spare, moved = empty_route(s), False
    while s.counts[0]:
        s.counts[0] -= 1
        u = s.queue[s.counts[0]]
        s.queued[u] = False
        moved |= _move_at(s, u, spare, penalty)
        if s.link[FORWARD, spare] != spare:
            spare = empty_route(s)
    return moved


@inline
def _move_at(s: State, u: int, spare: int, penalty: float) -> bool:
    """Make the first move that gains by joining u to a neighbour, or to an empty route."""
    if s.link[FORWARD, u] == u:
        return False
    first, longer = s.route[u], max(s.leg[FORWARD, u], s.leg[BACKWARD, u])
    for v in s.neighbours[s.site[u], : s.tried]:
        second = s.route[v]
        relief = 0.0 if first == second else penalty * _excess(s, s.total[first], s.total[second])
        price = distance(s, u, v) - relief
        if v == u or price >= longer + max(s.leg[FORWARD, v], s.leg[BACKWARD, v]):
            continue
        if _join(s, u, v, price, penalty) or (s.site[u] and _join(s, v, u, price, penalty)):
            return True
    price = distance(s, spare, u) - penalty * _excess(s, s.total[first], 0)
    return bool(s.site[u]) and spare < s.fleet_end and _join(s, spare, u, price, penalty)


@inline
def _join(s: State, u: int, v: int, price: float, penalty: float) -> bool:
    """Make a move that gains by putting the customer v next to u, if there is one.

    `price` is the length of that arc, less the penalty that the two routes now pay.
    """
    for du in range(2):
        for dv in range(2):
            # Every move that gains passes this test at one of its new arcs.
            if price >= s.leg[du, u] / 2 + s.leg[1 - dv, v]:
                continue
            if s.route[u] == s.route[v]:
                if _within_route(s, u, du, v, dv):
                    return True
            elif _between_routes(s, u, du, v, dv, penalty):
                return True
    return False


@inline
def _between_routes(s: State, u: int, du: int, v: int, dv: int, penalty: float) -> bool:
    """Turn the routes `u x..z t` and `p v..w y` into `u v..w t` and `p x..z y`, if that gains.

    They are read in the directions du and dv. With z = p, no customer is sent back.
    """
    x, p, first, second = s.link[du, u], s.link[1 - dv, v], s.route[u], s.route[v]
    load_u, load_v = s.total[first], s.total[second]
    excess, least = _excess(s, load_u, load_v), _least_gain(s)
    opened = s.leg[du, u] + s.leg[1 - dv, v] - distance(s, u, v)
    crossed = opened - distance(s, p, x)

    shift = s.load[1 - dv, v] - (load_u - s.load[du, u])  # 2-opt*: both strings reach the depot
    if crossed + penalty * (excess - _excess(s, load_u + shift, load_v - shift)) > least:
        z = s.link[1 - du, first] if s.site[x] else p
        return _exchange(s, u, du, v, dv, s.link[1 - dv, second], z)
    w = v
    for _ in range(MOVED):
        y, z, t = s.link[dv, w], p, x
        shift = s.load[dv, w] - s.load[dv, p]
        gain = opened + s.leg[dv, w] - distance(s, w, x) - distance(s, p, y)
        for _ in range(RETURNED + 1):
            if gain + penalty * (excess - _excess(s, load_u + shift, load_v - shift)) > least:
                return _exchange(s, u, du, v, dv, w, z)
            if not s.site[t]:
                break
            z, t = t, s.link[du, t]
            shift -= s.demands[z]
            gain = crossed + s.leg[dv, w] + s.leg[du, z]
            gain -= distance(s, w, t) + distance(s, z, y)
        if not s.site[y]:
            break
        w = y
    return False


@inline
def _within_route(s: State, u: int, du: int, v: int, dv: int) -> bool:
    """Put a string v..w between u and x, if that gains. With w = x, this is 2-opt."""
    x, p = s.link[du, u], s.link[1 - dv, v]
    if v == x or p == u:
        return False
    opened = s.leg[du, u] + s.leg[1 - dv, v] - distance(s, u, v)
    if du != dv and opened - distance(s, p, x) > _least_gain(s):
        return _exchange(s, u, du, v, dv, x, p)
    w = v
    for _ in range(MOVED):
        y = s.link[dv, w]
        if opened + s.leg[dv, w] - distance(s, w, x) - distance(s, p, y) > _least_gain(s):
            return _exchange(s, u, du, v, dv, w, p)
        if y in (np.int64(u), np.int64(x)) or not s.site[y]:
            break
        w = y
    return False


@helper
def _exchange(s: State, u: int, du: int, v: int, dv: int, w: int, z: int) -> bool:
    """Put v..w after u, and x..z after p unless z is p. Queue the ends of the broken arcs."""
    x, p, first, second = s.link[du, u], s.link[1 - dv, v], s.route[u], s.route[v]
    push(s, s.link[dv, w])
    _transfer(s, v, w, dv, u, du)
    if z != p:
        push(s, s.link[du, z])
        _transfer(s, x, z, du, p, dv)
    for node in (np.int64(z), np.int64(w), np.int64(p), np.int64(x), np.int64(v), np.int64(u)):
        push(s, node)
    refresh(s, first)
    refresh(s, second)
    return True


@inline
def _transfer(s: State, node: int, last: int, reading: int, anchor: int, writing: int) -> None:
    """Take the nodes up to `last` out of their ring, and put them one by one after `anchor`."""
    while anchor != last:
        following = s.link[reading, node]
        connect(s, s.link[1 - reading, node], following, reading)
        connect(s, node, s.link[writing, anchor], writing)
        connect(s, anchor, node, writing)
        anchor, node = node, following


@inline
def connect(s: State, a: int, b: int, direction: int) -> None:
    s.link[direction, a], s.link[1 - direction, b] = b, a
    s.leg[direction, a] = s.leg[1 - direction, b] = distance(s, a, b)


@inline
def refresh(s: State, route: int) -> None:
    """Work out a route's loads anew, and mark its customers as its own."""
    node, load = s.link[FORWARD, route], 0
    while node != route:
        load += s.demands[node]
        s.route[node], s.load[FORWARD, node] = route, load
        node = s.link[FORWARD, node]
    s.total[route], node = load, s.link[FORWARD, route]
    while node != route:
        s.load[BACKWARD, node] = load
        load, node = load - s.demands[node], s.link[FORWARD, node]


@inline
def distance(s: State, a: int, b: int) -> Any:
    return s.distances[s.site[a], s.site[b]]


@inline
def _excess(s: State, first_load: int, second_load: int) -> int:
    return max(first_load - s.capacity, 0) + max(second_load - s.capacity, 0)


@inline
def _least_gain(s: State) -> float:
    """More than rounding can add to a gain, so that no moves undo one another for ever."""
    return 1e-14 * s.longest


@inline
def push(s: State, node: Any) -> None:
    if not s.queued[node]:
        s.queue[s.counts[0]], s.queued[node] = node, True
        s.counts[0] += 1


@helper
def queue_routes_above(s: State, load: int) -> bool:
    """Queue the nodes of each route that carries more than `load`, and say if there is one."""
    for route in range(len(s.demands), s.counts[1]):
        if s.total[route] > load:
            push(s, route)
            node = s.link[FORWARD, route]
            while node != route:
                push(s, node)
                node = s.link[FORWARD, node]
    return bool(s.counts[0])


@helper
def empty_route(s: State) -> int:
    for route in range(len(s.demands), s.counts[1]):
        if s.link[FORWARD, route] == route:
            return route
    return _new_route(s)


@inline
def _new_route(s: State) -> int:
    route: int = s.counts[1]
    s.counts[1] += 1
    s.route[route], s.total[route] = route, 0
    connect(s, route, route, FORWARD)
    return route


@helper
def read(s: State, path: Indices) -> None:
    s.queued[:], s.counts[0], s.counts[1] = False, 0, len(s.demands)
    route = last = _new_route(s)
    for stop in path:
        if stop > 0:
            connect(s, last, stop, FORWARD)
            last = stop
        elif last != route:
            connect(s, last, route, FORWARD)
            refresh(s, route)
            route = last = _new_route(s)


@helper
def length_of(s: State) -> float:
    length = 0.0
    for node in range(1, s.counts[1]):
        length += s.leg[FORWARD, node]
    return length


@helper
def write(s: State, path: Indices) -> None:
    size = 0
    for route in range(len(s.demands), s.counts[1]):
        node = s.link[FORWARD, route]
        if node != route:
            while node != route:
                path[size], size, node = node, size + 1, s.link[FORWARD, node]
            path[size], size = 0, size + 1
    path[size:] = -1
