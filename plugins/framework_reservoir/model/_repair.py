"""Turn target storages or releases into schedules, as they are or repaired to keep the limits."""

from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.model._reservoir import Reservoir, has_gates
from framework_reservoir.model._schedule import (
    Schedule,
    Sharing,
    by_ant,
    by_period,
    decision_rows,
    least_return,
    return_flow,
    share_outflow,
    total_minimum,
    withdrawal_rows,
)
from framework_reservoir.model._system import System

_UNLIMITED = 1e300


def limits_of(reservoir: Reservoir, least_release: Floats) -> Floats:
    """The rows lowest and highest storage, and least and most outflow, as kernels take them.

    The least outflow includes the withdrawals' minimums. The most is that to the river alone.
    """
    most = (
        np.full_like(least_release, _UNLIMITED) if has_gates(reservoir) else reservoir.release_max
    )
    outflows = (np.append(row, 0.0) for row in (least_release + total_minimum(reservoir), most))
    lowest = reservoir.lowest
    for floor in storage_floors(reservoir, least_release).values():
        lowest = np.maximum(lowest, floor)
    return np.array([lowest, reservoir.highest, *outflows])


def storage_floors(reservoir: Reservoir, least_release: Floats) -> dict[str, Floats]:
    """The storages that the least outflow needs at each boundary, under their names in messages."""
    floors, needed = {}, least_release > 0
    if reservoir.dead is not None:
        drawn = needed | (total_minimum(reservoir) > 0)
        floors["dead storage"] = np.append(-np.inf, np.where(drawn, reservoir.dead, -np.inf))
    if reservoir.outlet is not None:
        share = least_release / np.where(needed, reservoir.release_max, 1.0)
        floor = reservoir.outlet.inverse(share) if needed.any() else share - np.inf
        floors["storage at which the outlet passes the least release"] = np.append(floor, -np.inf)
    return floors


def emptiest(system: System, index: int) -> Floats:
    """A storage at each boundary below which no feasible schedule goes.

    Only losses draw a lake below its dead storage, and no further than if it had stood there.
    """
    from framework_reservoir.model import _balance_kernels as kernels

    reservoir = system.reservoirs[index]
    if reservoir.dead is None:
        return reservoir.lowest
    above = (system.reservoirs[upper] for upper in system.above(index))
    gain = reservoir.inflow - reservoir.loss + sum(r.release_min + least_return(r) for r in above)
    storage = np.full((system.periods + 1, 1), reservoir.initial[0])
    unused, evaporation = np.empty((system.periods, 1)), kernels.evaporation_of(reservoir)
    kernels.balance(evaporation, gain.reshape(-1, 1), reservoir.dead, unused, storage)
    lowest = limits_of(reservoir, reservoir.release_min)[0]
    return np.asarray(np.clip(storage[:, 0], lowest, reservoir.highest))


def decisions_of(schedule: Schedule, by_release: bool = False) -> Floats:
    """The targets that `to_schedules` turns into one schedule."""
    rows = schedule.storage
    if by_release:
        rows = np.column_stack([rows[:, 0], schedule.release])
    return with_withdrawals(rows, schedule.withdrawal)


def with_withdrawals(rows: Floats, withdrawal: Any) -> Floats:
    """Rows by boundary, and under them those of the withdrawals, which have no first value."""
    if withdrawal is None or not len(withdrawal):
        return rows
    return np.vstack([rows, np.pad(withdrawal, ((0, 0), (1, 0)))])


def with_demands(system: System, rows: Floats, share: float) -> Floats:
    """`with_withdrawals`, where each withdrawal takes its minimum and this share of the rest."""
    uses = [(1 - share) * use.least + share * use.demand for _, use in system.withdrawals]
    return with_withdrawals(rows, uses)


def to_schedules(
    system: System,
    targets: Floats,
    useful_release: Floats | None,
    least_release: Floats | None = None,
    sharing: Sharing | None = None,
) -> Schedule:
    """The batch of schedules for `targets`, which is by ant, decision and period boundary.

    A reservoir's target is a storage, and outflow beyond `useful_release` is spilled. Without
    `useful_release`, every target but the first is a release. The withdrawals' targets follow
    those of the reservoirs. With `least_release`, each ant's targets are repaired: moved into the
    range from which the rest of the horizon is feasible, given that ant's own flows from upstream.
    """
    from framework_reservoir.model import _balance_kernels as kernels

    columns, count = by_period(targets), len(system.reservoirs)
    rows, boundaries, ants = columns.shape
    if (rows, boundaries) != (decision_rows(system), system.periods + 1):
        raise ValueError(f"targets of the shape {targets.shape} do not fit the problem")
    storage = columns[:count] if least_release is None else np.empty_like(columns[:count])
    release, spill = np.empty((2, count, boundaries - 1, ants))
    withdrawal = columns[count:, 1:].copy()
    for target, (_, use) in zip(withdrawal, system.withdrawals, strict=True):
        if use.minimum is not None:
            np.maximum(target, use.minimum[:, None], out=target)
    bounds = np.empty((2, boundaries, ants))
    for index in system.order:
        reservoir, own = system.reservoirs[index], withdrawal_rows(system, index)
        inflow = np.repeat(reservoir.inflow[:, None], ants, axis=1)
        for upper in system.above(index):
            inflow += release[upper]
            inflow += spill[upper]
            if theirs := withdrawal_rows(system, upper):
                inflow += return_flow(system.reservoirs[upper], [*withdrawal[theirs]])
        wanted: Any = columns[index, 1:].T if useful_release is None else useful_release[index]
        if least_release is not None:
            kernels.repair(
                kernels.evaporation_of(reservoir),
                kernels.structures_of(reservoir),
                kernels.outlet_of(reservoir),
                inflow - reservoir.loss[:, None],
                withdrawal[own].sum(axis=0),
                limits_of(reservoir, least_release[index]),
                columns[index],
                useful_release is None,
                bounds,
                storage[index],
            )
        start, end = storage[index, :-1].T, storage[index, 1:].T
        outflow = start - end + inflow.T - reservoir.losses(start, end)
        uses = [withdrawal[row].T for row in own]
        if sharing and own:
            ends = [(row[:-1].T, row[1:].T) for row in columns[:count]]
            uses = sharing.wanted(system, index, outflow, uses, ends)
        flows = share_outflow(reservoir, outflow, start, end, wanted, uses)
        release[index].T[:], spill[index].T[:] = flows.release, flows.spill
        for row, delivered in zip(own, flows.withdrawn, strict=True):
            withdrawal[row].T[:] = delivered
    withdrawals = by_ant(withdrawal) if len(withdrawal) else None
    return Schedule(by_ant(release), by_ant(spill), by_ant(storage), withdrawals)
