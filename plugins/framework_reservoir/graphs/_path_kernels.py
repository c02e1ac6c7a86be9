"""Compiled scoring and merging of paths, and the search for the cheapest one.

`layers`, from `GridGraph.layers_of`, holds the level that each ant took, with a row a layer and a
column an ant. It has a layer for the first storage only if that is free, so `first`, the first
period boundary that has a layer, is 0 or 1.

A period's row of a table has a pair of values for each arc, such as its cost and its violation.
The arc from level i to level j is number `i * stride + j`. `stride` is the number of levels, or 0
where the values do not depend on the level before.

Once a trail has formed, most ants take the same arc. Its values are added once, to a shared sum,
and only the deviating ants are looked up, to add their difference from it.

Indices are cast to unsigned types because Numba tests each signed index for being negative.
"""

import math
from typing import Any

import numpy as np

from framework import Flags, Floats, Indices
from framework.toolkit import WORD, count_bits, inline, kernel, lowest_bit, prefetch, unlike
from framework_reservoir.model._balance_kernels import FIXED_PENALTY, curve_at, violation_of
from framework_reservoir.objectives._hydropower import ROUNDING

_CANCELLED = 1e-3  # a sum below this share of its terms has lost digits to cancellation
_ONE = np.uint64(1)


@inline
def _check_levels(layers: Indices, size: int) -> None:
    top = np.uint16(0)
    for level in layers.flat:
        top = max(top, np.uint16(level))  # a negative level becomes a large one
    if top >= size:
        raise IndexError("a path holds a level outside the grid")


@kernel
def look_up(grid: Floats, first: int, layers: Indices, values: Floats) -> None:
    """Fill `values`, by reservoir, boundary and ant, with the grid's value at each step."""
    count, boundaries, size = grid.shape
    _check_levels(layers, size)
    for index in range(count):
        for ant in range(layers.shape[1]):
            values[index, 0, ant] = grid[index, 0, 0]
        for boundary in range(first, boundaries):
            # The remainder serves a graph on which all reservoirs share one group of layers.
            layer = (index * (boundaries - first) + boundary - first) % len(layers)
            for ant in range(layers.shape[1]):
                values[index, boundary, ant] = grid[index, boundary, np.uint16(layers[layer, ant])]


@inline
def _arc(starts: Indices, ends: Indices, stride: int, ant: Any) -> Any:
    """Where an ant's pair of values begins in a period's row of a table."""
    start, end = np.int64(np.uint16(starts[ant])), np.int64(np.uint16(ends[ant]))
    return np.uint64(2 * (start * stride + end))


