"""The trail's storage, and the compiled operations on it.

On a large graph, ants never deposit on most rows of the trail, and evaporation keeps all those
rows equal. So they share one row of memory, and a row is copied when it is first written.
"""

import math
from typing import NamedTuple

import numpy as np

from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._compiling import inline, kernel

LEAST_TRAIL = 1e-100
"""Evaporation stops here, far above the subnormal numbers that slow a processor down."""


class Rows(NamedTuple):
    """A trail's storage. The row of decision point p is `pool[slot[p]]`."""

    pool: Floats
    """The stored rows. Slot 0 is the shared one, and all its entries are equal."""
    slot: Indices
    owner: Indices
    """The inverse of `slot`: the decision point whose row each slot holds."""
    used: Indices
    """One number: how many slots are in use, the shared one included."""


@inline
def own_slot(rows: Rows, point: int) -> int:
    """The slot of a row that may be written. A row that is still shared is copied first."""
    slot: int = rows.slot[point]
    if slot == 0:
        slot = rows.used[0]
        rows.used[0] += 1
        rows.slot[point], rows.owner[slot] = slot, point
        for option in range(rows.pool.shape[1]):
            rows.pool[slot, option] = rows.pool[0, option]
    return slot


@inline
def _check_entry(rows: Rows, point: int, option: int) -> None:
    if not (0 <= point < len(rows.slot) and 0 <= option < rows.pool.shape[1]):
        raise IndexError("an arc lies outside the trail")


@kernel
def deposit(
    pool: Floats,
    slot: Indices,
    owner: Indices,
    used: Indices,
    points: Indices,
    options: Indices,
    amounts: Floats,
) -> None:
    """Add `amounts[i]` to each entry of path i. `points` and `options` list all paths in turn.

    The fields of `Rows` come one by one, because Numba takes longer to accept a tuple.
    """
    rows, length = Rows(pool, slot, owner, used), len(points) // len(amounts)
    for path in range(len(amounts)):
        for k in range(path * length, (path + 1) * length):
            _check_entry(rows, points[k], options[k])
            rows.pool[own_slot(rows, points[k]), options[k]] += amounts[path]


@kernel
def unshare(rows: Rows, points: Indices) -> None:
    """Give each of `points` a row of its own, and replace it by the slot of that row."""
    for k in range(len(points)):
        points[k] = own_slot(rows, _wrapped(points[k], len(rows.slot)))


@inline
def _wrapped(index: int, size: int) -> int:
    """A negative index counts from the end, as in NumPy."""
    if not -size <= index < size:
        raise IndexError("an arc lies outside the trail")
    return index + size if index < 0 else index


@kernel
def gather(pool: Floats, slot: Indices, points: Indices, options: Indices, values: Floats) -> None:
    """``values = trail[points, options]``."""
    for k in range(len(points)):
        row = slot[np.uint64(_wrapped(points[k], len(slot)))]
        values[k] = pool[np.uint64(row), np.uint64(_wrapped(options[k], pool.shape[1]))]


@kernel
def scatter(
    pool: Floats,
    slot: Indices,
    owner: Indices,
    used: Indices,
    points: Indices,
    options: Indices,
    values: Floats,
) -> None:
    """``trail[points, options] = values``."""
    rows = Rows(pool, slot, owner, used)
    for k in range(len(points)):
        row = own_slot(rows, _wrapped(points[k], len(slot)))
        pool[np.uint64(row), np.uint64(_wrapped(options[k], pool.shape[1]))] = values[k]


# `entries` is the pool as one long vector, since a loop over one short row vectorises poorly.
@kernel
def scale(pool: Floats, used: Indices, factor: float) -> None:
    """Multiply the trail by `factor`, as evaporation does."""
    entries = pool.flat
    for k in range(used[0] * pool.shape[1]):
        entries[k] *= factor


@kernel
def clip(pool: Floats, used: Indices, low: float, high: float) -> None:
    """Hold the trail between two bounds."""
    entries = pool.flat
    for k in range(used[0] * pool.shape[1]):
        tau = low if entries[k] < low else entries[k]
        entries[k] = high if tau > high else tau


@kernel
def compact(pool: Floats, slots: Indices, owner: Indices, used: Indices, share: bool) -> None:
    """Raise tiny entries to `LEAST_TRAIL`. With `share`, free the rows that equal the shared one.

    A row becomes equal again when all of it has evaporated to a lower bound, such as tau_min.
    """
    rows, entries = Rows(pool, slots, owner, used), pool.flat
    for k in range(rows.used[0] * pool.shape[1]):
        entries[k] = LEAST_TRAIL if (entries[k] > 0.0) & (entries[k] < LEAST_TRAIL) else entries[k]
    if not share:
        return
    for slot in range(rows.used[0] - 1, 0, -1):
        differences = 0
        for option in range(pool.shape[1]):
            differences += pool[slot, option] != pool[0, 0]
        if differences == 0:
            # The last row moves into the gap, so that the slots in use stay contiguous.
            last = rows.used[0] = rows.used[0] - 1
            freed, moved = rows.owner[slot], rows.owner[last]
            for option in range(pool.shape[1]):
                pool[slot, option] = pool[last, option]
            rows.owner[slot], rows.slot[moved] = moved, slot
            rows.slot[freed] = 0


@kernel
def branching_and_entropy(
    pool: Floats, slots: Indices, owner: Indices, used: Indices, points: Indices, cutoff: float
) -> tuple[int, float]:
    """The rows' total lambda-branching factor, with lambda = `cutoff`, and their mean entropy.

    `points` are in order, and a repeated one counts once.
    """
    rows, branches, entropy, distinct = Rows(pool, slots, owner, used), 0, 0.0, 0
    for k, point in enumerate(points):
        if k and point == points[k - 1]:
            continue
        distinct += 1
        _check_entry(rows, point, 0)
        slot, low, high, total = rows.slot[point], math.inf, 0.0, 0.0
        for option in range(pool.shape[1]):
            tau = pool[slot, option]
            low, high, total = min(low, tau), max(high, tau), total + tau
        last, term = 0.0, 0.0
        for option in range(pool.shape[1]):
            tau = pool[slot, option]
            branches += tau >= low + cutoff * (high - low)
            if tau != last:  # most of a row lies at one level, so its logarithm is reused
                last, term = tau, -tau / total * math.log(tau / total) if tau > 0.0 else 0.0
            entropy += term
    return branches, entropy / distinct
