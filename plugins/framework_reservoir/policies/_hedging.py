"""Seasonal hedging: ration a little early, so as not to run dry later."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._seasons import MONTHS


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
