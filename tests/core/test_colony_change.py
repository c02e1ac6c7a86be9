"""`Colony.change`: true costs on the new problem, and what is carried across."""

import itertools

import numpy as np
import pytest

from framework import (
    Colony,
    FunctionProblem,
    InputError,
    Integer,
    LayeredGraph,
    Objective,
    PheromoneRule,
    PluginError,
    Problem,
    StatefulGraph,
    parameter,
    solve,
)
from framework.testing import Lock, Ring
from framework_ants import MaxMinAntSystem
from framework_cvrp import RoutingProblem
from framework_mkp import KnapsackProblem
from framework_qap import QuadraticAssignmentProblem
from framework_reservoir import make_problem
from framework_tsp import ChangingTraffic, TourProblem

RULES = ["as", "elitist", "rank", "mmas", "acs", "improved-acs", "best-worst", "hyper-cube"]
POPULATIONS = [{"solver": "p-aco"}, {"solver": "composed", "parameters": {"like": "p-aco"}}]


def tour(seed, cities=20, scale=1.0):
    return TourProblem.from_coordinates(scale * np.random.default_rng(seed).random((cities, 2)))


def length(problem, cities):
    return sum(problem.distances[a, b] for a, b in itertools.pairwise([*cities, cities[0]]))


def stepped(colony, steps=20):
    for _ in range(steps):
        colony.step()
    return colony


@pytest.mark.parametrize("solver", [*RULES, "p-aco", "composed", "default"])
def test_the_result_is_a_true_cost_on_the_new_problem(solver):
    colony, dearer = stepped(Colony(tour(1), solver=solver)), tour(2, scale=10)
    before = colony.result()
    colony.change(dearer)
    at_once = colony.result()
    assert at_once.solution.tolist() == before.solution.tolist()
    later = stepped(colony).result()
    for result in (at_once, later):
        assert result.problem is dearer
        assert result.cost == pytest.approx(length(dearer, result.solution))
        assert result.history["best"][-1] == pytest.approx(result.cost)
    assert before.cost < later.cost < at_once.cost
    assert (later.iterations, set(later.history["stage"])) == (40, {1, 2})
    assert "stage" not in before.history


@pytest.mark.parametrize("solver", ["mmas", "acs", "p-aco"])
def test_after_a_small_change_a_kept_trail_beats_a_fresh_colony(solver):
    kept, fresh = [], []
    for seed in range(1, 21):
        first = tour(seed, cities=60)
        second = ChangingTraffic(first, magnitude=0.03, seed=seed).stages[0]
        colony = Colony(first, solver=solver, evaluations=5500, seed=seed)
        while colony.search.evaluations < 5000:
            colony.step()
        colony.change(second)
        while not colony.done:
            colony.step()
        kept.append(length(second, colony.result().solution))
        fresh.append(solve(second, solver=solver, evaluations=500, seed=seed).cost)
        assert colony.result().evaluations == 5500
    assert np.less(kept, fresh).sum() >= 15  # a sign test at the 5% level


@pytest.mark.parametrize("solver", [*RULES, "p-aco"])
def test_with_none_of_the_trail_it_is_a_fresh_colony_with_the_last_best(solver):
    colony, second = stepped(Colony(tour(1), solver=solver)), tour(2, scale=7)
    fresh = Colony(second, solver=solver, start=colony.result().solution)
    colony.change(second, keep_trail=0)
    fresh.search.rng.bit_generator.state = colony.search.rng.bit_generator.state
    assert colony.trail.min() == colony.trail.max()
    for _ in range(10):
        assert colony.step().cost == pytest.approx(fresh.step().cost)
    assert colony.trail.copy() == pytest.approx(fresh.trail.copy())


