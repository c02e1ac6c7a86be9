"""`PairExchange`: a short tabu search from each ant's assignment."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import AssignmentGraph, Indices, InputError, parameter
from framework.problems import PerAntSearch, Permutation, SearchTask, only_counts
from framework.toolkit import LazyModule
from framework_qap._problem import AssignmentCost, QuadraticAssignmentProblem

if TYPE_CHECKING:
    from framework_qap import _swaps
else:
    _swaps = LazyModule("framework_qap._swaps")


class PairExchange(PerAntSearch):
    """Swap the places of two items, again and again, in a short tabu search.

    Each step makes the best swap that is not tabu, even if the cost rises. Swapping the same two
    items again is then tabu for a random number of steps, as in [1]_, unless it gives a new best.
    The result is the best assignment met, which no single swap improves. With a `patience` of 0
    this is steepest descent, which the literature calls 2-opt.

    References
    ----------
    .. [1] E. Taillard (1991). "Robust taboo search for the quadratic assignment problem". Parallel
       Computing 17, 443-455.
    """

    problem_type = QuadraticAssignmentProblem

    patience: float = parameter(
        1.0, "Stop after this many swaps per item without a new best.", ge=0, le=1e3, tune=(0, 5)
    )
    tenure: float = parameter(
        0.5, "Mean steps for which a swap is tabu, per item.", ge=0, le=100, tune=(0.1, 1.5)
    )

    def defaults(self, problem: QuadraticAssignmentProblem) -> Mapping[str, Any]:
        """Early restarts. An ant must stray far, or the search leads it back."""
        parameters = {
            "rule.ants": 16,  # 5 do as well on one core, but are too few to share among threads
            "mmas.persistence": 0.7,
            "mmas.p_best": 1e-5,
            "mmas.schedule": "rising",
            "mmas.restart_branching": 2.0,
            "mmas.restart_patience": 20,
        }
        return {"parameters": parameters}

    def start(self, graph: Any) -> None:
        if type(graph).decode is not AssignmentGraph.decode:
            raise InputError(
                f"{self.name} needs a graph whose paths are assignments, and '{graph.name}' is "
                "none. Use --local-search none."
            )
        is_plain = only_counts(AssignmentCost, graph.problem, graph.objective)
        if graph.allowed is not None or not is_plain:
            raise InputError(
                f"{self.name} knows only flows and distances, and more counts here: the objective "
                f"'{graph.objective.name}', or limits on the assignment. Use --local-search none."
            )
        self.__problem = graph.problem
        super().start(graph)

    def new_workspace(self, graph: Any) -> Any:
        return _swaps.tabulate(self.__problem.flow, self.__problem.distance)

    def improve(self, graph: Any, paths: Indices, best: Indices | None) -> Indices:
        n = len(self.__problem.flow)
        Permutation(n, noun="place").check_paths(paths, self.name)
        self.__steps = round(self.patience * n), round(self.tenure * n)
        return super().improve(graph, np.asarray(paths, dtype=np.int64), best)

    def improve_path(self, graph: Any, path: Indices, task: SearchTask) -> None:
        (swaps, unplaced), (patience, tenure) = task.workspace, self.__steps
        if swaps.tolerance:  # start afresh, so that no rounding error of another ant counts
            swaps.place[:], swaps.cost_at[:] = len(path), unplaced
        _swaps.tabu_search(swaps, path, patience, tenure, task.stream)
