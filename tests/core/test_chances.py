"""`log_probability` and `gradient`, against counted ants, equation 1 and finite differences."""

import itertools
import math

import numpy as np
import pytest

from framework import (
    AssignmentGraph,
    Choice,
    Colony,
    InputError,
    Integer,
    LayeredGraph,
    PermutationGraph,
    PluginError,
    StatefulGraph,
    SubsetGraph,
)
from framework import FunctionProblem as Function
from framework_ants import MaxMinAntSystem
from framework_cvrp import RoutingProblem
from framework_mkp import KnapsackProblem
from framework_qap import QuadraticAssignmentProblem
from framework_tsp import TourProblem
from tests.core.test_walks import assert_distributed, equation_1

POINTS = np.random.default_rng(0).random((30, 2))
TOUR = TourProblem.from_coordinates(POINTS[:5])
ONE_WAY = TourProblem(np.random.default_rng(1).uniform(1, 2, (5, 5)) * (1 - np.eye(5)))
ROUTES = RoutingProblem.from_coordinates(POINTS[:4], [0, 2, 2, 3], 5)
WINDOWS = RoutingProblem.from_coordinates(
    POINTS[:4], [0, 2, 2, 3], 7, time_windows=[(0, 9), (1, 2), (0, 1.2), (2, 4)]
)
KNAPSACK = KnapsackProblem([5, 4, 3, 2, 4], [[3, 2, 2, 1, 4], [1, 3, 1, 2, 2]], [6, 5])
PLACING = QuadraticAssignmentProblem(*np.random.default_rng(2).integers(1, 9, (2, 4, 4)))
DIALS = Function(sum, [Integer(0, 3), Integer(0, 1), Integer(1, 3)])


class Errands(StatefulGraph):
    """Some ants meet dead ends, an option may be repeated, and worths vary with the state."""

    def build(self):
        lists = np.array([[1, 2], [2, -1], [3, 0], [0, 1]])
        self.lay_out(4, 4, 4, repeats=np.arange(4) == 0, candidates=lists)

    def start(self):
        return {"here": 0, "load": 0}

    def point(self, ant):
        return ant.here

    def worth(self, ant, option):
        return 0.0 if option == ant.here or ant.load + option > 5 else 1 + ant.load * option

    def move(self, ant, option):
        ant.here, ant.load = option, ant.load + option

    def finished(self, ant):
        return ant.load >= 4

    def decode(self, paths):
        return paths


class Summation(StatefulGraph):
    """Only some options are listed, and each is worth its trail at all the steps so far."""

    def build(self):
        self.lay_out(4, 4)

    def point(self, ant):
        return ant.step

    def list_open_options(self, ant, options):
        for k in range(3):
            options[k] = (ant.step + k) % 4
        return 3

    def worth(self, ant, option):
        total = 0.0
        for step in range(ant.step + 1):
            total += self.trail_at(step, option)
        return total

    def decode(self, paths):
        return paths


class Seats(AssignmentGraph):
    def build(self):
        self.lay_out(3, 4, order=np.array([2, 0, 1]))

    def worth(self, ant, option):
        return 1 + (ant.point + ant.step) * option


class Roads(PermutationGraph):
    """Some arcs are never offered, among them all the candidates of node 0."""

    def build(self):
        self.lay_out(5, False, (np.arange(5)[:, None] + [1, 3]) % 5)
        self.allowed = np.ones((5, 5), bool)
        self.allowed[[0, 0, 2, 4], [1, 3, 3, 1]] = False


def dam(graph):
    return "dez-synthetic", {"graph": graph, "periods": 3, "parameters": {"levels": 4}}


