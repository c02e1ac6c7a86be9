"""Solutions as rows of genes from 0 to 1, which is all that `ga` and `hbmo` know of a problem."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats
from framework.toolkit import check_limit
from framework_reservoir import ReservoirProblem, Schedule
from framework_reservoir.model._repair import to_schedules
from framework_reservoir.model._simulator import split_outflow
from framework_reservoir.objectives._base import release_range

if TYPE_CHECKING:
    from framework import Search

_MAX_GENES = 10_000_000  # in a population, of which the operators hold many copies


class Genome(ABC):
    """The way between a run's solutions and rows of genes, each of which spans a range."""

    def __init__(self, search: "Search", low: Floats, high: Floats) -> None:
        self._search, self._low, self._span, self.size = search, low, high - low, low.size

    def first_population(self, size: int) -> Floats:
        """Random rows. A warm start takes the first place."""
        check_limit("genes", size * self.size, _MAX_GENES, "Use a smaller population.")
        genes = self._search.rng.random((size, self.size))
        if (start := self._search.best_solution) is not None:
            shares = (self._values(start) - self._low) / np.where(self._span > 0, self._span, 1.0)
            genes[0] = shares.ravel().clip(0.0, 1.0)
        return genes

    def score(self, genes: Floats) -> tuple[Floats, Floats]:
        """The rows that the budget allows, and their costs and violations as two more rows."""
        genes = genes[: self._search.affordable(len(genes))]
        values = self._low + self._span * genes.reshape(-1, *self._low.shape)
        return genes, np.array(self._search.score(self._solutions(values)))

    def evaluate(self, genes: Floats) -> tuple[Floats, Floats]:
        """The rows that the budget allows, and their penalised costs."""
        genes, scores = self.score(genes)
        return genes, self._search.penalised(*scores)

    @abstractmethod
    def _solutions(self, values: Floats) -> Any:
        """The batch for rows of values."""

    @abstractmethod
    def _values(self, solution: Any) -> Floats:
        """The values that stand for a solution."""


class DesignGenome(Genome):
    """A gene for each variable of a function. Discrete ones are rounded."""

    def __init__(self, search: "Search") -> None:
        super().__init__(search, *search.problem.bounds)

    def _solutions(self, values: Floats) -> Any:
        return self._search.problem.decode(values)

    def _values(self, solution: Any) -> Floats:
        return np.asarray(self._search.problem.encode(solution))


class ScheduleGenome(Genome):
    """For each reservoir, a gene for the first storage and one for each period's release.

    A gene is a target release, which is repaired: moved to the nearest one from which the
    reservoir can complete the horizon. What that cannot mend, such as a power floor or a dry lake
    downstream, is penalised. The repair is not written back to the genes, which measured worse.
    """

    def __init__(self, search: "Search") -> None:
        problem: ReservoirProblem = search.problem
        self._least, self._useful = release_range(problem, search.objective)
        first = np.array([reservoir.initial for reservoir in problem.reservoirs])
        most = np.maximum(_most_outflow(problem, self._useful), self._least)
        low = np.column_stack([first[:, 0], self._least])
        super().__init__(search, low, np.column_stack([first[:, 1], most]))

    def _solutions(self, values: Floats) -> Any:
        search = self._search
        schedules = to_schedules(search.problem, values, None, self._least)
        for index, reservoir in enumerate(search.problem.reservoirs):
            if reservoir.spill:
                release, spill = schedules.release[:, index], schedules.spill[:, index]
                release[:], spill[:] = split_outflow(
                    reservoir, release + spill, self._useful[index]
                )
        return schedules

    def _values(self, solution: Schedule) -> Floats:
        return np.column_stack([solution.storage[:, 0], solution.release + solution.spill])


def _most_outflow(problem: ReservoirProblem, useful_release: Floats) -> Floats:
    """The greatest outflow worth aiming at, so that a generous limit does not waste the genes."""
    possible, aimed = np.empty((2, *useful_release.shape))
    for index in problem.order:
        reservoir = problem.reservoirs[index]
        start, end = reservoir.highest[:-1], reservoir.lowest[1:]
        arriving = reservoir.inflow + possible[problem.above(index)].sum(axis=0)
        possible[index] = start - end + arriving - reservoir.losses(start, end)
        if not reservoir.spill:
            possible[index] = np.minimum(possible[index], reservoir.release_max)
        aimed[index] = possible[index]
        if reservoir.spill and reservoir.below is None:  # spill on purpose helps only a lake below
            aimed[index] = np.minimum(possible[index], useful_release[index])
    return np.asarray(aimed)
