"""Path merging: the local search that combines the ants' detours from the best path."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Indices, InputError, LocalSearch
from framework_reservoir.graphs._grid_graph import GridGraph, kernels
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
