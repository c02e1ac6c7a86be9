"""The limits of routes: what keeps them, what cannot, and the timetables."""

import csv
import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest

from framework import InfeasibleError, InputError, load_problem
from framework_cvrp import RouteLength, RoutingProblem
from tests.cvrp import checker

INF = math.inf
LINE = [[0, 10, 20], [10, 0, 10], [20, 10, 0]]
LIMITS = ("time_windows", "service_times", "speed", "vehicles", "max_length", "max_duration")
MIXES = [mix for size in range(7) for mix in itertools.combinations(LIMITS, size)]


def batch(problem, *solutions):
    return problem.stack([problem.solution_type.check(routes) for routes in solutions])


def check(problem):
    problem.check(RouteLength())


def random_case(rng, mix, customers=4):
    """Tenths are inexact in binary, and so few of them often meet a limit exactly."""
    nodes = customers + 1
    distances = rng.choice([*range(1, 9), 15, INF], (nodes, nodes)) / 10
    ready = rng.integers(0, 15, nodes)
    windows = np.column_stack((ready, ready + rng.choice([0, 5, 10, 20, 30, INF], nodes))) / 10
    windows[0] = rng.integers(0, 3) / 10, rng.choice([3, 4, INF])
    limits = {
        "time_windows": windows,
        "service_times": np.append(0, rng.integers(0, 3, customers)) / 10,
        "speed": rng.choice([0.8, 2]),
        "vehicles": rng.integers(2, 4),
        "max_length": rng.integers(12, 25) / 10,
        "max_duration": rng.integers(12, 25) / 10,
    }
    arguments = distances, [0, *rng.integers(1, 4, customers)], 7
    limits = {name: limits[name] for name in mix}
    return RoutingProblem(*arguments, **limits), checker.Case(*arguments, **limits)


def all_solutions(customers):
    for order in itertools.permutations(range(1, customers + 1)):
        for size in range(customers):
            for cuts in itertools.combinations(range(1, customers), size):
                routes = [list(order[a:b]) for a, b in itertools.pairwise([0, *cuts, customers])]
                if routes == sorted(routes):
                    yield routes


@pytest.mark.parametrize("mix", MIXES, ids="+".join)
def test_violations_checks_and_timetables_agree_with_the_checker(mix):
    rng, solutions = np.random.default_rng(MIXES.index(mix)), list(all_solutions(4))
    for _ in range(4):
        problem, case = random_case(rng, mix)
        are_feasible = [not case.faults(routes) for routes in solutions]
        assert (problem.violation(batch(problem, *solutions)) == 0).tolist() == are_feasible
        for routes in itertools.islice(itertools.compress(solutions, are_feasible), 5):
            check(problem)
            rows = problem.timetable(problem.as_solution(routes))
            assert all(row["ready"] <= row["start"] <= row["due"] + 1e-9 for row in rows)
            for number, route in enumerate(routes, 1):
                first, *_, last = (row for row in rows if row["route"] == number)
                assert last["arrival"] - first["departure"] == pytest.approx(case.duration(route))
        for routes, is_feasible in zip(solutions[::9], are_feasible[::9], strict=True):
            if not is_feasible:
                with pytest.raises(InputError, match=r"Route \d|routes"):
                    problem.as_solution(routes)


@pytest.mark.parametrize(
    "name",
    [
        *(f"{name}.txt" for name in ("C101", "R101", "R112", "R201", "RC101", "RC108", "RC208")),
        *("RC1_10_1.vrp", "CMT6.vrp"),
    ],
)
def test_a_published_solution_is_feasible_at_its_published_cost(data, name):
    path, unrounded = data / "solomon" / name, name == "CMT6.vrp"
    problem = load_problem(path, {"kind": "cvrp", "unrounded": unrounded})
    case, (routes, cost) = (
        checker.read(path, unrounded),
        checker.read_routes(path.with_suffix(".sol")),
    )
    assert (case.faults(routes), round(case.cost(routes), 2)) == (set(), cost)
    (length,), (violation,) = RouteLength().score(problem, batch(problem, routes))
    assert (length, violation, problem.cautions) == (pytest.approx(case.cost(routes)), 0, [])
    check(problem)
    scrambled = [route[::2] + route[1::2] for route in routes]
    assert case.faults(scrambled) == {"duration" if unrounded else "window"}
    assert problem.violation(batch(problem, scrambled))[0] > 0
    assert case.faults(routes[1:]) == {"customers"}
    assert "load" in case.faults([[*itertools.chain(*routes)]])


