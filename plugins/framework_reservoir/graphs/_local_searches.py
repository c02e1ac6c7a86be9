"""The local searches: merge the ants' detours, or solve each round's graph exactly."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Indices, InputError, LocalSearch
from framework_reservoir.graphs._grid_graph import GridGraph, kernels
from framework_reservoir.graphs._storage import StorageGraph
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import is_sum_over_periods

ANTS = 9
"""Of `CorridorDp`: few, since they add nothing. Its own path is a tenth evaluation."""


class PathMerging(LocalSearch):
    """Where an ant leaves the best path and rejoins it, keep the cheaper stretch.

    It is a small dynamic programme over the detours that the ants sampled, and needs an objective
    that is a sum over periods. The merged path replaces the first ant's.
    """

    problem_type = System
    extra_evaluations = 1

    def defaults(self, problem: System) -> Mapping[str, Any]:
        """Merging keeps what each ant gains, so ants may deviate more and rounds be shorter."""
        ants = 160 if len(problem.reservoirs) == 1 else 80  # a network needs more rounds
        rounds = {"grid.round_length": 4, "grid.stretch": 6.0}
        return {"parameters": {"rule.ants": ants, "mmas.floor": 0.05, **rounds}}

    def start(self, graph: Any) -> None:
        if not isinstance(graph, GridGraph):
            raise InputError(
                f"{self.name} does not fit the graph '{graph.name}'. Name a solver, such as mmas, "
                "or use --local-search none --refinement none."
            )
        if not is_sum_over_periods(graph.objective):
            raise InputError(
                f"{self.name} needs a cost for each period, and '{graph.objective.name}' scores "
                "only whole schedules. Use --local-search none."
            )

    def improve(self, graph: GridGraph, paths: Indices, best: Indices | None) -> Indices:
        layers = np.empty((graph.steps, len(paths) + 1), dtype=paths.dtype)
        layers[:, 0], layers[:, 1:] = paths[0] if best is None else best, paths.T
        costs, together = graph.period_costs(layers.T)
        if not costs.shape == together.shape == (graph.problem.periods, len(paths) + 1):
            raise ValueError(f"{graph.name}.period_costs gave arrays of the wrong shape")
        size = max(costs.shape) + 1
        donors = np.empty(len(costs), dtype=np.int64)
        kernels.merge(
            costs, together, np.zeros((2, size)), np.zeros((3, size), dtype=np.int64), donors
        )
        # A first storage that is free goes with the first period.
        donors = np.concatenate([donors[:1], donors])[-graph.steps // graph.layer_groups :]
        paths[0] = layers[np.arange(graph.steps).reshape(graph.layer_groups, -1), donors].ravel()
        return paths


class CorridorDp(PathMerging):
    """Replace the first ant's path with the best one on the graph, by dynamic programming.

    With a refinement this is the baseline `dddp`, and the ants and their trail add nothing in a
    corridor. Where the arcs have no table of costs, as on a network's first grid, it is
    `path-merging`.
    """

    def defaults(self, problem: System) -> Mapping[str, Any]:
        parameters = {"rule.ants": ANTS, "grid.round_length": 1}
        return {"heuristic": "none", "parameters": parameters}

    def improve(self, graph: GridGraph, paths: Indices, best: Indices | None) -> Indices:
        if not (isinstance(graph, StorageGraph) and graph.has_table):
            return super().improve(graph, paths, best)
        if best is None:  # later in a round, there is nothing more to find
            paths[0] = best_path(graph)
        return paths


def best_path(graph: StorageGraph) -> Indices:
    """The best feasible path on a graph or, if it has none, the least penalised one."""
    cost, violation = graph.arc_table()
    path, totals = kernels.shortest_path(np.where(violation == 0, cost, np.inf))
    if totals[-1] == np.inf:
        path, _ = kernels.shortest_path(cost + graph.penalty * violation)
    return path[-graph.steps :]  # a fixed start is no step
