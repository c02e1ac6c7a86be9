"""Prove a problem impossible, and name the first period and the limit at fault."""

from bisect import bisect_left
from typing import Any

import numpy as np

from framework import Floats, InfeasibleError
from framework_reservoir.model._repair import emptiest, limits_of, storage_floors
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._schedule import (
    least_return,
    return_flow,
    total_demand,
    total_minimum,
)
from framework_reservoir.model._system import System

_SAMPLES = 200  # of a curved area
_MOST_NAMED = 4


def check_reach(system: System, least_release: Floats) -> Floats:
    """Follow the range of storage that each reservoir can reach, and raise where it is empty.

    This is exact for one reservoir with a plain outlet. Otherwise it may let an impossible problem
    pass. Returns the ranges, by reservoir, side and boundary.
    """
    from framework_reservoir.model import _balance_kernels as kernels

    faults: list[tuple[int, str]] = []
    outflows: dict[int, tuple[Floats, Floats]] = {}
    spans = np.empty((len(system.reservoirs), 2, system.periods + 1))
    for index in system.order:
        reservoir, least, span = system.reservoirs[index], least_release[index], spans[index]
        limits = limits_of(reservoir, least)
        most, net = limits[3, :-1], reservoir.inflow - reservoir.loss
        least_in = net + sum(outflows[upper][0] for upper in system.above(index))
        most_in = net + sum(outflows[upper][1] for upper in system.above(index))
        least_gain = least_in - most - total_demand(reservoir)
        kernels.reachable_storage(
            kernels.evaporation_of(reservoir), least_gain, most_in - limits[2, :-1], limits, span
        )
        if reservoir.overflow:  # it sheds any surplus, but only down to its crest
            span[0, 1:], most = np.minimum(span[0, 1:], reservoir.storage_max), most + np.inf
        (low, high), slack = span[:, 1:], reservoir.tolerance
        lowest, highest = limits[:2, 1:]
        capacity = reservoir.outlet_capacity(reservoir.highest[:-1])
        clash = least > capacity + slack
        lacking = np.minimum(high, highest) < lowest - slack
        failing = clash | lacking | (low > highest + slack)
        for period in np.flatnonzero(failing)[:1]:
            if clash[period]:
                floors = least[period] > reservoir.release_min[period]
                cause = (
                    f"its {'power and turbine floors need' if floors else 'limits need'} a release "
                    f"of {least[period]:.6g}, above the greatest release, {capacity[period]:.6g} "
                    f"{system.unit}."
                )
            else:
                short = lacking[period]
                reached = min(high[period], highest[period]) if short else low[period]
                cause = _cause(system, index, period, short, reached, least)
            faults.append((period, _message(system, index, period, cause)))
        np.clip(span, *limits[:2], out=span)
        fullest = span[1, :-1]
        rain = reservoir.loss - np.minimum(reservoir.losses(fullest, highest), reservoir.loss)
        most = most + return_flow(reservoir, [use.demand for use in reservoir.withdrawals])
        least = least + least_return(reservoir)
        consumed = total_minimum(reservoir) - least_return(reservoir)
        outflows[index] = (
            least,
            np.clip(fullest + most_in + rain - lowest - consumed, least, most),
        )
    if faults:
        raise InfeasibleError(min(faults, key=lambda fault: fault[0])[1])
    return spans


def check_network(system: System, least_release: Floats) -> None:
    """Find by linear programming the shortest horizon that a network cannot get through."""
    spans = check_reach(system, least_release)

    def shortfall(periods: int, elastic: bool = False) -> Floats | None:
        return _shortfall(system, least_release, spans, periods, elastic)

    if shortfall(system.periods) is not None:
        return
    impossible = bisect_left(range(system.periods), True, 1, key=lambda n: shortfall(n) is None)
    period, misses = impossible - 1, shortfall(impossible, elastic=True)
    if misses is not None and misses.any():
        index = int(np.abs(misses).argmax())
        cause = _cause(system, index, period, misses[index] > 0, None, least_release[index])
        raise InfeasibleError(_message(system, index, period, cause))


