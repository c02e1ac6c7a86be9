"""How well demands are met: squared shortfalls, and reliability, resilience and vulnerability."""

from typing import Any, NamedTuple

import numpy as np

from framework import Floats, InputError
from framework_reservoir.model._reservoir import Reservoir, Withdrawal
from framework_reservoir.model._schedule import Schedule, flows_of, uses_of
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import PeriodObjective, ReservoirObjective

MET_WITHIN = 1e-6
"""A period's demand is met when the release falls short by no more than this share of it."""


class WaterSupply(PeriodObjective):
    """Squared deviations of release from demand, as shares of the greatest demand.

    A period costs ``((demand - release) / greatest demand) ** 2``, as in equation 7 of [1]_. Each
    withdrawal costs the same of its own demand, times its weight.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    needs = "demand"
    heading = "Water-supply cost"

    def check(self, problem: Any) -> None:
        if not problem.withdrawals:
            super().check(problem)
        for reservoir in filter(self.counts, problem.reservoirs):
            if not reservoir.peak_demand:
                raise InputError(f"The demand at {reservoir.name} is 0 throughout. Leave it out.")

    def period_cost(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats:
        assert reservoir.demand is not None
        # The paper prints Dmax, but only its square gives the paper's own figures.
        deviation: Floats = (reservoir.demand - release) / reservoir.peak_demand
        return deviation * deviation

    def withdrawal_cost(self, problem: System, withdrawal: Withdrawal, delivered: Floats) -> Floats:
        shortfall: Floats = (withdrawal.demand - delivered) / (withdrawal.peak_demand or 1.0)
        return withdrawal.weight * shortfall * shortfall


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
        # The index counts events, so it has no gradient.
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


class Performance(NamedTuple):
    """Shares from 0 to 1 for each schedule, after Hashimoto, Stedinger and Loucks (1982)."""

    time_reliability: Floats
    """Periods whose demand is met, of all periods."""
    volume_reliability: Floats
    """Demand that is met, of all demand."""
    resilience: Floats
    """Spells of failure for each failing period: 1 when each is over after a period."""
    vulnerability: Floats
    """The mean share of demand that a failing period lacks."""


def performance(release: Floats, demand: Floats) -> Performance:
    """How well releases meet the demand. The last axis is the period."""
    deficit = np.clip(demand - release, 0.0, demand)
    share = deficit / np.where(demand > 0, demand, 1.0)
    failing = share > MET_WITHIN
    failures = failing.sum(axis=-1)
    spells = failing[..., 0] + (failing[..., 1:] > failing[..., :-1]).sum(axis=-1)
    return Performance(
        1 - failures / len(demand),
        1 - deficit.sum(axis=-1) / (demand.sum() or 1.0),
        np.where(failures > 0, spells / np.maximum(failures, 1), 1.0),
        (share * failing).sum(axis=-1) / np.maximum(failures, 1),
    )


def worst_of_spells(shortfall_share: Floats) -> float:
    """Hashimoto's own vulnerability: the mean of the worst period of each spell of failure."""
    failing = shortfall_share > MET_WITHIN
    firsts = np.flatnonzero(failing & ~np.append(False, failing[:-1]))
    return float(np.maximum.reduceat(shortfall_share, firsts).mean()) if len(firsts) else 0.0
