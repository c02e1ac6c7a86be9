"""The paper's first formulation, in which releases are the decisions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Floats, Indices, Objective
from framework_reservoir.graphs._grid_graph import GridGraph, kernels, levels
from framework_reservoir.model._repair import decisions_of, to_schedules
from framework_reservoir.model._reservoir import has_gates
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._simulator import simulate
from framework_reservoir.model._system import System, turbine_limit
from framework_reservoir.objectives._base import PeriodObjective, is_sum_over_periods
from framework_reservoir.objectives._hydropower import ROUNDING, Hydropower


class ReleaseGraph(GridGraph):
    """First formulation: ants choose each period's release.

    Each period is one decision point, whose options are evenly spaced releases [1]_.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    name = "release"
    narrow_paths = True

    levels: int = levels(19)

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        heuristic = "demand-deviation" if getattr(objective, "needs", "") == "demand" else "none"
        return {"heuristic": heuristic, "parameters": {"rule.beta": 0.1}}

    def decision_range(self) -> tuple[Floats, Floats]:
        reservoirs = self.problem.reservoirs
        low, high = np.array([reservoir.initial for reservoir in reservoirs]).T
        most = [
            useful if self.feasible_only and has_gates(reservoir) else reservoir.release_max
            for reservoir, useful in zip(reservoirs, self.useful_release, strict=True)
        ]
        return np.column_stack([low, self.least_release]), np.column_stack([high, most])

    def decisions(self, schedule: Schedule) -> Floats:
        return decisions_of(schedule, by_release=True)

    def decode(self, paths: Indices) -> Schedule:
        targets = self.targets(paths)
        if self.feasible_only:
            return to_schedules(self.problem, targets, None, self.least_release)
        own, uses = np.split(targets, [len(self.problem.reservoirs)], axis=1)
        schedules = simulate(self.problem, own[..., 1:], None, own[..., 0], uses[..., 1:])
        return self._end_on_final_storage(schedules) if self._fixed_end else schedules

    def tabulate(self) -> None:
        problem, objective = self.problem, self.objective
        self._fixed_end = any(r.final[0] == r.final[1] for r in problem.reservoirs)
        self._table: Floats | None = None
        self._plant: tuple[Floats, Floats, float, float] | None = None
        reservoir = problem.reservoirs[0]
        plain = not (self.feasible_only or self._fixed_end or reservoir.evaporation is not None)
        plain &= not (reservoir.overflow or reservoir.outlet or reservoir.dead is not None)
        if not (plain and len(self.grid) == 1 and is_sum_over_periods(objective)):
            return
        assert isinstance(objective, PeriodObjective)
        if objective.includes_spill:
            return
        release = self.grid[0, 1:].T
        extremes = np.array([reservoir.lowest, reservoir.highest])[:, None]
        ends = (extremes[..., :-1], extremes[..., 1:])
        cost, violation = objective.terms(problem, reservoir, release[None], *ends)
        if cost.shape == (1, *release.shape) and not violation.ndim and not violation:
            values = cost[0]  # it does not depend on storage
        elif (values := self._power_per_head(release)) is None:
            return
        gain = reservoir.inflow - reservoir.loss - release
        self._table = np.array([values, gain]).T.reshape(problem.periods, -1).copy()
        spill_level = reservoir.highest + (0.0 if reservoir.spill else np.inf)
        limits = np.array([reservoir.lowest[1:], reservoir.highest[1:], spill_level[1:]])
        self._balance = (self.grid[0, 0], limits, 1 / reservoir.storage_scale, reservoir.tolerance)

    def _power_per_head(self, release: Floats) -> Floats | None:
        """The table for `sum_unused_capacity`, if that kernel is the objective in use."""
        problem, reservoir = self.problem, self.problem.reservoirs[0]
        plant, curve = reservoir.plant, reservoir.elevation
        own = type(problem).power is System.power and type(problem).head is System.head
        if type(self.objective) is not Hydropower or not (own and plant and curve):
            return None
        if (release * problem.flow_per_volume < plant.min_turbine_m3s * (1 - ROUNDING)).any():
            return None  # only a greatest release below the least turbine flow allows this
        least = plant.min_power_mw / plant.capacity_mw
        self._plant = (curve.breaks, curve.coefficients, float(plant.tailwater_m), least)
        flow = np.minimum(release, turbine_limit(problem, plant)) * problem.flow_per_volume
        return flow * (plant.mw_per_flow_and_head / plant.capacity_mw)

    def score(self, paths: Indices) -> tuple[Floats, Floats]:
        if self._table is None:
            return super().score(paths)
        layers, totals = self.layers_of(paths), np.zeros((6 if self._plant else 3, len(paths)))
        if self._plant:
            kernels.sum_unused_capacity(self._table, *self._balance, self._plant, layers, totals)
            return totals[3], totals[2]
        kernels.sum_releases(self._table, *self._balance, layers, totals)
        return totals[0], totals[2]

    def _end_on_final_storage(self, schedules: Schedule) -> Schedule:
        """No grid would hit a fixed final storage, so the last release is whatever does."""
        for index in self.problem.order:
            reservoir = self.problem.reservoirs[index]
            if reservoir.final[0] == reservoir.final[1]:
                _, start, end = schedules.periods_of(index)
                target = reservoir.final[0]
                lost = reservoir.losses(start, end) - reservoir.losses(start, 0 * end + target)
                schedules.release[:, index, -1] += end[:, -1] - target + lost[..., -1]
                first, withdrawal = schedules.storage[..., 0], schedules.withdrawal
                schedules = simulate(self.problem, schedules.release, None, first, withdrawal)
        return schedules
