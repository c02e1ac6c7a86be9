"""The arcs of one reservoir with withdrawals, each with the best way found to share its outflow."""

import numpy as np

from framework import Floats, Indices
from framework.toolkit import check_limit
from framework_reservoir import PeriodObjective, Schedule, StorageArcGraph, Withdrawal
from framework_reservoir.graphs._storage import MAX_ARCS
from framework_reservoir.model._flows import share_outflow, total_demand
from framework_reservoir.model._limits import flow_violation
from framework_reservoir.model._repair import to_schedules, with_withdrawals

_BISECTIONS = 60


class SharedArcs:
    """Each arc tries as many totals for the withdrawals as the graph has levels.

    A total is shared as `water-supply` would share it. No water is withdrawn that the arc lacks.
    """

    def __init__(self, graph: StorageArcGraph) -> None:
        self._graph, self._reservoir = graph, graph.problem.reservoirs[0]
        totals = np.outer(np.linspace(1, 0, graph.levels), total_demand(self._reservoir))
        self._options = equal_margins(self._reservoir.withdrawals, totals)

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


def equal_margins(uses: tuple[Withdrawal, ...], totals: Floats) -> Floats:
    """Deliveries that add up to each total, by total, withdrawal and period.

    The weighted squares are least when each shortfall is in proportion to peak² / weight.
    """
    demand = np.array([use.demand for use in uses])
    slopes = np.array([[(use.peak_demand or 1.0) ** 2 / use.weight] for use in uses])
    low, high = np.zeros_like(totals), np.full_like(totals, (demand / slopes).max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_much = np.maximum(demand - slopes * middle[:, None], 0.0).sum(axis=1) > totals
        low, high = np.where(too_much, middle, low), np.where(too_much, high, middle)
    return np.asarray(np.maximum(demand - slopes * low[:, None], 0.0))
