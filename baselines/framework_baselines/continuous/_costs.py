"""The built-in objectives as Pyomo expressions."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from framework import Floats, Objective
from framework_reservoir import (
    Benefit,
    Energy,
    Flood,
    Hydropower,
    Reservoir,
    ReservoirProblem,
    Revenue,
    WaterSupply,
)
from framework_reservoir.model._flows import Flows
from framework_reservoir.model._system import gwh_per_mw, turbine_limit
from framework_reservoir.objectives._flood import flood_scales

Costs = Iterator[tuple[list[Any], float]]
"""Costs by period, each series with the size of one period's cost."""


class Lake(NamedTuple):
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


class Builder(Protocol):
    """The model that costs are added to."""

    pyomo: Any
    exact: bool
    convex: bool

    def variables(self, low: Any, high: Any, start: Floats, scale: float) -> list[Any]: ...

    def keep_within_outlet(self, lake: Lake, flow: Sequence[Any]) -> None: ...


def costs_of(
    model: Builder, problem: ReservoirProblem, objective: Objective, lake: Lake, side: int | None
) -> Costs:
    """One objective's costs at one reservoir."""
    reservoir = lake.reservoir
    if isinstance(objective, WaterSupply):
        yield from _squared_deviations(lake)
    elif isinstance(objective, Flood):
        yield from _squared_excesses(model, lake)
    elif isinstance(objective, Benefit) and reservoir.benefit is not None:
        pairs = zip(reservoir.benefit.tolist(), lake.release, strict=True)
        size = np.abs(reservoir.benefit).max() * min(lake.scale, reservoir.release_scale)
        yield [-benefit * released for benefit, released in pairs], float(size)
    elif isinstance(objective, Hydropower) and reservoir.plant:
        yield [1 - used for used in _used_capacity(model, problem, lake, False, side)], 1.0
    elif isinstance(objective, Energy) and reservoir.plant:
        values = gwh_per_mw(problem, reservoir.plant) * reservoir.plant.capacity_mw
        if isinstance(objective, Revenue) and reservoir.price is not None:
            values = values * 1000 * reservoir.price
        shares = _used_capacity(model, problem, lake, True, side)
        yield [-x * used for x, used in zip(values.tolist(), shares, strict=True)], values.max()


def _squared_deviations(lake: Lake) -> Costs:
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


def _squared_excesses(model: Builder, lake: Lake) -> Costs:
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


def _used_capacity(
    model: Builder, problem: ReservoirProblem, lake: Lake, with_spill: bool, side: int | None
) -> list[Any]:
    """The share of the plant's capacity that is used (equations 11 to 13).

    A `min` is not smooth, so power and the turbines' flow are variables that lie under its terms.
    """
    reservoir, (released, spilled, start, end, _) = lake.reservoir, lake.begun
    plant, flow, level = reservoir.plant, lake.release, lake.level
    assert plant and level
    model.convex = False
    with_spill &= reservoir.spill
    if with_spill or plant.max_turbine_m3s:
        most = np.minimum(reservoir.release_max, turbine_limit(problem, plant))
        released = np.minimum(released + spilled * with_spill, most)
        scale = min(lake.scale, float(most.max())) or 1.0
        flow = model.variables(0.0, most, released, scale)
        for turbined, water in zip(flow, lake.outflow if with_spill else lake.release, strict=True):
            model.pyomo.constraints.add((turbined - water) / scale <= 0)
        if with_spill:
            model.keep_within_outlet(lake, flow)
    begun = problem.power(reservoir, released, start, end) / plant.capacity_mw
    floor = plant.min_power_mw / plant.capacity_mw
    share = model.variables(floor or -np.inf, 1.0, begun, 1.0)
    rates = problem.flow_per_volume * plant.mw_per_flow_and_head / plant.capacity_mw
    # Below the tailwater a plant makes nothing, where equation 12 would make it use power.
    if not floor and side is not None:
        rates = rates * (problem.head(reservoir, start, end) > 0)
    elif not floor:
        lowest = reservoir.lowest
        model.exact &= bool((problem.head(reservoir, lowest[:-1], lowest[1:]) >= 0).all())
    for period, rate in enumerate(rates.tolist()):
        made = rate * flow[period] * (level[period] - plant.tailwater_m)
        model.pyomo.constraints.add(share[period] - made <= 0)
    return share
