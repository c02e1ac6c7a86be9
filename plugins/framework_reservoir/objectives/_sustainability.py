"""The sustainability index of Loucks (1997): it counts events, so it has no gradient."""

from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.model._flows import flows_of, uses_of
from framework_reservoir.model._performance import performance
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import ReservoirObjective


class Sustainability(ReservoirObjective):
    """Reliability times resilience times one minus vulnerability, which is maximised.

    This is the sustainability index of [1]_, averaged over the reservoirs that have a demand and
    over the withdrawals, each by its weight.

    References
    ----------
    .. [1] D. P. Loucks (1997). "Quantifying trends in system sustainability". Hydrological Sciences
       Journal 42(4), 513-530.
    """

    needs = "demand"
    maximise = True
    heading = "Sustainability index"

    def check(self, problem: Any) -> None:
        if not problem.withdrawals:
            super().check(problem)

    def evaluate(self, problem: System, solutions: Schedule) -> Floats:
        indices, weights = [], []
        for index, reservoir in enumerate(problem.reservoirs):
            for use, delivered in uses_of(reservoir, flows_of(problem, solutions, index)):
                shares = performance(delivered, use.demand)
                indices.append(
                    shares.time_reliability * shares.resilience * (1 - shares.vulnerability)
                )
                weights.append(use.weight)
        cost: Floats = -np.average(indices, axis=0, weights=weights)
        return cost