@pytest.mark.parametrize("by_parameter", [False, True])
def test_a_share_of_the_trail_is_mixed_with_the_level_at_which_the_rule_starts(by_parameter):
    parameters = {"persistence": 0.8} | ({"keep_trail": 0.25} if by_parameter else {})
    colony = stepped(Colony(tour(1), solver="mmas", parameters=parameters))
    trail, tau_max = colony.trail.copy(), 1 / (0.2 * colony.result().cost)
    colony.change(tour(2), None if by_parameter else 0.25)
    assert colony.trail.copy() == pytest.approx(0.25 * trail + 0.75 * tau_max)
    assert colony.result().parameters["keep_trail"] == 0.25


@pytest.mark.parametrize("solver", RULES)
@pytest.mark.parametrize("scale", [2.0**-20, 2.0**20])
def test_the_trail_follows_the_scale_of_the_costs(solver, scale):
    plain, scaled = (stepped(Colony(tour(1), solver=solver)) for _ in range(2))
    trail = plain.trail.copy()
    plain.change(tour(1))
    assert plain.trail.copy() == pytest.approx(trail)
    scaled.change(tour(1))  # one change straight after another loses nothing
    scaled.change(tour(1, scale=scale))
    for _ in range(10):
        assert scaled.step().cost == pytest.approx(scale * plain.step().cost)
    unit = 1 if solver == "hyper-cube" else scale
    assert unit * scaled.trail.copy() == pytest.approx(plain.trail.copy())


def test_the_trail_survives_though_the_costs_have_fallen_manyfold():
    colony = stepped(Colony(Lock(optimum=0.001), solver="mmas", parameters={"t_gb": 1}), 150)
    favourites = colony.trail.copy().argmax(axis=1)
    colony.change(Lock(optimum=0.002))
    trail = stepped(colony, 1).trail.copy()
    assert (trail.argmax(axis=1) == favourites).all()
    assert (trail.max(axis=1) > 5 * trail.min(axis=1)).all()


def test_unused_arcs_of_acs_are_at_the_new_tau0():
    colony, second = stepped(Colony(tour(1), solver="acs")), tour(1, scale=3)
    colony.change(second)
    best = colony.step().best.cost
    assert colony.trail.min() == pytest.approx(1 / (20 * best))


@pytest.mark.parametrize("rule", POPULATIONS)
def test_a_population_is_scored_again_and_its_best_make_up_the_trail(rule):
    parameters = rule.get("parameters", {}) | {"population": 4, "strategy": "age", "floor": 0.2}
    colony, second = Colony(tour(1), solver=rule["solver"], parameters=parameters), tour(2)
    members = [colony.step().leader.path for _ in range(6)][-4:]
    colony.change(second, keep_trail=0.5)
    assert colony.search.evaluations == 6 * 25 + 1 + 4

    def trail_of(paths):
        trail = np.full((20, 20), 0.2)
        for path in paths:
            trail[path, np.roll(path, 1)] += 0.2
            trail[np.roll(path, 1), path] += 0.2
        return pytest.approx(trail)

    staying = sorted(members, key=lambda path: length(second, path))[:2]
    assert colony.trail.copy() == trail_of(staying)
    leaders = [colony.step().leader.path]
    assert colony.trail.copy() == trail_of(staying + leaders)
    leaders += [colony.step().leader.path for _ in range(3)]
    assert colony.trail.copy() == trail_of(leaders)


@pytest.mark.parametrize("graph", ["focused-tour", "merged-tour", "recombined-tour"])
def test_a_trail_on_candidate_lists_stays_with_its_arcs(graph):
    first = tour(1, cities=60)
    second = ChangingTraffic(first, magnitude=0.3).stages[0]
    colony = stepped(Colony(first, solver="mmas", graph=graph))
    lists, trail = colony.graph.lists, colony.trail.copy()
    known = {(city, near): trail[city, k] for (city, k), near in np.ndenumerate(lists)}
    colony.change(second)
    assert (colony.graph.lists != lists).any()
    for (city, k), near in np.ndenumerate(colony.graph.lists):
        assert colony.trail[city, k] == pytest.approx(known.get((city, near), trail.min()))
    result = stepped(colony).result()
    assert result.cost == pytest.approx(length(second, result.solution))
    colony.heuristic = np.ones(lists.shape)
    with pytest.raises(InputError, match="candidate lists"):
        colony.change(first)


