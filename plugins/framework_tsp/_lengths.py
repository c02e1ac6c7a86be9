"""The compiled distance between two cities, and the length of tours that nobody has checked."""

import math
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from framework import Flags, Floats, Indices, PluginError
from framework.problems import Metric
from framework.toolkit import helper, kernel
from framework_tsp._distances import Places

_EUCLIDEAN, _PSEUDO_EUCLIDEAN, _MANHATTAN, _MAXIMUM, _GEOGRAPHICAL, _HAVERSINE = range(6)
_UNROUNDED, _NEAREST, _UP = range(3)
EARTH_KM, MEAN_EARTH_KM = (Metric(name).radius or 0.0 for name in ("GEO", "haversine"))
_FORMULAS = {
    "euclidean": (_EUCLIDEAN, _UNROUNDED),
    "EUC": (_EUCLIDEAN, _NEAREST),
    "CEIL": (_EUCLIDEAN, _UP),
    "ATT": (_PSEUDO_EUCLIDEAN, _UP),
    "MAN": (_MANHATTAN, _NEAREST),
    "MAX": (_MAXIMUM, _NEAREST),
    "GEO": (_GEOGRAPHICAL, _UNROUNDED),  # the formula rounds
    "haversine": (_HAVERSINE, _UNROUNDED),
}


class Points(NamedTuple):
    """`Places`, as kernels take them."""

    xyz: Floats
    """Three coordinates for each city. On a sphere, the first two are in radians."""
    formula: int
    rounding: int
    to_dummy: Floats


def for_kernels(distances: Floats | Places) -> Floats | Points:
    """What `distance` takes."""
    if isinstance(distances, Places):
        return points_of(distances)
    return np.ascontiguousarray(distances, dtype=np.float64)


def points_of(places: Places) -> Points:
    """The arguments from which `distance` computes what indexing `places` gives."""
    xyz = np.zeros((len(places.coordinates), 3))
    metric = Metric(places.metric)
    own = metric.radians(places.coordinates) if metric.radius else places.coordinates
    xyz[:, : own.shape[1]] = own
    return Points(xyz, *_FORMULAS[places.metric.partition("_")[0]], places.to_dummy)


def distance(distances: Floats | Points, start: int, end: int) -> float:
    """The distance from one city to another. A kernel is compiled for one of the two sources."""
    source: Any = _from_points if isinstance(distances, Points) else _from_matrix
    return float(source(distances, start, end))


@overload(distance, jit_options={"_nrt": False, "forceinline": True}, strict=False)  # type: ignore[untyped-decorator]
def _distance(distances: Any, start: Any, end: Any) -> Any:
    return _from_matrix if isinstance(distances, numba.types.Array) else _from_points


def _from_matrix(distances: Floats, start: int, end: int) -> Any:
    return distances[np.uint64(start), np.uint64(end)]


def _from_points(distances: Points, start: int, end: int) -> Any:
    xyz, a, b = distances.xyz, np.uint64(start), np.uint64(end)
    if max(start, end) == len(xyz):
        return distances.to_dummy[np.uint64(min(start, end))]
    x, y, z = abs(xyz[a, 0] - xyz[b, 0]), abs(xyz[a, 1] - xyz[b, 1]), abs(xyz[a, 2] - xyz[b, 2])
    if distances.formula == _EUCLIDEAN:
        length = math.sqrt(x * x + y * y + z * z)
    else:
        length = _other(distances.formula, x, y, z, xyz[a, 0], xyz[b, 0]) if a != b else 0.0
    if distances.rounding == _NEAREST:
        return np.floor(length + 0.5)
    return np.ceil(length) if distances.rounding == _UP else length


@helper
def _other(formula: int, x: float, y: float, z: float, one: float, other: float) -> float:
    """x, y and z are the differences. On a sphere, `one` and `other` are the two latitudes."""
    if formula == _PSEUDO_EUCLIDEAN:
        return math.sqrt((x * x + y * y) / 10.0)
    if formula == _MANHATTAN:
        return x + y + z
    if formula == _MAXIMUM:
        return max(x, y, z)
    if formula == _GEOGRAPHICAL:
        q1, q2, q3 = math.cos(y), math.cos(x), math.cos(one + other)
        cosine = min(max(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0), 1.0)
        return float(np.floor(EARTH_KM * math.acos(cosine) + 1.0))
    half = math.sin(x / 2) ** 2 + math.cos(one) * math.cos(other) * math.sin(y / 2) ** 2
    return 2 * MEAN_EARTH_KM * math.asin(math.sqrt(min(half, 1.0)))


class TourMeasure:
    """Measures tours over some distances. It has working memory, so it serves one thread."""

    def __init__(self, distances: Floats | Places) -> None:
        cities = len(distances)
        if not (isinstance(distances, Places) or distances.shape == (cities, cities)):
            raise PluginError("Distances must be a square matrix.")
        self._distances = for_kernels(distances)
        self._incident, self._seen = np.empty(cities), np.empty(cities, np.bool_)

    def __call__(self, tours: Indices) -> tuple[Floats, Floats, bool]:
        """Each tour's length, how far it is from a tour, and whether all of them are tours.

        The length is NaN if it names an unknown city. The second number counts the cities that it
        leaves out, and the stops that it has too many.
        """
        rows = np.asarray(tours)
        if rows.ndim != 2 or rows.dtype.kind not in "iu":
            raise PluginError("Tours must be rows of integers.")
        rows = np.ascontiguousarray(rows, np.int64)
        lengths, faults = np.empty(len(rows)), np.empty(len(rows))
        are_tours = _measure(self._distances, rows, self._incident, self._seen, lengths, faults)
        return lengths, faults, are_tours


@kernel
def _measure(
    distances: Floats | Points,
    tours: Indices,
    incident: Floats,
    seen: Flags,
    lengths: Floats,
    faults: Floats,
) -> bool:
    """Sum city by city, so that rounding gives a tour one length from any start and either way."""
    cities, stops, are_tours = len(seen), tours.shape[1], True
    for ant in range(len(tours)):
        for city in range(cities):
            incident[city], seen[city] = 0.0, False
        total, visited = 0.0, 0
        for stop in range(stops):
            here, there = np.uint64(tours[ant, stop - 1]), np.uint64(tours[ant, stop])
            if there >= cities:
                total = math.nan
                continue
            seen[there] = True
            if here < cities:
                leg = distance(distances, tours[ant, stop - 1], tours[ant, stop])
                incident[here] += leg
                incident[there] += leg
        for city in range(cities):
            total, visited = total + incident[city], visited + seen[city]
        lengths[ant], faults[ant] = total / 2, max(cities, stops) - visited
        are_tours &= visited == cities == stops
    return are_tours
