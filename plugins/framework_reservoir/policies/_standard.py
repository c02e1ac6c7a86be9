"""The standard operating policy: meet the demand whenever water allows, with no look ahead."""

from itertools import groupby

import numpy as np

from framework import Floats
from framework_reservoir.model import _balance_kernels as kernels
from framework_reservoir.model._flows import withdrawal_rows
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._simulator import simulate
from framework_reservoir.model._system import System, turbine_limit

_HEAD_ROUNDS = 5
_RELEASE = -1  # in place of a withdrawal's row


def standard_policy(system: System, initial: Floats) -> Schedule | None:
    """The policy's schedule, which may break limits. None if nothing tells it what to do."""
    aims = ((r.demand, r.plant, r.safe_release, r.safe_storage) for r in system.reservoirs)
    if not system.withdrawals and all(aim is None for each in aims for aim in each):
        return None
    operator = _Operator(system, initial)
    outlets = [index for index, r in enumerate(system.reservoirs) if r.below is None]
    for period in range(system.periods):
        for outlet in outlets:
            operator.operate(outlet, period, called_for=0.0)
    return simulate(system, operator.release, operator.spill, initial, operator.withdrawal)


class _Operator:
    """Decides one period at a time, from the storages that the last one left."""

    def __init__(self, system: System, initial: Floats) -> None:
        self.system, numbers = system, range(len(initial))
        self.storage = [float(storage) for storage in initial]
        self.release, self.spill = np.zeros((2, len(initial), system.periods))
        self.withdrawal = np.zeros((len(system.withdrawals), system.periods))
        self._above = [system.above(index) for index in numbers]
        self._rows = [withdrawal_rows(system, index) for index in numbers]
        self._ranks = [self._by_priority(rows) for rows in self._rows]
        plants = {k: r.plant for k, r in enumerate(system.reservoirs) if r.plant}
        self._turbines = {index: turbine_limit(system, plant) for index, plant in plants.items()}

    def _by_priority(self, rows: list[int]) -> list[list[int]]:
        """The uses in groups of falling weight. The demand on the release has a weight of 1."""
        weights = {_RELEASE: 1.0} | {row: self.system.withdrawals[row][1].weight for row in rows}
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        return [list(group) for _, group in groupby(ranked, weights.get)]

    def operate(self, index: int, period: int, called_for: float) -> float:
        """Operate a reservoir and those above it, on which it calls for what it lacks.

        Returns what flows on.
        """
        reservoir, uses = self.system.reservoirs[index], self.system.withdrawals
        low, high = reservoir.storage_min[period], reservoir.storage_max[period]
        if reservoir.dead is not None:
            low = max(low, reservoir.dead[period])
        most = reservoir.release_max[period]
        if reservoir.outlet is not None:
            most *= float(reservoir.outlet(self.storage[index]))
        least = min(reservoir.release_min[period], most)
        demand = 0.0 if reservoir.demand is None else reservoir.demand[period]
        own = min(max(demand, least), most)
        wanted = min(max(own, called_for), most)
        asked = {row: uses[row][1].demand[period] for row in self._rows[index]}
        drawn = sum(asked.values())
        gain = reservoir.inflow[period] - reservoir.loss[period]
        for upper in self._above[index]:
            _, left = self._balance(index, period, gain - wanted - drawn, low)
            gain += self.operate(upper, period, called_for=max(low - left, 0.0))

        turbines = min(self._full_power(index, period, gain - drawn), most)
        if reservoir.demand is None and not asked:
            wanted = max(wanted, turbines)
        available, _ = self._balance(index, period, gain, low)
        if asked:
            drawn = self._withdraw(
                index, period, asked | {_RELEASE: own - least}, available - least
            )
        release = max(min(wanted, available - drawn), 0.0)
        gain -= drawn
        if reservoir.safe_storage is not None:
            safe = np.inf if reservoir.safe_release is None else reservoir.safe_release[period]
            excess, _ = self._balance(index, period, gain, max(reservoir.safe_storage[period], low))
            release = max(release, min(excess, safe, most))
        surplus, self.storage[index] = self._balance(index, period, gain - release, high)
        # What a full reservoir cannot release goes over the dam, whether that is allowed or not.
        through = min(surplus, max((turbines if reservoir.spill else most) - release, 0.0))
        self.release[index, period] = release + through
        self.spill[index, period] = surplus - through
        returned = sum(uses[row][1].returns * self.withdrawal[row, period] for row in asked)
        return float(release + surplus + returned)

    def _withdraw(self, index: int, period: int, asked: dict[int, float], water: float) -> float:
        """Serve the uses in order of priority, and those of equal weight in proportion."""
        drawn = 0.0
        for group in self._ranks[index]:
            total = sum(asked[row] for row in group)
            served = min(max(water, 0.0) / total, 1.0) if total else 0.0
            water -= total
            for row in (row for row in group if row != _RELEASE):
                self.withdrawal[row, period] = served * asked[row]
                drawn += served * asked[row]
        return drawn

    def _balance(
        self, index: int, period: int, gain: float, spill_level: float
    ) -> tuple[float, float]:
        """The water that a period would leave above `spill_level`, and the storage without it."""
        evaporation = kernels.evaporation_of(self.system.reservoirs[index])
        if not len(evaporation.breaks):
            water = self.storage[index] + gain
            return max(water - spill_level, 0.0), min(water, spill_level)
        evaporation = evaporation._replace(half_depth=evaporation.half_depth[period : period + 1])
        above, storage = np.empty((1, 1)), np.full((2, 1), self.storage[index])
        kernels.balance(evaporation, np.full((1, 1), gain), np.full(1, spill_level), above, storage)
        return float(above[0, 0]), float(storage[1, 0])

    def _full_power(self, index: int, period: int, gain: float) -> float:
        """The release that runs the plant at capacity. It lowers the head that it depends on."""
        system, reservoir = self.system, self.system.reservoirs[index]
        if (plant := reservoir.plant) is None:
            return 0.0
        per_head = plant.mw_per_flow_and_head * system.flow_per_volume[period]
        release, limit = 0.0, self._turbines[index][period]
        for _ in range(_HEAD_ROUNDS):
            _, end = self._balance(index, period, gain - release, reservoir.storage_max[period])
            head = float(system.head(reservoir, self.storage[index], end))
            release = min(plant.capacity_mw / (per_head * max(head, 1e-9)), limit)
        return release
