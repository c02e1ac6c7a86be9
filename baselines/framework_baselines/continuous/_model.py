"""The reservoir problem as a Pyomo model, with every variable and constraint scaled to about 1."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from framework import Flags, Floats, Objective
from framework_baselines.continuous import _pieces as pieces
from framework_reservoir import (
    Benefit,
    Energy,
    Flood,
    Hydropower,
    PeriodObjective,
    Reservoir,
    ReservoirProblem,
    Revenue,
    Schedule,
    WaterSupply,
)
from framework_reservoir.model._repair import with_withdrawals
from framework_reservoir.model._reservoir import NO_LIMIT, Curve, within_reach
from framework_reservoir.model._schedule import Flows, flows_of
from framework_reservoir.model._system import gwh_per_mw, turbine_limit
from framework_reservoir.objectives._base import release_range
from framework_reservoir.objectives._flood import flood_scales
from framework_reservoir.objectives._hydropower import PlantObjective
from framework_reservoir.objectives._weighted_sum import has_term, terms_in

Costs = Iterator[tuple[list[Any], float]]
"""Costs by period, each series with the size of one period's cost."""


class _Variables(NamedTuple):
    """A reservoir's quantities in a model, by period or by boundary."""

    reservoir: Reservoir
    begun: Flows
    """The values that they start from."""
    storage: list[Any]
    release: list[Any]
    outflow: list[Any]
    """Release and spill."""
    withdrawn: list[list[Any]]
    level: list[Any] | None
    outlet: list[Floats]
    """Lines in the first storage that bound the outlet's share of the greatest release."""
    scale: float

    def onward(self, period: int) -> Any:
        """What flows on to the reservoir below."""
        uses = zip(self.reservoir.withdrawals, self.withdrawn, strict=True)
        return sum((u.returns * row[period] for u, row in uses if u.returns), self.outflow[period])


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
        self.problem, self._objective, self._start, self.side = problem, objective, start, side
        self._least_release = release_range(problem, objective)[0]
        self.pyomo.variables, self.pyomo.constraints = pyo.VarList(), pyo.ConstraintList()
        self._lakes: dict[int, _Variables] = {}
        costs, scales = [], [0.0]
        for index in problem.order:
            lake = self._lakes[index] = self._add_reservoir(index)
            for term, weight in terms_in(objective):
                for own, scale in _costs_of(self, term, lake):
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
        pairs = zip(self.problem.withdrawals, rows, strict=True)
        uses = [np.clip([*map(pyo.value, row)], use.least, use.demand) for (_, use), row in pairs]
        return with_withdrawals(np.array([[*map(pyo.value, x.storage)] for x in lakes]), uses)

    def releases(self) -> Floats:
        """The present releases, by reservoir and period."""
        return np.array([[*map(pyo.value, self._lakes[k].release)] for k in sorted(self._lakes)])

    def _add_reservoir(self, index: int) -> _Variables:
        """Add a reservoir's variables and its balance (equation 8)."""
        problem, reservoir = self.problem, self.problem.reservoirs[index]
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
        if self.side is not None:
            ranges = pieces.ranges_around(reservoir, kinks, storages, self.side)
        spills, closed = pieces.switches_around(reservoir, begun, self.side)
        low, high = self._switched(reservoir, ranges, spills, closed)
        storage = self.variables(low, high, storages, reservoir.storage_scale)
        limits = (self._least_release[index], reservoir.release_max * ~closed)
        outflow = release = self.variables(*limits, begun.release, release_scale)
        if reservoir.spill:
            spill = self.variables(0.0, np.where(spills & ~closed, np.inf, 0.0), begun.spill, scale)
            outflow = [released + spilled for released, spilled in zip(release, spill, strict=True)]
        withdrawn = []
        for use, delivered in zip(reservoir.withdrawals, begun.withdrawn, strict=True):
            size = float(within_reach(reservoir, use.demand).max()) or 1.0
            withdrawn.append(self.variables(use.least, use.demand * ~closed, delivered, size))

        fitted = len(kinks) > 0 and self.side is None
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
        level = means.get("elevation")
        lake = _Variables(
            reservoir, begun, storage, release, outflow, withdrawn, level, outlet, scale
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
        if has_term(self._objective, PlantObjective) and reservoir.plant and reservoir.elevation:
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

    def keep_within_outlet(self, lake: _Variables, flow: Sequence[Any]) -> None:
        """Hold a flow under each of the lines that give the outlet's capacity."""
        reservoir, scale = lake.reservoir, min(lake.scale, lake.reservoir.release_scale)
        for lines in lake.outlet:
            capacities = lines * reservoir.release_max[:, None]
            for period, (constant, slope) in enumerate(capacities.tolist()):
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
    return [(first + last) / 2 for first, last in pairwise(values)]


def _costs_of(model: Model, objective: Objective, lake: _Variables) -> Costs:
    """One objective's costs at one reservoir."""
    problem, reservoir = model.problem, lake.reservoir
    if isinstance(objective, WaterSupply):
        yield from _squared_deviations(lake)
    elif isinstance(objective, Flood):
        yield from _squared_excesses(model, lake)
    elif isinstance(objective, Benefit) and reservoir.benefit is not None:
        pairs = zip(reservoir.benefit.tolist(), lake.release, strict=True)
        size = np.abs(reservoir.benefit).max() * min(lake.scale, reservoir.release_scale)
        yield [-benefit * released for benefit, released in pairs], float(size)
    elif isinstance(objective, Hydropower) and reservoir.plant:
        yield [1 - used for used in _used_capacity(model, lake, with_spill=False)], 1.0
    elif isinstance(objective, Energy) and reservoir.plant:
        values = gwh_per_mw(problem, reservoir.plant) * reservoir.plant.capacity_mw
        if isinstance(objective, Revenue) and reservoir.price is not None:
            values = values * 1000 * reservoir.price
        shares = _used_capacity(model, lake, with_spill=True)
        size = values.max() * _power_scale(problem, lake)
        yield [-x * used for x, used in zip(values.tolist(), shares, strict=True)], size


def _squared_deviations(lake: _Variables) -> Costs:
    """From each demand (Moeini and Afshar 2009, equation 7)."""
    reservoir = lake.reservoir
    withdrawals = zip(reservoir.withdrawals, lake.withdrawn, strict=True)
    uses = [(u.demand, u.peak_demand, u.weight, x) for u, x in withdrawals]
    if reservoir.demand is not None:
        uses.append((reservoir.demand, reservoir.peak_demand, 1.0, lake.release))
    for demand, greatest, weight, delivered in uses:
        peak = (greatest or 1.0) / weight**0.5
        pairs = zip(demand.tolist(), delivered, strict=True)
        yield [((wanted - got) / peak) ** 2 for wanted, got in pairs], weight


def _squared_excesses(model: Model, lake: _Variables) -> Costs:
    """Each excess is a variable of at least the flow less the safe one, so its square is exact."""
    reservoir, begun = lake.reservoir, lake.begun
    for safe, scale, quantities, first in zip(
        (reservoir.safe_release, reservoir.safe_storage),
        flood_scales(reservoir),
        (lake.outflow, lake.storage[1:]),
        (begun.release + begun.spill, begun.end),
        strict=True,
    ):
        if safe is not None:
            excess = model.variables(-np.inf, np.inf, np.maximum(first - safe, 0.0) / scale, 1.0)
            for share, quantity, limit in zip(excess, quantities, safe.tolist(), strict=True):
                model.pyomo.constraints.add(quantity / scale - share <= limit / scale)
            yield [share**2 for share in excess], 1.0


def _power_scale(problem: ReservoirProblem, lake: _Variables) -> float:
    """1, unless the capacity stands for no limit: then the share of it that the water can use."""
    reservoir = lake.reservoir
    assert reservoir.plant
    top = reservoir.highest[1:]
    share = problem.power(reservoir, lake.scale, top, top).max() / reservoir.plant.capacity_mw
    return float(share) if 0 < share < 1 / NO_LIMIT else 1.0


def _used_capacity(model: Model, lake: _Variables, with_spill: bool) -> list[Any]:
    """The share of the plant's capacity that is used (equations 11 to 13).

    A `min` is not smooth, so power and the turbines' flow are variables that lie under its terms.
    """
    reservoir, (released, spilled, start, end, _) = lake.reservoir, lake.begun
    problem, plant, flow, level = model.problem, reservoir.plant, lake.release, lake.level
    assert plant and level
    model.convex = False
    with_spill &= reservoir.spill
    if with_spill or plant.max_turbine_m3s:
        most = np.minimum(reservoir.release_max, turbine_limit(problem, plant))
        released = np.minimum(released + spilled if with_spill else released, most)
        scale = min(lake.scale, float(most.max())) or 1.0
        flow = model.variables(0.0, most, released, scale)
        for turbined, water in zip(flow, lake.outflow if with_spill else lake.release, strict=True):
            model.pyomo.constraints.add((turbined - water) / scale <= 0)
        if with_spill:
            model.keep_within_outlet(lake, flow)
    begun = problem.power(reservoir, released, start, end) / plant.capacity_mw
    floor = plant.min_power_mw / plant.capacity_mw
    size = _power_scale(problem, lake)
    share = model.variables(floor or -np.inf, 1.0, begun, size)
    rates = problem.flow_per_volume * plant.mw_per_flow_and_head / plant.capacity_mw
    # Below the tailwater a plant makes nothing, where equation 12 would make it use power.
    if not floor and model.side is not None:
        rates = rates * (problem.head(reservoir, start, end) > 0)
    elif not floor:
        lowest = reservoir.lowest
        model.exact &= bool((problem.head(reservoir, lowest[:-1], lowest[1:]) >= 0).all())
    for period, rate in enumerate(rates.tolist()):
        made = rate * flow[period] * (level[period] - plant.tailwater_m)
        model.pyomo.constraints.add((share[period] - made) / size <= 0)
    return share
