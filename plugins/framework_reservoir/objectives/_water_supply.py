"""Squared deviation of release from demand (Moeini and Afshar 2009, equation 7)."""

from typing import Any

from framework import Floats, InputError
from framework_reservoir.model._reservoir import Reservoir, Withdrawal
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import PeriodObjective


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
