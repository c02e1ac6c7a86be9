"""A rule as a table, which is what stochastic dynamic programming gives."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import parameter
from framework_reservoir.policies._form import PolicyForm

REACH = 3.5
"""The standard scores of a table run from minus this to this."""


class Lookup(PolicyForm):
    """A table by season, inflow and storage, as `sdp` makes. It is too large to search.

    The inflow is read as the standard score of ``ln(inflow + shift)``. The table holds the
    departure of the target from the demand, and is interpolated in the score and the storage.
    """

    seasons: int = parameter(12, "Equal parts of the year.", ge=1, le=366)
    scores: int = parameter(2, "Standard scores of the inflow.", ge=2, le=1000)
    levels: int = parameter(2, "Storages, from the least to the greatest.", ge=2, le=10_000)

    def controls(self, use: Any) -> bool:
        return bool(use.peak or use.extra)

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        zero = np.zeros((self.seasons, self.scores, self.levels))
        return {
            "departure": (zero - use.peak, use.extra, 0),
            "mean": (zero[:, 0, 0], 0),
            "deviation": (zero[:, 0, 0], 0),
            "shift": (0, 0),
        }

    def target(self, rule: Any, now: Any) -> float:
        seasons, scores, levels = rule.departure.shape
        season, score = int(now.season * seasons), 0.0
        if rule.deviation[season] > 0:
            logarithm = math.log(max(now.inflow + rule.shift, 1e-300))
            score = (logarithm - rule.mean[season]) / rule.deviation[season]
        i, x = _cell(score / (2 * REACH) + 0.5, scores)
        j, y = _cell(now.filled, levels)
        table = rule.departure[season]
        drier = (1 - y) * table[i, j] + y * table[i, j + 1]
        wetter = (1 - y) * table[i + 1, j] + y * table[i + 1, j + 1]
        return float(now.demand + (1 - x) * drier + x * wetter)


def _cell(share: float, points: int) -> tuple[int, float]:
    """The point before a share of an even grid, and the share of the way to the next."""
    place = min(max(share, 0.0), 1.0) * (points - 1)
    before = min(int(place), points - 2)
    return before, place - before
