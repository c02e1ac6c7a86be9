"""Merging: the local searches that combine the ants' detours from the best path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Indices, InputError, LocalSearch
from framework_reservoir.graphs._grid_graph import GridGraph, kernels
from framework_reservoir.graphs._storage import StorageGraph
from framework_reservoir.model._flows import decision_rows
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import is_sum_over_periods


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


class LevelMerging(PathMerging):
    """Find the cheapest path that stays on its level, or moves to one that an ant visited.

    In a corridor the ants visit nearly every level, so in effect this solves it by dynamic
    programming. A round then needs one iteration, and the trail plays no part. Where the arcs have
    no table of costs, it is `path-merging`.
    """

    def defaults(self, problem: System) -> Mapping[str, Any]:
        rounds = {"grid.round_length": 1, "grid.coarse_share": 0.02}
        return {"heuristic": "none", "parameters": {"rule.ants": merging_ants(problem), **rounds}}

    def improve(self, graph: GridGraph, paths: Indices, best: Indices | None) -> Indices:
        table = graph.penalised_arcs() if isinstance(graph, StorageGraph) else None
        if table is None:
            return super().improve(graph, paths, best)
        layers = graph.layers_of(paths if best is None else np.vstack([best, paths]))
        shape = (len(table) + 1, graph.grid.shape[2])
        levels = np.empty(shape[0], dtype=np.int64)
        kernels.merge_levels(table, layers, np.full(shape, np.inf), np.full(shape, -1), levels)
        paths[0] = levels[-graph.steps :]
        return paths


def merging_ants(problem: System) -> int:
    """The ants of `level-merging`. A long horizon can afford few, and its corridors need few."""
    return int(np.clip(400_000 // (problem.periods * decision_rows(problem)), 24, 199))
