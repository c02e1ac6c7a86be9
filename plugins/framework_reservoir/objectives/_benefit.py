"""The linear objective of the classic multi-reservoir benchmarks."""

from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import PeriodObjective


class Benefit(PeriodObjective):
    """The value of the water released, which is maximised: the cost is its negative."""

    needs = "benefit"
    maximise = True
    heading = "Benefit"

    def period_cost(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats:
        assert reservoir.benefit is not None
        return -reservoir.benefit * release

    def useful_release(self, problem: System, reservoir: Reservoir) -> Floats:
        if reservoir.benefit is None:
            return reservoir.release_max
        return np.where(reservoir.benefit < 0, reservoir.release_min, reservoir.release_max)

    def penalty_weight(self, problem: Any) -> float:
        # Benefits come in any currency, so the weight is in units of the best single period.
        counted = filter(self.counts, problem.reservoirs)
        scale = max(
            np.abs(r.benefit).max() * max(r.release_scale, r.storage_scale) for r in counted
        )
        return self.penalty * (float(scale) or 1.0)
