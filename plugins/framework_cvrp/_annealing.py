"""The compiled iterated local search: ruin and recreate, descend, and accept as in annealing."""

import math
from typing import NamedTuple

import numpy as np

from framework import Indices
from framework.toolkit import helper, inline, kernel, uniform
from framework_cvrp._moves import (
    BACKWARD,
    FORWARD,
    State,
    connect,
    descend,
    distance,
    empty_route,
    length_of,
    push,
    queue_routes_above,
    read,
    refresh,
    write,
)

_REMOVED = 0  # the route of a customer that has none, since no route has this number
_STRING = 10  # the most customers in a string that is removed
_BLINK = 0.03  # the chance of passing over a place, so that recreating does not repeat itself
_FEASIBLE_SHARE = 0.8  # of the descents, which the penalty adapts to


class Settings(NamedTuple):
    """The parameters of `CrossExchange`, with the present temperature, and a random stream."""

    kicks: int
    removed: int
    temperature: float
    stream: Indices


@kernel
def anneal(
    s: State, settings: Settings, path: Indices, best: Indices, removed: Indices, penalty: float
) -> float:
    """Improve a feasible path, leave the last solution in it and the shortest in `best`.

    Returns the penalty for a unit of excess load, as it has adapted.
    """
    read(s, path)
    while queue_routes_above(s, -1) and descend(s, _prohibitive(s)):
        pass
    write(s, path)
    write(s, best)
    present = shortest = length_of(s)
    for kick in range(settings.kicks):
        # A weak penalty now and then can empty a route when all the others are nearly full.
        weight = penalty / 4 if kick % 5 == 4 else penalty
        _recreate(s, removed[: _ruin(s, settings, removed)], weight, settings.stream)
        descend(s, weight)
        fitted = not queue_routes_above(s, s.capacity)
        penalty *= math.exp(0.02 * (_FEASIBLE_SHARE - fitted))
        penalty = min(max(penalty, 1e-4 * s.longest_road / s.capacity), s.longest)
        limit = present - settings.temperature * math.log(1.0 - uniform(settings.stream))
        # A repair seldom shortens the routes, so it is given up once they are too long.
        while queue_routes_above(s, s.capacity) and length_of(s) < limit:
            is_last = weight == _prohibitive(s)
            weight = min(2.5 * weight, _prohibitive(s))
            if not descend(s, weight) and is_last:  # no vehicle is free to take the excess
                limit = -math.inf
        if length_of(s) < limit and _keeps_fleet(s):
            present = length_of(s)
            write(s, path)
            if present < shortest:
                shortest = present
                write(s, best)
        else:
            read(s, path)
    return penalty


@inline
def _keeps_fleet(s: State) -> bool:
    surplus = 0
    for route in range(s.fleet_end, s.counts[1]):
        surplus += s.link[FORWARD, route] != route
    return not surplus


@inline
def _prohibitive(s: State) -> float:
    """A penalty that no move can make up for by the distance that it saves."""
    return 8.0 * s.longest


@helper
def _ruin(s: State, settings: Settings, removed: Indices) -> int:
    """Take out strings of customers near a random one, and list them in a random order."""
    stream, count = settings.stream, 0
    wanted = 2 + int(uniform(stream) * 2 * settings.removed)
    for first in s.neighbours[1 + int(uniform(stream) * (len(s.demands) - 1))]:
        route, node, direction = s.route[first], first, int(uniform(stream) * 2)
        if route == _REMOVED:
            continue
        for _ in range(1 + int(uniform(stream) * _STRING)):
            before, after = s.link[1 - direction, node], s.link[direction, node]
            connect(s, before, after, direction)
            push(s, before)
            push(s, after)
            other = int(uniform(stream) * (count + 1))
            removed[count] = removed[other]
            removed[other], s.route[node] = node, _REMOVED
            node, count = after, count + 1
            if not s.site[node]:
                break
        refresh(s, route)
        if count >= wanted:
            break
    return count


@helper
def _recreate(s: State, removed: Indices, penalty: float, stream: Indices) -> None:
    """Put each customer where it adds least: beside one of its neighbours, or on a new route."""
    for node in removed:
        anchor, side = int(np.int64(empty_route(s))), FORWARD
        least = 2 * distance(s, anchor, node) if anchor < s.fleet_end else math.inf
        for other in s.neighbours[node]:
            if s.route[other] == _REMOVED:
                continue
            load = s.total[s.route[other]]
            excess = min(max(load + s.demands[node] - s.capacity, 0), s.demands[node])
            price = penalty * excess + distance(s, other, node)
            for direction in (FORWARD, BACKWARD):
                added = (
                    price + distance(s, node, s.link[direction, other]) - s.leg[direction, other]
                )
                if added < least and uniform(stream) > _BLINK:
                    anchor, side, least = int(np.int64(other)), direction, added
        connect(s, node, s.link[side, anchor], side)
        connect(s, anchor, node, side)
        refresh(s, s.route[anchor])
        push(s, node)
