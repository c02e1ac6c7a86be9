"""Exact dynamic programming in the corridors that grid refinement lays for the ants."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Solver, parameter
from framework_baselines._dp import require_sum_over_periods
from framework_reservoir import ReservoirProblem, StorageArcGraph
from framework_reservoir.graphs import _grid_graph
from framework_reservoir.graphs._active_set import ActiveSetRefinement, try_plain_schedules
from framework_reservoir.graphs._corridor_dp import best_path
from framework_reservoir.graphs._refinement import GridRefinement

if TYPE_CHECKING:
    from framework import Search


class DiscreteDifferentialDynamicProgramming(Solver):
    """Dynamic programming in ever narrower corridors around the best schedule.

    This is discrete differential dynamic programming [1]_. Its corridors are those of the
    default solver's refinement, so it shows what the ants add. They are drawn at random, and
    in a network they pass water between two reservoirs at a time, where [1]_ takes all combinations
    of levels. The objective must be a sum over periods.

    References
    ----------
    .. [1] M. Heidari, V. T. Chow, P. V. Kokotović and D. D. Meredith (1971). "Discrete differential
       dynamic programming approach to water resources systems optimization". Water Resources
       Research 7(2), 273-282.
    """

    name = "dddp"
    problem_type = ReservoirProblem

    levels: int = _grid_graph.levels(StorageArcGraph.levels)
    rounds: int = parameter(700, "Corridors to solve. Each counts as one evaluation.", ge=1)

    def check(self, problem: Any, objective: Any) -> None:
        require_sum_over_periods(self, objective)

    def solve(self, search: "Search") -> None:
        self.check(search.problem, search.objective)
        graph = StorageArcGraph(levels=self.levels, feasible_only=True)
        graph.bind(search.problem, search.objective)
        if graph.layer_groups == 1:
            search.evaluate(graph.decode(best_path(graph)[None]))
        else:  # a network's whole grid is too large, so start from each level held throughout
            held = np.arange(self.levels)[::-1][: search.affordable(self.levels)]
            search.evaluate(graph.decode(np.repeat(held[:, None], graph.steps, axis=1)))
        named = search.problem.defaults(search.objective, strongest=True).get("refinement")
        refinement = (
            ActiveSetRefinement if named == ActiveSetRefinement.name else GridRefinement
        )()
        if isinstance(refinement, ActiveSetRefinement) and not search.done:
            try_plain_schedules(graph, search)
        for key, value in refinement.defaults(search.problem)["parameters"].items():
            if key.startswith("grid."):
                refinement.set(key.removeprefix("grid."), value)
        corridor = refinement.corridors(graph, search)
        for done in range(self.rounds):
            if search.done:
                return
            narrow: Any = corridor(max(done / self.rounds, search.progress))
            search.evaluate(narrow.decode(best_path(narrow)[None]))
        search.stop("last corridor solved")
