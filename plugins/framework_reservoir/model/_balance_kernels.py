"""Compiled water balances for one reservoir. Arrays have a row a period and a column an ant.

Evaporation acts on the mean of a period's first and last surface area, so the continuity equation
(Moeini and Afshar 2009, equation 8) is implicit in the last storage. With depth e and area A:

    end + e/2 * A(end) = start - e/2 * A(start) + inflow - outflow

As in storage-indication routing, each side's storage terms are taken together. That indication
rises with storage, so a balance is solved by converting to it and back.
"""

import functools
from typing import NamedTuple

import numpy as np

from framework import Flags, Floats
from framework.toolkit import helper, inline, kernel
from framework_reservoir.model._reservoir import Reservoir, has_gates
from framework_reservoir.model._schedule import total_demand

FIXED_PENALTY = 0.01
"""Added for each broken limit. Without it, runs settle on schedules that are slightly off."""
_OUTLET_ROUNDS = 200
_START, _END = -1.0, 1.0  # the sign of the evaporation term at each end of a period


class Evaporation(NamedTuple):
    """e/2 for each period, and the area `Curve`. Kernels take None for no evaporation."""

    half_depth: Floats
    breaks: Floats
    coefficients: Floats


class Structures(NamedTuple):
    """What bounds a reservoir's outflow beyond its plain limits. The series are by period."""

    dead: Floats
    crest: Floats
    """The storage at which an overflow spillway passes any flow, or infinity."""
    demand: Floats
    """Of all withdrawals."""


@functools.lru_cache(maxsize=256)
def structures_of(reservoir: Reservoir) -> Structures:
    """A reservoir's structures, as `repair` takes them."""
    never = np.full(len(reservoir.inflow), np.inf)
    return Structures(
        -never if reservoir.dead is None else reservoir.dead,
        reservoir.storage_max - reservoir.tolerance / 2 if reservoir.overflow else never,
        total_demand(reservoir),
    )


def outlet_of(reservoir: Reservoir) -> tuple[Floats, Floats] | None:
    """The outlet's `Curve`, or None if the level does not matter, as when gates can spill."""
    outlet = None if has_gates(reservoir) else reservoir.outlet
    return (outlet.breaks, outlet.coefficients) if outlet else None


@functools.lru_cache(maxsize=256)
def evaporation_of(reservoir: Reservoir) -> Evaporation | None:
    """A reservoir's evaporation, as the kernels take it. For None, Numba leaves out its code."""
    area = reservoir.area
    if reservoir.evaporation is None or area is None:
        return None
    return Evaporation(reservoir.evaporation / 2, area.breaks, area.coefficients)


@helper
def _curve(breaks: Floats, coefficients: Floats, storage: float) -> float:
    """`Curve.__call__` for one storage: bisection for the piece, then Horner's rule."""
    storage = min(max(storage, breaks[0]), breaks[-1])
    piece, last = 0, len(breaks) - 2
    while piece < last:
        middle = (piece + last + 1) // 2
        piece, last = (middle, last) if breaks[middle] < storage else (piece, middle - 1)
    value = 0.0
    for power in range(coefficients.shape[1] - 1, -1, -1):
        value = value * storage + coefficients[piece, power]
    return value


@helper
def curve_at(breaks: Floats, coefficients: Floats, storages: Floats, values: Floats) -> None:
    """Fill `values` with the curve at each storage. For one polynomial, the loops vectorise."""
    if len(breaks) > 2:
        for k in range(len(values)):
            values[k] = _curve(breaks, coefficients, storages[k])
        return
    low, high, powers = breaks[0], breaks[1], coefficients[0]
    values[:] = powers[-1]
    for power in range(len(powers) - 2, -1, -1):
        coefficient = powers[power]
        for k in range(len(values)):
            values[k] = values[k] * min(max(storages[k], low), high) + coefficient


@helper
def _solve(breaks: Floats, coefficients: Floats, depth: float, water: float) -> float:
    """The storage s with s + depth * A(s) = water, by fixed-point iteration.

    It converges because problems are checked to have |depth * dA/ds| below 1.
    """
    storage = water
    for _ in range(400):
        storage, before = water - depth * _curve(breaks, coefficients, storage), storage
        # The curve may run on far beyond any storage, if the lake has no real limit.
        if abs(storage - before) <= min(1e-15 * breaks[-1], 1e-12 * abs(water)):
            break
    return storage


