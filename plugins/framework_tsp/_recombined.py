"""The graph `recombined-tour`: ants that stall start again, and their tours are recombined."""

import math
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Indices, Iteration, Objective, parameter
from framework_tsp._focused import MergedTourGraph

if TYPE_CHECKING:
    from framework import Weights


class RecombinedTourGraph(MergedTourGraph):
    """As `merged-tour`, but ants that stall start again, and their tours are recombined.

    The source at which they have stalled is crossed with the last ones before it, and then with the
    best tour, by edge assembly crossover [1]_. If that gives a new best tour, the ants go on from
    there. Otherwise they start from a random greedy tour.

    References
    ----------
    .. [1] Y. Nagata and S. Kobayashi (2013). "A powerful genetic algorithm using edge assembly
       crossover for the traveling salesman problem". INFORMS Journal on Computing 25(2), 346-363.
       This citation is from memory and has not been checked.
    """

    name = "recombined-tour"

    new_edges: int = 12
    stored_tours: int = parameter(
        30, "Earlier tours with which a stalled one is crossed.", ge=0, le=1000, tune=(1, 100)
    )

    def build(self) -> None:
        from framework_tsp._edge_assembly import EdgeAssembly

        super().build()
        self.__assembly = EdgeAssembly(self._distances, self.lists, self._pinned)
        self.__stored: deque[Indices] = deque(maxlen=self.stored_tours)
        self.__cost, self.__failed, self.__is_child = math.inf, 0, False

    def walk(self, weights: "Weights", rng: np.random.Generator, ants: int) -> Indices:
        last = self.search.last_iteration if hasattr(self, "search") else None
        if last is None or not self.__has_stalled(last, ants):
            return super().walk(weights, rng, ants)
        child = None if self.__is_child else self.__recombine(last)
        self.__cost, self.__is_child = math.inf, child is not None
        return (self._new_greedy_source(rng) if child is None else child)[None]

    def __has_stalled(self, last: Iteration, ants: int) -> bool:
        """Whether as many ants in a row have failed as an iteration has by default."""
        self.__failed = 0 if last.leader.cost < self.__cost else self.__failed + ants
        self.__cost = last.leader.cost
        return self.__failed >= _usual_ants(self.problem.cities)

    def __recombine(self, last: Iteration) -> Indices | None:
        """A tour that is shorter than the best so far, if the crossovers find one."""
        assembly, child, best = self.__assembly, last.leader.path, last.best.path
        for other in [*self.__stored, best]:
            child = assembly.crossed(child, other, self.search)
        self.__stored.append(last.leader.path.astype(np.int32))
        child = min(child, assembly.crossed(best, child, self.search), key=assembly.length)
        return child if assembly.length(child) < assembly.length(best) else None

    def _follow_leader(self) -> None:
        """Even one that is worse than the best, as it is after a restart."""
        if hasattr(self, "search") and (last := self.search.last_iteration):
            self._take_source(last.leader.path)

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        inherited = super().defaults(problem, objective)
        parameters = {**inherited["parameters"], "ants": _usual_ants(problem.cities)}
        return {**inherited, "parameters": parameters}


def _usual_ants(cities: int) -> int:
    """Fewer than on `merged-tour`, since many short searches recombine better than a few long."""
    return round(1.5 * math.sqrt(cities))
