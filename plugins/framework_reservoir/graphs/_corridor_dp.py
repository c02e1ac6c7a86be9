"""The local search that solves each round's graph exactly."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from framework import Indices
from framework_reservoir.graphs._grid_graph import GridGraph
from framework_reservoir.graphs._merging import PathMerging
from framework_reservoir.graphs._storage import StorageGraph
from framework_reservoir.model._system import System

ANTS = 9
"""Few, since they add nothing. The path that replaces one of theirs is a tenth evaluation."""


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
    from framework_reservoir.graphs._shortest_path import shortest_path

    cost, violation = graph.arc_table()
    path, totals = shortest_path(np.where(violation == 0, cost, np.inf))
    if totals[-1] == np.inf:
        path, _ = shortest_path(cost + graph.penalty * violation)
    return path[-graph.steps :]  # a fixed start is no step
