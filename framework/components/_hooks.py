"""The hooks through which plugins hand over their classes. Each runs once, at discovery."""

from collections.abc import Callable, Iterable

import pluggy

from framework.components._form import Form
from framework.components._graph import Graph
from framework.components._heuristic import Heuristic
from framework.components._improvement import LocalSearch, Refinement
from framework.components._objective import Objective
from framework.components._problem import Problem
from framework.components._rule import PheromoneRule
from framework.components._solver import Solver
from framework.toolkit._datasets import Dataset

hookimpl = pluggy.HookimplMarker("framework")
_hookspec = pluggy.HookspecMarker("framework")

# mypy: disable-error-code="empty-body"


@_hookspec
def framework_components() -> Iterable[type]:
    """Problems and components of any kind, each of which is known by its base class."""


@_hookspec
def framework_problems() -> Iterable[type[Problem]]:
    """Kinds of problem, with their cases and file formats."""


@_hookspec
def framework_objectives() -> Iterable[type[Objective]]:
    """Objectives, for `--objective`."""


@_hookspec
def framework_graphs() -> Iterable[type[Graph]]:
    """Graphs, for `--graph`."""


@_hookspec
def framework_heuristics() -> Iterable[type[Heuristic]]:
    """Heuristics, for `--heuristic`."""


@_hookspec
def framework_pheromone_rules() -> Iterable[type[PheromoneRule]]:
    """Ant algorithms, for `--solver`."""


@_hookspec
def framework_local_searches() -> Iterable[type[LocalSearch]]:
    """Local searches, for `--local-search`."""


@_hookspec
def framework_refinements() -> Iterable[type[Refinement]]:
    """Refinements, for `--refinement`."""


@_hookspec
def framework_forms() -> Iterable[type[Form]]:
    """Forms of a solution, such as operating rules, for `--form`."""


@_hookspec
def framework_solvers() -> Iterable[type[Solver]]:
    """Whole algorithms that are no ant rule, for `--solver`."""


@_hookspec
def framework_datasets() -> Iterable[Dataset]:
    """Files that cannot be shipped, for `framework data`."""


@_hookspec
def framework_commands() -> Iterable[Callable[..., None]]:
    """Subcommands: functions with Typer annotations, each known by its function's name."""


KINDS: dict[str, tuple[str, type]] = {
    "problem": ("framework_problems", Problem),
    "objective": ("framework_objectives", Objective),
    "graph": ("framework_graphs", Graph),
    "heuristic": ("framework_heuristics", Heuristic),
    "pheromone-rule": ("framework_pheromone_rules", PheromoneRule),
    "local-search": ("framework_local_searches", LocalSearch),
    "refinement": ("framework_refinements", Refinement),
    "form": ("framework_forms", Form),
    "solver": ("framework_solvers", Solver),
}
"""Each kind of class, with its hook and its base."""
