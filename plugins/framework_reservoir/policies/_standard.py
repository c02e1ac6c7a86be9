"""The standard operating policy: meet the demand whenever water allows, with no look ahead."""

from typing import Any

import numpy as np

from framework import Floats, Objective
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.policies._basis import Basis, Seen
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._seasons import Seasons


class Standard(PolicyForm):
    """The standard operating policy, which meets every demand for as long as there is water.

    It has no parameters. A plant at a reservoir with no demand or withdrawal runs at capacity.
    """

    _is_standard = True

    def controls(self, use: Any) -> bool:
        return False

    def target(self, rule: Any, now: Any) -> float:
        return float(now.demand)


def standard_policy(
    system: System, initial: Floats, objective: Objective | None = None
) -> Schedule | None:
    """The policy's schedule, which may break limits. None if nothing tells it what to do."""
    aims = ((r.demand, r.plant, r.safe_release, r.safe_storage) for r in system.reservoirs)
    if not system.withdrawals and all(aim is None for each in aims for aim in each):
        return None
    return standard_schedule(system, initial, objective)


def standard_schedule(system: System, initial: Any, objective: Objective | None) -> Schedule:
    """What the objective has no use for counts as spill where it can, as in any schedule."""
    from framework_reservoir.policies._operator import Operator, schedules_of

    # The policy looks at neither the season nor the inflows.
    seasons = Seasons(np.zeros(system.periods, np.int64), np.zeros(system.periods))
    seen, basis = Seen(*np.zeros((3, 1, 1))), Basis.of(system, seasons)
    operator = Operator(system, seasons, seen, basis, Standard(), (), objective)
    return schedules_of(operator.run({}, first=initial))[0]
