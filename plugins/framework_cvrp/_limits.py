"""`RouteLimits`: what routes must keep to besides the capacity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from framework import Floats

TOLERANCE = 1e-11
"""The share by which a sum may pass a limit, since 0.1 + 0.2 is more than 0.3 in binary."""


@dataclass(frozen=True, eq=False)
class RouteLimits:
    """The time windows and other limits of a `RoutingProblem`, as its constructor checked them."""

    time_windows: Floats | None = None
    service_times: Floats | None = None
    speed: float = 1.0
    vehicles: int | None = None
    max_length: float = math.inf
    max_duration: float = math.inf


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
