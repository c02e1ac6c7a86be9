"""The built-in forms of policy, from the simplest to the one that assumes least about its shape."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import parameter
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._seasons import MONTHS

MAX_CURVES = 20
_INPUTS = 4  # of a radial basis function
REACH = 3.5
"""The standard scores of a `Lookup` table run from minus this to this."""


class Standard(PolicyForm):
    """The standard operating policy, which meets every demand for as long as there is water.

    It has no parameters. A plant at a reservoir with no demand or withdrawal runs at capacity.
    """

    _is_standard = True

    def controls(self, use: Any) -> bool:
        return False

    def target(self, rule: Any, now: Any) -> float:
        return float(now.demand)


class Hedging(PolicyForm):
    """Seasonal hedging: the share of the demand rises in a straight line with the water on hand.

    The share is ``clip(a + (1 - a) v / (1.5 h), 0, 1)``, where v is the filled share of the active
    storage plus b times the inflow's anomaly. Each month has its own a, h and b from 0 to 1, which
    makes 36 parameters for each demand.
    """

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        zero = np.zeros(MONTHS)
        return {"a": (zero, 1, 1), "h": (zero, 1), "b": (zero, 1)}

    def target(self, rule: Any, now: Any) -> float:
        a, h = rule.a[now.month], max(rule.h[now.month], 1e-12)
        water = now.filled + rule.b[now.month] * now.anomaly
        return float(now.demand * min(max(a + (1 - a) * water / (1.5 * h), 0.0), 1.0))


class NonlinearHedging(PolicyForm):
    """Hedging by a shortfall that grows with the cube of the water that is lacking.

    The shortfall is ``s * peak * max(1 - v / h, 0) ** 3``, where `peak` is the greatest demand and
    v is the filled share of the active storage plus b times the inflow over its mean. Each month
    has its own s, h and b. Under a squared cost the best shortfall is in proportion to the value
    of water, whatever the month's demand, and that value rises ever faster as the lake empties.
    """

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        zero = np.zeros(MONTHS)
        return {"s": (zero, 2, 0), "h": (zero, 2), "b": (zero, 1.5), "peak": (use.peak, use.peak)}

    def target(self, rule: Any, now: Any) -> float:
        water = now.filled + rule.b[now.month] * (1 + now.anomaly)
        lack = max(1 - water / max(rule.h[now.month], 1e-12), 0.0)
        return float(now.demand - rule.s[now.month] * rule.peak * lack**3)


class RuleCurves(PolicyForm):
    """Rule curves with zones: below each curve, a use gets only a set share of its demand.

    Each of the `curves` has a storage for every month, and one share in `supply`. Where the storage
    is below several, the least share applies. A release also has a `top` curve, and is at least
    the storage above that. No inflow is looked at.
    """

    zones: int = parameter(2, "Zones of reduced supply, each below a curve.", ge=1, le=MAX_CURVES)

    def controls(self, use: Any) -> bool:
        return bool(use.peak or use.extra)

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        least, greatest = np.full((self.zones, MONTHS), use.least), np.full(MONTHS, use.greatest)
        return {
            "curves": (least, greatest if use.peak else least),
            "supply": (np.full(self.zones, 0.0 if use.peak else 1.0), 1, 1),
            "top": (use.least if use.extra else greatest, greatest, greatest),
        }

    def target(self, rule: Any, now: Any) -> float:
        share = 1.0
        for zone in range(len(rule.supply)):
            if now.storage < rule.curves[zone, now.month]:
                share = min(share, rule.supply[zone])
        above = (now.storage - rule.top[now.month]) * now.capacity_factor
        return float(max(share * now.demand, above))


class RadialBasis(PolicyForm):
    """Radial basis functions of the season, the lake, the whole system and the inflow.

    Each use's target departs from its demand by a constant plus a weighted sum of Gaussians, as in
    direct policy search [1]_. A release may exceed its demand where that can be of use: for energy,
    against floods, or for a lake below.

    References
    ----------
    .. [1] M. Giuliani, A. Castelletti, F. Pianosi, E. Mason and P. M. Reed (2016). "Curses,
       tradeoffs, and scalable management: advancing evolutionary multiobjective direct policy
       search to improve water reservoir operations". Journal of Water Resources Planning and
       Management 142(2).
    """

    name = "rbf"

    bases: int = parameter(3, "Gaussians for each use.", ge=1, le=100)

    def controls(self, use: Any) -> bool:
        return bool(use.peak or use.extra)

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        zero = np.zeros((self.bases, _INPUTS))
        return {
            "centres": (zero, 1),
            "sharpness": (zero, 5),
            "weights": (zero[:, 0] - 1, 1, 0),
            "constant": (-1, 1, 0),
            **{
                name: (value, value)
                for name, value in use._asdict().items()
                if type(value) is float
            },
        }

    def target(self, rule: Any, now: Any) -> float:
        own = (now.storage - rule.least) / max(rule.greatest - rule.least, 1e-300)
        ratio = max(1 + now.anomaly, 0.0)
        wet, departure = ratio / (1 + ratio), rule.constant
        for k in range(len(rule.weights)):
            centre, sharpness = rule.centres[k], rule.sharpness[k]
            apart = abs(now.season - centre[0])
            distance = (
                (min(apart, 1 - apart) * 2 * sharpness[0]) ** 2
                + ((own - centre[1]) * sharpness[1]) ** 2
                + ((now.system_filled - centre[2]) * sharpness[2]) ** 2
                + ((wet - centre[3]) * sharpness[3]) ** 2
            )
            departure += rule.weights[k] * math.exp(-distance)
        return float(now.demand + min(departure * (rule.peak + rule.extra), rule.extra))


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
