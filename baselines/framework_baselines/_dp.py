"""The best path on the ants' storage grid, which tells the grid's error from the search's."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import InputError, Solver
from framework_reservoir import ReservoirProblem, StorageArcGraph
from framework_reservoir.graphs import _grid_graph
from framework_reservoir.objectives._base import is_sum_over_periods

if TYPE_CHECKING:
    from framework import Search


class DynamicProgramming(Solver):
    """Exact dynamic programming on the grid of `storage-arcs`, for one reservoir.

    It finds the best path that the ants could, and so tells the grid's error from the search's. The
    objective must be a sum over periods. See [1]_ for the method.

    References
    ----------
    .. [1] S. Yakowitz (1982). "Dynamic programming applications in water resources". Water
       Resources Research 18(4), 673-696.
    """

    name = "dp"
    problem_type = ReservoirProblem
    deterministic = True

    levels: int = _grid_graph.levels(StorageArcGraph.levels)

    def check(self, problem: Any, objective: Any) -> None:
        if len(problem.reservoirs) > 1:
            raise InputError(
                f"dp takes one reservoir, and {problem.name} has {len(problem.reservoirs)}. "
                "Use dddp, ipopt or an ant solver."
            )
        require_sum_over_periods(self, objective)

    def solve(self, search: "Search") -> None:
        from framework_baselines._shared_arcs import SharedArcs
        from framework_reservoir.graphs._shortest_path import shortest_path

        self.check(search.problem, search.objective)
        graph = StorageArcGraph(levels=self.levels)
        graph.bind(search.problem, search.objective)
        tables = SharedArcs(graph) if search.problem.withdrawals else None
        cost, violation = tables.arc_table() if tables else graph.arc_table()
        path, totals = shortest_path(np.where(violation == 0, cost, np.inf))
        if not (reached := np.isfinite(totals)).all():
            search.status = (
                f"no feasible path on {self.levels} storage levels gets through "
                f"{search.problem.period_name(int(reached.argmin()) - 1)}: "
                "try more levels, or ipopt"
            )
            return
        if tables:
            search.evaluate(tables.decode(path))
            search.status = f"best on {self.levels} levels of storage and of withdrawal"
            return
        search.evaluate(graph.decode(path[None, -graph.steps :]))  # a fixed start is no step
        search.status = f"optimum on {self.levels} storage levels"


def require_sum_over_periods(solver: Solver, objective: Any) -> None:
    """Refuse an objective that dynamic programming cannot take."""
    if not is_sum_over_periods(objective):
        raise InputError(
            f"{solver.name} needs a cost that is a sum over periods, which '{objective.name}' is "
            "not. The ant solvers, ga and hbmo take any objective."
        )
