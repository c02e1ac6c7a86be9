"""The physics: what a reservoir system does with a schedule."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework_reservoir.model._labels import by_label
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._schedule import Schedule, by_ant, by_period
from framework_reservoir.model._system import System


def simulate(
    system: System, release: Any, spill: Any = None, initial: Any = None, withdrawal: Any = None
) -> Schedule:
    """Compute the storages that releases lead to, by the continuity equation (equation 8).

    No limit is enforced.

    Parameters
    ----------
    system : ReservoirProblem
        The reservoirs.
    release : array-like
        By reservoir and period. A batch has one more axis in front. A DataFrame or a dict is read
        by its labels.
    spill : array-like, optional
        In the same shape. Without it, a reservoir that may spill overflows when it is full.
    initial : array-like, optional
        Each reservoir's first storage. It is needed only where that is free.
    withdrawal : array-like, optional
        By withdrawal and period. Without it, each takes its whole demand.

    Returns
    -------
    Schedule
    """
    release, spill, initial = (by_label(system, given) for given in (release, spill, initial))
    batch = np.ndim(release) == 3
    releases = _as_batch(system, release, "release")
    spills, levels = np.zeros_like(releases), {}
    if spill is None:
        levels = {k: spill_level(r) for k, r in enumerate(system.reservoirs) if r.spill}
    else:
        spills[:] = _as_batch(system, spill, "spill")
    if initial is None:
        if any(r.initial[0] < r.initial[1] for r in system.reservoirs):
            raise InputError("The first storage is free, so a schedule must state it.")
        initial = [reservoir.initial[0] for reservoir in system.reservoirs]
    withdrawals = _withdrawals(system, withdrawal, len(releases))
    schedules = route(system, releases, spills, withdrawals, initial, levels)
    return schedules if batch else schedules[0]


def route(
    system: System,
    release: Floats,
    spill: Floats,
    withdrawal: Floats | None,
    initial: Any,
    spill_levels: Mapping[int, Floats],
) -> Schedule:
    """The batch with these flows. At the reservoirs in `spill_levels`, more spills above those."""
    from framework_reservoir.model import _balance_kernels as kernels

    releases, spills = by_period(release), by_period(spill).copy()
    count, periods, ants = releases.shape
    storage = np.empty((count, periods + 1, ants))
    storage[:, 0] = np.reshape(initial, (-1, count)).T
    overflow, never = np.empty((periods, ants)), np.full(periods, np.inf)
    for index in system.order:
        reservoir, above = system.reservoirs[index], system.above(index)
        gain = (reservoir.inflow - reservoir.loss)[:, None] - releases[index]
        for upper in above:
            gain += releases[upper] + spills[upper]
        gain -= spills[index]
        for row, (owner, use) in enumerate(system.withdrawals):
            if withdrawal is not None and (owner == index or owner in above):
                gain += (-1.0 if owner == index else use.returns) * withdrawal[:, row].T
        level = spill_levels.get(index, never)
        kernels.balance(kernels.evaporation_of(reservoir), gain, level, overflow, storage[index])
        if index in spill_levels:
            spills[index] += overflow
    return Schedule(by_ant(releases), by_ant(spills), by_ant(storage), withdrawal)


def spill_level(reservoir: Reservoir) -> Floats:
    """The storage above which water must spill. Gates also serve a fixed final storage."""
    return reservoir.storage_max if reservoir.overflow else reservoir.highest[1:]


def _withdrawals(system: System, given: Any, ants: int) -> Floats | None:
    if not system.withdrawals:
        if given is not None and np.size(given):
            raise InputError("The problem has no withdrawals.")
        return None
    if given is None:
        given = [use.demand for _, use in system.withdrawals]
    batch = _as_batch(system, given, "withdrawal")
    return np.broadcast_to(batch, (ants, *batch.shape[1:])).copy()


def _as_batch(system: System, values: Any, what: str) -> Floats:
    array = np.array(values, dtype=np.float64, ndmin=3, copy=None)
    rows, noun = len(system.reservoirs), "reservoir"
    if what == "withdrawal":
        rows, noun = len(system.withdrawals), what
    if array.shape[1:] != (rows, system.periods):
        raise InputError(
            f"The {what} has the shape {np.shape(values)}, but the problem has {rows} "
            f"{noun}(s) and {system.periods} periods."
        )
    return array
