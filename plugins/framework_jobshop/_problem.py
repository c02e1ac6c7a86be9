"""`JobShopProblem`, with its lower bound, and `Makespan`, its objective."""

import csv
import heapq
import io
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from framework import Floats, InputError, Objective, ProblemOption
from framework.problems import ArrayChecker, CombinatorialProblem, label_key, only_counts
from framework.toolkit import count, errors_in, listing, spreadsheet_text, write_text
from framework_jobshop._drawing import draw_gantt
from framework_jobshop._files import FLEXIBLE, read_shops
from framework_jobshop._schedules import Schedule

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MAX_JOBS = 2000
MAX_OPERATIONS = 10_000
_LONGEST = 1e9  # so that sums of whole times are exact, and no overlap passes for rounding


class JobShopProblem(CombinatorialProblem):
    """The job shop: each job visits machines in its own order, and all should end soon.

    A machine does one operation at a time, without a break. The operations are numbered from 0, job
    after job, and a solution is an array of their starts. JSON has a list of starts for each job.

    Parameters
    ----------
    jobs : sequence or mapping
        For each job, its operations in order, as pairs of machine and time. A machine is any number
        or name, and may occur more than once. The keys of a mapping name the jobs.
    name : str, default 'jobshop'
        What results call it.

    Attributes
    ----------
    job_names, machine_names : list of str
        The names. Jobs that have none count from 1.
    jobs, machines : ndarray of int
        For each operation, the positions of its job and its machine in those lists.
    times : ndarray
        The time that each operation takes.
    firsts : ndarray of int
        The first operation of each job, followed by the number of operations.

    Examples
    --------
    >>> JobShopProblem([[("saw", 3), ("drill", 2)], [("saw", 1), ("drill", 4)]]).lower_bound()
    7.0
    """

    kind = "jobshop"
    cases: ClassVar = {"toolroom": "A job shop of twelve jobs on eight machines."}
    known_options: ClassVar = {
        "instance": ProblemOption(int, "The instance to read from a file of several, from 1.", ge=1)
    }

    def __init__(self, jobs: Any, name: str = "jobshop") -> None:
        try:
            named = dict(jobs if isinstance(jobs, Mapping) else enumerate(jobs, 1))
            sizes = [len(job) for job in named.values()]
            pairs = [(machine, time) for job in named.values() for machine, time in job]
        except (TypeError, ValueError):
            raise InputError("Each job must be a list of pairs of machine and time.") from None
        if any(isinstance(machine, list | tuple | set | np.ndarray) for machine, _ in pairs):
            raise InputError(f"Each operation must have one machine. {FLEXIBLE}")
        self.name, self.job_names = str(name), list(map(str, named))
        checker = ArrayChecker(job=MAX_JOBS, operation=MAX_OPERATIONS)
        checker.check(sizes, "number of operations", "job", least=1, most=MAX_OPERATIONS)
        self.firsts, self.jobs = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
        steps = zip(self.job_names, sizes, strict=True)
        # Messages call the operations by these.
        self._labels = [f"job {job}, step {k + 1}" for job, size in steps for k in range(size)]
        times = [time for _, time in pairs]
        self.times = checker.check(
            times, "time", "operation", least=0, most=_LONGEST, labels=[self._labels]
        )
        self.machine_names, self.machines = _number_machines([str(machine) for machine, _ in pairs])
        if not self.times.all():
            self.cautions = [
                "An operation of time 0 still waits until its machine is free. If a job skips "
                "that machine, leave the operation out."
            ]

    @property
    def solution_type(self) -> Schedule:
        return Schedule(self)

    @classmethod
    def from_case(cls, name: str, **options: int) -> Self:
        if options.get("instance", 1) != 1:
            raise InputError(f"{name} has only one instance.")
        draws = np.array([pow(16807, k, 2**31 - 1) for k in range(2, 194)]).reshape(2, 12, 8)
        machines = np.array(["saw", "lathe", "mill", "drill", "bore", "grind", "hone", "polish"])
        routes = zip(machines[draws[0].argsort()], 5 + draws[1] % 56, strict=True)
        return cls([list(zip(*route, strict=True)) for route in routes], name)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, instance: int | None = None) -> Self:
        """Read the standard format, Taillard's format, or a table of job, machine and time.

        Parameters
        ----------
        path : str or path-like
            A text file or a workbook.
        instance : int, optional
            The one to read from a file of several, from 1.

        Returns
        -------
        JobShopProblem
        """
        shops = read_shops(Path(path))
        if instance not in range(1, len(shops) + 1) and (instance is not None or len(shops) > 1):
            raise InputError(
                f"{path} holds {count(len(shops), 'instance')}. Choose one with --instance, or "
                "with the option 'instance', counting from 1."
            )
        jobs, cautions = shops[(instance or 1) - 1]
        name = Path(Path(path).name.removesuffix(".gz")).stem
        with errors_in(path):
            problem = cls(jobs, f"{name}-{instance}" if len(shops) > 1 else name)
        problem.cautions = [*cautions, *problem.cautions]
        return problem

    def defaults(self, objective: Objective | None, strongest: bool) -> Mapping[str, Any]:
        defaults = {"objective": "shop-makespan", "graph": "active-schedules"}
        n, jobs = len(self.times), len(self.job_names)
        if strongest and only_counts(Makespan, self, objective):
            # A move retimes the operations, after it has weighed pairs of jobs within each block.
            moves = min(10_000 * n, 2 * 10**9 // (n + jobs**2 // 4))
            return {**defaults, "local_search": "critical-blocks", "evaluations": moves}
        return {**defaults, "evaluations": min(20_000, 10**9 // (n * (50 + jobs)))}

    def lower_bound(self) -> float:
        """Compute a makespan that no schedule can beat.

        It is the longest that any one machine needs, if it may break off an operation, and all the
        other machines can do any number at once. That is at least the time of any job or machine.

        Returns
        -------
        float
        """
        jobs = np.split(self.times, self.firsts[1:-1])
        heads = np.concatenate([job.cumsum() - job for job in jobs])
        tails = np.concatenate([job[::-1].cumsum()[::-1] - job for job in jobs])
        operations = np.column_stack((heads, self.times, tails))
        machines = range(len(self.machine_names))
        return max(_one_machine(operations[self.machines == k].tolist()) for k in machines)

    def describe(self) -> dict[str, Any]:
        names = {"jobs": self.job_names, "machines": self.machine_names}
        return super().describe() | names | {"bound": self.lower_bound(), "notes": self.notes()}

    def notes(self) -> list[str]:
        sizes = len(self.job_names), len(self.machine_names), len(self.times)
        return [f"{listing(map(count, sizes, ('job', 'machine', 'operation')))}.", *super().notes()]

    def indicators(self, solution: Floats) -> dict[str, dict[str, float | None]]:
        makespan, bound = float((solution + self.times).max()), self.lower_bound()
        excess = max(100 * (makespan / bound - 1), 0.0) if bound else None
        return {"Makespan": {"Lower bound": bound, "Percent above it": excess}}

    def plot(self, solution: Floats, figure: "Figure") -> None:
        draw_gantt(figure, self, solution)

    def save(self, solution: Floats, folder: Path) -> None:
        table = csv.writer(text := io.StringIO(), lineterminator="\n")
        table.writerow(["job", "step", "machine", "time", "start", "end"])
        for k, (start, time) in enumerate(zip(solution, self.times, strict=True)):
            job = spreadsheet_text(self.job_names[self.jobs[k]])
            machine = spreadsheet_text(self.machine_names[self.machines[k]])
            step = k - self.firsts[self.jobs[k]] + 1
            numbers = (f"{number:.15g}" for number in (time, start, start + time))
            table.writerow([job, step, machine, *numbers])
        write_text(folder / "schedule.csv", text.getvalue())

    def __repr__(self) -> str:
        return f"<JobShopProblem {self.name}: {count(len(self.job_names), 'job')}>"


class Makespan(Objective):
    """The time at which a job shop's last operation ends."""

    name = "shop-makespan"
    problem_type = JobShopProblem

    def evaluate(self, problem: JobShopProblem, solutions: Floats) -> Floats:
        return np.array((solutions + problem.times).max(axis=1))

    def penalty_weight(self, problem: JobShopProblem) -> float:
        return self.penalty * (float(problem.times.mean()) or 1.0)


def _number_machines(labels: list[str]) -> tuple[list[str], Any]:
    """The distinct names, with M2 before M10, and the position of each label among them."""
    names = {label_key(label): label.removesuffix(".0") for label in reversed(labels)}
    if missing := names.keys() & {"", "nan", "none", "<na>"}:
        raise InputError(f"Each operation needs a machine, and '{names[min(missing)]}' is none.")
    keys = sorted(names, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(20), key))
    positions = {key: k for k, key in enumerate(keys)}
    return [names[key] for key in keys], np.array([positions[label_key(x)] for x in labels])


def _one_machine(operations: list[list[float]]) -> float:
    """Jackson's preemptive schedule: work on the operation that has most of its job after it."""
    coming = sorted(operations, reverse=True)
    waiting: list[tuple[float, float]] = []
    now = makespan = 0.0
    while coming or waiting:
        if not waiting:
            now = max(now, coming[-1][0])
        while coming and coming[-1][0] <= now:
            _, time, tail = coming.pop()
            heapq.heappush(waiting, (-tail, time))
        minus_tail, time = heapq.heappop(waiting)
        if coming and coming[-1][0] < now + time:
            heapq.heappush(waiting, (minus_tail, now + time - coming[-1][0]))
            now = coming[-1][0]
        else:
            now += time
            makespan = max(makespan, now - minus_tail)
    return makespan
