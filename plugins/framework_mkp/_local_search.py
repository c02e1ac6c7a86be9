"""`ItemExchange`, the local search for knapsacks."""

import sys
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from framework import Indices, InputError, LocalSearch, SubsetGraph, parameter
from framework_mkp._problem import KnapsackProblem, only_value_counts
from framework_mkp._relaxation import surrogate_weights


class ItemExchange(LocalSearch):
    """Exchange up to two items that are taken for up to two others, while that gains value.

    A move makes the best exchange, and then adds any item that still fits. The candidates are the
    items that the linear relaxation leaves most in doubt: the taken ones of least reduced profit,
    and the others of greatest.
    """

    problem_type = KnapsackProblem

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
        from framework_mkp._exchanges import new_workspace

        problem = graph.problem
        subsets = type(graph).decode is SubsetGraph.decode
        if not (subsets and graph.trail_shape[1] == graph.max_steps == problem.items):
            raise InputError(
                f"{self.name} needs a graph whose paths are any subsets of the items, and "
                f"'{graph.name}' is none. Use --local-search none."
            )
        if graph.allowed is not None or not only_value_counts(problem, graph.objective):
            raise InputError(
                f"{self.name} knows only values and capacities, and more counts here: the "
                f"objective '{graph.objective.name}', or other limits. Use --local-search none."
            )
        size = min(self.candidates, problem.items)
        order = np.argsort(surrogate_weights(problem) - problem.values, kind="stable")
        self._order = order = order[problem._fitting()[order]]
        weights = problem._weights[:, order]
        new = partial(new_workspace, problem.values[order], weights, problem._capacities, size)
        self._workspaces: dict[int, Any] = defaultdict(new)  # by thread

    def improve(self, graph: Any, paths: Indices, best: Indices | None) -> Indices:
        from framework_mkp._exchanges import improve_all

        taken = np.ascontiguousarray(graph.decode(paths)[:, self._order])
        improved = np.full((len(paths), graph.max_steps), -1)
        search, moves = getattr(self, "search", None), self.moves or sys.maxsize
        tasks = min(len(paths), search.threads) if search else 1

        def improve_some(task: int, thread: int) -> None:
            ants = slice(task * len(paths) // tasks, (task + 1) * len(paths) // tasks)
            improve_all(self._workspaces[thread], taken[ants], moves, self._order, improved[ants])

        if search:
            search.in_threads(improve_some, tasks)
        else:  # it is called by hand, outside a run
            improve_some(0, 0)
        return improved