def _shortfall(
    system: System, least_release: Floats, spans: Floats, periods: int, elastic: bool
) -> Floats | None:
    """The water that each reservoir lacks in the last period, or None if there is no schedule."""
    from scipy import sparse
    from scipy.optimize import linprog

    count, uses = len(system.reservoirs), system.withdrawals
    routing = np.eye(count, count + len(uses))
    bounds: dict[str, list[Any]] = {"storage": [], "outflow": [], "loss": []}
    changes = []
    for index, reservoir in enumerate(system.reservoirs):
        routing[index, system.above(index)] = -1
        limits = limits_of(reservoir, least_release[index])
        limits[2, :-1] = least_release[index]  # the withdrawals have columns of their own
        if reservoir.overflow:  # a relaxation, with gates
            limits[3] = np.inf
        limits[0] = np.maximum(limits[0], emptiest(system, index))
        slopes, losses = _linear_losses(reservoir, spans[index])
        start, end = slopes[:, :periods] + [[-1], [1]]
        changes.append(sparse.diags([start, end], [0, 1], shape=(periods, periods + 1)))
        bounds["storage"].append(limits[:2, : periods + 1].T)
        bounds["outflow"].append(limits[2:, :periods].T)
        bounds["loss"].append(losses[:, :periods].T)
    for column, (index, use) in enumerate(uses, count):
        routing[:, column] = np.where(routing[:, index] < 0, -use.returns, routing[:, index])
        bounds["outflow"].append(np.column_stack([use.least, use.demand])[:periods])
    last = sparse.kron(np.eye(count), sparse.eye(periods, 1, k=1 - periods))
    blocks = [sparse.block_diag(changes), sparse.kron(routing, sparse.eye(periods))]
    balance = sparse.hstack([*blocks, sparse.eye(count * periods), -last, last])
    give = np.tile([0.0, np.inf if elastic else 0.0], (2 * count, 1))
    answer = linprog(
        np.append(np.zeros(balance.shape[1] - 2 * count), np.ones(2 * count)),
        A_eq=balance,
        b_eq=np.concatenate([reservoir.inflow[:periods] for reservoir in system.reservoirs]),
        bounds=np.vstack([*bounds["storage"], *bounds["outflow"], *bounds["loss"], give]),
    )
    if answer.status == 2:
        return None
    return np.subtract(*answer.x[-2 * count :].reshape(2, count)) if answer.success else give[:, 0]


def _linear_losses(reservoir: Reservoir, span: Floats) -> tuple[Floats, Floats]:
    """A period's loss as slopes in its first and last storage, and the range of the remainder.

    The area lies in a band about its chord over the storages in `span`.
    """
    area, depth = reservoir.area, reservoir.evaporation
    if area is None or depth is None:
        return np.zeros((2, len(reservoir.loss))), np.array([reservoir.loss] * 2)
    low, high = span.min(), span.max()
    storage = np.union1d(np.linspace(low, high, _SAMPLES), area.breaks.clip(low, high))
    areas = area(storage)
    slope = (areas[-1] - areas[0]) / (high - low) if high > low else 0.0
    rest = areas - slope * storage
    # Between samples, a polynomial may stray by about as much as from one sample to the next.
    margin = np.abs(np.diff(rest)).max(initial=0.0) if area.coefficients.shape[1] > 2 else 0.0
    band = np.outer([rest.min() - margin, rest.max() + margin], depth)
    return np.array([slope * depth / 2] * 2), reservoir.loss + np.sort(band, axis=0)


def _cause(
    system: System, index: int, period: int, short: bool, reached: float | None, least: Floats
) -> str:
    reservoir = system.reservoirs[index]
    limit = (reservoir.lowest if short else reservoir.highest)[period + 1]
    own = (reservoir.storage_min if short else reservoir.storage_max)[period]
    name = "final storage" if limit != own else "minimum storage" if short else "maximum storage"
    for other, floor in storage_floors(reservoir, least).items():
        if short and floor[period + 1] > limit:
            name, limit = other, floor[period + 1]
    way = "too little water to keep" if short else "too much water to keep"
    cause = f"there is {way} the {name}, {limit:.6g} {system.unit}."
    # A minimum takes water from its own lake, and from all those below.
    firm = [
        f"'{use.name}'" + ("" if owner == index else f" at {system.reservoirs[owner].name}")
        for owner, use in system.withdrawals
        if index in system.course(owner) and use.least[: period + 1].any()
    ]
    if reached is not None:
        release, bound = ("least", "at most") if short else ("greatest", "at least")
        flows = "release and withdrawals" if short and firm else "release"
        cause += f" Even with the {release} {flows}, the storage is {bound} {reached:.6g}."
    if not short:
        return f"{cause} Set `spill = true`, or raise the greatest release."
    if firm:
        uses = " or ".join(firm[:_MOST_NAMED]) + (" or another" if firm[_MOST_NAMED:] else "")
        others = "that limit, the least release," if limit > 0 else "the least release"
        return f"{cause} Lower {others} or the min of the withdrawal {uses}."
    loses = reservoir.losses(limit, limit)[period] > reservoir.inflow[period]
    if name == "minimum storage" and loses and not least[period] and limit > 0:
        return (
            f"{cause} If losses may draw the lake lower, set `storage.dead` in place of "
            "`storage.min`."
        )
    return f"{cause} Lower that limit or the least release."


def _message(system: System, index: int, period: int, cause: str) -> str:
    name = system.reservoirs[index].name
    return f"No schedule is feasible. At {name}, in {system.period_name(period)}, {cause}"
