"""`Planner`: the plan that a solver's table, a problem's table and the study make together."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from framework.colony._multi_colony import MultiColony
from framework.components._budget import Budget
from framework.components._problem import Problem
from framework.components._registry import Registry
from framework.components._solver import Solver
from framework.run._arguments import DEFAULT, PARTS, find_owner
from framework.run._defaults import takes_functions
from framework.run._plan import Plan
from framework.study._study_file import ProblemTable, Shared, SolverTable
from framework.toolkit._errors import InputError

Loaded = tuple[Problem, Mapping[str, Any]]
"""What `read_problem` gives."""


class Layers(NamedTuple):
    """The tables that bear on a run. The first that has a value for a key decides."""

    solver: SolverTable
    problem: ProblemTable
    study: Shared

    def with_parameters(self, values: Mapping[str, Any]) -> "Layers":
        """As if the solver's table gave these parameters too."""
        return self._replace(
            solver=self.solver.with_parameters({**self.solver.parameters, **values})
        )


class Planner:
    """`path` finds a file that the study names. `released` asks for the defaults of 1.1.0."""

    def __init__(self, registry: Registry, path: Callable[[Any], Path], released: bool) -> None:
        self._registry, self._path, self._released = registry, path, released
        self._unused: dict[str, str] = {}
        self._used: set[str] = set()

    def untaken(self) -> Iterator[tuple[str, str]]:
        """Each parameter of a problem or the study that no plan has had, with the reason."""
        return (item for item in self._unused.items() if item[0] not in self._used)

    def plan(self, loaded: Loaded, layers: Layers) -> Plan:
        (problem, options), named = loaded, [key for own in layers for key in own.parameters]
        former = problem._with_released_defaults(), options
        is_former = self._released or problem._needs_released_defaults(None, named)
        plan = self._without_start(former if is_former else loaded, layers)
        if (start := nearest("start", layers)) is not None:
            start = self._start(plan.problem, start)
            if problem._needs_released_defaults(start, ()):
                plan = self._without_start(former, layers)
            plan.start = start
        return plan

    def _without_start(self, loaded: Loaded, layers: Layers) -> Plan:
        (problem, options), (solver, table, study) = loaded, layers
        method = solver.solver
        if isinstance(method, str) and method != DEFAULT:
            method = self._registry.get("solver", method)
        # What a problem or the study says about ants is not meant for the other solvers.
        cls = method if isinstance(method, type) else type(method)
        has_ants = issubclass(cls, MultiColony) or not issubclass(cls, Solver)
        arguments = {
            "solver": solver.solver,
            "objective": table.objective,
            "options": options,
            "budget": Budget(**{f.name: nearest(f.name, layers) for f in fields(Budget)}),
            "registry": self._registry,
            **{key: nearest(key, layers if has_ants else [solver]) for key in PARTS},
            "form": nearest("form", layers if has_ants or takes_functions(cls) else [solver]),
        }
        if isinstance(heuristic := arguments["heuristic"], str) and heuristic.endswith(".npy"):
            arguments["heuristic"] = self._path(heuristic)
        inherited = study.parameters | table.parameters
        if inherited:
            bare = Plan(problem, **arguments)
            if issubclass(cls, MultiColony):  # its rule decides which other parameters it has
                rule = self._taken(naming_rule(inherited), bare, method)
                bare = Plan(problem, parameters=rule | naming_rule(solver.parameters), **arguments)
            inherited = self._taken(inherited, bare, method)
        parameters = {k: v for k, v in inherited.items() if k not in solver.parameters}
        try:
            return Plan(problem, parameters=parameters | solver.parameters, **arguments)
        except InputError as error:
            for key, value in (parameters | solver.parameters).items():
                if isinstance(value, list) and repr(value) in str(error):
                    raise InputError(f"{error} To sweep it, move {key} from set to grid.") from None
            raise

    def _taken(self, parameters: dict[str, Any], plan: Plan, method: Any) -> dict[str, Any]:
        """Those of a problem's or the study's parameters that this solver has and leaves open."""
        taken = {}
        for key, value in parameters.items():
            try:
                owner, name = find_owner(plan.in_use, key)
            except InputError as error:
                self._unused.setdefault(key, str(error))
                continue
            self._used.add(key)
            if not (type(owner) is type(method) and name in vars(method)):
                taken[key] = value
        return taken

    def _start(self, problem: Problem, start: Any) -> Any:
        try:
            is_path = isinstance(start, str | os.PathLike)
            return problem.as_solution(self._path(start) if is_path else start)
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise InputError(f"start is no solution of this problem: {error}") from error


def nearest(key: str, layers: Sequence[Shared], default: Any = None) -> Any:
    return next((value for t in layers if (value := getattr(t, key)) is not None), default)


def naming_rule(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in parameters.items() if key.rpartition(".")[2] == "rule"}