GRAPHS = {
    "tour": (TOUR, {"parameters": {"candidates": 0}}),
    "tour with lists": (TOUR, {"parameters": {"candidates": 2}}),
    "one-way tour": (ONE_WAY, {"parameters": {"candidates": 3}}),
    "tour from a city": (TOUR, {"options": {"from": 2}}),
    "focused": (TOUR, {"graph": "focused-tour", "parameters": {"candidates": 3, "new_edges": 1}}),
    "closed arcs": (None, {"graph": Roads}),
    "routes": (ROUTES, {"parameters": {"candidates": 0}}),
    "routes with lists": (ROUTES, {"parameters": {"candidates": 1}}),
    "knapsack": (KNAPSACK, {}),
    "assignment in order": (None, {"graph": Seats}),
    "state": (None, {"graph": Errands}),
    "listed options": (None, {"graph": Summation}),
    "routes with windows": (WINDOWS, {"parameters": {"candidates": 0}}),
    "variables": (DIALS, {}),
    **{graph: dam(graph) for graph in ("release", "storage", "storage-arcs")},
}
HIDDEN = {
    "assignment": (PLACING, {}),
    "open tour": (TOUR, {"options": {"open": True}, "parameters": {"candidates": 0}}),
    "open tour with ends": (ONE_WAY, {"options": {"open": True, "from": 1, "to": 3}}),
    "local search": (TOUR, {"local_search": "2-opt"}),
}
CHOICES = [(1, 2, 0), (1.4, 0.7, 0), (1, 1, 0.6)]


def marked(case, choice=(1, 2, 0), ants=10, **more):
    """A colony after one iteration, with a random trail and a random heuristic."""
    problem, arguments = (GRAPHS | HIDDEN)[case]
    values = dict(zip(("alpha", "beta", "q0"), choice, strict=True))
    arguments = {**arguments, "parameters": {**arguments.get("parameters", {}), **values}, **more}
    colony = Colony(problem, solver="composed", ants=10, evaluations=10**7, **arguments)
    paths = colony.ask()
    colony.tell(paths, None if problem else np.ones(len(paths)))
    colony.rule.ants = ants
    colony.trail, colony.heuristic = np.random.default_rng(3).uniform(
        0.4, 2, (2, *colony.trail.shape)
    )
    return colony


def all_rows(colony, length):
    options = range(colony.trail.shape[1])
    if isinstance(colony.graph, PermutationGraph):
        options = range(length)
    elif isinstance(colony.graph, StatefulGraph) and not isinstance(colony.graph, AssignmentGraph):
        options = range(-1, len(options))
    return np.array(list(itertools.product(options, repeat=length)))


def assert_matches_counts(colony):
    paths = colony.ask()
    rows = all_rows(colony, paths.shape[1])
    chances, least = np.exp(colony.log_probability(rows)), rows.min()
    outcomes = np.ravel_multi_index((paths - least).T, rows.max(axis=0) - least + 1)
    if isinstance(colony.graph, Errands):  # one more outcome: a dead end
        outcomes = np.append(outcomes, [len(rows)] * (colony.rule.ants - len(paths))).astype(int)
        chances = np.append(chances, max(1 - chances.sum(), 0))
    assert chances.sum() == pytest.approx(1, abs=1e-12)
    assert_distributed(outcomes, chances)


@pytest.mark.parametrize("choice", CHOICES, ids=str)
@pytest.mark.parametrize("case", GRAPHS)
def test_the_chances_sum_to_one_and_match_the_ants(case, choice):
    assert_matches_counts(marked(case, choice, ants=60_000))


@pytest.mark.parametrize("case", GRAPHS)
@pytest.mark.parametrize("q0", [0, 0.5])
def test_so_they_do_where_options_tie_or_have_no_weight(case, q0):
    colony = marked(case, (1, 1, q0), ants=60_000)
    colony.trail[:] = 1.0
    colony.heuristic = np.random.default_rng(4).integers(2, size=colony.trail.shape)
    assert_matches_counts(colony)


@pytest.mark.parametrize("case", GRAPHS)
@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_the_scale_of_the_trail_does_not_matter(case, scale):
    colony = marked(case, (1.5, 2, 0.3))
    paths, weights = colony.ask(), np.arange(10.0)
    weights = weights[: len(paths)]
    before = colony.log_probability(paths), colony.gradient(paths, weights)
    colony.trail *= scale
    assert colony.log_probability(paths) == pytest.approx(before[0], abs=1e-9)
    assert colony.gradient(paths, weights) == pytest.approx(before[1], abs=1e-9)


