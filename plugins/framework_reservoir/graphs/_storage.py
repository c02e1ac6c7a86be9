"""The paper's second and third formulations, in which storages are the decisions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Flags, Floats, Indices, InputError, Objective
from framework.toolkit import check_limit
from framework_reservoir.graphs._grid_graph import GridGraph, kernels
from framework_reservoir.model._limits import flow_violation
from framework_reservoir.model._repair import decisions_of, emptiest, to_schedules, with_demands
from framework_reservoir.model._schedule import (
    Flows,
    Schedule,
    decision_rows,
    return_flow,
    share_outflow,
    withdrawal_rows,
)
from framework_reservoir.objectives._base import PeriodObjective, is_sum_over_periods

MAX_ARCS = 30_000_000


class StorageGraph(GridGraph):
    """Second formulation: ants choose each period's last storage, and the trail lies on levels.

    Each period is one decision point, whose options are evenly spaced storages [1]_. The release
    follows from the water balance.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    name = "storage"
    narrow_paths = True

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        return {"heuristic": "none", "parameters": {"rule.beta": 0.0}}

    def decision_range(self) -> tuple[Floats, Floats]:
        problem, reservoirs = self.problem, self.problem.reservoirs
        low = np.array([emptiest(problem, index) for index in range(len(reservoirs))])
        high = np.array([reservoir.highest for reservoir in reservoirs])
        if self.feasible_only and len(reservoirs) == 1:
            # The emptiest and the fullest feasible schedule bound all others.
            targets = np.array([with_demands(problem, low, 1), with_demands(problem, high, 0)])
            ends = to_schedules(problem, targets, self.useful_release, self.least_release).storage
            # But from a higher start, an outlet that depends on the level may end lower.
            low, high = low if reservoirs[0].outlet else ends[0], ends[1]
        return low, np.maximum(low, high)

    def decisions(self, schedule: Schedule) -> Floats:
        return decisions_of(schedule)

    def decode(self, paths: Indices) -> Schedule:
        least = self.least_release if self._repaired else None
        return to_schedules(
            self.problem, self.targets(paths), self.useful_release, least, self._sharing
        )

    def arc_flows(self) -> dict[int, tuple[Floats, Floats, Floats, Floats]]:
        """By reservoir: release, spill, first and last storage, by first level, last and period."""
        return {index: flows[:4] for index, flows in self._arc_flows().items()}

    def _arc_flows(self) -> dict[int, Flows]:
        if self.layer_groups > 1:
            raise InputError(
                "In a network or with withdrawals, an arc's release is not known beforehand."
            )
        arcs = self.grid.size * self.grid.shape[2]
        check_limit("arcs", arcs, MAX_ARCS, "Use fewer levels or periods.")
        problem, flows = self.problem, dict[int, Flows]()
        ends = [
            (row[:-1, :, None].transpose(1, 2, 0), row[1:, None].transpose(1, 2, 0))
            for row in self.grid
        ]
        for index in problem.order:
            reservoir, (start, end) = problem.reservoirs[index], ends[index]
            outflow = start + reservoir.inflow - end - reservoir.losses(start, end)
            for upper in problem.above(index):
                outflow += flows[upper].release + flows[upper].spill
                if withdrawn := flows[upper].withdrawn:
                    outflow += return_flow(problem.reservoirs[upper], withdrawn)
            uses = [
                ends[len(problem.reservoirs) + row][1] for row in withdrawal_rows(problem, index)
            ]
            if self._sharing and uses:
                uses = self._sharing.wanted(problem, index, outflow, uses, ends)
            useful = self.useful_release[index]
            flows[index] = share_outflow(reservoir, outflow, start, end, useful, uses)
        return flows

    def arc_table(self) -> tuple[Floats, Floats]:
        """Cost and violation of each arc, by period, first level and last level."""
        if self._table is not None:  # `tabulate` has made them already
            pairs = self._table.reshape(-1, *[self.grid.shape[2]] * 2, 2)
            return pairs[..., 0].copy(), pairs[..., 1].copy()
        objective = self.objective
        size, periods, flows = self.grid.shape[2], self.problem.periods, self._arc_flows()
        tables = np.zeros((2, periods, size, size))
        cost, violation = tables.transpose(0, 2, 3, 1)
        for index, own in flows.items():
            reservoir = self.problem.reservoirs[index]
            violation += flow_violation(reservoir, own)
            if isinstance(objective, PeriodObjective):
                terms = objective.terms_of(self.problem, reservoir, own)
                cost += terms[0]
                violation += terms[1]
        return tables[0], tables[1]

    def tabulate(self) -> None:
        self._repaired = self.feasible_only and not (self.layer_groups == 1 and self.on_arcs)
        self._table: Floats | None = None
        self._penalised: Floats | None = None
        if self.layer_groups == 1 and not self._repaired:
            cost, violation = self.arc_table()
            if self.feasible_only:
                self._close_dead_ends(violation == 0)
            if is_sum_over_periods(self.objective):
                self._table = np.stack([cost, violation], axis=-1).reshape(len(cost), -1)

    def score(self, paths: Indices) -> tuple[Floats, Floats]:
        if self._table is None:
            return super().score(paths)
        totals = np.zeros((2, len(paths)))
        kernels.sum_arcs(self._table, self.grid.shape[2], self.layers_of(paths), totals)
        return totals[0], totals[1]

    @property
    def has_table(self) -> bool:
        """Whether `arc_table` tells the score of every path."""
        return self._table is not None

    def period_costs(self, paths: Indices) -> tuple[Floats, Flags]:
        if self._table is None:
            return super().period_costs(paths)
        if self._penalised is None:
            self._penalised = self._table[:, ::2] + self.penalty * self._table[:, 1::2]
        layers, shape = self.layers_of(paths), (len(self._table), len(paths))
        costs, together = np.empty(shape), np.empty(shape, dtype=np.bool_)
        kernels.arc_costs(self._penalised, self.grid.shape[2], layers, costs, together)
        return costs, together

    def _close_dead_ends(self, feasible: Any) -> None:
        """Offer only arcs that are feasible and lead to a level from which the end is in reach."""
        arcs = np.ascontiguousarray(feasible & self._distinct[0, 1:, None, :])
        kernels.close_dead_ends(arcs)
        starts = arcs[0].any(axis=1) & self._distinct[0, 0]
        if starts.any():  # a power floor may leave the grid without a path: then penalties lead
            first = np.broadcast_to(starts, (1 - self._first, *arcs.shape[1:]))
            self.allowed = np.concatenate([first, arcs]).reshape(self.trail_shape)


class StorageArcGraph(StorageGraph):
    """Third formulation: ants choose arcs from each period's first storage to its last.

    The trail lies on arcs [1]_. An arc fixes the period's release, so a heuristic can judge it.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    name = "storage-arcs"
    on_arcs = narrow_paths = True

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        fitting = {"demand": "demand-deviation", "plant": "power-shortfall"}
        needs = getattr(objective, "needs", None) if decision_rows(problem) == 1 else None
        return {"heuristic": fitting.get(needs or "", "none"), "parameters": {"rule.beta": 0.3}}

    def on_trail(self, values: Floats) -> Floats:
        """Put values of the arcs into the shape of the trail, as a heuristic must return them.

        Parameters
        ----------
        values : ndarray
            By first level, last level and period, as the arrays of `arc_flows` are.

        Returns
        -------
        ndarray
        """
        size = self.grid.shape[2]
        arcs = np.broadcast_to(values, (size, size, self.problem.periods)).transpose(2, 0, 1)
        return np.concatenate([np.ones((1 - self._first, size, size)), arcs]).reshape(-1, size)
