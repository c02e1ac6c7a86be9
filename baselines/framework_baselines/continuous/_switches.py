"""Overflow and dead storage, which are either-or conditions that a smooth model cannot hold.

A lake with an overflow spillway is full or does not spill, and one with dead storage stays above it
or lets nothing out. A relaxation drops both conditions. To keep them, one side of each is fixed in
each period, as a schedule shows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from framework import Flags, Objective
from framework_reservoir import Reservoir, ReservoirProblem
from framework_reservoir.model._feasibility import check_reach
from framework_reservoir.model._flows import Flows, is_full
from framework_reservoir.model._repair import emptiest
from framework_reservoir.objectives._base import release_range

_NEAR = 1e-6  # of the capacity


class Switches(NamedTuple):
    """For each period, whether the lake may spill, and whether it lets nothing out."""

    spills: Flags
    closed: Flags


def relaxation(problem: ReservoirProblem, objective: Objective) -> ReservoirProblem | None:
    """The problem with gates on its spillways, and with a floor in place of its dead storage.

    None if it has neither. A lake that can never fill cannot spill in the relaxation either.
    """
    if not any(r.overflow or r.dead is not None for r in problem.reservoirs):
        return None
    fullest = check_reach(problem, release_range(problem, objective)[0])[:, 1, 1:]
    relaxed = (
        replace(
            reservoir,
            spill=bool(is_full(reservoir, most).any()) if reservoir.overflow else reservoir.spill,
            overflow=False,
            dead=None,
            storage_min=np.maximum(reservoir.storage_min, emptiest(problem, index)[1:]),
        )
        for index, (reservoir, most) in enumerate(zip(problem.reservoirs, fullest, strict=True))
    )
    return replace(problem, reservoirs=tuple(relaxed))


def switches_around(reservoir: Reservoir, flows: Flows, side: int | None) -> Switches:
    """The sides that a schedule is on. Of both, `side` 1 takes the full or the closed one."""
    near, both = _NEAR * reservoir.storage_scale, side == 1
    spills = np.full(len(flows.end), reservoir.spill)
    if reservoir.overflow:
        spills = (flows.end >= reservoir.storage_max - near) & (both | (flows.spill > near))
        spills &= reservoir.highest[1:] >= reservoir.storage_max
    closed = np.zeros(len(flows.end), dtype=bool)
    if reservoir.dead is not None:
        at_edge = both & (flows.end <= reservoir.dead + near) & (flows.outflow <= near)
        closed = (at_edge | (flows.end < reservoir.dead - near)) & (reservoir.release_min <= 0)
    return Switches(spills, closed)
