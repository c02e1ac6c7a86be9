"""`RouteLimits`: what routes must keep to besides the capacity."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from framework import Floats, InputError
from framework.problems import ArrayChecker

TOLERANCE = 1e-11
"""The share by which a sum may pass a limit, since 0.1 + 0.2 is more than 0.3 in binary."""


@dataclass(frozen=True, eq=False)
class RouteLimits:
    """The time windows and other limits of a `RoutingProblem`, as its constructor checked them.

    Parameters
    ----------
    time_windows, service_times : ndarray, optional
        A row or a number for each node.
    speed, vehicles, max_length, max_duration : object
        As for `RoutingProblem`.
    clock : bool, default False
        Whether the times are minutes since midnight, and are shown as on a clock.
    """

    time_windows: Floats | None = None
    service_times: Floats | None = None
    speed: float = 1.0
    vehicles: int | None = None
    max_length: float = math.inf
    max_duration: float = math.inf
    clock: bool = False


class LimitArrays(NamedTuple):
    """`RouteLimits` as kernels take them, with a value in place of each that is not given."""

    ready: Floats
    due: Floats
    service: Floats
    pace: float
    """The time for a unit of distance."""
    vehicles: int
    max_length: float
    max_duration: float


def checked_limits(
    checker: ArrayChecker,
    nodes: int,
    time_windows: Any = None,
    service_times: Any = None,
    speed: float = 1,
    vehicles: int | None = None,
    max_length: float | None = None,
    max_duration: float | None = None,
    clock: bool = False,
) -> RouteLimits | None:
    """None if there are none. `checker` has seen the nodes, and gets the cautions."""
    if time_windows is not None:
        time_windows = _checked_windows(checker, time_windows)
    if service_times is not None:
        service_times = _checked_service(checker, service_times, nodes)
    if vehicles is not None:
        vehicles = int(checker.check(vehicles, "number of vehicles", least=1, whole=True))
    speed = float(checker.check(speed, "speed", least=1e-9, most=1e9))
    length = _checked_most(checker, max_length, "greatest length of a route")
    duration = _checked_most(checker, max_duration, "greatest duration of a route")
    limits = RouteLimits(time_windows, service_times, speed, vehicles, length, duration, clock)
    return limits if has_times(limits) or vehicles or length < math.inf else None


def _checked_windows(checker: ArrayChecker, given: Any) -> Floats:
    windows = checker.check(given, "time window", "node", "end", least=0, finite=False)
    if windows.shape[1] != 2:
        raise InputError(
            f"A time window needs a ready and a due time, not {windows.shape[1]} times."
        )
    ready, due = windows.T
    ready[np.isnan(ready)], due[np.isnan(due)] = 0, math.inf  # a blank is no limit
    checker.refuse(ready, np.isinf(ready), "ready time", "node", fault="it must be finite")
    fault = "that is before its ready time. After midnight, clock times go on from 24:00"
    checker.refuse(due, due < ready, "due time", "node", fault=fault)
    return windows


def _checked_service(checker: ArrayChecker, given: Any, nodes: int) -> Floats:
    if np.isscalar(given):
        given = [0, *[given] * (nodes - 1)]
    times = checker.check(given, "service time", "node", least=0, finite=False)
    checker.refuse(times, np.isinf(times), "service time", "node", fault="it must be finite")
    if times[0] > 0:
        checker.cautions.append(
            f"The depot's service time of {times[0]:g} is not used. To allow for loading, let the "
            "depot's window open later."
        )
    times[0] = times[np.isnan(times)] = 0
    return times


def _checked_most(checker: ArrayChecker, given: float | None, name: str) -> float:
    most = checker.check(math.inf if given is None else given, name, least=0, finite=False)
    checker.refuse(most, ~(most > 0), name, fault="it must be above 0")
    return float(most)


def has_times(limits: RouteLimits) -> bool:
    has_arrays = limits.time_windows is not None or limits.service_times is not None
    return has_arrays or limits.speed != 1 or limits.max_duration < math.inf


def limits_each_route(limits: RouteLimits | None) -> bool:
    """Whether a route by itself can break a limit other than the capacity."""
    if limits is None:
        return False
    return limits.time_windows is not None or min(limits.max_length, limits.max_duration) < math.inf


def limit_arrays(limits: RouteLimits | None, nodes: int, tolerance: float) -> LimitArrays:
    """Each upper limit is raised by the share `tolerance`."""
    limits = limits or RouteLimits()
    windows = limits.time_windows
    ready, due = np.tile([[0.0], [math.inf]], nodes) if windows is None else windows.T
    return LimitArrays(
        np.array(ready),
        due * (1 + tolerance),
        np.zeros(nodes) if limits.service_times is None else limits.service_times,
        1 / limits.speed,
        min(limits.vehicles or nodes, nodes - 1),
        limits.max_length * (1 + tolerance),
        limits.max_duration * (1 + tolerance),
    )
