"""The compiled kicks under limits: remove strings, insert their customers, accept by annealing.

They follow Christiaens and Vanden Berghe (2020), but a route may break a limit at a penalty, and
some kicks begin by exchanging the tails of two routes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from framework import Floats, Indices
from framework.toolkit import helper, inline, kernel, uniform
from framework_cvrp._timed_routes import (
    END,
    IN_USE,
    LOAD,
    TIME,
    UNSERVED,
    State,
    connect,
    insert,
    read,
    refresh_whole,
    totals,
)

_STRING = 10  # the most customers in a string that is removed
_CROSSED_SHARE = 0.1  # of the kicks, which begin with an exchange of tails
_NEAR = 10  # the neighbours that such an exchange may lead to
_UNTOUCHED, _TOUCHED, _RUINED = range(3)  # the values of `Memory.changed`
_FEASIBLE_SHARE = 0.7  # of the kicks, which each penalty adapts to
_RISE, _FALL = math.exp(0.005 * _FEASIBLE_SHARE), math.exp(0.005 * (_FEASIBLE_SHARE - 1))
_LEAST_PENALTY, _MOST_PENALTY = 1e-4, 1e6  # as multiples of the first


class Memory(NamedTuple):
    """What a kick has changed, and three solutions as copies of `State.after`."""

    removed: Indices
    changed: Indices
    """By route, what the kick has done to it."""
    present: Indices
    last_feasible: Indices
    best: Indices
    keys: Floats
    """Those by which `removed` is sorted."""
    shortest: Floats
    """The length of `best`, or infinity if no solution has been feasible."""


def new_memory(s: State) -> Memory:
    by_node = np.zeros((5, len(s.after)), np.uint32)
    return Memory._make([*by_node, np.zeros(len(s.after)), np.zeros(1)])


@kernel
def begin(s: State, m: Memory, path: Indices, penalties: Floats, stream: Indices) -> None:
    """Take a path, and share out the customers of its smallest routes until it fits the fleet."""
    read(s, path)
    count = 0
    while s.counts[IN_USE] > s.limits.vehicles:
        smallest, least = 0, len(s.demands)
        for route in range(len(s.demands), s.counts[END]):
            if 0 < s.size[route] < least:
                smallest, least = route, s.size[route]
        for _ in range(least):
            count = _remove(s, m, s.after[smallest], count)
        refresh_whole(s, smallest)
    _recreate(s, m, count, penalties, stream)
    m.shortest[0] = math.inf
    _accept(s, m, *totals(s))


@kernel
def kick(s: State, m: Memory, settings: Any, penalties: Floats, first_penalties: Floats) -> None:
    """Make kicks at one temperature, and adapt the penalty for a unit of each kind of excess."""
    stream = settings.stream
    length, overload, late = totals(s)
    for _ in range(settings.kicks):
        m.changed[len(s.demands) : s.counts[END]] = _UNTOUCHED
        centre = _centre(s, overload > 0 or late > 0, stream)
        if uniform(stream) < _CROSSED_SHARE:
            _exchange_tails(s, m, centre, stream)
        _recreate(s, m, _ruin(s, m, centre, settings.removed, stream), penalties, stream)
        new_length, new_overload, new_late = totals(s)
        excess = penalties[LOAD] * (new_overload - overload) + penalties[TIME] * (new_late - late)
        if new_length - length + excess < -settings.temperature * math.log(1.0 - uniform(stream)):
            length, overload, late = new_length, new_overload, new_late
            _accept(s, m, length, overload, late)
        else:
            _undo(s, m)
        penalties[LOAD] = _adapted(penalties[LOAD], first_penalties[LOAD], overload > 0)
        penalties[TIME] = _adapted(penalties[TIME], first_penalties[TIME], late > 0)


@inline
def _adapted(penalty: float, first: float, is_broken: bool) -> float:
    """A penalty that has risen in vain starts again, which lets the search leave a dead end."""
    penalty = penalty * _RISE if is_broken else max(penalty * _FALL, _LEAST_PENALTY * first)
    return penalty if penalty < _MOST_PENALTY * first else first


@helper
def _accept(s: State, m: Memory, length: float, overload: int, late: float) -> None:
    _copy(s.after, m.present)
    if not (overload or late):
        _copy(s.after, m.last_feasible)
        if length < m.shortest[0]:
            m.shortest[0] = length
            _copy(s.after, m.best)


@inline
def _copy(source: Indices, target: Indices) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inline
def _undo(s: State, m: Memory) -> None:
    for route in range(len(s.demands), s.counts[END]):
        if m.changed[route]:
            node = m.present[route]
            connect(s, route, node)
            while node != route:
                connect(s, node, m.present[node])
                node = m.present[node]
            refresh_whole(s, route)


@inline
def _below(stream: Indices, limit: float) -> int:
    return int(uniform(stream) * limit)


@inline
def _centre(s: State, is_infeasible: bool, stream: Indices) -> int:
    """A random customer. If any route breaks a limit, half the time it is on such a route.

    Among hundreds of routes, a kick would otherwise seldom hit the one that needs repair.
    """
    repairs = is_infeasible and uniform(stream) < 0.5
    while True:
        customer = 1 + _below(stream, len(s.demands) - 1)
        route = s.route[customer]
        if not repairs or s.late[route] > 0 or s.load[route] > s.capacity:
            return customer


@inline
def _exchange_tails(s: State, m: Memory, customer: int, stream: Indices) -> None:
    """Go on from a customer to a near one of another route, and swap what follows (2-opt*).

    Strings are too short to bring this about on long routes.
    """
    other = s.neighbours[customer, _below(stream, min(_NEAR, s.neighbours.shape[1]))]
    first, second = s.route[customer], s.route[other]
    if first == second:
        return
    tail, end = s.after[customer], s.before[first]
    cut, other_end = s.before[other], s.before[second]
    connect(s, customer, other)
    connect(s, other_end, first)
    if tail == first:
        connect(s, cut, second)
    else:
        connect(s, cut, tail)
        connect(s, end, second)
    for route in (first, second):
        refresh_whole(s, route)
        m.changed[route] = _TOUCHED


@inline
def _ruin(s: State, m: Memory, centre: int, mean_removed: int, stream: Indices) -> int:
    """Take a string from each of a few routes near a customer, and count what is removed."""
    longest, count = min(_STRING, (len(s.demands) - 1) / s.counts[IN_USE]), 0
    strings = 1 + _below(stream, 4 * mean_removed / (1 + longest) - 1)
    for customer in s.neighbours[centre]:
        route = s.route[customer]
        if route != UNSERVED and m.changed[route] != _RUINED:
            size = 1 + _below(stream, min(s.size[route], longest))
            count = _remove_string(s, m, customer, size, count, stream)
            m.changed[route], strings = _RUINED, strings - 1
            if strings <= 0:
                break
    return count


@inline
def _remove_string(s: State, m: Memory, at: Any, size: int, count: int, stream: Indices) -> int:
    """Remove `size` customers around one. Half the strings are split by a stretch that stays."""
    route, split, staying = s.route[at], 0, 0
    if size > 1 and uniform(stream) < 0.5:
        split, staying = 1 + _below(stream, size - 1), _below(stream, s.size[route] - size + 1)
    first = last = at
    backwards = _below(stream, size + staying)
    for step in range(size + staying - 1):
        if s.after[last] == route or (step < backwards and s.before[first] != route):
            first = s.before[first]
        else:
            last = s.after[last]
    for step in range(size + staying):
        if not split <= step < split + staying:
            count = _remove(s, m, first, count)
        first = s.after[first]
    refresh_whole(s, route)
    return count


@inline
def _remove(s: State, m: Memory, customer: Any, count: int) -> int:
    connect(s, s.before[customer], s.after[customer])
    m.removed[count], s.route[customer] = customer, UNSERVED
    return count + 1


@helper
def _recreate(s: State, m: Memory, count: int, penalties: Floats, stream: Indices) -> None:
    """Insert the removed customers: at random, or the largest, farthest or nearest first."""
    order = _below(stream, 11)  # with the weights 4, 4, 2 and 1
    for position in range(count):
        customer, place = m.removed[position], position
        if order < 4:
            key = uniform(stream)
        elif order < 8:
            key = -float(s.demands[customer])
        else:
            key = s.distances[0, customer] * (-1 if order < 10 else 1)
        while place and m.keys[place - 1] > key:
            m.keys[place], m.removed[place] = m.keys[place - 1], m.removed[place - 1]
            place -= 1
        m.keys[place], m.removed[place] = key, customer
    for position in range(count):
        m.changed[insert(s, m.removed[position], penalties, stream)] = _TOUCHED