def test_a_closed_road_marks_the_best_tour_until_the_ants_avoid_it():
    colony = stepped(Colony(first := tour(1), solver="mmas"))
    distances, (a, b) = first.distances.copy(), colony.result().solution[:2]
    distances[a, b] = distances[b, a] = np.inf
    colony.change(second := TourProblem(distances))
    assert not colony.result().feasible
    result = stepped(colony).result()
    assert result.feasible
    assert result.cost == pytest.approx(length(second, result.solution))


@pytest.mark.parametrize("solver", ["mmas", "p-aco", "default"])
def test_a_knapsack_that_shrinks_drops_the_best_solution(solver):
    values, weights = np.random.default_rng(1).integers(1, 50, (2, 12))
    colony = stepped(Colony(KnapsackProblem(values, [weights], [200]), solver=solver))
    colony.change(KnapsackProblem(values, [weights], [60]))
    assert not colony.result().feasible
    packings = np.array(list(itertools.product([0, 1], repeat=12)))
    assert stepped(colony, 60).result().cost == -(packings @ values)[packings @ weights <= 60].max()


@pytest.mark.parametrize("solver", ["mmas", "p-aco", "default"])
def test_routes_keep_the_new_capacity(solver):
    distances, demands = tour(1, cities=13).distances, np.array([0] + [3] * 12)
    colony = stepped(Colony(RoutingProblem(distances, demands, 18), solver=solver), 5)
    colony.change(second := RoutingProblem(2 * distances, demands, 9))
    assert not colony.result().feasible
    result = stepped(colony, 5).result()
    routes = second.routes(result.solution)
    assert max(map(len, routes)) <= 3
    assert result.cost == pytest.approx(sum(length(second, [0, *route]) for route in routes))


def test_the_local_search_of_an_assignment_works_on_the_new_flows():
    flow, other, distance = np.random.default_rng(1).integers(0, 9, (3, 6, 6))
    colony = stepped(Colony(QuadraticAssignmentProblem(flow, distance)), 3)
    colony.change(QuadraticAssignmentProblem(other, distance))
    costs = [(other * distance[np.ix_(x, x)]).sum() for x in itertools.permutations(range(6))]
    assert stepped(colony, 5).result().cost == min(costs)


def lake(inflow, capacity=10):
    storage = {"max": capacity, "initial": 5}
    return make_problem(unit="MCM", reservoir={"inflow": inflow, "demand": 4, "storage": storage})


@pytest.mark.parametrize("solver", ["mmas", "p-aco", "default"])
def test_a_schedule_keeps_the_water_balance_of_the_new_inflows(solver):
    colony = stepped(Colony(lake([6, 2, 1, 3]), solver=solver, evaluations=40_000), 100)
    colony.change(lake(inflow := [1, 2, 1, 1], capacity=8))
    results = [colony.result()]
    while not colony.done:
        colony.step()
    for result in (*results, colony.result()):
        schedule = result.solution
        balance = inflow - schedule.release[0] - schedule.spill[0]
        assert np.diff(schedule.storage[0]) == pytest.approx(balance)
        assert result.feasible == (schedule.storage.min() > -1e-9)
        assert result.cost == pytest.approx((((4 - schedule.release) / 4) ** 2).sum())
    assert result.feasible


