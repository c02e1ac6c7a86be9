"""A tour that kernels change by reversing segments, with a log by which they can undo that.

`step` is a way through the tour as it is stored: 1 or -1.
"""

from typing import NamedTuple

import numpy as np

from framework import Indices
from framework.toolkit import helper, inline


class Tour(NamedTuple):
    """An order of cities, with its inverse."""

    order: Indices
    place: Indices
    flips: Indices
    """For each reversal so far, if there is room: the city before the segment, its first, its last,
    and the city after it."""
    made: Indices
    """One number: the reversals in `flips`."""


def new_tour(cities: int, flips: int = 0) -> Tour:
    """Memory for a tour, with a log of so many reversals."""
    order, place = np.empty((2, cities), np.int32)
    return Tour(order, place, np.empty((flips, 4), np.int32), np.zeros(1, np.int64))


@inline
def wide(number: int) -> int:
    """Numba compiles a kernel again for each type of integer, so all are made 64-bit."""
    return int(np.int64(number))


@helper
def read(tour: Tour, cities: Indices) -> None:
    """Take up an order of the cities."""
    for at in range(len(cities)):
        tour.order[at], tour.place[np.uint32(cities[at])] = cities[at], at


@helper
def write(tour: Tour, step: int, cities: Indices) -> None:
    """List the cities, going by `step`."""
    for at in range(len(cities)):
        cities[at] = tour.order[np.uint64(at if step > 0 else len(cities) - 1 - at)]


@inline
def after(tour: Tour, city: int, step: int) -> int:
    """The city after this one."""
    size, at = len(tour.order), tour.place[np.uint64(city)] + step
    at = 0 if at == size else size - 1 if at < 0 else at
    return wide(tour.order[np.uint64(at)])


@inline
def ahead(tour: Tour, start: int, city: int, step: int) -> int:
    """The steps from one city to another."""
    steps: int = (tour.place[np.uint64(city)] - tour.place[np.uint64(start)]) * step
    return steps + len(tour.order) if steps < 0 else steps


@helper
def reverse(tour: Tour, first: int, last: int, step: int) -> int:
    """Reverse the segment from `first` to `last`, log that, and return `step`.

    If the rest of the tour is shorter, that is reversed instead, which negates `step`.
    """
    if first != last and tour.made[0] < len(tour.flips):
        flip = tour.flips[tour.made[0]]
        flip[0], flip[1] = after(tour, first, -step), first
        flip[2], flip[3] = last, after(tour, last, step)
        tour.made[0] += 1
    return _reverse(tour, first, last, step)


@helper
def undo(tour: Tour, kept: int) -> int:
    """Undo all but the first so many reversals of the log. Returns -1 if that negates a step."""
    turn = 1
    while tour.made[0] > kept:
        tour.made[0] -= 1
        flip = tour.flips[tour.made[0]]
        step = 1 if after(tour, wide(flip[0]), wide(1)) == flip[2] else -1
        turn *= step * _reverse(tour, wide(flip[2]), wide(flip[1]), step)
    return turn


@helper
def _reverse(tour: Tour, first: int, last: int, step: int) -> int:
    order, place = tour.order, tour.place
    size, count = len(order), ahead(tour, first, last, step) + 1
    low, high = (place[first], place[last]) if step > 0 else (place[last], place[first])
    if 2 * count > size:
        low, high, count, step = high + 1, low - 1, size - count, -step
    for _ in range(count // 2):
        low, high = 0 if low == size else low, size - 1 if high < 0 else high
        one, other = order[np.uint64(low)], order[np.uint64(high)]
        order[np.uint64(low)], order[np.uint64(high)] = other, one
        place[np.uint32(other)], place[np.uint32(one)] = low, high
        low, high = low + 1, high - 1
    return step
