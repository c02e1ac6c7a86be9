"""The reservoir problem as a Pyomo model, with every variable and constraint scaled to about 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from framework import Flags, Floats
from framework_baselines.continuous import _pieces as pieces
from framework_baselines.continuous._costs import Lake, costs_of
from framework_baselines.continuous._switches import switches_around
from framework_reservoir import (
    PeriodObjective,
    Reservoir,
    ReservoirProblem,
    Schedule,
)
from framework_reservoir.model._curve import Curve
from framework_reservoir.model._flows import flows_of
from framework_reservoir.model._repair import with_withdrawals
from framework_reservoir.objectives._base import release_range
from framework_reservoir.objectives._hydropower import PlantObjective
from framework_reservoir.objectives._weighted_sum import terms_in


class Model:
    """The model, with its variables set to the schedule `start`.

    With a `side`, each storage stays between the two kinks around its start, and the model is
    the simulator's. Without one, storages are free and curves with kinks are only fitted.
    Overflow and dead storage keep to the sides that `start` is on.
    """

    def __init__(
        self,
        problem: ReservoirProblem,
        objective: PeriodObjective,
        start: Schedule,
        side: int | None = None,
    ) -> None:
        self.pyomo = pyo.ConcreteModel()
        self.exact = True
        """Whether the model agrees with the simulator wherever its variables may go."""
        self.convex = True
        self._problem, self._terms, self._start, self._side = (
            problem,
            terms_in(objective),
            start,
            side,
        )
        self._least_release = release_range(problem, objective)[0]
        self.pyomo.variables, self.pyomo.constraints = pyo.VarList(), pyo.ConstraintList()
        self._lakes: dict[int, Lake] = {}
        costs, scales = [], [0.0]
        for index in problem.order:
            lake = self._lakes[index] = self._add_reservoir(index)
            for term, weight in self._terms:
                for own, scale in costs_of(self, problem, term, lake, side):
                    costs += own if weight == 1 else [weight * cost for cost in own]
                    scales.append(weight * scale)
        self.cost_scale = max(scales) or 1.0
        """The size of one period's cost."""
        self.pyomo.cost = pyo.Objective(expr=pyo.quicksum(costs) / self.cost_scale)

    def cost(self) -> float:
        """The objective's value at the variables' present values."""
        return float(pyo.value(self.pyomo.cost)) * self.cost_scale

    def targets(self) -> Floats:
        """The present storages and withdrawals, as `to_schedules` takes them."""
        lakes = [self._lakes[index] for index in range(len(self._lakes))]
        rows = (row for lake in lakes for row in lake.withdrawn)
        pairs = zip(self._problem.withdrawals, rows, strict=True)
        uses = [np.clip([*map(pyo.value, row)], 0.0, use.demand) for (_, use), row in pairs]
        return with_withdrawals(np.array([[*map(pyo.value, x.storage)] for x in lakes]), uses)

    def releases(self) -> Floats:
        """The present releases, by reservoir and period."""
        return np.array([[*map(pyo.value, self._lakes[k].release)] for k in sorted(self._lakes)])

    def storage(self) -> Floats:
        """The present storages, by reservoir and period boundary."""
        return self.targets()[: len(self._lakes)]

    def _add_reservoir(self, index: int) -> Lake:
        """Add a reservoir's variables and its balance (equation 8)."""
        problem, reservoir = self._problem, self._problem.reservoirs[index]
        begun, storages = flows_of(problem, self._start, index), self._start.storage[index]
        above = [self._lakes[upper] for upper in problem.above(index)]
        upstream = (lake.scale for lake in above)
        scale = max(reservoir.storage_scale, float(np.abs(reservoir.inflow).max()), *upstream)
        release_scale = min(scale, reservoir.release_scale)

        curves, kinked = self._curves(reservoir), []
        envelope = None
        if reservoir.outlet:
            span = (reservoir.lowest.min(), reservoir.highest.max())
            envelope, is_concave = pieces.concave_envelope(reservoir.outlet, *span)
            kinked = [] if is_concave else [reservoir.outlet]
        kinks = pieces.kinks_of(reservoir, [*curves.values(), *kinked])
        ranges = pieces.Ranges(reservoir.lowest, reservoir.highest)
        if self._side is not None:
            ranges = pieces.ranges_around(reservoir, kinks, storages, self._side)
        spills, closed = switches_around(reservoir, begun, self._side)
        low, high = self._switched(reservoir, ranges, spills, closed)
        storage = self.variables(low, high, storages, reservoir.storage_scale)
        limits = (self._least_release[index], reservoir.release_max * ~closed)
        outflow = release = self.variables(*limits, begun.release, release_scale)
        if reservoir.spill:
            spill = self.variables(0.0, np.where(spills & ~closed, np.inf, 0.0), begun.spill, scale)
            outflow = [released + spilled for released, spilled in zip(release, spill, strict=True)]
        withdrawn = [
            self.variables(0.0, use.demand * ~closed, delivered, float(use.demand.max()) or 1.0)
            for use, delivered in zip(reservoir.withdrawals, begun.withdrawn, strict=True)
        ]

        fitted = len(kinks) > 0 and self._side is None
        self.exact &= not fitted
        self.convex &= not (len(kinks) or reservoir.overflow or reservoir.dead is not None)
        means = {}
        for name, curve in curves.items():
            rough = fitted and len(pieces.kinks_of(reservoir, [*curves.values()])) > 0
            rows = (pieces.fitted_polynomials if rough else pieces.exact_polynomials)(curve, ranges)
            self.convex &= not rows[:, 2:].any()
            means[name] = _period_means(rows, storage)
        outlet: list[Floats] = []
        if reservoir.outlet and kinked and not fitted:
            outlet = [pieces.exact_polynomials(reservoir.outlet, ranges)[:-1]]
        elif envelope is not None:
            outlet = [np.tile(line, (problem.periods, 1)) for line in envelope]
        lake = Lake(
            reservoir,
            begun,
            storage,
            release,
            outflow,
            withdrawn,
            means.get("elevation"),
            outlet,
            scale,
        )
        self.keep_within_outlet(lake, release)

        for period, gain in enumerate((reservoir.inflow - reservoir.loss).tolist()):
            change = storage[period + 1] - storage[period] + outflow[period]
            change -= sum(upper.onward(period) for upper in above)
            for row in withdrawn:
                change += row[period]
            if "area" in means and reservoir.evaporation is not None:
                change += float(reservoir.evaporation[period]) * means["area"][period]
            self.pyomo.constraints.add(change / scale == gain / scale)
        return lake

    def _curves(self, reservoir: Reservoir) -> dict[str, Curve]:
        """The curves on which the balance or the cost depends."""
        curves = {}
        if reservoir.area and reservoir.evaporation is not None and reservoir.evaporation.any():
            curves["area"] = reservoir.area
        has_power = any(isinstance(term, PlantObjective) for term, _ in self._terms)
        if has_power and reservoir.plant and reservoir.elevation:
            curves["elevation"] = reservoir.elevation
        return curves

    def _switched(
        self, reservoir: Reservoir, ranges: pieces.Ranges, spills: Flags, closed: Flags
    ) -> tuple[Floats, Floats]:
        """The ranges of storage, narrowed to the side of each switch."""
        low, high = ranges.low.copy(), ranges.high.copy()
        if reservoir.overflow:
            low[1:][spills] = high[1:][spills] = reservoir.storage_max[spills]
        if reservoir.dead is not None:
            low[1:] = np.where(closed, low[1:], np.maximum(low[1:], reservoir.dead))
            high = np.maximum(low, high)
        return low, high

    def keep_within_outlet(self, lake: Lake, flow: Sequence[Any]) -> None:
        """Hold a flow under each of the lines that give the outlet's capacity."""
        reservoir, scale = lake.reservoir, min(lake.scale, lake.reservoir.release_scale)
        for lines in lake.outlet:
            for period, (constant, slope) in enumerate(
                (lines.T * reservoir.release_max).T.tolist()
            ):
                excess = flow[period] - slope * lake.storage[period] - constant
                self.pyomo.constraints.add(excess / scale <= 0)

    def variables(self, low: Any, high: Any, start: Floats, scale: float) -> list[Any]:
        """Quantities in the problem's units, each a multiple of a new variable."""
        low = np.minimum(low, high)  # rounding may have crossed limits that are meant to be equal
        table = np.column_stack(np.broadcast_arrays(low, high, np.clip(start, low, high))) / scale
        quantities = []
        for least, most, value in table.tolist():
            variable = self.pyomo.variables.add()
            variable.bounds = (least, most)
            variable.set_value(value, skip_validation=True)
            quantities.append(scale * variable)
        return quantities


def _period_means(polynomials: Floats, storage: Sequence[Any]) -> list[Any]:
    """For each period, the mean of a curve at its first and its last storage."""
    values = []
    for coefficients, volume in zip(polynomials.tolist(), storage, strict=True):
        value = coefficients.pop()
        for coefficient in reversed(coefficients):
            value = value * volume + coefficient
        values.append(value)
    return [(values[period] + values[period + 1]) / 2 for period in range(len(values) - 1)]
