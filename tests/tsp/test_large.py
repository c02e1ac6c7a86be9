"""Tours in linear memory: distances, neighbour lists and the focused graphs."""

import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from framework import Budget, Heuristic, InputError, LocalSearch, Plan, solve
from framework.problems import Metric
from framework.testing import check_graph
from framework_tsp import FocusedTourGraph, TourLength, TourProblem, _distances, _lengths
from framework_tsp._distances import Places
from framework_tsp._neighbours import Neighbours
from tests.ants.test_every_graph import RULES
from tests.tsp.test_paths import each_end, length, optimum

each_graph = pytest.mark.parametrize("graph", ["focused-tour", "merged-tour", "recombined-tour"])
METRICS = "EUC_2D CEIL_2D ATT GEO MAN_2D MAX_2D EUC_3D MAN_3D MAX_3D euclidean haversine"
each_metric = pytest.mark.parametrize("metric", METRICS.split())
SEARCHES = ["2-opt", "or-opt", "3-opt", "lin-kernighan"]


def scattered(cities, metric="euclidean", seed=1):
    axes = Metric(metric).dimensions[0]
    scale = (80, 170) if Metric(metric).radius else 1000
    return np.random.default_rng(seed).uniform(-1, 1, (cities, axes)) * scale


def euclidean(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def perimeter(points):
    return np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()


@pytest.fixture
def lean(monkeypatch):
    """Small problems keep no matrix either."""
    monkeypatch.setattr(_distances, "LARGE", 1)


@each_metric
def test_distances_on_demand_are_those_of_the_matrix(metric):
    points = scattered(40, metric)
    points[7] = points[3]
    matrix, places = TourProblem.from_coordinates(points, metric).distances, Places(points, metric)
    assert np.array_equal(places[np.arange(40)[:, None], np.arange(40)], matrix)
    lists, lengths = Neighbours(places).lists(39, 0)  # these come from the compiled formulas
    assert lengths == pytest.approx(np.take_along_axis(matrix, lists, axis=1), rel=1e-12)
    assert _lengths.distance(_lengths.for_kernels(places), 5, 5) == 0


@each_metric
def test_the_tree_finds_the_nearest_cities(metric):
    points = scattered(300, metric)
    points[:20] = points[20]
    matrix = TourProblem.from_coordinates(points, metric).distances
    lists, lengths = Neighbours(Places(points, metric)).lists(8, 0)
    assert lengths == pytest.approx(np.sort(matrix)[:, 1:9], rel=1e-12)
    assert all(len({city, *row}) == 9 for city, row in enumerate(lists))


@pytest.mark.parametrize("moved", [300, 100])
def test_the_tree_finds_the_nearest_cities_far_from_the_origin(moved):
    points = scattered(300)
    points[:moved] += 1e13 if moved == 300 else 1e10
    lengths = Neighbours(Places(points, "euclidean")).lists(8, 0)[1]
    assert lengths == pytest.approx(np.sort(euclidean(points))[:, 1:9], rel=1e-12)


def test_the_tree_finds_the_directions_that_the_matrix_gives():
    rng = np.random.default_rng(2)
    points = np.repeat(rng.uniform(0, 1000, (12, 2)), 30, axis=0) + rng.normal(size=(360, 2))
    by_tree = Neighbours(Places(points, "euclidean")).lists(10, 6)[0]
    assert np.array_equal(by_tree, Neighbours(euclidean(points)).lists(10, 6)[0])
    assert (by_tree // 30 != np.arange(360)[:, None] // 30).any()


@each_graph
@each_end
@pytest.mark.parametrize("cities", [2, 3, 4, 8])
def test_every_kind_of_end_against_brute_force(lean, graph, ends, cities):
    points = scattered(cities, seed=cities)
    problem = TourProblem.from_coordinates(points)
    best = optimum(euclidean(points), ends)
    result = solve(problem, graph=graph, options=ends, evaluations=2000, target=best * (1 + 1e-9))
    assert result.cost == pytest.approx(best)
    assert length(euclidean(points), result.solution, ends) == pytest.approx(best)


@each_graph
@pytest.mark.parametrize(
    ("points", "best"),
    [([(1, 1)], 0), ([(2, 3)] * 60, 0), ([(k % 40, 0) for k in range(0, 700, 7)], 78)],
    ids=["one city", "one point", "a line"],
)
def test_degenerate_layouts(lean, graph, points, best):
    assert solve(TourProblem.from_coordinates(points), graph=graph, iterations=30).cost == best


@each_graph
@pytest.mark.parametrize("rule", RULES)
def test_every_rule_shortens_the_first_tour(lean, graph, rule):
    points = scattered(150)
    problem = TourProblem.from_coordinates(points)
    result = solve(problem, solver=rule, graph=graph, local_search="2-opt", iterations=40)
    assert sorted(result.solution) == list(range(150))
    assert result.cost == pytest.approx(perimeter(points[result.solution]))
    assert result.cost < result.history["iteration_best"][0]


@each_graph
@pytest.mark.parametrize("search", SEARCHES)
def test_every_local_search_finds_the_best_tour_of_a_lattice(lean, graph, search):
    points = np.random.default_rng(3).permutation(np.indices((8, 8)).reshape(2, -1).T)
    problem = TourProblem.from_coordinates(points)
    result = solve(problem, graph=graph, local_search=search, evaluations=100_000, target=64)
    assert result.cost == 64


@each_graph
def test_islands_and_a_warm_start(lean, graph):
    problem = TourProblem.from_coordinates(scattered(150))
    good = solve(problem, evaluations=500)
    assert solve(problem, graph=graph, start=good.solution, iterations=3).cost <= good.cost
    assert solve(problem, graph=graph, solver="islands", iterations=30).feasible


@each_graph
def test_a_poor_warm_start_does_not_displace_the_greedy_tour(lean, graph):
    problem, options = TourProblem.from_coordinates(scattered(150)), {"local_search": "none"}
    greedy = solve(problem, graph=graph, iterations=1, **options).cost
    assert solve(problem, graph=graph, start=np.arange(150), iterations=3, **options).cost <= greedy


@each_graph
@pytest.mark.parametrize("example", ["beam_aco", "iterated_ants"])
def test_rules_that_build_their_own_paths(lean, graph, example):
    points, plugin = scattered(40), Path(__file__).parents[2] / "docs/examples" / f"{example}.py"
    options = {"solver": example.replace("_", "-"), "plugins": [plugin], "iterations": 3}
    result = solve(TourProblem.from_coordinates(points), graph=graph, **options)
    assert sorted(result.solution) == list(range(40))
    assert result.cost == pytest.approx(perimeter(points[result.solution]))


def test_islands_make_no_more_colonies_once_the_time_is_up(monkeypatch):
    built, build = [], FocusedTourGraph.build
    monkeypatch.setattr(FocusedTourGraph, "build", lambda self: built.append(build(self)))
    problem = TourProblem.from_coordinates(scattered(150))
    assert solve(problem, graph="focused-tour", solver="islands", seconds=1e-9).feasible
    assert len(built) == 1


def test_a_subclass_that_keeps_its_own_distances_gets_a_matrix(lean):
    class Doubled(TourProblem):
        distances = property(lambda self: self._doubled)

        @distances.setter
        def distances(self, matrix):
            self._doubled = 2 * matrix

    points = scattered(40, "EUC_2D")
    for metric in ("euclidean", "EUC_2D"):
        problem = Doubled.from_coordinates(points, metric)
        result = solve(problem, iterations=2, options={"metric": "euclidean"})
        assert result.cost == pytest.approx(2 * perimeter(points[result.solution]))


def test_a_merged_tour_is_never_longer_than_its_source(lean):
    problem = TourProblem.from_coordinates(scattered(1000, "EUC_2D"), "EUC_2D")
    lengths = solve(problem, graph="merged-tour", iterations=40).history["iteration_best"]
    assert (np.diff(lengths) <= 0).all() and lengths[-1] < lengths[0]


def test_the_contract():
    check_graph(FocusedTourGraph, TourProblem.from_coordinates(scattered(30)))


def test_the_default_graph_by_size():
    def graph(cities, **arguments):
        problem = TourProblem.from_coordinates(scattered(cities))
        return Plan(problem, **arguments).parts["graph"].name

    class Own(LocalSearch):
        def improve(self, graph, paths, best):
            return paths

    assert [graph(n) for n in (499, 20_000)] == ["tour", "merged-tour"]
    assert graph(500) == graph(2000) == graph(19_999) == "recombined-tour"
    for arguments in ({"solver": "mmas"}, {"local_search": "none"}, {"local_search": Own()}):
        assert [graph(n, **arguments) for n in (2000, 10_001)] == ["tour", "focused-tour"]


def test_the_matrix_is_made_when_asked_for_and_an_edit_to_it_counts():
    points = scattered(2000)
    problem = TourProblem.from_coordinates(points)
    assert len(pickle.dumps(problem)) < 200_000
    before = solve(problem, iterations=3)
    assert np.allclose(problem.distances, euclidean(points))
    assert solve(problem, iterations=3).cost == before.cost
    problem.distances *= 2
    assert problem.length(before.solution) == pytest.approx(2 * before.cost)
    after = solve(problem, iterations=3)
    assert after.cost == pytest.approx(2 * perimeter(points[after.solution]))


def test_a_heuristic_of_the_users_may_give_a_matrix(lean):
    class Near(Heuristic):
        def values(self, graph, objective):
            return 1 / (1 + graph.problem.distances)

    problem = TourProblem.from_coordinates(scattered(50))
    assert solve(problem, graph="focused-tour", heuristic=Near(), iterations=5).feasible


def test_thirty_thousand_cities_need_no_matrix():
    points = scattered(30_000)
    solve(TourProblem.from_coordinates(points[:2000]), iterations=2)  # compiles
    tracemalloc.start()
    result = solve(TourProblem.from_coordinates(points), iterations=2)
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held < 30_000**2  # a byte for each pair
    assert result.cost == pytest.approx(perimeter(points[result.solution]))
    # The shortest tour of n random points in an area A is about 0.7124 sqrt(nA).
    assert result.cost < 1.06 * 0.7124 * np.sqrt(30_000 * 2000**2)


def test_a_run_out_of_time_still_gives_a_tour():
    points = scattered(30_000)
    result = Plan(TourProblem.from_coordinates(points), budget=Budget(seconds=1e-6)).run()
    assert result.iterations == 1
    assert result.cost == pytest.approx(perimeter(points[result.solution]))
    assert np.array_equal(np.sort(result.solution), np.arange(30_000))


def test_what_cannot_work_is_refused_by_name():
    class Doubled(TourLength):
        def evaluate(self, problem, solutions):
            return 2 * super().evaluate(problem, solutions)

    large = TourProblem.from_coordinates(scattered(10_001))
    with pytest.raises(InputError, match=r"full matrix.*10,001.*plugin that reads"):
        _ = large.distances
    with pytest.raises(InputError, match="full matrix"):
        solve(large, graph="tour")
    with pytest.raises(InputError, match="Use fewer `neighbours`"):
        solve(large, parameters={"neighbours": 10_000})
    with pytest.raises(InputError, match=r"asymmetric. Use --graph tour"):
        solve(TourProblem([[0, 1, 9], [9, 0, 1], [1, 9, 0]]), graph="focused-tour")
    with pytest.raises(InputError, match="Use --graph focused-tour"):
        solve(large, graph="merged-tour", objective=Doubled())
    result = solve(large, objective=Doubled(), iterations=2)
    assert result.cost == pytest.approx(2 * large.length(result.solution))