@pytest.mark.parametrize("choice", CHOICES, ids=str)
@pytest.mark.parametrize("case", GRAPHS | HIDDEN)
@pytest.mark.parametrize("zeros", [0, 0.5])
def test_the_gradient_matches_finite_differences(case, choice, zeros):
    colony, rng = marked(case, choice, ants=30), np.random.default_rng(5)
    colony.heuristic = eta = colony.heuristic * (rng.random(colony.trail.shape) >= zeros)
    paths = colony.ask()
    weights, expected = rng.normal(size=len(paths)), np.zeros(eta.shape)
    gradient = colony.gradient(paths, weights)
    for entry in np.ndindex(eta.shape):
        for step in (1e-6, -1e-6):
            changed = eta.copy()
            changed[entry] *= math.exp(step)
            colony.heuristic = changed
            expected[entry] += weights @ colony.log_probability(paths) / (2 * step)
    assert zeros or np.abs(expected).max() > 0.01
    assert gradient == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("q0", [0, 0.4])
def test_a_long_tour_has_the_chance_of_equation_1_though_that_underflows(q0):
    cities = TourProblem.from_coordinates(np.random.default_rng(6).random((400, 2)))
    parameters = {"candidates": 0, "q0": q0, "beta": 1}
    colony = Colony(cities, solver="composed", ants=3, parameters=parameters)
    colony.step()
    tau, eta, tours = colony.trail.copy(), colony.heuristic, colony.ask()
    for tour, log in zip(tours, colony.log_probability(tours), strict=True):
        rests = [(tour[k - 1], tour[k:]) for k in range(1, 400)]
        steps = [equation_1(tau[i, rest], eta[i, rest], 1, 1, q0)[0] for i, rest in rests]
        assert log == pytest.approx(np.log(steps).sum() - math.log(400), rel=1e-12)
        assert log < -745


def test_an_assignment_has_its_chance_in_the_order_that_its_ant_took():
    colony = marked("assignment", ants=60_000)
    paths, weight = colony.ask(), colony.trail.copy() * colony.heuristic**2
    logs, places = colony.log_probability(paths), np.array([2, 0, 3, 1])
    orders = list(itertools.permutations(range(4)))
    chances = np.ones(len(orders))
    for k, order in enumerate(orders):
        for step, item in enumerate(order):
            chances[k] *= (
                weight[item, places[item]] / weight[item, places[list(order[step:])]].sum()
            )
    misses = np.abs(logs[(paths == places).all(axis=1), None] - np.log(chances))
    assert misses.min(axis=1).max() < 1e-12
    assert_distributed(misses.argmin(axis=1), chances / chances.sum())


@pytest.mark.parametrize("case", HIDDEN)
def test_the_walks_of_the_last_ask_predict_the_ants_of_another_heuristic(case):
    """Importance sampling is right only if the chances are those of the walks that were taken."""
    colony, ants = marked(case, (1, 1, 0), ants=100_000), 100_000
    paths = colony.ask()
    logs = colony.log_probability(paths)
    colony.heuristic = colony.heuristic * np.random.default_rng(7).uniform(
        0.5, 2, colony.trail.shape
    )
    ratios = np.exp(colony.log_probability(paths) - logs)
    _, kinds = np.unique(np.vstack((paths, colony.ask())), axis=0, return_inverse=True)
    old, new, size = kinds[:ants], kinds[ants:], kinds.max() + 1
    counts = np.bincount(new, minlength=size)
    error = np.sqrt(np.bincount(old, ratios**2, size) + counts)
    assert (np.abs(np.bincount(old, ratios, size) - counts) < 5 * error).all()
    assert (np.abs(np.bincount(old, minlength=size) - counts) > 5 * error).any()


@pytest.mark.parametrize("case", HIDDEN)
def test_other_paths_are_refused_where_a_path_does_not_show_its_walk(case):
    colony = marked(case)
    earlier = colony.step().paths
    assert np.isfinite(colony.log_probability(earlier)).all()
    paths = colony.ask()
    for others in (earlier, paths[:3], paths[::-1]):
        with pytest.raises(InputError, match="does not show how its ant walked"):
            colony.log_probability(others)


