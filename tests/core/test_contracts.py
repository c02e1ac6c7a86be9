"""The built-in components keep the contracts, and broken ones are caught."""

import numpy as np
import pytest

from framework import (
    FunctionProblem,
    Heuristic,
    Integer,
    Objective,
    PheromoneRule,
    Plan,
    Registry,
    load_problem,
)
from framework.testing import Lock, check_graph, check_heuristic, check_objective, check_rule
from framework_reservoir import ReleaseGraph
from framework_tsp import TourProblem
from tests.reservoir.random_cascades import cascade

RESERVOIR = load_problem("dez-synthetic").first_periods(12)
CITIES = TourProblem.from_coordinates(np.random.default_rng(1).random((15, 2)))


def built_in(kind):
    """The other plugins' own tests run their contracts, on instances that suit them."""
    packages = ("framework", "framework_ants", "framework_reservoir", "framework_tsp")
    entries = Registry().entries(kind)
    return [e.name for e in entries if e.provided.__module__.partition(".")[0] in packages]


def fitting(kind, name):
    if name == "benefit":
        return "four-reservoir"
    if name == "tour-lengths":
        other = TourProblem.from_coordinates(np.random.default_rng(2).random((15, 2)))
        return Plan(CITIES, options={"also": other}).problem
    if name == "recombined-tour":  # on so few cities, nearly every other iteration is a restart
        return TourProblem.from_coordinates(np.random.default_rng(1).random((100, 2)))
    if name in ("revenue", "flood"):
        return cascade(1, periods=12)
    if name in ("function", "variables"):
        return FunctionProblem(
            lambda x: 1 + abs(x - 2).sum(), [Integer(0, k) for k in range(2, 14)]
        )
    return RESERVOIR if isinstance(RESERVOIR, Registry().get(kind, name).problem_type) else CITIES


@pytest.mark.parametrize("name", built_in("pheromone-rule"))
def test_built_in_rule(name):
    check_rule(name)


@pytest.mark.parametrize("name", built_in("graph"))
def test_built_in_graph(name):
    check_graph(name, fitting("graph", name))


@pytest.mark.parametrize("name", built_in("heuristic"))
def test_built_in_heuristic(name):
    check_heuristic(name, fitting("heuristic", name))


@pytest.mark.parametrize("name", built_in("objective"))
def test_built_in_objective(name):
    check_objective(name, fitting("objective", name))


class Idle(PheromoneRule):
    def update(self, trail, iteration):
        trail *= 0.9


class Unseeded(PheromoneRule):
    def update(self, trail, iteration):
        trail += np.random.default_rng().random(trail.shape) * trail.max()


class Naive(PheromoneRule):
    def update(self, trail, iteration):
        trail *= 0.8
        trail.deposit(iteration.best.path, 1 / iteration.best.cost)


class Flattering(ReleaseGraph):
    def score(self, paths):
        cost, violation = super().score(paths)
        return cost / 2, violation


class Blinking(Heuristic):
    def values(self, graph, objective):
        return np.random.default_rng().random(graph.trail_shape)


class Relative(Objective):
    def evaluate(self, problem, solutions):
        return solutions.sum(axis=1) - solutions.sum(axis=1).mean()


@pytest.mark.parametrize(
    ("check", "arguments", "message"),
    [
        (check_rule, [Idle], "do not learn"),
        (check_rule, [Unseeded], "same seed"),
        (check_rule, [Naive], "ZeroDivisionError|negative"),
        (check_graph, [Flattering, RESERVOIR], "score differs"),
        (check_heuristic, [Blinking, Lock()], "call to call"),
        (check_objective, [Relative, Lock()], "rest of its batch"),
    ],
)
def test_a_broken_component_fails_its_contract(check, arguments, message):
    with pytest.raises(AssertionError, match=message):
        check(*arguments)


@pytest.mark.parametrize(
    ("defaults", "message"),
    [
        ({"parameters": {"mmas.pbest": 0.1}}, "Did you mean 'mmas.p_best'"),
        ({"heurstic": "none"}, "Did you mean 'heuristic'"),
        ({"graph": "release"}, "Unknown key 'graph'"),  # it is settled before these are asked
    ],
)
@pytest.mark.parametrize("base", [ReleaseGraph, Idle])
def test_a_default_that_nothing_reads_fails_the_contract(base, defaults, message):
    own = type("Own", (base,), {"defaults": lambda *_: defaults})
    with pytest.raises(AssertionError, match=message):
        check_graph(own, RESERVOIR) if base is ReleaseGraph else check_rule(own)


def test_the_defaults_of_a_problems_strongest_solver_are_checked_too():
    class Misspelt(Lock):
        def defaults(self, objective, strongest):
            extra = {"local-search": "none"} if strongest else {}
            return super().defaults(objective, strongest) | extra

    with pytest.raises(AssertionError, match="Did you mean 'local_search'"):
        check_objective(None, Misspelt())
