"""Lists of each city's neighbours, for the ants and for the local searches."""

from typing import Any

import numpy as np

from framework import Flags, Floats, Indices, parameter
from framework.toolkit import check_limit
from framework_tsp._distances import Places


def directions(default: int) -> Any:
    """Declare how many places on a list may go to neighbours that are not among the nearest."""
    return parameter(default, "Places on a list kept for the nearest city each way.", ge=0, le=100)


class Neighbours:
    """The neighbours of symmetric cities, from a matrix or, in linear memory, from `Places`."""

    def __init__(self, distances: Floats | Places, roads: Flags | None = None) -> None:
        self.distances, self._roads = distances, roads
        self._most: tuple[Indices, Indices] = np.empty(0, np.int64), np.empty((0, 0), np.int64)
        if isinstance(distances, Places):
            from framework_tsp._k_d_tree import NearestCities  # this loads SciPy

            self._nearest = NearestCities(distances)

    def lists(self, count: int, directions: int) -> tuple[Indices, Floats]:
        """What `neighbour_lists` gives, and the distances to those neighbours."""
        distances = self.distances
        entries = len(distances) * min(count, len(distances) - 1)
        check_limit("neighbours of all cities", entries, advice="Use fewer `neighbours`.")
        if isinstance(distances, Places):
            lists, lengths = self._nearest.lists(count, directions)
            dummy = distances.to_dummy
            return _with_dummy(lists, lengths, dummy[:-1]) if len(dummy) else (lists, lengths)
        lists = neighbour_lists(distances, count, directions, self._roads)
        return lists, np.take_along_axis(distances, lists, axis=1)

    def among(self, cities: Indices, count: int) -> Indices:
        """For each of these cities, the `count` nearest of the others."""
        if len(cities) >= len(self._most[0]):  # each greedy tour starts with the same question
            if not np.array_equal(cities, self._most[0]) or count != self._most[1].shape[1]:
                self._most = cities, self._among(cities, count)
            return self._most[1]
        return self._among(cities, count)

    def _among(self, cities: Indices, count: int) -> Indices:
        if isinstance(self.distances, Places):
            return self._nearest.among(cities, count)
        return cities[neighbour_lists(self.distances[np.ix_(cities, cities)], count, 0)]


def _with_dummy(lists: Indices, lengths: Floats, to_dummy: Floats) -> tuple[Indices, Floats]:
    """The dummy displaces a list's last city if it is nearer, and gets a list of its own."""
    near = to_dummy < lengths[:, -1]
    lists[near, -1], lengths[near, -1] = len(lists), to_dummy[near]
    own = to_dummy.argsort(kind="stable")[: lists.shape[1]].astype(np.int32)
    lists, lengths = np.vstack((lists, own)), np.vstack((lengths, to_dummy[own]))
    order = lengths.argsort(kind="stable")
    return np.take_along_axis(lists, order, axis=1), np.take_along_axis(lengths, order, axis=1)


def neighbour_lists(
    distances: Floats, count: int, directions: int, roads: Flags | None = None
) -> Indices:
    """For each city, `count` others, or all if there are fewer, from the nearest outwards.

    Where some distances stand for no road, `roads` marks the others. Only those have a direction.
    """
    cities = len(distances)
    count = min(count, cities - 1)
    lists = np.empty((cities, count), dtype=np.int32)
    twice = np.tile(np.arange(cities), 2)
    if not count:
        return lists
    for city in range(cities):
        # Ties go to the cities that follow this one, or all lists would name the same few.
        others = twice[city + 1 : city + cities]
        away = distances[city, others]
        rank = away.copy()
        left = np.arange(len(others)) if roads is None else np.flatnonzero(roads[city, others])
        rank[_each_way(distances, others, away, left, min(directions, count))] = -1.0
        near = np.flatnonzero(rank <= np.partition(rank, count - 1)[count - 1])
        near = near[rank[near].argsort(kind="stable")[:count]]
        lists[city] = others[near[away[near].argsort(kind="stable")]]
    return lists


def _each_way(
    distances: Floats, others: Indices, away: Floats, left: Indices, most: int
) -> list[int]:
    """Take the nearest city, rule out all that lie behind it, and repeat.

    Like quadrant lists, this links clusters whose cities would name only one another. It needs no
    coordinates: a city lies behind another that it is nearer to, or on top of.
    """
    chosen: list[int] = []
    while len(left) and len(chosen) < most:
        chosen.append(left[away[left].argmin()])
        onward = distances[others[chosen[-1]], others[left]]
        left = left[(onward >= away[left]) & (onward > 0)]
    return chosen