def test_an_ant_that_retraces_a_warm_start_had_no_choice():
    colony = Colony(PLACING, solver="mmas", ants=4, start=[3, 1, 0, 2], heuristic="potentials")
    paths = colony.ask()
    assert list(colony.log_probability(paths) == 0) == [True, False, False, False]
    assert not colony.gradient(paths, [1, 0, 0, 0]).any()


def test_the_first_ant_on_a_focused_graph_takes_the_source():
    colony = Colony(TOUR, solver="mmas", graph="focused-tour")
    source = colony.ask()[0]
    assert colony.log_probability([source, source[::-1]]).tolist() == [0, -np.inf]


@pytest.mark.parametrize("case", GRAPHS | HIDDEN)
def test_asking_for_chances_does_not_change_the_run(case):
    asked, left = marked(case), marked(case)
    paths = asked.ask()
    asked.log_probability(paths), asked.gradient(paths, np.ones(len(paths)))
    assert np.array_equal(paths, left.ask())
    assert np.array_equal(asked.ask(), left.ask())


def test_nor_does_asking_before_the_first_walk():
    asked, left = (Colony(graph=Errands, solver="mmas", evaluations=99) for _ in range(2))
    asked.log_probability([[1, 2, 3, -1]])
    assert np.array_equal(asked.ask(), left.ask())
    assert asked.graph.mean_options == left.graph.mean_options


def test_a_rule_whose_choice_is_random_keeps_that_of_the_open_ask():
    class Moody(MaxMinAntSystem):
        def choice(self):
            self.last = self.search.rng.uniform(1, 5)
            return Choice(beta=self.last)

    colony = Colony(TOUR, solver=Moody)
    paths = colony.ask()
    plain = Colony(TOUR, solver="mmas", parameters={"beta": colony.rule.last})
    assert np.array_equal(colony.log_probability(paths), plain.log_probability(paths))


def test_a_graph_that_numba_cannot_compile_has_the_same_chances():
    class Slow(Errands):
        def worth(self, ant, option):
            return float(str(Errands.worth(self, ant, option)).strip(chr(32) + repr({})))

    slow, fast = marked("state", graph=Slow), marked("state")
    rows = all_rows(fast, 4)
    assert slow.log_probability(rows) == pytest.approx(fast.log_probability(rows))


class OwnWalk(LayeredGraph):
    def build(self):
        self.lay_out(5, 5)

    def walk(self, weights, rng, ants):
        return np.zeros((ants, 5), int)

    def decode(self, paths):
        return paths


class OwnAnts(MaxMinAntSystem):
    def construct_paths(self, graph, weights, rng, ants):
        return graph.walk(weights, rng, ants)[::-1]


class OwnTransition(MaxMinAntSystem):
    def choice(self):
        return Choice(transition=first)


def first(trail, heuristic, u):
    return 0


@pytest.mark.parametrize(
    ("problem", "arguments", "cause"),
    [
        (TOUR, {"solver": "acs"}, "local update of the rule 'acs'.*local_persistence=1"),
        (TOUR, {"solver": "improved-acs"}, "more than the graph's walk"),
        (TOUR, {"solver": "composed", "parameters": {"rebuilders": 0.5}}, "more than the graph"),
        (TOUR, {"solver": OwnAnts}, "more than the graph's walk"),
        (TOUR, {"solver": OwnTransition}, "a `transition` of its own"),
        (TOUR, {"solver": "mmas", "graph": "merged-tour"}, "No single ant builds a path"),
        (None, {"solver": "mmas", "graph": OwnWalk}, "a `walk` or `extend` of its own"),
    ],
)
def test_chances_that_are_not_known_are_refused(problem, arguments, cause):
    colony = Colony(problem, evaluations=99, **arguments)
    paths = colony.ask()
    with pytest.raises(InputError, match=cause):
        colony.log_probability(paths)
    with pytest.raises(InputError, match=cause):
        colony.gradient(paths, np.ones(len(paths)))


def test_the_colony_system_has_chances_without_its_local_update():
    parameters = {"local_persistence": 1, "candidates": 2}
    colony = Colony(TOUR, solver="acs", ants=60_000, parameters=parameters, iterations=2)
    colony.step()
    assert_matches_counts(colony)


