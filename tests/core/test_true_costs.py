"""On random problems, every solver reports the true cost of its solution, and true feasibility.

Each problem comes with a function that scores a solution from its JSON alone, and gives None if
the solution is infeasible. Reservoirs and functions have tests of the same kind in their folders.
"""

from itertools import pairwise

import numpy as np
import pytest

from framework import solve
from framework_cvrp import RoutingProblem
from framework_mkp import KnapsackProblem
from framework_qap import QuadraticAssignmentProblem
from framework_tsp import TourProblem
from tests.ants.rules import RULES

SEEDS = range(4)


def distances_of(points):
    return np.hypot(*(points[:, None] - points).T)


def tour_length(distances, closed=True):
    def score(solution):
        tour = [city - 1 for city in solution["tour"]]
        if sorted(tour) != list(range(len(distances))):
            return None
        total = sum(distances[a, b] for a, b in pairwise(tour + tour[:closed]))
        return total if total < np.inf else None

    return score


def tour(rng, size):
    points = rng.random((size, 2))
    return TourProblem.from_coordinates(points), {}, tour_length(distances_of(points))


def one_way_tour(rng, size):
    distances = rng.integers(1, 100, (size, size)) * (1.0 - np.eye(size))
    distances[(rng.random((size, size)) < 0.2) & (distances > 0)] = np.inf
    cities = np.arange(size)
    distances[cities, np.roll(cities, 1)] = 99  # so that there is a tour
    return TourProblem(distances), {}, tour_length(distances)


def open_tour(rng, size):
    points = rng.random((size, 2))
    length = tour_length(distances_of(points), closed=False)

    def score(solution):
        return length(solution) if solution["tour"][0] == 2 else None

    return TourProblem.from_coordinates(points), {"open": True, "from": 2}, score


def assignment(rng, size):
    flow, distance = rng.integers(0, 9, (size, size)), rng.random((size, size))

    def score(solution):
        places = np.array(solution["assignment"]) - 1
        if sorted(places) != list(range(size)):
            return None
        return (flow * distance[np.ix_(places, places)]).sum()

    return QuadraticAssignmentProblem(flow, distance), {}, score


def routes(rng, size):
    distances = distances_of(rng.random((size, 2)))
    demands = np.append(0, rng.integers(1, 8, size - 1))

    def score(solution):
        served = sorted(customer for route in solution["routes"] for customer in route)
        if served != list(range(1, size)) or any(demands[r].sum() > 12 for r in solution["routes"]):
            return None
        return sum(distances[a, b] for r in solution["routes"] for a, b in pairwise([0, *r, 0]))

    return RoutingProblem(distances, demands, 12), {}, score


def knapsack(rng, size):
    values, weights = rng.random(size), rng.integers(0, 20, (3, size))
    capacities = weights.sum(axis=1) // 2 + 1

    def score(solution):
        items = np.array(solution["items"], int) - 1
        fits = (weights[:, items].sum(axis=1) <= capacities).all()
        return -values[items].sum() if fits and len(set(items)) == len(items) else None

    return KnapsackProblem(values, weights, capacities), {}, score


LOCAL_SEARCHES = {
    tour: "2-opt",
    one_way_tour: "or-opt",
    open_tour: "3-opt",
    assignment: "pair-exchange",
    routes: "cross-exchange",
    knapsack: "item-exchange",
}


def check(make, seed, **parts):
    rng = np.random.default_rng(seed)
    problem, options, score = make(rng, int(rng.integers(5, 25)))
    result = solve(problem, options=options, evaluations=300, seed=seed, reference=False, **parts)
    true_cost = score(result.to_json()["solution"])
    assert result.feasible == (true_cost is not None)
    if result.feasible:
        assert result.cost == pytest.approx(true_cost, rel=1e-12)
        assert result.cost == pytest.approx(np.nanmin(result.history["best"]), rel=1e-12)
        assert result.cost == pytest.approx(result.history["best"][-1], rel=1e-12)
    return result.feasible


@pytest.mark.parametrize("solver", [*RULES, "islands", "default"])
@pytest.mark.parametrize("make", LOCAL_SEARCHES)
def test_ants_report_true_costs(make, solver):
    searches = ("none", LOCAL_SEARCHES[make])
    feasible = [check(make, seed, solver=solver, local_search=searches[seed % 2]) for seed in SEEDS]
    assert any(feasible)


@pytest.mark.parametrize("solver", RULES)
@pytest.mark.parametrize("graph", ["focused-tour", "merged-tour", "recombined-tour"])
def test_graphs_for_large_tours_report_true_costs(graph, solver):
    assert all(check(tour, seed, solver=solver, graph=graph) for seed in SEEDS)


@pytest.mark.parametrize("seed", SEEDS)
def test_highs_reports_true_costs(seed):
    assert check(knapsack, seed, solver="highs")
