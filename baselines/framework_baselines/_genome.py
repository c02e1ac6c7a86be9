"""Solutions as rows of genes from 0 to 1, which is all that `ga` and `hbmo` know of a problem."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats
from framework.toolkit import check_limit
from framework_reservoir import ReservoirProblem, Schedule
from framework_reservoir.model._repair import to_schedules, with_demands, with_withdrawals
from framework_reservoir.model._schedule import with_useful_release
from framework_reservoir.objectives._base import release_range
from framework_reservoir.objectives._weighted_sum import terms_in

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

    Each withdrawal has a gene for each period too.

    A gene is a target release, which is repaired: moved to the nearest one from which the
    reservoir can complete the horizon. What that cannot mend, such as a power floor or a dry lake
    downstream, is penalised. The repair is not written back to the genes, which measured worse.
    """

    def __init__(self, search: "Search") -> None:
        problem: ReservoirProblem = search.problem
        self._least, self._useful = release_range(problem, search.objective)
        first = np.array([reservoir.initial for reservoir in problem.reservoirs])
        spill_counts = any(
            getattr(t, "includes_spill", False) for t, _ in terms_in(search.objective)
        )
        most = np.maximum(_most_outflow(problem, self._useful, spill_counts), self._least)
        low = np.column_stack([first[:, 0], self._least])
        high = np.column_stack([first[:, 1], most])
        super().__init__(search, with_demands(problem, low, 0), with_demands(problem, high, 1))

    def _solutions(self, values: Floats) -> Any:
        problem = self._search.problem
        schedules = to_schedules(problem, values, None, self._least)
        if not any(reservoir.spill for reservoir in problem.reservoirs):
            return schedules
        return with_useful_release(problem, schedules, self._useful)

    def _values(self, solution: Schedule) -> Floats:
        rows = np.column_stack([solution.storage[:, 0], solution.release + solution.spill])
        return rows if solution.withdrawal is None else with_withdrawals(rows, solution.withdrawal)


def _most_outflow(problem: ReservoirProblem, useful_release: Floats, spill_counts: bool) -> Floats:
    """The greatest outflow worth aiming at, so that a generous limit does not waste the genes."""
    possible, aimed = np.empty((2, *useful_release.shape))
    for index in problem.order:
        reservoir = problem.reservoirs[index]
        start, end = reservoir.highest[:-1], reservoir.lowest[1:]
        arriving = reservoir.inflow + possible[problem.above(index)].sum(axis=0)
        possible[index] = start - end + arriving - reservoir.losses(start, end)
        if not (reservoir.spill or reservoir.withdrawals):
            possible[index] = np.minimum(possible[index], reservoir.release_max)
        aimed[index] = possible[index]
        # Spill on purpose helps only a lake below, unless it counts in the cost.
        if reservoir.spill and reservoir.below is None and not spill_counts:
            aimed[index] = np.minimum(possible[index], useful_release[index])
    return np.asarray(aimed)
