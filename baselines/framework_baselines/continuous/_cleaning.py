"""From a solver's storages, which are right to about ten digits, to a schedule fit to be shown."""

import numpy as np

from framework import Floats, Objective
from framework_reservoir import ReservoirProblem, Schedule, simulate
from framework_reservoir.model._repair import to_schedules
from framework_reservoir.objectives._base import release_range

# In multiples of the simulator's tolerance.
_ROUNDING_SPILL = 1000.0
_MARGIN = 1e-3


def schedule_along(
    problem: ReservoirProblem, objective: Objective, storage: Floats, release: Floats | None = None
) -> Schedule:
    """The schedule along storages and withdrawals, moved within limits that rounding crossed.

    Outflow is released as far as the objective finds useful, or as `release` says if that is best.
    """
    least, useful = release_range(problem, objective)
    schedule = to_schedules(problem, storage[None], useful, least)[0]
    if release is not None:
        own = to_schedules(problem, storage[None], release, least)[0]
        cost, violation = objective.score(problem, problem.stack([own, schedule]))
        if violation[0] <= violation[1] and cost[0] < cost[1] - 1e-9 * abs(cost[1]):
            schedule = own
    for _ in problem.reservoirs:  # what one releases may overflow at the next
        schedule = problem.finish(schedule, objective)
        cleaned = _without_rounding_spill(problem, schedule)
        _, violation = objective.score(problem, problem.stack([cleaned, schedule]))
        if violation[0] > violation[1] or np.array_equal(cleaned.spill, schedule.spill):
            break
        schedule = cleaned
    return schedule


def _without_rounding_spill(problem: ReservoirProblem, schedule: Schedule) -> Schedule:
    """Release what is spilled only by rounding, and a little more, so that it does not return."""
    tolerance = np.array([[reservoir.tolerance] for reservoir in problem.reservoirs])
    starts = zip(problem.reservoirs, schedule.storage[:, :-1], strict=True)
    most = np.array([reservoir.outlet_capacity(start) for reservoir, start in starts])
    outflow = schedule.release + schedule.spill
    rounding = (schedule.spill > 0) & (schedule.spill < _ROUNDING_SPILL * tolerance)
    rounding &= outflow <= most + tolerance / 2
    release = np.where(rounding, outflow + _MARGIN * tolerance, schedule.release)
    return simulate(
        problem,
        release,
        np.where(rounding, 0.0, schedule.spill),
        schedule.storage[:, 0],
        schedule.withdrawal,
    )
