"""Shorten a tour with edges of another, by edge assembly crossover.

The edges that only one of the two tours has fall into AB-cycles, on which the tours' edges
alternate. Exchanging the edges of one cycle leaves subtours, which are then joined by the cheapest
2-exchanges. This is the strategy 'single' of Nagata and Kobayashi (2013, recalled), but each child
that is no longer than the tour takes its place at once.

A tour is held as `links`, which has each city's two neighbours.
"""

import math
from typing import NamedTuple

import numpy as np

from framework import Flags, Floats, Indices, PluginError, Search
from framework.toolkit import helper, inline, kernel, uniform
from framework_tsp._distances import Places
from framework_tsp._lengths import Points, TourMeasure, distance, for_kernels
from framework_tsp._tour import wide

_STARTS = 3000  # cities from which cycles are sought, between two looks at the clock


class Assembly(NamedTuple):
    """What a crossover may do, and its working memory."""

    distances: Floats | Points
    neighbours: Indices
    """Subtours are joined by an edge from a city to one on its list."""
    pinned: Flags
    """No edge between two of these cities is removed to join subtours."""
    child: Indices
    subtour: Indices
    """For each city, the first one of the child's subtour that it lies on."""
    order: Indices
    """The child's cities, one subtour after another."""
    walk: Indices
    """The cities of an alternating walk."""
    reached: Indices
    """Each city's even position on that walk and its odd one, or -1."""