@inline
def _indication(evaporation: Evaporation | None, period: int, storage: float, sign: float) -> float:
    """storage + sign * e/2 * A(storage)."""
    if evaporation is None:
        return storage
    area = _curve(evaporation.breaks, evaporation.coefficients, storage)
    return float(storage + sign * evaporation.half_depth[period] * area)


@inline
def _storage(evaporation: Evaporation | None, period: int, water: float, sign: float) -> float:
    """The storage whose indication is `water`."""
    if evaporation is None:
        return water
    depth = sign * evaporation.half_depth[period]
    return _solve(evaporation.breaks, evaporation.coefficients, depth, water)


@kernel
def balance(
    evaporation: Evaporation | None,
    gain: Floats,
    spill_level: Floats,
    overflow: Floats,
    storage: Floats,
) -> None:
    """Fill `storage[1:]` from each period's `gain`, which is its inflow less its outflow.

    Water that would raise the storage above `spill_level[period]` goes into `overflow`.
    """
    for period in range(gain.shape[0]):
        full = _indication(evaporation, period, spill_level[period], _END)
        for ant in range(gain.shape[1]):
            water = _indication(evaporation, period, storage[period, ant], _START)
            water += gain[period, ant]
            overflow[period, ant] = max(water - full, 0.0)
            storage[period + 1, ant] = _storage(evaporation, period, min(water, full), _END)


@kernel
def repair(
    evaporation: Evaporation | None,
    structures: Structures,
    outlet: tuple[Floats, Floats] | None,
    inflow: Floats,
    withdrawn: Floats,
    limits: Floats,
    targets: Floats,
    targets_are_releases: bool,
    bounds: Floats,
    storage: Floats,
) -> None:
    """Fill `storage` with a feasible trajectory that follows `targets` as closely as it can.

    `targets[0]` is the first storage, and the others are storages or releases. The rows of
    `limits` are those of `limits_of`. `withdrawn` is the target of all withdrawals. Where no
    trajectory is feasible, the storage limits are kept and the outflow limits are broken.
    """
    periods, ants = inflow.shape
    # Backwards: `bounds` gets the least and the greatest storage from which the rest of the
    # horizon is feasible. The least assumes the least outflow, and the greatest the greatest.
    for side in range(2):
        for ant in range(ants):
            bounds[side, periods, ant] = limits[side, periods]
        for period in range(periods - 1, -1, -1):
            lowest, highest = limits[0, period], limits[1, period]
            outflow, demand = limits[2 + side, period], side * structures.demand[period]
            for ant in range(ants):
                end = bounds[side, period + 1, ant]
                needed = _indication(evaporation, period, end, _END) + demand
                water = needed + outflow - inflow[period, ant]
                start = _storage(evaporation, period, water, _START)
                if side and end >= structures.crest[period]:
                    start = highest
                elif outlet is not None and side:
                    # The outlet passes less from a lower start, which must then be lower still.
                    for _ in range(_OUTLET_ROUNDS):
                        closed = outflow * (1 - _curve(*outlet, min(start, highest)))
                        start, before = _storage(evaporation, period, water - closed, _START), start
                        if start >= before:
                            break
                bounds[side, period, ant] = min(max(start, lowest), highest)
    # Forwards: clip each target to the outflow limits, and the resulting storage to `bounds`.
    for ant in range(ants):
        storage[0, ant] = min(max(targets[0, ant], bounds[0, 0, ant]), bounds[1, 0, ant])
    for period in range(periods):
        least, dead = limits[2, period], structures.dead[period]
        for ant in range(ants):
            most = limits[3, period]
            if outlet is not None:
                most *= _curve(*outlet, storage[period, ant])
            most += withdrawn[period, ant]
            water = _indication(evaporation, period, storage[period, ant], _START)
            water += inflow[period, ant]
            end = outflow = targets[period + 1, ant]
            if targets_are_releases:
                outflow += withdrawn[period, ant]
            else:
                outflow = water - _indication(evaporation, period, end, _END)
            if targets_are_releases or not least <= outflow <= most:
                end = _storage(evaporation, period, water - min(max(outflow, least), most), _END)
            if end < dead:
                end = min(dead, _storage(evaporation, period, water, _END))
            low, high = bounds[0, period + 1, ant], bounds[1, period + 1, ant]
            storage[period + 1, ant] = min(max(end, low), high)


