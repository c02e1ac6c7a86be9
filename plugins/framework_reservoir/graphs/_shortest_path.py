"""The cheapest path through layers of levels, by dynamic programming."""

import math

import numpy as np

from framework import Floats, Indices
from framework.toolkit import kernel


def shortest_path(arcs: Floats) -> tuple[Indices, Floats]:
    """The level at each boundary of a cheapest path, and the least cost of reaching each boundary.

    `arcs` has the costs by period, first level and last level, and infinity closes an arc. Of
    equal paths, the one on the last levels is taken.
    """
    totals = np.zeros((len(arcs) + 1, arcs.shape[1]))
    path = np.empty(len(totals), dtype=np.int64)
    _solve(np.ascontiguousarray(arcs), totals, path)
    return path, totals.min(axis=1)


@kernel
def _solve(arcs: Floats, totals: Floats, path: Indices) -> None:
    periods, levels, _ = arcs.shape
    for period in range(periods):
        for end in range(levels):
            least = math.inf
            for start in range(levels):
                least = min(least, totals[period, start] + arcs[period, start, end])
            totals[period + 1, end] = least
    for boundary in range(periods, -1, -1):
        least, path[boundary] = math.inf, 0
        for level in range(levels):
            onward = arcs[boundary, level, path[boundary + 1]] if boundary < periods else 0.0
            if totals[boundary, level] + onward <= least:
                least, path[boundary] = totals[boundary, level] + onward, level
