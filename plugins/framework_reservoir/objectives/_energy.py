"""What the plants generate, in GWh or in money."""

from typing import Any

import numpy as np

from framework import Floats, InputError
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System, gwh_per_mw
from framework_reservoir.objectives._hydropower import PlantObjective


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