def test_a_function_is_called_again_and_every_call_counts():
    calls, centre = [], [1]

    def function(x):
        calls.append(x)
        return float(((x - centre[0]) ** 2).sum()) + centre[0]

    problem = FunctionProblem(function, [Integer(0, 3)] * 2)
    colony = Colony(problem, solver="as", evaluations=500, parameters={"alpha": 0})
    for centre[0] in (1, 2):
        if calls:
            colony.change(problem)
        while not colony.done:
            colony.step()
        result = colony.result()
        assert (result.cost, result.status) == (centre[0], "every design tried")
        assert result.evaluations == len(calls) == 16 * centre[0]


class Shop(Problem):
    """Its parts hold its data, and only its graph knows of its limit."""

    def __init__(self, prices, most):
        self.prices, self.most = np.array(prices, float), most

    def defaults(self, objective, strongest):
        return {"objective": Bill(), "graph": Basket(), "heuristic": self.prices}


class Bill(Objective):
    def evaluate(self, problem, solutions):
        return 100 - solutions.sum(axis=1)


class Basket(StatefulGraph):
    def build(self):
        self.prices, self.most = self.problem.prices, self.problem.most
        self.lay_out(2, len(self.prices), 2)

    def start(self):
        return {"taken": 0}

    def point(self, ant):
        return ant.taken

    def worth(self, ant, option):
        return 1.0 if self.prices[option] <= self.most else 0.0

    def move(self, ant, option):
        ant.taken += 1

    def finished(self, ant):
        return ant.taken == 2

    def decode(self, paths):
        return self.prices[paths]


def test_a_users_graph_decodes_and_checks_the_best_path_anew():
    colony = stepped(Colony(Shop([1, 2, 3, 4], most=9)))
    assert colony.result().cost == 93
    colony.change(Shop([1, 1, 2, 3], most=9))
    assert colony.result().cost == 95
    assert colony.heuristic[0].tolist() == [1, 1, 2, 3]
    colony.change(Shop([1, 1, 2, 3], most=2))
    assert colony.result().solution is None
    assert stepped(colony).result().cost == 97


def test_the_rule_stays_as_it_was_set_and_starts_again():
    class Counting(PheromoneRule):
        starts = 0

        def start(self, trail, iteration):
            super().start(trail, iteration)
            self.starts += 1

        def update(self, trail, iteration):
            trail.deposit(iteration.best.path, iteration.best.quality)

    colony = stepped(Colony(tour(1), solver=Counting))
    colony.rule.ants = 7
    colony.change(tour(2))
    assert (len(colony.step().cost), colony.rule.starts) == (7, 2)


def test_the_heuristic_is_worked_out_again_unless_it_is_the_users_array():
    colony = stepped(Colony(tour(1), solver="mmas"))
    colony.change(second := tour(2))
    assert colony.heuristic[0, 1:] == pytest.approx(1 / second.distances[0, 1:])
    colony.heuristic = np.full((20, 20), 3.0)
    for _ in range(2):
        colony.change(tour(3))
        assert (colony.heuristic == 3).all()


def test_a_trail_that_is_edited_after_a_change_is_used_as_it_is():
    colony = stepped(Colony(tour(1), solver="as"))
    colony.change(tour(2))
    colony.trail[0, 0] = 1000.0
    assert stepped(colony, 1).trail[0, 0] == 500


def test_a_problem_may_be_edited_in_place():
    colony = stepped(Colony(problem := tour(1), solver="mmas"))
    cost = colony.result().cost
    problem.distances *= 2
    colony.change(problem)
    assert colony.search.best_cost == pytest.approx(2 * cost)
    problem.distances[0, 1] *= 2
    with pytest.raises(InputError, match="one direction"):
        colony.change(problem)


def test_a_file_and_an_object_get_the_colonys_options(tmp_path):
    for name, far in (("a.csv", 3), ("b.csv", 30)):
        (tmp_path / name).write_text(f"x,y\n0,0\n1,0\n2,0\n{far},0\n")
    colony = stepped(Colony(tmp_path / "a.csv", options={"open": True, "coordinates": "x,y"}), 2)
    colony.change(tmp_path / "b.csv")
    assert colony.result().cost == 30
    colony.change(TourProblem.from_coordinates([(0, 0), (1, 0), (2, 0), (7, 0)]))
    assert colony.result().cost == 7