@inline
def _add_layer(
    pairs: Floats, stride: int, layers: Indices, before: int, layer: int, totals: Floats
) -> tuple[float, float]:
    """Return the pair that most ants share, and add the others' differences to `totals[:2]`."""
    starts, ends, ants = layers[np.uint64(before)], layers[np.uint64(layer)], layers.shape[1]
    one, other = totals[0], totals[1]
    # Guess the modal arc by a vote of three ants. A wrong guess costs time, not accuracy.
    modal = 0 if _arc(starts, ends, stride, 0) == _arc(starts, ends, stride, ants // 2) else -1
    start, end, arc = starts[modal], ends[modal], _arc(starts, ends, stride, modal)
    if count_bits(unlike(layers, layer, 0, end)) > WORD // 2:  # too dispersed to share anything
        for ant in range(ants):
            arc = _arc(starts, ends, stride, ant)
            one[ant], other[ant] = one[ant] + pairs[arc], other[ant] + pairs[arc + _ONE]
        return 0.0, 0.0
    shared, following = (pairs[arc], pairs[arc + _ONE]), layers[min(layer + 1, len(layers) - 1)]
    for word in range(0, ants, WORD):
        deviating = unlike(layers, layer, word, end)
        if stride:
            deviating |= unlike(layers, before, word, start)
        while deviating:
            offset, deviating = lowest_bit(deviating)
            column = np.uint64(word + offset)
            arc = _arc(starts, ends, stride, column)
            one[column] += pairs[arc] - shared[0]
            other[column] += pairs[arc + _ONE] - shared[1]
            if stride:  # this ant will most likely deviate in the next period too
                prefetch(pairs, len(pairs) + np.int64(_arc(ends, following, stride, column)))
    return shared


@inline
def _add_shared(
    table: Floats, size: int, layers: Indices, part: int, shared: float, scale: float, sums: Floats
) -> None:
    """Add the `shared` sum, of terms whose magnitudes add up to `scale`, to each ant's differences.

    `part` picks one value of each pair. Where the two sums nearly cancel, the ant's sum is taken
    from the table again, so that a violation of 0 is exactly 0 and a small cost keeps its digits.
    """
    first, cancelled = len(table) + 1 - len(layers), 0
    for ant in range(len(sums)):
        sums[ant] += shared
        cancelled += abs(sums[ant]) < _CANCELLED * scale
    if cancelled:
        for ant in range(len(sums)):
            if abs(sums[ant]) < _CANCELLED * scale:
                sums[ant] = 0.0
                for period in range(len(table)):
                    starts, ends = layers[max(period - first, 0)], layers[period + 1 - first]
                    arc = _arc(starts, ends, size * (period >= first), ant)
                    sums[ant] += table[period, arc + np.uint64(part)]


@kernel
def sum_arcs(table: Floats, size: int, layers: Indices, totals: Floats) -> None:
    """Sum each path's cost and violation into the two zeroed rows of `totals`."""
    _check_levels(layers, size)
    first, cost, scale, violation = len(table) + 1 - len(layers), 0.0, 0.0, 0.0
    for period in range(len(table)):
        before = period - first
        stride = size * (before >= 0)
        shared = _add_layer(table[period], stride, layers, max(before, 0), before + 1, totals)
        cost, scale, violation = cost + shared[0], scale + abs(shared[0]), violation + shared[1]
    for part, shared_sum, magnitude in ((0, cost, scale), (1, violation, violation)):
        _add_shared(table, size, layers, part, shared_sum, magnitude, totals[part])


@inline
def _store(
    gain: float,
    limits: Floats,
    per_scale: float,
    tolerance: float,
    storage: Floats,
    violation: Floats,
) -> None:
    """Add a period's `gain` to each ant's storage, and apply that period's `limits`."""
    lowest, highest, spill_level = limits[0], limits[1], limits[2]
    for ant in range(len(storage)):
        storage[ant] = level = min(storage[ant] + gain, spill_level)
        violation[ant] += violation_of(level, lowest, highest, per_scale, tolerance)


@kernel
def sum_releases(
    table: Floats,
    initial: Floats,
    limits: Floats,
    per_scale: float,
    tolerance: float,
    layers: Indices,
    totals: Floats,
) -> None:
    """Simulate each path of releases, into the zeroed rows of `totals`: cost, storage, violation.

    The pairs of `table` are a release's cost and the net gain of storage that it leaves. `initial`
    has the levels of the first storage. The rows of `limits` are the least storage, the greatest,
    and the spill level.
    """
    _check_levels(layers, len(initial))
    storage, violation, free = totals[1], totals[2], len(layers) - len(table)
    for ant in range(len(storage)):
        storage[ant] = initial[np.uint16(layers[0, ant] * free)]
    cost, scale = 0.0, 0.0
    for period in range(len(table)):
        shared, gain = _add_layer(table[period], 0, layers, 0, period + free, totals)
        cost, scale = cost + shared, scale + abs(shared)
        _store(gain, limits[:, period], per_scale, tolerance, storage, violation)
    _add_shared(table, 0, layers, 0, cost, scale, totals[0])


@kernel
def sum_unused_capacity(
    table: Floats,
    initial: Floats,
    limits: Floats,
    per_scale: float,
    tolerance: float,
    plant: tuple[Floats, Floats, float, float],
    layers: Indices,
    totals: Floats,
) -> None:
    """`sum_releases` for `Hydropower`, whose cost goes into a fourth row. Two more are scratch.

    The first of each pair of `table` is a release's power for each metre of head, as a share of the
    capacity. `plant` has the water level's `Curve`, the tailwater, and the least share of power.
    """
    _check_levels(layers, len(initial))
    breaks, coefficients, tailwater, least = plant
    per_head, storage, violation, cost = totals[0], totals[1], totals[2], totals[3]
    start, end, free = totals[4], totals[5], len(layers) - len(table)
    for ant in range(len(storage)):
        storage[ant] = initial[np.uint16(layers[0, ant] * free)]
    curve_at(breaks, coefficients, storage, end)
    for period in range(len(table)):
        shared, gain = _add_layer(table[period], 0, layers, 0, period + free, totals)
        _store(gain, limits[:, period], per_scale, tolerance, storage, violation)
        start, end = end, start
        curve_at(breaks, coefficients, storage, end)
        for ant in range(len(storage)):
            power = (per_head[ant] + shared) * ((start[ant] + end[ant]) / 2 - tailwater)
            start[ant] = power = min(max(power, 0.0), 1.0)
            cost[ant], per_head[ant] = cost[ant] + (1.0 - power), 0.0
        if least:
            for ant in range(len(storage)):
                lack = 1.0 - start[ant] / least
                violation[ant] += lack + FIXED_PENALTY if lack > ROUNDING else 0.0


@kernel
def arc_costs(table: Floats, size: int, layers: Indices, costs: Floats, together: Flags) -> None:
    """Fill `costs` by period and ant, and mark where an ant ends a period on ant 0's level.

    This table has one value for each arc, and not a pair.
    """
    _check_levels(layers, size)
    first = len(table) + 1 - len(layers)
    for period in range(len(table)):
        arcs, ends, out = table[period], layers[period + 1 - first], costs[period]
        starts, stride = layers[max(period - first, 0)], size * (period >= first)
        for ant in range(len(ends)):
            out[ant] = arcs[_arc(starts, ends, stride, ant) >> _ONE]
        joined, level = together[period], ends[0]
        for ant in range(len(ends)):
            joined[ant] = ends[ant] == level


@kernel
def merge(costs: Floats, together: Flags, work: Floats, marks: Indices, donors: Indices) -> None:
    """Fill `donors` with the ant whose move is kept in each period. Ant 0 is the best path.

    A detour is a run of periods between two boundaries at which an ant is `together` with ant 0,
    or from one of them to the horizon's end. Dynamic programming picks the detours that do not
    overlap and save the most, as in weighted interval scheduling. `work` and `marks` are zeroed.
    """
    periods, ants = costs.shape
    saving, parted = work[0], marks[0]  # by ant: what its open detour saves, and where it began
    saved = work[1]  # by boundary: the greatest total saving up to it
    source, begins = marks[1], marks[2]  # by period: the ant and the start of the detour that ends
    for period in range(periods):
        saved[period + 1], source[period], begins[period] = saved[period], 0, period
        row, joined, last = costs[period], together[period], period == periods - 1
        base, gains = row[0], 0
        for ant in range(ants):
            saving[ant] += base - row[ant]
            gains += (saving[ant] > 0.0) & (joined[ant] | last)
        if gains:
            for ant in range(ants):
                total = saved[parted[ant]] + saving[ant]
                if (total > saved[period + 1]) & (joined[ant] | last):
                    saved[period + 1], source[period], begins[period] = total, ant, parted[ant]
        for ant in range(ants):
            saving[ant] = 0.0 if joined[ant] else saving[ant]
            parted[ant] = period + 1 if joined[ant] else parted[ant]
    period = periods - 1
    while period >= 0:  # trace the chosen detours back from the end
        for earlier in range(begins[period], period + 1):
            donors[earlier] = source[period]
        period = begins[period] - 1


@kernel
def close_dead_ends(arcs: Flags) -> None:
    """Going backwards, close each arc into a level that has no open arc out.

    `arcs` is by period, first level and last level.
    """
    for period in range(len(arcs) - 1, 0, -1):
        for level in range(arcs.shape[1]):
            onward = False
            for end in range(arcs.shape[2]):
                onward |= arcs[period, level, end]
            for start in range(arcs.shape[1]):
                arcs[period - 1, start, level] &= onward


def shortest_path(arcs: Floats) -> tuple[Indices, Floats]:
    """The level at each boundary of a cheapest path, and the least cost of reaching each boundary.

    `arcs` has the costs by period, first level and last level, and infinity closes an arc. Of
    equal paths, the one on the last levels is taken.
    """
    totals = np.zeros((len(arcs) + 1, arcs.shape[1]))
    path = np.empty(len(totals), dtype=np.int64)
    _cheapest_path(np.ascontiguousarray(arcs), totals, path)
    return path, totals.min(axis=1)


@kernel
def _cheapest_path(arcs: Floats, totals: Floats, path: Indices) -> None:
    periods, levels, _ = arcs.shape
    for period in range(periods):
        for end in range(levels):
            least = math.inf
            for start in range(levels):
                least = min(least, totals[period, start] + arcs[period, start, end])
            totals[period + 1, end] = least
    for boundary in range(periods, -1, -1):
        least, path[boundary] = math.inf, 0
        for level in range(levels):
            onward = arcs[boundary, level, path[boundary + 1]] if boundary < periods else 0.0
            if totals[boundary, level] + onward <= least:
                least, path[boundary] = totals[boundary, level] + onward, level
