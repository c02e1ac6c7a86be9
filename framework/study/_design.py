"""Turn a study's tables into cells: a checked plan and its seeds for each problem and solver."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, TypeVar

from framework.colony._multi_colony import MultiColony
from framework.components._budget import Budget
from framework.components._component import Component, blame_plugins
from framework.components._hooks import KINDS
from framework.components._problem import Problem
from framework.components._problem_options import options_of
from framework.components._registry import defined_by_built_in
from framework.components._solver import Solver
from framework.run._arguments import DEFAULT, PARTS, Source, find_owner
from framework.run._defaults import takes_functions
from framework.run._plan import Plan, read_problem
from framework.study._jobs import Job, Packer
from framework.study._labels import label_all, name_of
from framework.study._optima import references_of
from framework.study._study_file import ProblemTable, Shared, SolverTable, StudyFile, Table
from framework.toolkit._aliasing import is_built_in
from framework.toolkit._errors import FrameworkError, InputError, unknown_name
from framework.toolkit._inputs import read_toml
from framework.toolkit._limits import MAX_RUNS, check_limit

MAX_CELLS = 10_000
_RUNS, _SEED = 10, 1
_Table = TypeVar("_Table", bound=Table)
_log = logging.getLogger("framework")


@dataclass(frozen=True)
class Cell:
    """One solver's runs on one problem."""

    solver: str
    plan: Plan
    job: Job
    seeds: range


@dataclass(frozen=True)
class Contest:
    """One problem, and the solvers that meet on it."""

    label: str
    source: Any
    options: Mapping[str, Any]
    cells: list[Cell]
    reference: Job | float | None
    """How to find the reference cost, or the cost that the study gives."""


