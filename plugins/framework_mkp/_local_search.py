"""`ItemExchange`, the local search for knapsacks."""

import math
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Indices, InputError, SubsetGraph, parameter
from framework.problems import PerAntSearch, SearchTask, only_counts
from framework.toolkit import LazyModule
from framework_mkp._graph import surrogate_weights
from framework_mkp._problem import KnapsackProblem, TotalValue

if TYPE_CHECKING:
    from framework_mkp import _exchanges
else:
    _exchanges = LazyModule("framework_mkp._exchanges")


class ItemExchange(PerAntSearch):
    """Exchange up to two items that are taken for up to two others, while that gains value.

    A move makes the best exchange, and then adds any item that still fits. The candidates are the
    items that the linear relaxation leaves most in doubt: the taken ones of least reduced profit,
    and the others of greatest.
    """

    problem_type = KnapsackProblem
    is_random = False

    candidates: int = parameter(
        26, "Items on each side that may be exchanged.", ge=1, le=100, tune=(10, 45)
    )
    moves: int = parameter(0, "The most moves for each ant; 0: no limit.", ge=0, le=10**9)

    def defaults(self, problem: KnapsackProblem) -> Mapping[str, Any]:
        """A trail on single items settles quickly, so MMAS restarts whenever it has stalled."""
        parameters = {
            "rule.beta": 1.0,
            "mmas.persistence": 0.9,
            "mmas.floor": 0.03,
            "mmas.restart_branching": float(problem.items + 1),  # above any branching factor
            "mmas.restart_patience": 15,
        }
        return {"parameters": parameters}

    def start(self, graph: Any) -> None:
        problem = graph.problem
        subsets = type(graph).decode is SubsetGraph.decode
        if not (subsets and graph.trail_shape[1] == graph.max_steps == problem.items):
            raise InputError(
                f"{self.name} needs a graph whose paths are any subsets of the items, and "
                f"'{graph.name}' is none. Use --local-search none."
            )
        if graph.allowed is not None or not only_counts(TotalValue, problem, graph.objective):
            raise InputError(
                f"{self.name} knows only values and capacities, and more counts here: the "
                f"objective '{graph.objective.name}', or other limits. Use --local-search none."
            )
        order = np.argsort(surrogate_weights(problem) - problem.values, kind="stable")
        self._order = order[problem._fitting()[order]]
        super().start(graph)

    def new_workspace(self, graph: Any) -> Any:
        problem, order = graph.problem, self._order
        values, weights = problem.values[order], problem._weights[:, order]
        size = min(self.candidates, problem.items)
        return _exchanges.new_workspace(values, weights, problem._capacities, size)

    def task_size(self, paths: Indices) -> int:
        """One task for each thread, since a path takes little longer than a call of the kernel."""
        return math.ceil(len(paths) / (self.search.threads if hasattr(self, "search") else 1))

    def improve(self, graph: Any, paths: Indices, best: Indices | None) -> Indices:
        """Tasks get their paths as flags, since threads would take turns to decode them."""
        flags = np.zeros((len(paths), graph.max_steps), dtype=np.int64)
        flags[:, : len(self._order)] = graph.decode(paths)[:, self._order]
        return super().improve(graph, flags, best)

    def improve_paths(self, graph: Any, paths: Indices, task: SearchTask) -> None:
        taken = paths[:, : len(self._order)] == 1
        paths[:] = -1
        _exchanges.improve_all(task.workspace, taken, self.moves or sys.maxsize, self._order, paths)
