"""The graph on which ants build active schedules, and the dispatching heuristics."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from framework import Floats, Heuristic, Indices, Objective, StatefulGraph, parameter
from framework_jobshop._problem import JobShopProblem


class ActiveScheduleGraph(StatefulGraph):
    """An ant builds an active schedule, by adding one operation after another to a machine's queue.

    It finds the operation that could end first, and chooses among all that could start on that
    machine before then [1]_. A path lists the operations as they were chosen. The trail has a row
    for each place in a queue, and a column for each operation.

    References
    ----------
    .. [1] B. Giffler and G. L. Thompson (1960). "Algorithms for solving production-scheduling
       problems". Operations Research 8(4), 487-503. Cited from memory.
    """

    name = "active-schedules"
    problem_type = JobShopProblem

    span: int = parameter(
        30, "Places in its queue that an operation marks.", ge=1, le=1000, tune=(1, 30)
    )

    def build(self) -> None:
        problem = self.problem
        self.jobs, self.machines, self.times = problem.jobs, problem.machines, problem.times
        self.firsts = problem.firsts
        loads = np.bincount(self.machines)
        self.lay_out(points=loads.max(), options=len(self.times))
        # With the queues laid end to end: the rows that each place marks, while its queue lasts.
        rows = np.concatenate([np.arange(load) for load in loads])[:, None] + np.arange(self.span)
        is_marked = rows < loads.repeat(loads)[:, None]
        self.__rows, self.__places = rows[is_marked], is_marked.nonzero()[0]

    def start(self) -> Mapping[str, Any]:
        waiting, machines = self.firsts[:-1], len(self.problem.machine_names)
        return {
            "waiting": waiting,  # each job's next operation
            "wanted": self.machines[waiting],  # its machine, or -1 once the job is done
            "starts": np.zeros(len(waiting)),  # when it could start
            "ends": self.times[waiting],  # and end
            "urgent": self.times[waiting].argmin(),  # the job whose operation could end first
            "free": np.zeros(machines),  # when each machine is free
            "queued": np.zeros(machines, np.int64),  # how many operations it has been given
        }

    def point(self, ant: Any) -> Any:
        """The next place in the queue of the urgent job's machine."""
        return ant.queued[ant.wanted[ant.urgent]]

    def list_open_options(self, ant: Any, options: Indices) -> int:
        """The urgent job is named apart, since an operation of time 0 starts at the deadline."""
        machine, deadline, count = ant.wanted[ant.urgent], ant.ends[ant.urgent], 0
        for job in range(len(ant.wanted)):
            if ant.wanted[job] == machine and (ant.starts[job] < deadline or job == ant.urgent):
                options[count] = ant.waiting[job]
                count += 1
        return count

    def move(self, ant: Any, option: int) -> None:
        own, machine = self.jobs[option], self.machines[option]
        end = ant.free[machine] = ant.ends[own]
        ant.queued[machine] += 1
        if option + 1 < self.firsts[own + 1]:
            ant.waiting[own], ant.wanted[own] = option + 1, self.machines[option + 1]
            ant.starts[own] = max(end, ant.free[ant.wanted[own]])
            ant.ends[own] = ant.starts[own] + self.times[option + 1]
        else:
            ant.wanted[own], ant.ends[own] = -1, np.inf
        # Others must now wait for that machine, and one pass also finds the next urgent job.
        urgent, deadline = 0, np.inf
        for job in range(len(ant.wanted)):
            if ant.wanted[job] == machine and ant.starts[job] < end:
                ant.starts[job], ant.ends[job] = end, end + self.times[ant.waiting[job]]
            if ant.ends[job] < deadline:
                urgent, deadline = job, ant.ends[job]
        ant.urgent = urgent

    def finished(self, ant: Any) -> Any:
        return ant.step == len(self.times)

    def arcs(self, paths: Indices) -> tuple[Indices, Indices]:
        """Mark each operation at its place in its queue, and at the next ones.

        An ant that has strayed from a good schedule then still favours what is overdue.
        """
        queues = np.take_along_axis(paths, self.machines[paths].argsort(kind="stable"), axis=-1)
        operations = queues.take(self.__places, axis=-1)
        return np.broadcast_to(self.__rows, operations.shape), operations

    def decode(self, paths: Indices) -> Floats:
        starts: Floats = self.problem.solution_type.earliest_starts(paths)
        return starts

    def encode(self, solution: Any) -> Indices:
        """The path on which no operation starts later than it does in the solution."""
        from framework_jobshop._timing import active_path

        return active_path(self.problem, self.problem.solution_type.order(solution))

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        return {"heuristic": "dispatching", "parameters": {"rule.beta": 1.0}}


class Dispatching(Heuristic):
    """Rate a job shop's operations as a dispatching rule does."""

    problem_type = JobShopProblem

    priority: Literal["most-work", "most-operations", "shortest-time", "longest-time"] = parameter(
        "most-work", "Favour the job with most left to do, or the shortest or longest operation."
    )

    def values(self, graph: Any, objective: Any) -> Floats:
        problem = graph.problem
        times = problem.times + (problem.times.mean() / 100 or 1.0)  # no rating may be 0
        if self.priority in ("shortest-time", "longest-time"):
            return np.array(1 / times if self.priority == "shortest-time" else times)
        work = times if self.priority == "most-work" else np.ones(len(times))
        jobs = np.split(work, problem.firsts[1:-1])
        return np.concatenate([job[::-1].cumsum()[::-1] for job in jobs])
