"""`Schedule`: the type of a job shop's solutions, which are the starts of its operations."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from framework import Flags, Floats, Indices, InputError
from framework.problems import ArrayChecker, Permutation, SolutionType, label_key
from framework.toolkit import Grid, spreadsheet_text
from framework_jobshop._files import read_table

_ROUNDING = 2e-14  # of times that were written with 15 digits


@dataclass(frozen=True)
class Schedule(SolutionType):
    """An array with the start of each operation, job after job. `shop` is the problem."""

    shop: Any

    def check(self, given: Any) -> Floats:
        """Take a list of starts for each job, or the solution of a shop that had other times."""
        shop = self.shop
        if isinstance(given, np.ndarray) and given.shape == shop.times.shape:
            starts = ArrayChecker().check(given, "start", "operation", least=0)
            fits = not self.violation(starts[None])[0]
            return starts if fits else self.earliest_starts(self.order(starts)[None])[0]
        try:
            fits = [len(job) for job in given] == np.diff(shop.firsts).tolist()
        except TypeError:
            fits = False
        if not fits:
            raise InputError("A schedule has a list for each job, with the start of each step.")
        flat = [start for job in given for start in job]
        starts = ArrayChecker().check(flat, "start", "operation", least=0, labels=[shop._labels])
        for earlier, later, clashes in self._clashes(starts[None]):
            if clashes.any():
                first, second = (shop._labels[x.flat[clashes.argmax()]] for x in (earlier, later))
                raise InputError(f"In this schedule, {second} starts before {first} has ended.")
        return starts

    def violation(self, solutions: Any) -> Floats:
        """Count the starts that are before 0, or before the job or the machine is ready."""
        starts = np.asarray(solutions, dtype=np.float64)
        if starts.shape[1:] != self.shop.times.shape:
            return np.full(len(starts), float(len(self.shop.times)))
        faults = [~(np.isfinite(starts) & (starts >= 0)), *(x for *_, x in self._clashes(starts))]
        return np.array(np.hstack(faults).sum(axis=1), dtype=np.float64)

    def to_json(self, solution: Floats) -> dict[str, Any]:
        starts = solution if (solution % 1).any() else solution.astype(np.int64)
        return {"starts": [job.tolist() for job in np.split(starts, self.shop.firsts[1:-1])]}

    def from_json(self, solution: Mapping[str, Any]) -> Floats:
        return self.check(solution.get("starts"))

    def read(self, path: Path) -> Floats:
        """The table that `save` writes, whose rows may have been sorted since."""
        table, _ = read_table(Grid.read(path), "start")
        jobs = {label_key(spreadsheet_text(job)): steps for job, steps in table.items()}
        wanted = [label_key(spreadsheet_text(job)) for job in self.shop.job_names]
        if jobs.keys() != set(wanted):
            raise InputError(f"its jobs are not those of {self.shop.name}.")
        return self.check([[start for _, start in jobs[job]] for job in wanted])

    def order(self, starts: Floats) -> Indices:
        """The operations by start and then by end, except that each job keeps its own order."""
        jobs = self.shop.jobs[np.lexsort((starts + self.shop.times, starts))]
        return np.argsort(np.argsort(jobs, kind="stable"))

    def earliest_starts(self, paths: Indices) -> Floats:
        """The schedules in which the operations get their machines in the order of each path."""
        from framework_jobshop._timing import start_in_order

        shop, starts = self.shop, np.empty(paths.shape)
        Permutation(len(shop.times), noun="operation").check_paths(paths, shop.name)
        ready, free = np.empty(len(shop.job_names)), np.empty(len(shop.machine_names))
        start_in_order((shop.jobs, shop.machines, shop.times), paths, ready, free, starts)
        return starts

    def _clashes(self, starts: Floats) -> Iterator[tuple[Indices, Indices, Flags]]:
        """For jobs and for machines: the operations in turn, the next ones, and which overlap."""
        shop = self.shop
        ends = (starts + shop.times) * (1 - _ROUNDING)
        by_job = np.broadcast_to(np.arange(len(shop.times)), starts.shape)
        by_machine = np.lexsort((ends, starts, np.broadcast_to(shop.machines, starts.shape)))
        for order, owners in ((by_job, shop.jobs), (by_machine, np.sort(shop.machines))):
            earlier, later = order[:, :-1], order[:, 1:]
            overlaps = np.take_along_axis(starts, later, 1) < np.take_along_axis(ends, earlier, 1)
            yield earlier, later, overlaps & (owners[:-1] == owners[1:])
