"""The graph and the local searches under limits, against the checker and brute force."""

import functools
import itertools
import math
import os
from pathlib import Path

import numpy as np
import pytest

from framework import Colony, InfeasibleError, InputError, solve
from framework.testing import check_graph, check_heuristic
from framework_cvrp import RoutingProblem, TimedRouteGraph
from tests.ants.rules import RULES
from tests.cvrp import checker

SOLOMON = Path(os.environ.get("FRAMEWORK_DATA", "")) / "solomon"
LIMITS = ("one-way", "closed", "windows", "length", "duration", "fleet")
MIXES = [*zip(LIMITS), *itertools.combinations(LIMITS, 2), LIMITS]


def random_case(seed, customers, mix):
    """Whole numbers, so that routes often meet a limit exactly. No triangle inequality holds."""
    rng, nodes = np.random.default_rng(seed), customers + 1
    distances = rng.integers(1, 30, (nodes, nodes)).astype(float)
    if "closed" in mix:
        distances[rng.random((nodes, nodes)) < 0.25] = math.inf
    if "one-way" not in mix:
        distances = np.triu(distances) + np.triu(distances).T
    np.fill_diagonal(distances, 0)
    case = checker.Case(distances.tolist(), [0, *rng.integers(0, 10, customers).tolist()], 20)
    if "windows" in mix or "duration" in mix:
        case.service_times, case.speed = [0, *rng.integers(0, 6, customers).tolist()], 2
    if "windows" in mix:
        ready = rng.integers(0, 50, customers)
        case.time_windows = [
            (2, 85),
            *np.c_[ready, ready + rng.integers(8, 25, customers)].tolist(),
        ]
    case.max_length = 50 if "length" in mix else None
    case.max_duration = 35 if "duration" in mix else None
    case.vehicles = math.ceil(sum(case.demands) / 20) + len(mix) // 3 if "fleet" in mix else None
    return case


def optimum(case):
    @functools.cache
    def shortest(customers):
        orders = itertools.permutations(customers)
        return min((case.cost([r]) for r in orders if not case.route_faults(r)), default=math.inf)

    @functools.cache
    def serve(left, vehicles):
        if not (left and vehicles):
            return math.inf if left else 0
        first, *others = sorted(left)
        groups = (g for size in range(len(left)) for g in itertools.combinations(others, size))
        return min(shortest((first, *g)) + serve(left - {first, *g}, vehicles - 1) for g in groups)

    return serve(frozenset(range(1, len(case.demands))), case.vehicles or len(case.demands))


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_the_default_solver_finds_the_optimum_or_nothing_if_there_is_none(mix):
    solved = 0
    for seed in range(8):
        case = random_case(seed, 5, mix)
        problem, best = RoutingProblem(**vars(case)), optimum(case)
        try:
            result = solve(problem, evaluations=3000)
        except InfeasibleError:
            assert best == math.inf
            continue
        assert result.feasible == (best < math.inf)
        if result.feasible:
            assert not case.faults(problem.routes(result.solution))
            assert result.cost == best
            solved += 1
    assert solved


@pytest.mark.parametrize(
    "mix", [mix for mix in MIXES if {"windows", "length", "duration"} & {*mix}]
)
def test_an_ant_can_walk_all_feasible_routes(mix):
    for seed in range(3):
        case = random_case(seed, 4, mix)
        (graph := TimedRouteGraph(candidates=0)).bind(RoutingProblem(**vars(case)), None)
        for order in itertools.permutations(range(1, 5)):
            for cut in range(1, 5):
                routes = [route for route in (order[:cut], order[cut:]) if route]
                if not case.faults(routes):
                    assert graph.walkable(graph.encode([*map(list, routes)])[None])[0]


@pytest.mark.parametrize("limit", [{}, {"max_duration": 200}, {"max_length": 70}])
def test_ants_alone_keep_the_limits_where_the_direct_road_is_the_shortest(limit):
    rng = np.random.default_rng(1)
    points = rng.integers(0, 15, (31, 2))
    ready = rng.integers(30, 300, 30)
    case = checker.Case(
        np.abs(points[:, None] - points).sum(axis=2).tolist(),
        [0, *[1] * 30],
        8,
        time_windows=[(0, 400), *np.c_[ready, ready + 40].tolist()],
        service_times=[0, *[10] * 30],
        **limit,
    )
    problem = RoutingProblem(**vars(case))
    colony = Colony(problem, solver="mmas", ants=100)
    for solution in colony.graph.decode(colony.ask()):
        assert not case.faults(problem.routes(solution))


def test_the_graph_keeps_its_contracts():
    check_graph(TimedRouteGraph, "deliveries")
    check_heuristic("route-nearness", "deliveries")


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_plans_deliveries(rule):
    assert solve("deliveries", solver=rule, evaluations=400, options={"vehicles": 0}).feasible


@pytest.mark.parametrize("mix", [("fleet",), ("one-way", "windows", "duration")], ids="+".join)
def test_threads_do_not_change_the_result(mix):
    case = random_case(1, 40, mix)
    problem = RoutingProblem(**vars(case))
    one, two = (solve(problem, evaluations=20_000, ants=4, threads=k) for k in (1, 2))
    assert np.array_equal(one.solution, two.solution)
    assert not case.faults(problem.routes(one.solution))


@pytest.mark.parametrize("search", ["cross-exchange", "string-removal"])
def test_a_fleet_is_kept_though_it_must_be_full_and_more_vehicles_would_be_shorter(search):
    rng = np.random.default_rng(3)
    loads = rng.multinomial(96, [0.25] * 4, 10) + 1  # ten groups, each of which fills a vehicle
    points = np.vstack([(50, 50), 100 * rng.random((40, 2))])
    make = functools.partial(RoutingProblem.from_coordinates, points, [0, *loads.ravel()], 100)
    free, kept = (solve(make(vehicles=k), local_search=search) for k in (None, 10))
    assert kept.feasible
    assert len(make().routes(kept.solution)) == 10 < len(make().routes(free.solution))
    assert kept.cost > free.cost


def test_far_more_customers_at_one_place_than_a_list_holds():
    problem = RoutingProblem.from_coordinates(
        [(0, 0), *[(3, 4)] * 150], [0, *[1] * 150], 50, max_length=10, vehicles=3
    )
    assert solve(problem, evaluations=5000).cost == 30


@pytest.mark.parametrize("limit", ["one-way", "windows", "length", "duration"])
def test_cross_exchange_refuses_what_its_moves_ignore(limit):
    problem = RoutingProblem(**vars(random_case(1, 30, [limit])))
    with pytest.raises(InputError, match="string-removal"):
        solve(problem, local_search="cross-exchange")


@pytest.mark.skipif(not SOLOMON.is_dir(), reason="needs FRAMEWORK_DATA")
@pytest.mark.parametrize(
    "path", sorted({*SOLOMON.glob("*.txt"), *SOLOMON.glob("*.vrp")}), ids=lambda path: path.stem
)
def test_the_checker_accepts_the_routes_found_on_each_public_instance(path):
    unrounded = path.stem == "CMT6"
    problem = RoutingProblem.from_file(path, unrounded=unrounded)
    result, case = solve(problem, evaluations=40_000), checker.read(path, unrounded)
    assert not case.faults(routes := problem.routes(result.solution))
    assert result.cost == pytest.approx(case.cost(routes), rel=1e-12)
    if path.with_suffix(".sol").exists():
        best = checker.read_routes(path.with_suffix(".sol"))[1]
        assert best - 0.005 <= result.cost < (1.03 if problem.customers <= 100 else 1.15) * best
