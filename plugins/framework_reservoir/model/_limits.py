"""The limits that hold under every objective, and how far a schedule breaks them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from framework import Flags, Floats
from framework_reservoir.model._reservoir import Reservoir, release_floor
from framework_reservoir.model._schedule import Flows, Schedule, by_period, flows_of, total_demand
from framework_reservoir.model._system import System

_EMPTY = "the least storage of 0"


class _Limit(NamedTuple):
    """Values that must lie between two series, and what messages call each of those."""

    values: Floats
    low: Floats
    high: Floats
    scale: float
    names: tuple[str, str]


def _limits(reservoir: Reservoir, flows: Flows) -> Iterator[_Limit]:
    release, spill, start, end, withdrawn = flows
    none, scale = np.zeros_like(reservoir.inflow), reservoir.release_scale
    storages = ("the minimum storage", "the maximum storage")
    lowest, dead = reservoir.lowest[1:], reservoir.dead
    if reservoir._min_is_dead:
        lowest, dead = np.append(none[1:] - np.inf, reservoir.final[0]), release_floor(reservoir)
    yield _Limit(end, lowest, reservoir.highest[1:], reservoir.storage_scale, storages)
    if reservoir._min_is_dead:
        yield _Limit(end, none, none + np.inf, reservoir.storage_scale, (_EMPTY, _EMPTY))
    releases = ("the least release", "the greatest release")
    yield _Limit(release, reservoir.release_min, reservoir.release_max, scale, releases)
    most = none + np.inf if reservoir.spill else none
    yield _Limit(spill, none, most, scale, ("the least spill of 0", "the ban on spill"))

    def at_most_zero(excess: Floats, name: str) -> _Limit:
        return _Limit(excess, none - np.inf, none, scale, (name, name))

    if reservoir.outlet is not None:
        yield at_most_zero(release - reservoir.outlet_capacity(start), "the outlet's capacity")
    if reservoir.overflow:
        yield at_most_zero(np.minimum(spill, reservoir.storage_max - end), "the spillway's crest")
    if dead is not None:
        yield at_most_zero(np.minimum(flows.outflow, dead - end), "the dead storage")
    for use, delivered in zip(reservoir.withdrawals, withdrawn, strict=True):
        name = f"the range of the withdrawal '{use.name}'"
        lower = name if use.minimum is None else f"the minimum of the withdrawal '{use.name}'"
        yield _Limit(delivered, use.least, use.demand, scale, (lower, name))


def flow_violation(reservoir: Reservoir, flows: Flows) -> Floats:
    """How far each period breaks the reservoir's limits, in the shape of the release."""
    from framework_reservoir.model._balance_kernels import add_violations

    shape, periods = flows.release.shape, len(reservoir.inflow)
    if not shape[-1] == flows.spill.shape[-1] == flows.end.shape[-1] == periods:
        raise ValueError(f"a schedule's arrays do not span {periods} periods")
    total = np.zeros((periods, flows.release.size // periods))
    for values, low, high, scale, _ in _limits(reservoir, flows):
        values = values if values.shape == shape else np.broadcast_to(values, shape)
        columns = by_period(values.reshape(-1, periods))
        add_violations(columns, low, high, scale, reservoir.tolerance, total)
    return total.T.reshape(shape)


def period_violation(system: System, schedules: Schedule) -> Floats:
    """How far a batch breaks the system's limits, by ant and period."""
    total: Any = 0.0
    for index, reservoir in enumerate(system.reservoirs):
        flows = flows_of(system, schedules, index)
        violation, first = flow_violation(reservoir, flows), flows.start[:, 0]
        excess = np.abs(first - np.clip(first, *reservoir.initial))
        violation[:, 0] += (excess > reservoir.tolerance) * excess / reservoir.storage_scale
        total = violation if index == 0 else total + violation
    return np.asarray(total)


def broken_limits(reservoir: Reservoir, flows: Flows) -> dict[str, Flags]:
    """For each limit that one schedule breaks, the periods in which it does."""
    slack, broken = reservoir.tolerance, dict[str, Flags]()
    for values, low, high, _, names in _limits(reservoir, flows):
        for name, outside in zip(names, (values < low - slack, values > high + slack), strict=True):
            broken[name] = broken.get(name, False) | outside
    # In the last period, the limits of storage may be those of the final storage.
    last = flows.end[-1]
    too_low = last < reservoir.storage_min[-1] - slack and not reservoir._min_is_dead
    broken["the minimum storage"][-1] = too_low
    broken["the maximum storage"][-1] = last > reservoir.storage_max[-1] + slack
    broken["the final storage"] = np.zeros(len(flows.end), dtype=bool)
    broken["the final storage"][-1] = not (
        reservoir.final[0] - slack <= last <= reservoir.final[1] + slack
    )
    return {name: periods for name, periods in broken.items() if periods.any()}


def with_release_limits(reservoirs: list[Reservoir]) -> tuple[Reservoir, ...]:
    """Where no greatest release is given, put one that cannot bind: all the water there can be."""
    system = System(tuple(reservoirs))
    outflows: dict[int, Floats] = {}
    for index in system.order:
        reservoir = reservoirs[index]
        fullest = reservoir.highest
        loss = np.minimum(reservoir.loss, reservoir.losses(fullest[:-1], fullest[1:]))
        water = fullest[:-1] - reservoir.storage_min + reservoir.inflow - loss
        water += sum(outflows[upper] for upper in system.above(index))
        outflows[index] = np.maximum(water, reservoir.release_min)
        if np.isinf(reservoir.release_max).any():
            reservoirs[index] = replace(reservoir, release_max=outflows[index])
        elif not reservoir.spill:
            most = reservoir.release_max + total_demand(reservoir)
            outflows[index] = np.minimum(outflows[index], most)
    return tuple(reservoirs)
