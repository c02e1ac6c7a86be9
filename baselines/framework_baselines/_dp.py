"""Exact dynamic programming on the ants' storage grid, and in the corridors of their refinement."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats, Indices, InputError, Solver, parameter
from framework.toolkit import check_limit
from framework_reservoir import (
    PeriodObjective,
    ReservoirProblem,
    Schedule,
    StorageArcGraph,
    Withdrawal,
)
from framework_reservoir.graphs import _grid_graph
from framework_reservoir.graphs._active_set import ActiveSetRefinement, try_plain_schedules
from framework_reservoir.graphs._local_searches import best_path
from framework_reservoir.graphs._refinement import GridRefinement
from framework_reservoir.graphs._storage import MAX_ARCS
from framework_reservoir.model._limits import flow_violation
from framework_reservoir.model._repair import to_schedules, with_withdrawals
from framework_reservoir.model._schedule import share_outflow
from framework_reservoir.objectives._base import is_sum_over_periods
from framework_reservoir.objectives._weighted_sum import terms_in

if TYPE_CHECKING:
    from framework import Search

_BISECTIONS = 60
_OTHERS = "The ant solvers, ga and hbmo take any objective."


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
        from framework_reservoir.graphs._path_kernels import shortest_path

        self.check(search.problem, search.objective)
        graph = StorageArcGraph(levels=self.levels)
        graph.bind(search.problem, search.objective)
        tables = _WithdrawalArcs(graph) if search.problem.withdrawals else None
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


def require_sum_over_periods(solver: Solver, objective: Any, advice: str = _OTHERS) -> None:
    """Refuse an objective that dynamic programming cannot take."""
    for term, _ in terms_in(objective):
        if not is_sum_over_periods(term):
            raise InputError(
                f"{solver.name} needs a cost that is a sum over periods, which '{term.name}' is "
                f"not. {advice}"
            )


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
        refinement = ActiveSetRefinement() if named == "active-set" else GridRefinement()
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


class _WithdrawalArcs:
    """The arcs of one reservoir with withdrawals, each with the best sharing of its outflow found.

    Each arc tries as many totals for the withdrawals as the graph has levels. A total is shared as
    `water-supply` would share it. No water is withdrawn that the arc lacks.
    """

    def __init__(self, graph: StorageArcGraph) -> None:
        self._graph, self._reservoir = graph, graph.problem.reservoirs[0]
        self._options = equal_margins(self._reservoir.withdrawals, np.linspace(1, 0, graph.levels))

    def arc_table(self) -> tuple[Floats, Floats]:
        """Cost and violation, as `StorageGraph.arc_table` gives them."""
        graph, reservoir, grid = self._graph, self._reservoir, self._graph.grid[0]
        check_limit("arcs", grid.size * graph.levels, MAX_ARCS, "Use fewer levels or periods.")
        assert isinstance(graph.objective, PeriodObjective)
        start, end = grid[:-1].T[:, None], grid[1:].T[None]
        outflow = start + reservoir.inflow - end - reservoir.losses(start, end)
        best = np.full(outflow.shape, np.inf)
        self._chosen = np.zeros(outflow.shape, dtype=np.int16)
        for option, wanted in enumerate(self._options):
            flows = share_outflow(
                reservoir, outflow, start, end, graph.useful_release[0], [*wanted]
            )
            cost, violation = graph.objective.terms_of(graph.problem, reservoir, flows)
            better = (cost < best) & (violation + flow_violation(reservoir, flows) == 0)
            best, self._chosen[better] = np.where(better, cost, best), option
        best = best.transpose(2, 0, 1)
        return best, np.isinf(best).astype(float)

    def decode(self, path: Indices) -> Schedule:
        """The batch of one schedule, for a level at each boundary."""
        graph, periods = self._graph, np.arange(len(path) - 1)
        withdrawn = self._options[self._chosen[path[:-1], path[1:], periods], :, periods].T
        storage = graph.grid[:1, np.arange(len(path)), path]
        return to_schedules(
            graph.problem, with_withdrawals(storage, withdrawn)[None], graph.useful_release
        )


def equal_margins(uses: tuple[Withdrawal, ...], shares: Floats) -> Floats:
    """Deliveries by share, withdrawal and period, from all the minimums at 0 to the demands at 1.

    The weighted squares are least when each shortfall is in proportion to peak² / weight.
    """
    least, demand = np.array([use.least for use in uses]), np.array([use.demand for use in uses])
    totals = np.outer(1 - shares, sum(least)) + np.outer(shares, sum(demand))
    slopes = np.array([[(use.peak_demand or 1.0) ** 2 / use.weight] for use in uses])
    low, high = np.zeros_like(totals), np.full_like(totals, (demand / slopes).max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_much = np.maximum(demand - slopes * middle[:, None], least).sum(axis=1) > totals
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    return np.asarray(np.maximum(demand - slopes * low[:, None], least))