@pytest.mark.parametrize("case", GRAPHS)
def test_rows_that_are_no_paths_are_refused(case):
    colony = marked(case, ants=50)
    paths = colony.ask()
    for bad in (paths[0], paths + 0.5, [[0], [0, 1]], None, paths[:, 1:], paths + 9, paths - 9):
        with pytest.raises(InputError, match="path"):
            colony.log_probability(bad)
    for bad in (1.0, [1.0], np.full(len(paths), np.nan), ["1"] * len(paths), None):
        with pytest.raises(InputError, match="a finite number for each"):
            colony.gradient(paths, bad)
    assert colony.log_probability(paths[:0]).shape == (0,)
    assert not colony.gradient(paths[:0], []).any()
    narrow = np.asfortranarray(paths, np.int16)
    assert np.array_equal(colony.log_probability(narrow), colony.log_probability(paths))


@pytest.mark.parametrize("case", ["tour with lists", "focused", "knapsack", "variables"])
def test_a_path_that_no_ant_can_build_has_no_gradient(case):
    colony = marked(case)
    path = colony.ask()[0]
    both = [path, np.full(len(path), 2)]
    assert np.array_equal(colony.gradient(both, [1, 0]), colony.gradient([path], [1]))
    with pytest.raises(InputError, match="row 1, so it has no gradient"):
        colony.gradient(both, [1, 1])


def test_a_faulty_trail_or_worth_is_blamed_on_its_owner():
    class Faulty(SubsetGraph):
        def build(self):
            self.lay_out(3)

        def worth(self, ant, option):
            return -1.0

    with pytest.raises(PluginError, match="`worth` must give a finite number"):
        Colony(graph=Faulty, solver="mmas", evaluations=9).log_probability([[0, 1, 2]])
    colony = marked("tour")
    colony.trail[:] = -1.0
    with pytest.raises(PluginError, match="negative, infinite or NaN value in the trail"):
        colony.log_probability([range(5)])


def test_a_gradient_under_a_beta_of_0_is_pointed_out_once(caplog):
    colony = marked("storage", (1, 0, 0))
    paths = colony.ask()
    for _ in range(2):
        assert not colony.gradient(paths, np.ones(10)).any()
    assert caplog.text.count("beta is 0") == 1


def test_a_heuristic_that_is_assigned_later_is_expected_and_named(caplog):
    colony = Colony(PLACING, solver="mmas", parameters={"beta": 1})
    colony.step()
    assert colony.result().components["heuristic"] == "none"
    colony.heuristic = np.eye(4)
    assert colony.ask().tolist() == [[0, 1, 2, 3]] * colony.rule.ants
    assert (colony.result().components["heuristic"], caplog.text) == ("array", "")


def test_after_a_change_the_chances_are_those_on_the_new_problem():
    other = TourProblem.from_coordinates(POINTS[5:10])
    colony = Colony(TOUR, solver="mmas", iterations=20, parameters={"candidates": 2})
    for _ in range(5):
        colony.step()
    colony.change(other)
    colony.step()
    colony.rule.ants = 60_000
    assert_matches_counts(colony)


def test_reinforce_finds_a_heuristic_that_serves_unseen_tours():
    """The log of the heuristic is a learned multiple of the log of the distance."""
    rng, slope = np.random.default_rng(8), 0.0

    def ants_on_a_new_tour():
        cities = TourProblem.from_coordinates(rng.random((12, 2)))
        feature = np.log(cities.distances + np.eye(12))
        colony = Colony(cities, solver="as", seed=int(rng.integers(99)), parameters={"beta": 1})
        colony.heuristic = np.exp(slope * feature)
        paths = colony.ask()
        return colony, feature, paths, cities.distances[paths, np.roll(paths, 1, 1)].sum(axis=1)

    for _ in range(60):
        colony, feature, paths, lengths = ants_on_a_new_tour()
        slope -= (colony.gradient(paths, lengths - lengths.mean()) * feature).sum() / len(paths)
    # A random tour of 12 points in the unit square is 12 * 0.5214 long, and the best about 3.1.
    assert np.mean([ants_on_a_new_tour()[3] for _ in range(20)]) < 4
