"""Run a solver, survive Ctrl-C, and score its best solution anew."""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from framework.components._blame import blame_plugins
from framework.components._budget import Budget
from framework.components._context import within
from framework.components._copying import copy_of
from framework.components._form import Form
from framework.components._objective import Objective
from framework.components._problem import Problem
from framework.components._search import Observer, Search
from framework.components._solver import Solver
from framework.function._form_search import FormSearch
from framework.function._objective import FunctionValue
from framework.function._search import FunctionSearch
from framework.pheromone._snapshot import Snapshot
from framework.toolkit._limits import check_count
from framework.toolkit._numbers import as_whole

# Once glibc has seen a block this large freed, it keeps smaller ones for reuse. Otherwise each
# iteration's arrays come from the system anew, which can double the time of a run.
np.empty(30 * 2**20, dtype=np.uint8)


def new_search(
    problem: Problem,
    objective: Objective,
    budget: Budget,
    seed: int,
    observers: Sequence[Observer] = (),
    identity: Callable[[], Mapping[str, Any]] = dict,
    form: Form | None = None,
) -> Search:
    """A run that has not begun, with its own copy of the objective.

    `identity` gives what tells the run from others on the problem, beside its seed.
    """
    check_count("seed", seed := as_whole(seed), least=0)
    with blame_plugins():
        parts = (problem, copy_of(objective), budget, np.random.default_rng(int(seed)), observers)
        if form is not None:
            return FormSearch(copy_of(form), *parts)
        if isinstance(objective, FunctionValue):
            return FunctionSearch({"seed": int(seed), **identity()}, *parts)
        return Search(*parts)


@contextmanager
def working_on(search: Search) -> Iterator[None]:
    """Let components work on a run: they can reach it, and they get the blame for their faults."""
    with blame_plugins(), within(search), search.clock.running():
        yield


def run_solver(solver: Solver, search: Search, start: Any) -> None:
    with closing(search), _interruptible(search):
        search.begin(start)
        if not search.done:
            solver.solve(search)
    search.conclude()


def outcome_of(search: Search, score_anew: bool = True) -> dict[str, Any]:
    """The fields of a `Result` that depend on the run."""
    objective, seconds = search.objective, search.clock.seconds()
    (problem, solution), feasible = search.reported(), search.best_cost < np.inf
    cost = search.best_cost if feasible else None
    if solution is not None and score_anew:
        solution = problem.finish(solution, objective)
        costs, violations = objective.score(problem, problem.stack([solution]))
        cost, feasible = float(costs[0]) if costs[0] < np.inf else None, bool(violations[0] == 0)
    if not feasible and search.status != "interrupted":
        problem.diagnose(objective)
    return {
        "solution": solution,
        "cost": cost,
        "feasible": feasible,
        "status": search.status or "finished",
        "evaluations": search.evaluations,
        "iterations": search.iterations,
        "seconds": seconds,
        "history": search.columns(),
        "failures": search.failures,
        "first_error": search.first_error,
        "bound": search.bound,
        "_trail": None if search.trail is None else Snapshot.of(search.trail.rows),
    }


@contextmanager
def _interruptible(search: Search) -> Iterator[None]:
    """A first Ctrl-C ends the run with its best so far. A second, or an early one, is raised."""

    def interrupt(number: int, frame: Any) -> None:
        if search.done or not search.iterations:
            raise KeyboardInterrupt
        search.stop("interrupted")

    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