def test_a_change_before_the_first_step_gives_the_run_on_the_new_problem():
    colony = Colony(tour(1), solver="acs", iterations=20)
    colony.change(tour(2))
    assert stepped(colony).result().cost == solve(tour(2), solver="acs", iterations=20).cost


def test_the_target_is_sought_again_but_the_budget_is_not_renewed(caplog):
    colony = Colony(Lock(optimum=1), solver="mmas", target=3, iterations=300)
    for problem, status in ((Lock(optimum=4), "target reached"), (Lock(optimum=9), "budget spent")):
        while not colony.done:
            colony.step()
        assert colony.result().status == status
        colony.change(problem)
    assert (colony.done, colony.result().cost, colony.result().iterations) == (True, 9, 300)
    assert "budget is spent" in caplog.text


def test_costs_that_were_told_are_forgotten():
    colony = Colony(Ring(), solver="mmas")
    paths = colony.ask()
    with pytest.raises(InputError, match="tell"):
        colony.change(Ring())
    colony.tell(paths, cost=np.arange(1.0, 26))
    colony.change(Ring())
    assert colony.result().cost is None
    again = colony.ask()
    assert again[0].tolist() == paths[0].tolist()
    colony.tell(again, cost=np.arange(500.0, 525))
    assert colony.result().cost == 500


class Faulty(LayeredGraph):
    def build(self):
        self.lay_out(self.problem.dials, self.problem.digits)

    def decode(self, paths):
        return paths

    def defaults(self, problem, objective):
        return {"heuristic": np.ones(5 if problem.optimum == 1 else 3)}


@pytest.mark.parametrize(
    ("first", "second", "given", "cause"),
    [
        (tour(1), tour(1, cities=21), {}, "21 cities"),
        (tour(1), Ring(20), {}, "Ring"),
        (tour(1), "nowhere.tsp", {}, "nowhere"),
        (Lock(), Lock(dials=13), {}, "13, 5"),
        (lake([6, 2, 1]), lake([6, 2, 1, 3]), {}, "4 periods"),
        (Lock(), Lock(optimum=2), {"graph": Faulty}, "shape"),
        (
            FunctionProblem(sum, [Integer(0, 9)] * 5),
            FunctionProblem(sum, [Integer(1, 10)] * 5),
            {},
            "decisions",
        ),
        (
            FunctionProblem(sum, [Integer(0, 9)] * 5),
            FunctionProblem(sum, [Integer(0, 9)] * 5, noisy=True),
            {},
            "noisy",
        ),
    ],
)
def test_a_refused_change_leaves_the_colony_as_it_was(first, second, given, cause):
    colony, twin = (stepped(Colony(first, solver="mmas", **given), 3) for _ in range(2))
    with pytest.raises((InputError, PluginError), match=cause):
        colony.change(second)
    with pytest.raises(InputError, match="keep_trail"):
        colony.change(first, keep_trail=1.5)
    result, expected = stepped(colony, 3).result(), stepped(twin, 3).result()
    assert (result.cost, result.evaluations) == (expected.cost, expected.evaluations)
    assert (result.trail == expected.trail).all()
    assert "stage" not in result.history


def test_a_rules_own_keep_trail_keeps_its_bare_name():
    class Keeper(MaxMinAntSystem):
        keep_trail: float = parameter(0.9, "Its own.")

    colony = Colony(Lock(), solver=Keeper, parameters={"keep_trail": 0.5}, iterations=9)
    colony.step()
    assert colony.result().parameters["keep_trail"] == 0.5
    colony.change(Lock(optimum=5))
    colony.step()
    assert (colony.rule.keep_trail, colony.result().parameters["change.keep_trail"]) == (0.5, 1)
