"""Where a run's values come from."""

import itertools
import json
from contextlib import suppress

import pytest

from framework import FunctionProblem, InputError, Integer, Plan, Registry, load_problem
from framework.testing import Lock
from framework_ants import MaxMinAntSystem
from framework_reservoir import ReleaseGraph
from framework_reservoir.graphs._grid_graph import GridGraph
from framework_tsp import TourProblem


def test_each_value_names_its_origin():
    rule = MaxMinAntSystem(t_gb=3)
    plan = Plan("dez-synthetic", solver=rule, graph="release", parameters={"alpha": 2})
    assert (plan.origins["graph"], plan.origins["heuristic"]) == ("user", "graph release")
    assert plan.origins["budget"] == plan.origins["objective"] == "problem dez-synthetic"
    found = {
        key: (value, plan.origins["parameters"][key]) for key, value in plan.parameters.items()
    }
    assert found.items() >= {
        ("alpha", (2, "user")),
        ("t_gb", (3, "user")),
        ("ants", (200, "problem dez-synthetic")),
        ("beta", (0.1, "graph release")),
        ("levels", (19, "component")),
    }


def test_a_local_search_comes_before_a_refinement_which_comes_before_the_problem():
    def ants(**parts):
        plan = Plan("dez-synthetic", **parts)
        return plan.parameters["ants"], plan.origins["parameters"]["ants"]

    assert ants() == (160, "local-search path-merging")
    assert ants(local_search="none") == (50, "refinement grid")
    assert ants(local_search="none", refinement="none") == (200, "problem dez-synthetic")


def test_the_framework_is_the_last_resort():
    plan = Plan(Lock())
    assert (plan.parts["rule"].name, plan.budget.evaluations) == ("mmas", 100_000)
    assert {plan.origins[key] for key in ("rule", "heuristic", "budget")} == {"framework"}


def test_the_command_shows_origins_without_a_run_and_in_its_json(cli):
    chosen = ("run", "dez-synthetic", "--solver", "as", "--iterations", 1, "--no-reference")
    rows = [" ".join(line.split()) for line in cli(*chosen, "--explain").out.splitlines()]
    assert {"feasible_only True pheromone-rule as", "iterations 1 user"} <= set(rows)
    assert not any(row.startswith("Cost") for row in rows)
    origins = json.loads(cli(*chosen, "--json").out)["origins"]
    assert origins["parameters"]["feasible_only"] == "pheromone-rule as"
    assert "evaluations 400000" in " ".join(
        cli(*chosen[:2], "--solver", "dp", "--explain").out.split()
    )


@pytest.mark.parametrize(
    ("extra", "nearest"),
    [
        ({"parameters": {"mmas.pbest": 0.1}}, "mmas.p_best"),
        ({"parameters": {"mmsa.p_best": 0.1}}, "mmas.p_best"),
        ({"parameters": {"feasable_only": True}}, "feasible_only"),
        ({"heurstic": "none"}, "heuristic"),
    ],
)
def test_a_default_that_fits_nothing_draws_a_warning(extra, nearest, caplog):
    class Misspelt(Lock):
        def defaults(self, objective, strongest):
            return super().defaults(objective, strongest) | extra

    Plan(Misspelt())
    (message,) = caplog.messages
    assert "problem lock is passed over" in message
    assert f"Did you mean '{nearest}'?" in message


def test_no_default_of_a_built_in_is_passed_over(caplog):
    registry = Registry()
    cases = ("dez-synthetic", "four-reservoir", "workshop", "parcels", "cargo")
    cases += ("deliveries", "toolroom")
    problems = [load_problem(name) for name in cases]
    problems.append(TourProblem.from_coordinates([(0, 0), (1, 0), (1, 1)]))
    problems.append(FunctionProblem(sum, [Integer(0, 9)]))
    problems.append(FunctionProblem(tuple, [Integer(0, 9)] * 2, objectives=2))
    kinds = ("pheromone-rule", "graph", "local-search", "refinement")
    names = [[None, *(entry.name for entry in registry.entries(kind))] for kind in kinds]
    used = set()
    for problem, *chosen in itertools.product(problems, *names):
        parts = dict(zip(("solver", "graph", "local_search", "refinement"), chosen, strict=True))
        with suppress(InputError):  # they do not fit the problem
            used |= {part.name for part in Plan(problem, registry=registry, **parts).in_use}
    assert used >= {entry.name for entry in registry.entries(*kinds)}
    assert caplog.messages == []


def test_renaming_a_parameter_in_one_plugin_is_noticed_in_the_other(monkeypatch, caplog):
    for graph in Registry().entries("graph"):
        if issubclass(graph.provided, GridGraph):
            monkeypatch.delitem(graph.provided.parameters, "feasible_only")
    Plan("dez-synthetic", solver="as", graph=ReleaseGraph)
    assert "pheromone-rule as is passed over. Unknown parameter 'feasible_only'" in caplog.text
