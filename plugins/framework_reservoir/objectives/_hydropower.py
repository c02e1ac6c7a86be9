"""Objectives for power plants: unused capacity, as in the paper, energy and revenue."""

from typing import Any

import numpy as np

from framework import Floats, InputError
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System, gwh_per_mw
from framework_reservoir.objectives._base import PeriodObjective

ROUNDING = 1e-9


class PlantObjective(PeriodObjective):
    """An objective under which a plant's least power and least turbine flow are limits."""

    needs = "plant"

    def check(self, problem: Any) -> None:
        super().check(problem)
        _ = problem.flow_per_volume

    def period_violation(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats | float:
        from framework_reservoir.model._balance_kernels import FIXED_PENALTY

        plant = reservoir.plant
        assert plant
        if self.includes_spill:
            release = np.minimum(release, reservoir.outlet_capacity(start))
        lacks = []
        if plant.min_power_mw:
            lacks.append(1 - problem.power(reservoir, release, start, end) / plant.min_power_mw)
        if plant.min_turbine_m3s:
            lacks.append(1 - release * problem.flow_per_volume / plant.min_turbine_m3s)
        return sum((np.where(lack > ROUNDING, lack + FIXED_PENALTY, 0.0) for lack in lacks), 0.0)

    def least_release(self, problem: System, reservoir: Reservoir) -> Floats:
        if (plant := reservoir.plant) is None:
            return reservoir.release_min
        # Even at the greatest head, the power floor takes this much water.
        head = problem.head(reservoir, reservoir.highest[:-1], reservoir.highest[1:])
        for_power = plant.min_power_mw / (plant.mw_per_flow_and_head * np.maximum(head, ROUNDING))
        return np.maximum(for_power, plant.min_turbine_m3s) / problem.flow_per_volume


class Hydropower(PlantObjective):
    """The share of the plant's capacity that each period leaves unused.

    A period costs ``1 - power / capacity``, as in equations 11 to 13 of [1]_. The least power and
    turbine flow of equations 17 and 18 are limits.

    Every period and every plant counts the same, whatever its length or size, so this favours short
    months and small plants. For the most energy, use `energy`.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    heading = "Unused capacity (periods)"

    def period_cost(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats:
        assert reservoir.plant
        return 1 - problem.power(reservoir, release, start, end) / reservoir.plant.capacity_mw


def power_of(system: System, reservoir: Reservoir, outflow: Floats, start: Any, end: Any) -> Floats:
    """The power from release and spill together: water that leaves passes the turbines first."""
    return system.power(
        reservoir, np.minimum(outflow, reservoir.outlet_capacity(start)), start, end
    )


class Energy(PlantObjective):
    """The energy of all plants in GWh, which is maximised: the cost is its negative.

    Energy is power times the plant factor times the period's hours. The least power and turbine
    flow are limits.
    """

    maximise = includes_spill = True
    heading = "Energy (GWh)"

    def _value_of_power(self, problem: System, reservoir: Reservoir) -> Floats:
        """What 1 MW is worth in each period."""
        assert reservoir.plant
        return gwh_per_mw(problem, reservoir.plant)

    def period_cost(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats:
        power = power_of(problem, reservoir, release, start, end)
        power *= -self._value_of_power(problem, reservoir)
        return power

    def penalty_weight(self, problem: Any) -> float:
        # Plants come in any size, so the weight is in units of the best single period.
        counted = filter(self.counts, problem.reservoirs)
        best = max(self._value_of_power(problem, r).max() * r.plant.capacity_mw for r in counted)
        return self.penalty * (float(best) or 1.0)


class Revenue(Energy):
    """The energy of each plant in MWh times its `price`, which is maximised."""

    heading = "Revenue"

    def check(self, problem: Any) -> None:
        super().check(problem)
        for reservoir in filter(self.counts, problem.reservoirs):
            if reservoir.price is None:
                raise InputError(
                    f"The objective '{self.name}' needs a `price` for each MWh at every plant, and "
                    f"{reservoir.name} has none."
                )

    def _value_of_power(self, problem: System, reservoir: Reservoir) -> Floats:
        assert reservoir.price is not None
        return 1000 * reservoir.price * super()._value_of_power(problem, reservoir)
