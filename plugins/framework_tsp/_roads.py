"""Prove that missing roads leave no tour, and name the cause."""

from collections.abc import Callable, Iterable
from typing import SupportsInt

import numpy as np
from scipy.sparse import csgraph, csr_array

from framework import Flags, Floats
from framework.toolkit import listing
from framework_tsp._ends import Ends

_MOST_ENUMERATED = 20  # cities; the table of their subsets has a million entries
_MOST_WORK = 1e8  # cities times roads, in the search for a city that cuts the others apart


class Roads:
    """Which roads a tour may use. Each test returns a cause, or '' if it finds none."""

    def __init__(self, distances: Floats, ends: Ends, call: Callable[[int], str]) -> None:
        self._ends, self._call = ends, call
        self._roads = distances < np.inf
        np.fill_diagonal(self._roads, False)
        self._either_way = self._roads | self._roads.T
        self._arcs = self._closed() if ends.is_path else self._roads

    def quick_cause(self) -> str:
        """What can be found in about the time that it takes to read the distances."""
        return self._no_return() or self._apart() or self._dead_ends() or self._bottleneck()

    def slow_cause(self) -> str:
        """What is worth seeking after a run has found no tour."""
        return self._cut_city() or self._no_order()

    def _closed(self) -> Flags:
        """The roads with a dummy city, through which a path becomes a round trip."""
        arcs = np.pad(self._roads, (0, 1), constant_values=True)
        for city, side in ((self._ends.first, arcs), (self._ends.last, arcs.T)):
            if city is not None:
                side[-1] = side[:, city] = False
                side[-1, city] = True
        arcs[-1, -1] = False
        return arcs

    def _cities(self, cities: Iterable[SupportsInt]) -> str:
        names = [self._call(city) for city in map(int, cities) if city < len(self._roads)]
        return f"{'city' if len(names) == 1 else 'cities'} {listing(names, 6)}" if names else ""

    def _no_return(self) -> str:
        is_open, first, last = self._ends
        if is_open or first is None or last in (None, first) or self._roads[last, first]:
            return ""
        return (
            f"no road leads back from city {self._call(last or 0)} to city {self._call(first)}. "
            "If the tour need not return, add --open"
        )

    def _apart(self) -> str:
        parts, part = csgraph.connected_components(csr_array(self._either_way))
        if parts > 1:
            smallest = np.flatnonzero(part == np.bincount(part).argmin())
            return f"no road joins {self._cities(smallest)} to the others"
        start = len(self._roads) if self._ends.is_path else 0
        for arcs, way, end in ((self._arcs, "to", "from"), (self._arcs.T, "from", "to")):
            reached = csgraph.breadth_first_order(csr_array(arcs), start, return_predecessors=False)
            if lost := self._cities(np.setdiff1d(np.arange(len(arcs)), reached)):
                fixed = self._ends.first if way == "to" else self._ends.last
                other = self._cities([fixed or 0]) if fixed is not None or not start else "an end"
                passing = " without passing an end of the path" if start else ""
                return f"no route leads {way} {lost} {end} {other}{passing}"
        return ""

    def _dead_ends(self) -> str:
        is_open, first, last = self._ends
        fixed = {first, last} - {None} if is_open else set()
        dead = [c for c in np.flatnonzero(self._either_way.sum(axis=1) == 1) if c not in fixed]
        if len(self._roads) < 3 or len(dead) <= 2 * is_open - len(fixed):
            return ""
        rule = "only an end of the path" if is_open else "no city of a round trip"
        verb = "has" if len(dead) == 1 else "each have"
        return f"{self._cities(dead)} {verb} just one neighbour, and {rule} can be a dead end"

    def _bottleneck(self) -> str:
        """Every city needs a successor of its own. By Hall's theorem, a group then has too few."""
        arcs = self._arcs
        owner = csgraph.maximum_bipartite_matching(csr_array(arcs), perm_type="row")
        group = np.setdiff1d(np.arange(len(arcs)), owner)[:1].tolist()
        onward = np.zeros(len(arcs), dtype=np.bool_)
        for city in group:  # it grows along alternating paths
            group += owner[arcs[city] & ~onward].tolist()
            onward |= arcs[city]
        if not group:
            return ""
        ends = " or be last" if self._ends.is_path and onward[-1] else ""
        if not (targets := self._cities(np.flatnonzero(onward))):
            return f"no road leads on from {self._cities(sorted(group))}"
        start = "the start and " if len(self._roads) in group else ""
        return (
            f"{start}{self._cities(sorted(group))} can only lead on to {targets}{ends}, "
            "and no city may be visited twice"
        )

    def _cut_city(self) -> str:
        roads = csr_array(self._either_way)
        cities = np.arange(len(self._roads))
        for city in cities if len(cities) * roads.nnz <= _MOST_WORK else ():
            others = cities != city
            parts = csgraph.connected_components(roads[others][:, others])[0]
            if parts > 1 + (self._ends.open and city not in self._ends[1:]):
                return (
                    f"only {self._cities([city])} joins {parts} groups of the others, "
                    "so it would have to be visited twice"
                )
        return ""

    def _no_order(self) -> str:
        """Held and Karp's recursion: where can a path from the last node through a set end?"""
        arcs, count = self._arcs, len(self._arcs) - 1
        if count > _MOST_ENUMERATED:
            return ""
        bits = 1 << np.arange(count)
        into, sets = bits @ arcs[:-1], np.arange(1 << count)
        sizes, ends = np.bitwise_count(sets), np.zeros_like(sets)
        ends[bits] = bits * arcs[-1, :-1]
        for size in range(1, count):
            grown = np.flatnonzero((sizes == size) & (ends > 0))
            for city, bit in enumerate(bits):
                ends[grown[(grown & bit == 0) & (ends[grown] & into[city] > 0)] | bit] |= bit
        return "" if ends[-1] & into[-1] else "every order of the cities takes a missing road"