def test_the_roads_and_times_of_a_real_network_are_read(data):
    (path,) = (data / "solomon").glob("ORTEC*")
    problem, case = load_problem(path, {"kind": "cvrp"}), checker.read(path)
    limits = problem.route_limits
    assert problem.distances.tolist() == case.distances
    assert limits.time_windows.tolist() == case.time_windows
    assert (limits.service_times.tolist(), limits.vehicles) == (case.service_times, 12)
    assert case.faults([[k] for k in range(1, 259)]) == {"vehicles"}


@pytest.mark.parametrize(
    ("limits", "routes", "violation", "cause"),
    [
        ({"vehicles": 1}, [[1], [2]], 1, "2 routes"),
        ({"max_length": 32}, [[1, 2]], 0.25, "Route 1 has a length of 40"),
        ({"max_duration": 40, "service_times": 5}, [[1], [2]], 0.125, "Route 2 .* duration of 45"),
        ({"time_windows": [(0, 100), (0, 25), (0, 50)]}, [[2, 1]], 0.05, "customer 1 at 30"),
        ({"time_windows": [(0, 50), (30, 40), (0, 50)]}, [[1, 2]], 0.2, "the depot at 60"),
    ],
)
def test_an_overrun_counts_by_its_share_and_is_named_in_a_start(limits, routes, violation, cause):
    problem = RoutingProblem(LINE, [0, 1, 1], 5, **limits)
    assert problem.violation(batch(problem, routes))[0] == pytest.approx(violation)
    with pytest.raises(InputError, match=cause):
        problem.as_solution(routes)


def test_a_route_keeps_its_direction(tmp_path):
    problem = RoutingProblem([[0, 1, 9], [9, 0, 1], [1, INF, 0]], [0, 1, 1], 5)
    problem.save(solution := problem.as_solution([[1, 2]]), tmp_path)
    assert (tmp_path / "solution.sol").read_text() == "Route #1: 1 2\nCost 3\n"
    assert problem.to_json(problem.finish(solution, RouteLength())) == {"routes": [[1, 2]]}
    with pytest.raises(InputError, match="from customer 2 to customer 1"):
        problem.as_solution([[2, 1]])


@pytest.mark.parametrize(
    ("distances", "limits", "cause"),
    [
        ([[0, 1, INF], [1, 0, INF], [1, 1, 0]], {}, "lead to it"),
        ([[0, 1, 1], [1, 0, 1], [INF, INF, 0]], {}, "lead back"),
        (LINE, {"time_windows": [(0, 99), (0, 99), (0, 19)]}, "before 20, .* closes at 19"),
        (LINE, {"time_windows": [(0, 99), (0, 99), (80, 90)]}, "back before 100"),
        (LINE, {"max_length": 39}, "length 40"),
        (LINE, {"max_duration": 24, "speed": 2, "service_times": 5}, "duration 25"),
    ],
)
def test_a_customer_that_cannot_be_served_is_named(distances, limits, cause):
    names = ["depot", "Ann", "Bob"]
    problem = RoutingProblem(pd.DataFrame(distances, names, names), [0, 1, 1], 5, **limits)
    with pytest.raises(InfeasibleError, match=rf"solution: customer 2 \('Bob'\) .*{cause}"):
        check(problem)


def test_every_obstacle_is_named():
    problem = RoutingProblem(np.ones((31, 31)), [0, *[6] * 30], 5, vehicles=2)
    with pytest.raises(InfeasibleError, match=r"180, .* 2 vehicles") as caught:
        check(problem)
    assert all(f"customer {k}" in str(caught.value) for k in range(1, 31))


def test_a_customer_may_be_in_reach_only_by_way_of_others():
    ring = np.full((4, 4), 50.0)
    ring[range(4), [1, 2, 3, 0]] = 1
    limits = {"time_windows": [(0, 4)] * 4, "max_length": 4, "max_duration": 4}
    check(RoutingProblem(ring, [0, 1, 1, 1], 5, **limits))