class Design:
    """A whole study, checked before its first run. `edited` is what `edited_modules` gives."""

    def __init__(
        self, study: Source | Mapping[str, Any], edited: Mapping[str, str] | None = None
    ) -> None:
        if isinstance(study, Mapping):
            self._where, self._folder, tables = "The study", Path.cwd(), dict(study)
        elif isinstance(study, str | os.PathLike):
            self._where, self._folder = os.fspath(study), Path(study).absolute().parent
            tables = read_toml(study)
        else:
            raise InputError(f"A study is a path or a dict of tables, not {study!r:.60}.")
        self._file = StudyFile.check(tables, self._where)
        self.title = self._file.title
        self._packer = Packer([self._path(plugin) for plugin in self._file.plugins], edited)
        self.registry = self._packer.registry
        problems, solvers = self._pair()
        with self._locating("reference"):
            self._references = references_of(problems, self._file.reference, self._path)
        self._unused: dict[str, str] = {}
        self._used: set[str] = set()
        self.contests = [
            self._contest(label, problems[label], solvers[label]) for label in problems
        ]
        for key, reason in self._unused.items():
            if key not in self._used:
                raise InputError(f"{self._where}: no solver takes '{key}'. {reason}")

    def jobs(self) -> Iterator[Job]:
        """Those of the cells, and those that find references."""
        for contest in self.contests:
            yield from (cell.job for cell in contest.cells)
            if isinstance(contest.reference, Job):
                yield contest.reference

    def use_former_keys(self, adopted: Mapping[str, str]) -> None:
        """`adopted` gives the present key for which the runs under each former key count."""

        def renamed(job: Any) -> Any:
            same = isinstance(job, Job) and adopted.get(job.former_key) == job.key
            return job._replace(key=job.former_key) if same else job

        for at, contest in enumerate(self.contests):
            cells = [replace(cell, job=renamed(cell.job)) for cell in contest.cells]
            self.contests[at] = replace(contest, cells=cells, reference=renamed(contest.reference))

    def _pair(self) -> tuple[dict[str, ProblemTable], dict[str, dict[str, SolverTable]]]:
        """By label, each problem and its solvers. Sizes are checked before any is loaded."""
        study = self._file
        with self._locating("source"):
            tables = [table.expanded(self._folder) for table in study.problem]
        size = sum(table.size for table in tables) * sum(table.size for table in study.solver)
        check_limit("pairs of a problem and a solver", min(size, 10**18), MAX_CELLS)
        options = self.registry.problem_options()
        for number, table in enumerate(study.problem, 1):
            table.check_keys(options, f"{self._where}: problem[{number}]")
        labelled, solvers = self._labelled(tables), self._labelled(study.solver)
        problems = self._by_label(labelled, "problems")
        names = {label: {label, name_of(problem)} for label, problem in problems.items()}
        known = set().union(*names.values())
        if unknown := [name for _, s in solvers for name in s.problems or () if name not in known]:
            raise InputError(f"{self._where}: {unknown_name('problem label', unknown[0], known)}")
        meeting, total = {}, 0
        for label, problem in problems.items():
            met = [(k, s) for k, s in solvers if not s.problems or names[label] & set(s.problems)]
            if not met or problem.source is None:
                lack = "source" if met else "solver: each is limited to other problems"
                raise InputError(f"{self._where}: the problem '{label}' has no {lack}.")
            meeting[label] = self._by_label(met, "solvers")
            total += sum(_nearest("runs", [solver, problem, study], _RUNS) for _, solver in met)
        check_limit("runs", total, MAX_RUNS, "Split the study.")
        return problems, meeting

    def _labelled(self, tables: Sequence[_Table]) -> list[tuple[str, _Table]]:
        # A user's parameter may be older than a key or an option of that name, and so it wins.
        own = self._users_parameters()
        points = [
            point
            for table in tables
            for point in table.points(self._where, self._options(table, own), own & {"form"})
        ]
        return [(label, table) for label, (table, _) in zip(label_all(points), points, strict=True)]

    def _users_parameters(self) -> set[str]:
        tables = [self._file, *self._file.problem, *self._file.solver]
        parts = self.registry.classes(*KINDS) + [v for t in tables for v in t.given_values()]
        classes = [part if isinstance(part, type) else type(part) for part in parts]
        outside = [c for c in classes if issubclass(c, Component) and not is_built_in(c.__module__)]
        return {name for cls in outside for name in cls.parameters} - {"periods"}

    def _options(self, table: Table, parameters: set[str]) -> set[str]:
        """The keys that are options of the problem, and not parameters, in a table's grid."""
        if not (isinstance(table, ProblemTable) and table.grid):
            return set()
        options = {"periods"}
        for source in table.grid.get("source", [table.source]):
            with suppress(FrameworkError):  # it is raised again when the problem is loaded
                kind = type(source)
                if not isinstance(source, Problem):
                    kind, _ = self.registry.kind_and_options(self._source(source), table.options)
                own = defined_by_built_in(kind, "known_options")
                options |= options_of(kind).keys() - (parameters if own else set())
        return options

    def _by_label(self, tables: list[tuple[str, _Table]], what: str) -> dict[str, _Table]:
        ((label, uses),) = Counter(label for label, _ in tables).most_common(1)
        if uses > 1:
            raise InputError(f"{self._where}: {uses} {what} have the label '{label}'.")
        return dict(tables)

    def _contest(self, label: str, table: ProblemTable, solvers: dict[str, SolverTable]) -> Contest:
        with self._locating(f"problem '{label}'"):
            source = self._source(table.source)
            problem, options = read_problem(source, table.options, self.registry)
        cells: list[Cell] = []
        for name, solver in solvers.items():
            layers = [solver, table, self._file]
            with self._locating(f"solver '{name}' on '{label}'"):
                plan = self._plan(problem, options, table, solver)
                if (start := _nearest("start", layers)) is not None:
                    plan.start = self._start(plan.problem, start)
                if cells:  # each plan has applied the options to a copy of its own
                    plan.problem = cells[0].plan.problem
                    _refuse_other_objective(plan, cells[0])
                job = self._packer.pack(plan)
                plan.check()
            seed, runs = _nearest("seed", layers, _SEED), _nearest("runs", layers, _RUNS)
            seeds = range(seed, seed + (1 if plan.deterministic else runs))
            cells.append(Cell(name, plan, job, seeds))
        if len({cell.plan.budget for cell in cells if not cell.plan.deterministic}) > 1:
            _log.warning(f"The solvers on '{label}' have unequal budgets.")
        reference = self._reference(self._references[label], cells[0].plan)
        return Contest(label, source, table.options, cells, reference)

    def _plan(
        self, problem: Problem, options: Mapping[str, Any], table: ProblemTable, solver: SolverTable
    ) -> Plan:
        layers = [solver, table, self._file]
        method = solver.solver
        if isinstance(method, str) and method != DEFAULT:
            method = self.registry.get("solver", method)
        # What a problem or the study says about ants is not meant for the other solvers.
        cls = method if isinstance(method, type) else type(method)
        has_ants = issubclass(cls, MultiColony) or not issubclass(cls, Solver)
        arguments = {
            "solver": solver.solver,
            "objective": table.objective,
            "options": options,
            "budget": Budget(**{f.name: _nearest(f.name, layers) for f in fields(Budget)}),
            "registry": self.registry,
            **{key: _nearest(key, layers if has_ants else [solver]) for key in PARTS},
            "form": _nearest("form", layers if has_ants or takes_functions(cls) else [solver]),
        }
        if isinstance(heuristic := arguments["heuristic"], str) and heuristic.endswith(".npy"):
            arguments["heuristic"] = self._path(heuristic)
        inherited = self._file.parameters | table.parameters
        if inherited:
            bare = Plan(problem, **arguments)
            if issubclass(cls, MultiColony):  # its rule decides which other parameters it has
                rule = self._taken(_naming_rule(inherited), bare, method)
                bare = Plan(problem, parameters=rule | _naming_rule(solver.parameters), **arguments)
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

    def _reference(self, wanted: bool | float, plan: Plan) -> Job | float | None:
        if not isinstance(wanted, bool):
            return -wanted if plan.objective.maximise else wanted
        if wanted and plan.problem.reference_solver:
            return self._packer.pack_reference(plan)
        return None

    def _source(self, source: Any) -> Any:
        cases = [case.name for case in self.registry.entries("case")]
        if isinstance(source, Problem) or (isinstance(source, str) and source in cases):
            return source
        path = self._path(source)
        # A bare word that is no case is left as it is, for the message that lists the cases.
        is_word = isinstance(source, str) and "." not in source and not path.is_file()
        return source if is_word else path

    def _path(self, path: Any) -> Path:
        if not isinstance(path, str | os.PathLike) or "\0" in str(path):
            raise InputError(f"{path!r:.60} is not a name or a path.")
        return self._folder / os.path.expanduser(path)  # noqa: PTH111, as Path's may raise

    @contextmanager
    def _locating(self, place: str) -> Iterator[None]:
        try:
            with blame_plugins():
                yield
        except FrameworkError as error:
            raise type(error)(f"{self._where}, {place}: {error}") from error


def _nearest(key: str, layers: Sequence[Shared], default: Any = None) -> Any:
    return next((value for t in layers if (value := getattr(t, key)) is not None), default)


def _naming_rule(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in parameters.items() if key.rpartition(".")[2] == "rule"}


def _refuse_other_objective(plan: Plan, first: Cell) -> None:
    """Costs can be compared only under one objective. The penalty is no part of a cost."""
    for key, value in plan.objective.settings.items():
        if key != "penalty" and repr(value) != repr(first.plan.objective.settings[key]):
            raise InputError(
                f"'{key}' changes what a cost means, and '{first.solver}' has another value. "
                "Set it in the [[problem]]."
            )
