"""Neighbour lists from coordinates, by a k-d tree, in time that grows with n log n."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from framework import Floats, Indices
from framework.problems import Metric
from framework.toolkit import helper, inline, kernel
from framework_tsp._distances import Places
from framework_tsp._lengths import Points, distance, points_of

_LEAF = 16
_NORMS = {"MAN": 1.0, "MAX": math.inf}


class Boxes(NamedTuple):
    """A k-d tree as a kernel can search it. Node k has the children 2k and 2k + 1."""

    order: Indices
    """The cities, of which each node has a range."""
    points: Floats
    """Their coordinates, in that order."""
    ranges: Indices
    bounds: Floats
    """By node, the least and the greatest of each coordinate."""


class NearestCities:
    """Finds the neighbours of the cities of `Places`, other than a dummy."""

    def __init__(self, places: Places) -> None:
        self._places, self._norm = places, _NORMS.get(places.metric[:3], 2.0)
        self._points = _in_space(places)
        self._tree = KDTree(self._points, _LEAF)
        self._nearest = self._ways = np.empty((len(self._points), 0), np.int32)

    def lists(self, count: int, directions: int) -> tuple[Indices, Floats]:
        """What `neighbour_lists` makes from a matrix, and the distances to those neighbours."""
        order = self._tree.indices
        count = min(count, len(order) - 1)
        if count > self._nearest.shape[1]:
            # Queries in the tree's own order are twice as fast.
            found = self._tree.query(self._points[order], count + 1, p=self._norm)[1]
            self._nearest = np.empty((len(order), count), np.int32)
            self._nearest[order] = _without_self(found, order)
        if (directions := min(directions, count)) > self._ways.shape[1]:
            self._ways = np.full((len(order), directions), -1, np.int32)
            scratch = np.empty((directions, 3)), np.empty(64, np.int64)
            _find_each_way(
                _boxes(self._points, order), self._points, self._nearest, *scratch, self._ways
            )
        lists, lengths = np.empty((len(order), count), np.int32), np.empty((len(order), count))
        ways = np.ascontiguousarray(self._ways[:, :directions])
        _fill_lists(points_of(self._places), ways, self._nearest, lists, lengths)
        return lists, lengths

    def among(self, cities: Indices, count: int) -> Indices:
        """For each of these cities, the `count` nearest of the others."""
        if len(cities) == len(self._points) and count <= self._nearest.shape[1]:
            return self._nearest[cities, :count]
        points = self._points[cities]
        found = KDTree(points).query(points, count + 1, p=self._norm)[1]
        return _without_self(cities[found], cities)


def _without_self(found: Indices, cities: Indices) -> Indices:
    """A city is its own nearest, unless another at the same point has taken that place."""
    return np.where(found[:, 1:] == cities[:, None], found[:, :1], found[:, 1:])


def _in_space(places: Places) -> Floats:
    """Points in three dimensions, whose straight lines rank cities as the metric does."""
    points = points_of(places).xyz
    axes = places.coordinates.shape[1]
    if Metric(places.metric).radius:
        north, east, axes = points[:, 0], points[:, 1], 3
        points = np.column_stack(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
    # A tree cannot part cities at one point, and their lists would all name the same few. So each
    # is moved by a few hundred units of rounding, which centring keeps small beside their spacing.
    points -= np.median(points, axis=0)
    size = np.abs(points[:, :axes]) + (np.median(np.abs(points).max(axis=1)) or 1e-30)
    points[:, :axes] += 1e-13 * size * np.random.default_rng(0).random(size.shape)
    return points


def _boxes(points: Floats, order: Indices) -> Boxes:
    """SciPy's tree halves each range of its `order`, so its nodes can be found again."""
    edges, points = [np.array([0, len(order)])], points[order]
    while np.diff(edges[-1]).max() > _LEAF:
        last = edges[-1]
        edges.append(np.insert(last, range(1, len(last)), (last[:-1] + last[1:]) // 2))
    ranges = np.concatenate([[[0, 0]], *(np.column_stack([e[:-1], e[1:]]) for e in edges)])
    bounds = np.zeros((len(ranges), 2, 3))
    for side, extreme in enumerate((np.minimum, np.maximum)):
        level = extreme.reduceat(points, edges[-1][:-1])
        while len(level):
            bounds[len(level) : 2 * len(level), side] = level
            level = extreme(level[:-1:2], level[1::2])
    return Boxes(order, points, ranges, bounds)


@inline
def _is_behind(centre: Floats, low: Floats, high: Floats, offsets: Floats) -> bool:
    """Whether a whole box is nearer to a neighbour, at one of `offsets`, than to `centre`."""
    for offset in offsets:
        reach = 0.0
        for axis in range(3):
            corner = low[axis] if offset[axis] > 0.0 else high[axis]
            reach += offset[axis] * (corner - centre[axis] - offset[axis] / 2)
        if reach > 0.0:
            return True
    return False


@inline
def _squared_gap(centre: Floats, low: Floats, high: Floats) -> float:
    total = 0.0
    for axis in range(3):
        total += max(low[axis] - centre[axis], centre[axis] - high[axis], 0.0) ** 2
    return total


@helper
def _nearest_not_behind(boxes: Boxes, centre: Floats, offsets: Floats, stack: Indices) -> int:
    """The nearest city that lies behind none of those chosen, or -1."""
    nearest, least, depth = -1, math.inf, 1
    stack[0] = 1
    while depth:
        depth -= 1
        node = stack[depth]
        low, high = boxes.bounds[node, 0], boxes.bounds[node, 1]
        if _squared_gap(centre, low, high) >= least or _is_behind(centre, low, high, offsets):
            continue
        if 2 * node < len(boxes.ranges):
            left, right = boxes.bounds[2 * node], boxes.bounds[2 * node + 1]
            nearer = _squared_gap(centre, right[0], right[1]) < _squared_gap(
                centre, left[0], left[1]
            )
            stack[depth], stack[depth + 1] = 2 * node + 1 - nearer, 2 * node + nearer
            depth += 2
            continue
        for at in range(boxes.ranges[node, 0], boxes.ranges[node, 1]):
            point = boxes.points[at]
            gap = _squared_gap(centre, point, point)
            if 0.0 < gap < least and not _is_behind(centre, point, point, offsets):
                nearest, least = boxes.order[at], gap
    return nearest


@kernel
def _find_each_way(
    boxes: Boxes, points: Floats, nearest: Indices, offsets: Floats, stack: Indices, ways: Indices
) -> None:
    """Take the nearest city, rule out all that lie behind it, and repeat.

    The tree is searched only when the list of the `nearest` is used up.
    """
    for city in boxes.order:
        centre, rank = points[city], 0
        for chosen in range(ways.shape[1]):
            other = -1
            while other < 0 and rank < nearest.shape[1]:
                point = points[nearest[city, rank]]
                if not _is_behind(centre, point, point, offsets[:chosen]):
                    other = nearest[city, rank]
                rank += 1
            if other < 0:
                other = _nearest_not_behind(boxes, centre, offsets[:chosen], stack)
            if other < 0:
                break
            ways[city, chosen] = other
            for axis in range(3):
                offsets[chosen, axis] = points[other, axis] - centre[axis]


@kernel
def _fill_lists(
    points: Points, ways: Indices, nearest: Indices, lists: Indices, lengths: Floats
) -> None:
    """List the cities of `ways`, and then the `nearest` others, in the order of their distance."""
    directions = ways.shape[1]
    for city in range(len(lists)):
        listed, away, count = lists[city], lengths[city], 0
        for k in range(directions + nearest.shape[1]):
            other = ways[city, k] if k < directions else nearest[city, k - directions]
            skip = other < 0 or count == len(listed)
            for earlier in range(min(k, directions)):
                skip |= ways[city, earlier] == other
            if skip:
                continue
            length, at = distance(points, city, int(np.int64(other))), count
            while at and away[at - 1] > length:
                listed[at], away[at] = listed[at - 1], away[at - 1]
                at -= 1
            listed[at], away[at], count = other, length, count + 1
