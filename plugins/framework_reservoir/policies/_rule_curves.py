"""Rule curves, which divide a lake into zones that change with the month."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import parameter
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._seasons import MONTHS

MAX_CURVES = 20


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
        return float(max(share * now.demand, now.storage - rule.top[now.month]))