@kernel
def reachable_storage(
    evaporation: Evaporation | None,
    least_gain: Floats,
    most_gain: Floats,
    limits: Floats,
    span: Floats,
) -> None:
    """Fill the two rows of `span` with the least and greatest storage that a period can end in.

    Earlier periods keep their limits. The period's own are not applied, so that the caller can
    see by how much they are missed.
    """
    span[0, 0], span[1, 0] = limits[0, 0], limits[1, 0]
    for period in range(len(least_gain)):
        for side in range(2):
            start = min(max(span[side, period], limits[0, period]), limits[1, period])
            gain = most_gain[period] if side else least_gain[period]
            water = _indication(evaporation, period, start, _START) + gain
            span[side, period + 1] = _storage(evaporation, period, water, _END)


@kernel
def put_off_spill(
    upper: Evaporation | None,
    lower: Evaporation | None,
    gain: Floats,
    levels: Floats,
    storage: Floats,
    spill: Floats,
) -> None:
    """Fill `spill` with only what the upper lake cannot hold, or the lower one cannot do without.

    `gain` and `storage` have a row for each lake, and `gain` leaves this spill out. The rows of
    `levels` are the spill level of each, and the least storage of the lower one.
    """
    for period in range(len(spill)):
        above = _indication(upper, period, storage[0, period], _START) + gain[0, period]
        below = _indication(lower, period, storage[1, period], _START) + gain[1, period]
        surplus = above - _indication(upper, period, levels[0, period], _END)
        lack = _indication(lower, period, levels[2, period], _END) - below
        spill[period] = max(surplus, lack, 0.0)
        storage[0, period + 1] = _storage(upper, period, above - spill[period], _END)
        end = _storage(lower, period, below + spill[period], _END)
        storage[1, period + 1] = min(end, levels[1, period])


@kernel
def carry_offsets(
    evaporation: Evaporation | None,
    storage: Floats,
    slopes: Floats,
    anew: Flags,
    offsets: Floats,
    flow: Floats,
) -> None:
    """Let each offset from a trajectory change as the water would, by evaporation and by flows.

    `offsets` has a column an option, of which the first is 0. An offset changes the outflow by
    `slopes` times its size. The rows of `storage` are the trajectory and its two limits. An offset
    that has left those starts anew, as all do in a period that is marked `anew`. `flow` comes with
    the change of each option's inflow, and gets that of its outflow.
    """
    for period in range(len(anew)):
        start, end = storage[0, period], storage[0, period + 1]
        gain = _indication(evaporation, period, end, _END)
        gain -= _indication(evaporation, period, start, _START)
        for option in range(1, offsets.shape[1]):
            offset, arriving = offsets[period, option], flow[period, option]
            within = storage[1, period] <= start + offset <= storage[2, period]
            flow[period, option] = leaving = slopes[period] * offset * within
            if within and not anew[period] and (offset or arriving):
                water = _indication(evaporation, period, start + offset, _START) + gain
                water += arriving - leaving
                offsets[period + 1, option] = _storage(evaporation, period, water, _END) - end


@inline
def violation_of(
    value: float, low: float, high: float, per_scale: float, tolerance: float
) -> float:
    """How far a value lies outside its limits: one term of CSV in the paper's equation 23."""
    excess = max(low - value, value - high)
    return excess * per_scale + FIXED_PENALTY if excess > tolerance else 0.0


@kernel
def add_violations(
    values: Floats, low: Floats, high: Floats, scale: float, tolerance: float, total: Floats
) -> None:
    """Add to `total` how far each value lies outside its period's limits, as a share of `scale`."""
    for period in range(values.shape[0]):
        least, most = low[period], high[period]
        for ant in range(values.shape[1]):
            value = values[period, ant]
            total[period, ant] += violation_of(value, least, most, 1 / scale, tolerance)
