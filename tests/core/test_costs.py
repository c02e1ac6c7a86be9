"""A seed gives the costs that it gave in release 1.1.0, which recorded costs.csv.

To record runs that the table lacks, run: python tests/core/test_costs.py
That only ever adds rows. After a deliberate change to a method, delete its rows first.
"""

import csv
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import framework
from framework_cvrp import RoutingProblem
from framework_qap import QuadraticAssignmentProblem
from framework_tsp import TourProblem

TABLE = Path(__file__).with_name("costs.csv")
EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SEEDS = (1, 2)
RULES = "as acs mmas elitist rank best-worst p-aco hyper-cube improved-acs islands"
CONTINUOUS = ("function", "policy")  # no pheromone rule fits these


def scattered(rows, columns):
    """Uneven numbers between 0 and 1000, from no generator whose stream could change."""
    i, j = np.indices((rows, columns))
    return (7919 * i * i + 104729 * i * j + 1299709 * j + 31 * i) % 10007 / 10.007


def rastrigin(x):
    return float((x * x - 10 * np.cos(2 * np.pi * x)).sum())


@cache
def problem(name):
    if name == "tour":
        return framework.load_problem(EXAMPLES / "gauges50.tsp")
    if name == "open-tour":
        return framework.load_problem(EXAMPLES / "capitals.csv", {"open": True, "from": 2})
    if name == "one-way-tour":
        return TourProblem(scattered(30, 30))
    if name == "large-tour":
        return TourProblem.from_coordinates(scattered(2100, 2), "EUC_2D")
    if name == "fractional-assignment":
        return QuadraticAssignmentProblem(scattered(17, 17), scattered(20, 20)[3:, 3:])
    if name == "fractional-routes":
        demands = [0, *(scattered(40, 1)[1:, 0] // 100 + 1)]
        return RoutingProblem.from_coordinates(scattered(40, 2), demands, 30)
    if name == "schedule":
        return framework.load_problem("dez-synthetic", {"periods": 12})
    if name == "policy":
        return framework.load_problem(EXAMPLES / "birch.toml")
    if name == "function":
        return framework.FunctionProblem(rastrigin, [(-5, 5)] * 4 + [framework.Integer(-5, 5)])
    if name == "integers":
        return framework.FunctionProblem(rastrigin, [framework.Integer(-20, 30)] * 8)
    return framework.load_problem(name)


def runs():
    """The name of each problem, with the argument of `solve` that differs from the default."""
    others = {
        "tour": "local_search=2-opt local_search=or-opt local_search=3-opt graph=focused-tour",
        "open-tour": "local_search=2-opt",
        "one-way-tour": "local_search=or-opt",
        "workshop": "heuristic=potentials",
        "fractional-assignment": "",
        "parcels": "local_search=none",
        "fractional-routes": "",
        "deliveries": "local_search=none",
        "cargo": "local_search=none",
        "toolroom": "local_search=none",
        "schedule": "objective=hydropower objective=sustainability graph=release graph=storage-arcs"
        " solver=ga solver=hbmo",
        "four-reservoir": "",
        "integers": "solver=acor",
        "function": "solver=acor solver=de solver=ga",
        "policy": "solver=acor form=hedging form=rule-curves",
    }
    yield from (("large-tour", argument) for argument in ("", "graph=merged-tour"))
    for name, arguments in others.items():
        yield name, ""
        if name not in CONTINUOUS:
            yield from ((name, f"solver={rule}") for rule in RULES.split())
        yield from ((name, argument) for argument in arguments.split())


def costs(name, argument, seed):
    """The best cost is often the optimum, so the mean of every iteration is recorded too."""
    arguments = dict([argument.split("=")] if argument else [])
    if name == "policy":
        arguments["parameters"] = {"synthetic_years": 0}
    has_local_search = not argument or argument.startswith(("local_search", "heuristic"))
    evaluations = 100 if has_local_search and name not in CONTINUOUS else 600
    result = framework.solve(
        problem(name), seed=seed, evaluations=evaluations, reference=False, **arguments
    )
    means = np.ma.masked_invalid(result.history["iteration_mean"])
    return [result.cost, float(means.filled(0).sum()), result.evaluations]


@cache
def recorded():
    with TABLE.open(encoding="utf-8", newline="") as file:
        _, *rows = csv.reader(file)
    return {
        (name, argument, int(seed)): [*map(float, rest)] for name, argument, seed, *rest in rows
    }


@pytest.mark.parametrize(("name", "argument"), list(runs()))
def test_a_seed_gives_the_recorded_costs(name, argument):
    for seed in SEEDS:
        expected = recorded()[name, argument, seed]
        assert costs(name, argument, seed) == pytest.approx(expected, rel=1e-9)


if __name__ == "__main__":
    with TABLE.open("a", encoding="utf-8", newline="") as table:
        for run in ((*run, seed) for run in runs() for seed in SEEDS):
            if run not in recorded():
                csv.writer(table, lineterminator="\n").writerow([*run, *costs(*run)])
