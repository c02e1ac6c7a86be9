"""Compiled ways to give the operations their times."""

from typing import Any

import numpy as np

from framework import Floats, Indices
from framework.toolkit import kernel


@kernel
def start_in_order(shop: Any, paths: Indices, ready: Floats, free: Floats, starts: Floats) -> None:
    """Start the operations of each path in turn, as soon as the job and the machine allow."""
    jobs, machines, times = shop
    for ant, path in enumerate(paths):
        ready[:], free[:] = 0.0, 0.0
        for operation in path:
            job, machine = jobs[operation], machines[operation]
            starts[ant, operation] = max(ready[job], free[machine])
            ready[job] = free[machine] = starts[ant, operation] + times[operation]


def active_path(problem: Any, order: Indices) -> Indices:
    """The path of an ant that keeps to an order, except that it fills the gaps in the schedule."""
    queues = order[np.argsort(problem.machines[order], kind="stable")]
    fronts = problem.machines[queues].searchsorted(np.arange(len(problem.machine_names)))
    path, waiting = np.empty(len(order), np.int64), problem.firsts[:-1].copy()
    shop = problem.jobs, problem.machines, problem.times, problem.firsts
    state = waiting, np.zeros(len(waiting)), np.zeros(len(fronts))
    _follow_queues(shop, queues, fronts, state, path)
    return path


@kernel
def _follow_queues(shop: Any, queues: Indices, fronts: Indices, state: Any, path: Indices) -> None:
    """`queues` has the machines' queues end to end, and `fronts` says where each one begins."""
    (jobs, machines, times, firsts), (waiting, ready, free) = shop, state
    for step in range(len(path)):
        chosen, deadline = 0, np.inf
        for job, operation in enumerate(waiting):
            if operation < firsts[job + 1]:
                end = max(ready[job], free[machines[operation]]) + times[operation]
                if end < deadline:
                    chosen, deadline = operation, end
        machine = machines[chosen]
        while queues[fronts[machine]] < waiting[jobs[queues[fronts[machine]]]]:
            fronts[machine] += 1  # that operation is done
        # The front of the queue goes first. If it is not open, the urgent one fits in before it.
        front = queues[fronts[machine]]
        if front == waiting[jobs[front]] and max(ready[jobs[front]], free[machine]) < deadline:
            chosen = front
        job = jobs[chosen]
        ready[job] = free[machine] = max(ready[job], free[machine]) + times[chosen]
        path[step], waiting[job] = chosen, chosen + 1
