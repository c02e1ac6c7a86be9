"""The compiled length of solutions, in which each route is followed by a 0."""

import math

from framework import Floats, Indices
from framework.toolkit import kernel
from framework_cvrp._limits import LimitArrays


@kernel
def measure(
    distances: Floats,
    demands: Indices,
    capacity: int,
    solutions: Indices,
    visitor: Indices,
    scores: Floats,
) -> None:
    """Put lengths and violations into the two rows of `scores`. `visitor` must start as -1.

    A missing road adds to the violation, and not to the length.
    """
    for k in range(len(solutions)):
        length, here, load, excess, faults = 0.0, 0, 0, 0, len(demands) - 1
        for stop in solutions[k]:
            if stop == 0 and here == 0:
                continue
            if not 0 <= stop < len(demands):
                faults += 1
                continue
            leg, here = distances[here, stop], stop
            length, faults = (length + leg, faults) if leg < math.inf else (length, faults + 1)
            if stop == 0:
                excess, load = excess + max(load - capacity, 0), 0
            else:
                faults += 1 if visitor[stop] == k else -1
                visitor[stop], load = k, load + demands[stop]
        leg = distances[here, 0]
        scores[0, k], faults = (length + leg, faults) if leg < math.inf else (length, faults + 1)
        scores[1, k] = faults + (excess + max(load - capacity, 0)) / capacity


@kernel
def add_overruns(
    distances: Floats, limits: LimitArrays, horizon: float, solutions: Indices, violations: Floats
) -> None:
    """Add each surplus vehicle, and each overrun as a share of its limit or of the `horizon`.

    A late vehicle goes on as if it had come at the due time, so that one delay counts once. This is
    the time warp of Nagata, Bräysy and Dullaert (2010), cited from memory. `measure` counts all
    other faults.
    """
    ready, due, service = limits.ready, limits.due, limits.service
    for k in range(len(solutions)):
        here, routes, overrun = 0, 0, 0.0
        length, busy, time, latest = 0.0, 0.0, ready[0], math.inf
        for place in range(solutions.shape[1] + 1):
            stop = solutions[k, place] if place < solutions.shape[1] else 0
            if not 0 <= stop < len(ready) or (stop == 0 and here == 0):
                continue
            leg = distances[here, stop] if distances[here, stop] < math.inf else 0.0
            here, length = stop, length + leg
            busy, time = busy + leg * limits.pace, time + leg * limits.pace
            if time > due[stop]:
                overrun, time = overrun + (time - due[stop]) / horizon, due[stop]
            latest = max(min(latest, due[stop] - busy), ready[0])
            if stop:
                busy, time = busy + service[stop], max(time, ready[stop]) + service[stop]
                continue
            if length > limits.max_length:
                overrun += (length - limits.max_length) / limits.max_length
            duration = max(busy, time - latest)
            if duration > limits.max_duration:
                overrun += (duration - limits.max_duration) / limits.max_duration
            routes += 1
            length, busy, time, latest = 0.0, 0.0, ready[0], math.inf
        violations[k] += overrun + max(routes - limits.vehicles, 0)
