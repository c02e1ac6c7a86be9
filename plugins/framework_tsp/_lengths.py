"""Measure tours that nobody has checked."""

import math

import numpy as np

from framework import Flags, Floats, Indices, PluginError
from framework.toolkit import kernel
from framework_tsp._distances import Places
from framework_tsp._points import Points, distance, for_kernels


def measure_tours(distances: Floats | Places, tours: Indices) -> tuple[Floats, Floats]:
    """Each tour's length, or NaN if it names an unknown city, and how far it is from a tour.

    That is the number of cities that it leaves out, and of stops that it has too many.
    """
    rows, cities = np.asarray(tours), len(distances)
    is_square = isinstance(distances, Places) or distances.shape == (cities, cities)
    if rows.ndim != 2 or rows.dtype.kind not in "iu" or not is_square:
        raise PluginError("Tours must be rows of integers, and distances a square matrix.")
    lengths, faults = np.empty(len(rows)), np.empty(len(rows))
    scratch = (np.empty(cities), np.empty(cities, dtype=np.bool_))
    _measure(
        for_kernels(distances), np.ascontiguousarray(rows, np.int64), *scratch, lengths, faults
    )
    return lengths, faults


@kernel
def _measure(
    distances: Floats | Points,
    tours: Indices,
    incident: Floats,
    seen: Flags,
    lengths: Floats,
    faults: Floats,
) -> None:
    """Sum city by city, so that rounding gives a tour one length from any start and either way."""
    cities, stops = len(seen), tours.shape[1]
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