def test_a_vehicle_leaves_as_late_as_costs_nothing():
    windows = [(0, 200), (30, 40), (80, 90)]
    problem = RoutingProblem(LINE, [0, 3, 4], 9, time_windows=windows, service_times=5)
    table = pd.DataFrame(problem.timetable(solution := problem.as_solution([[1, 2]])))
    columns = ["customer", "arrival", "wait", "start", "departure", "load", "distance"]
    assert table[columns].to_numpy().tolist() == [
        [0, 30, 0, 30, 30, 7, 0],
        [1, 40, 0, 40, 45, 4, 10],
        [2, 55, 25, 80, 85, 0, 20],
        [0, 105, 0, 105, 105, 0, 40],
    ]
    figures = problem.indicators(solution)["Routes"]
    assert (figures["Longest duration"], figures["Total waiting"]) == (75, 25)


def test_the_command_writes_a_timetable_by_the_clock(cli, tmp_path):
    routes = [[k] for k in range(1, 41)]
    (start := tmp_path / "start.json").write_text(json.dumps({"solution": {"routes": routes}}))
    done = cli("run", "deliveries", "--start", start)
    assert (done.status, "40 routes" in done.err) == (2, True)
    options = "--vehicles", 0, "--start", start, "--solver", "as", "--evaluations", 1
    done = cli("run", "deliveries", *options, "--out", tmp_path / "out")
    assert done.status == 0, done.err
    rows = list(csv.DictReader((tmp_path / "out" / "timetable.csv").read_text().splitlines()))
    assert sorted(int(row["customer"]) for row in rows)[-40:] == list(range(1, 41))
    assert all("07:00" <= row["ready"] <= row["start"] <= row["due"] <= "18:00" for row in rows)
    assert (tmp_path / "out" / "solution.png").exists()


def test_limits_are_matched_by_their_labels_and_a_blank_is_no_limit():
    places = pd.DataFrame({"x": [0, 3, 6], "y": [0, 4, 8]}, ["depot", "A", "B"])
    times = pd.DataFrame({"ready": [5, None, 0], "due": [None, 9, 99]}, ["B", "A", "depot"])
    service = pd.Series({"B": 2, "depot": 7, "A": None})
    problem = RoutingProblem.from_coordinates(
        places, [0, 1, 1], 5, time_windows=times, service_times=service
    )
    assert problem.route_limits.time_windows.tolist() == [[0, 99], [0, 9], [5, INF]]
    assert problem.route_limits.service_times.tolist() == [0, 0, 2]
    assert ["depot's service time" in caution for caution in problem.cautions] == [True]


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"time_windows": [(0, 9)] * 2}, "shape"),
        ({"time_windows": [(0, 9, 9)] * 3}, "a ready and a due time"),
        ({"time_windows": [(0, 9), (5, 4), (0, 9)]}, "due time of node 1"),
        ({"time_windows": [(0, 9), (INF, INF), (0, 9)]}, "ready time of node 1"),
        ({"service_times": [0, -1, 0]}, "service time of node 1"),
        ({"service_times": INF}, "finite"),
        ({"speed": 0}, "speed"),
        ({"vehicles": 0}, "vehicles"),
        ({"vehicles": 1.5}, "whole"),
        ({"max_length": 0}, "length"),
        ({"max_duration": math.nan}, "duration"),
    ],
)
def test_a_faulty_limit_is_refused(limits, message):
    with pytest.raises(InputError, match=message):
        RoutingProblem(LINE, [0, 1, 1], 5, **limits)


def test_a_subclass_keeps_its_constructor_and_its_attributes():
    class Mine(RoutingProblem):
        def __init__(self, distances, demands, capacity, coordinates=None, name="mine"):
            self.vehicles = self.time_windows = "mine"
            super().__init__(distances, demands, capacity, coordinates, name)

    assert "route_limits" not in vars(Mine.from_case("parcels"))
    problem = Mine.from_case("deliveries")
    assert (problem.route_limits.vehicles, problem.vehicles) == (8, "mine")