class EdgeAssembly:
    """Crosses tours through the same cities. `Assembly` describes the arguments."""

    def __init__(self, distances: Floats | Places, neighbours: Indices, pinned: Flags) -> None:
        cities, self._measure = len(pinned), TourMeasure(distances)
        child, reached = np.full((2, cities, 2), -1)
        subtour, order = np.empty((2, cities), np.int64)
        memory = child, subtour, order, np.empty(2 * cities + 2, np.int64), reached
        self._assembly = Assembly(for_kernels(distances), neighbours.copy(), pinned, *memory)

    def length(self, tour: Indices) -> float:
        return float(self._measure(tour[None])[0][0])

    def crossed(self, tour: Indices, other: Indices, search: Search) -> Indices:
        """A tour that is no longer than `tour`. Time allowing, each AB-cycle has been tried."""
        if not self._measure(np.array([tour, other]))[2]:  # the kernel checks no index
            raise PluginError("Only tours that visit each city once can be crossed.")
        links = np.array([_links_of(tour), _links_of(other)])
        is_shared = (links == links[::-1]) | (links == links[::-1, :, ::-1])
        unused, result = np.where(is_shared, -1, links), tour.astype(np.int64)
        stream = search.rng.integers(2**63, size=1, dtype=np.uint64)
        starts = np.roll(np.arange(len(tour)), -int(uniform(stream) * len(tour)))
        for some in np.array_split(starts, len(tour) // _STARTS + 1):
            if not search.out_of_time:
                _try_cycles(self._assembly, links[0], unused, some, stream, result)
        return result


def _links_of(tour: Indices) -> Indices:
    links = np.empty((len(tour), 2), np.int64)
    links[tour, 0], links[tour, 1] = np.roll(tour, 1), np.roll(tour, -1)
    return links


@kernel
def _try_cycles(
    assembly: Assembly,
    links: Indices,
    unused: Indices,
    starts: Indices,
    stream: Indices,
    result: Indices,
) -> None:
    """Walk at random on the `unused` edges of the two tours in turn, and cut off each cycle.

    `links` and `result` are the first tour, and become each child that is no longer.
    """
    walk, reached, cities = assembly.walk, assembly.reached, len(links)
    for start in starts:
        walk[0] = start
        end = reached[start, 0] = 0
        while end or max(unused[0, start, 0], unused[0, start, 1]) >= 0:
            edges, here, side = unused[end % 2], walk[end], int(uniform(stream) * 2)
            there = edges[here, side] if edges[here, side] >= 0 else edges[here, 1 - side]
            _relink(edges, here, there, -1)
            _relink(edges, there, here, -1)
            end += 1
            walk[end], first = there, reached[there, end % 2]
            if first < 0:
                reached[there, end % 2] = end
                continue
            # The cycle is listed from an edge of the first tour.
            if _growth(assembly, links, walk[first + first % 2 : end + first % 2]) <= 0.0:
                _copy(assembly.child, links)
                for at in range(cities):
                    result[at] = assembly.order[at]
            for at in range(first + 1, end):
                reached[walk[at], at % 2] = -1
            end = first
        reached[start, 0] = -1


@helper
def _growth(assembly: Assembly, links: Indices, cycle: Indices) -> float:
    """Make the child of an AB-cycle, and return how much longer it is. Infinity if it is given up.

    That is if an earlier child has changed the cycle's edges, or if the subtours are too long.
    """
    child, between, size, growth = assembly.child, assembly.distances, len(cycle), 0.0
    for k in range(0, size, 2):
        a, b, c = cycle[k], cycle[k + 1], cycle[(k + 2) % size]
        if not _is_linked(links, a, b) or _is_linked(links, b, c):
            return math.inf
        growth += distance(between, b, c) - distance(between, a, b)
    if growth > 0.0:
        return math.inf
    _copy(links, child)
    for k in range(size):
        _relink(child, cycle[k], cycle[k ^ 1], -1)
    for k in range(1, size, 2):
        _relink(child, cycle[k], -1, cycle[(k + 1) % size])
        _relink(child, cycle[(k + 1) % size], -1, cycle[k])
    while growth <= 0.0:
        first, count = _smallest_subtour(assembly)
        if count == len(links):
            return growth
        growth += _join(assembly, assembly.order[first : first + count])
    return math.inf


@helper
def _smallest_subtour(assembly: Assembly) -> tuple[int, int]:
    """Fill `subtour` and `order`. Return where the smallest begins in `order`, and its size."""
    child, subtour, order = assembly.child, assembly.subtour, assembly.order
    for city in range(len(child)):
        subtour[city] = -1
    listed, smallest = 0, (0, len(child))
    for start in range(len(child)):
        first, before, city = listed, child[start, 0], start
        while subtour[np.uint64(city)] < 0:
            at = np.uint64(city)  # Numba tests a signed index for being negative
            subtour[at], order[listed], listed = start, city, listed + 1
            before, city = city, child[at, 0] + child[at, 1] - before
        if 0 < listed - first < smallest[1]:
            smallest = first, listed - first
    return smallest


@helper
def _join(assembly: Assembly, cities: Indices) -> float:
    """Join a subtour to another, by exchanging (a, b) and (c, d) for (a, c) and (b, d).

    Returns the growth, which is infinite if no neighbour of its cities lies on another subtour.
    """
    child, between, pinned = assembly.child, assembly.distances, assembly.pinned
    least, best = math.inf, (0, 0, 0, 0)
    for a in cities:
        for neighbour in assembly.neighbours[a]:
            c = wide(neighbour)
            if assembly.subtour[c] == assembly.subtour[a]:
                continue
            for b in child[a]:
                for d in child[c]:
                    growth = distance(between, a, c) + distance(between, b, d)
                    growth -= distance(between, a, b) + distance(between, c, d)
                    if growth < least and not (pinned[a] & pinned[b] or pinned[c] & pinned[d]):
                        least, best = growth, (a, b, c, d)
    if least < math.inf:
        a, b, c, d = best
        for city, old, new in ((a, b, c), (b, a, d), (c, d, a), (d, c, b)):
            _relink(child, city, old, new)
    return least


@inline
def _is_linked(links: Indices, one: int, other: int) -> bool:
    return bool(links[one, 0] == other or links[one, 1] == other)


@inline
def _relink(links: Indices, city: int, old: int, new: int) -> None:
    links[city, 0 if links[city, 0] == old else 1] = new


@inline
def _copy(links: Indices, into: Indices) -> None:
    for k in range(links.size):
        into.flat[k] = links.flat[k]
