"""Restarts and edge assembly crossover, on the graph `recombined-tour`."""

from types import SimpleNamespace

import numpy as np
import pytest

from framework import Colony, Plan, PluginError, run_study, solve
from framework.study import StoredStudy
from framework_tsp import TourProblem
from framework_tsp._edge_assembly import EdgeAssembly
from tests.tsp.test_large import euclidean, perimeter, scattered


def edges(tour):
    return {frozenset(edge) for edge in zip(tour, np.roll(tour, 1), strict=True)}


def assembly(points, pinned=()):
    matrix = euclidean(points)
    lists = matrix.argsort()[:, 1:9].astype(np.int32)
    return EdgeAssembly(matrix, lists, np.isin(np.arange(len(points)), pinned))


def run(rng=None, out_of_time=False):
    return SimpleNamespace(rng=rng or np.random.default_rng(1), out_of_time=out_of_time)


def circle(cities):
    angles = np.arange(cities) * 2 * np.pi / cities
    return np.column_stack((np.cos(angles), np.sin(angles)))


def test_a_child_has_the_good_part_of_each_parent():
    one, other = np.tile(np.arange(30), (2, 1))
    one[3:7], other[20:25] = one[6:2:-1].copy(), other[24:19:-1].copy()
    child = assembly(circle(30)).crossed(one, other, run())
    assert edges(child) == edges(np.arange(30))
    assert edges(assembly(circle(30)).crossed(one, other, run(out_of_time=True))) == edges(one)


def test_subtours_are_joined():
    """A double bridge is two AB-cycles, and either alone leaves two subtours."""
    bridged = np.r_[0:10, 30:40, 20:30, 10:20]
    child = assembly(circle(40)).crossed(bridged, np.arange(40), run())
    assert sorted(child) == list(range(40))
    assert perimeter(circle(40)[child]) < perimeter(circle(40)[bridged])


@pytest.mark.parametrize("cities", [1, 2, 3, 4, 5, 9, 60])
def test_a_child_of_any_tours_is_a_tour_and_no_longer(cities):
    points, rng = scattered(cities), np.random.default_rng(cities)
    crossing = assembly(points, pinned=(0, 1))
    for _ in range(100):
        one, other = (np.r_[:2, 2 + rng.permutation(max(cities - 2, 0))][:cities] for _ in "ab")
        child = crossing.crossed(one, other, run(rng))
        assert sorted(child) == list(range(cities))
        assert perimeter(points[child]) <= perimeter(points[one]) * (1 + 1e-12)
        assert cities < 2 or frozenset((0, 1)) in edges(child)


def test_what_is_no_tour_is_refused():
    with pytest.raises(PluginError, match="visit each city once"):
        assembly(circle(5)).crossed(np.arange(5), np.array([0, 1, 2, 3, 3]), None)


def test_restarts_reach_the_optimum_where_a_weak_search_stalls():
    points = np.random.default_rng(3).permutation(np.indices((20, 20)).reshape(2, -1).T)
    problem = TourProblem.from_coordinates(points)
    options = {"local_search": "none", "evaluations": 30_000, "parameters": {"new_edges": 3}}
    merged = solve(problem, graph="merged-tour", **options)
    recombined = solve(problem, graph="recombined-tour", **options)
    assert (np.diff(recombined.history["iteration_best"]) > 1).any()
    assert 400 <= recombined.cost < merged.cost


@pytest.mark.parametrize("ends", [{"from": 7}, {"from": 7, "to": 3}])
def test_restarts_keep_the_ends(ends):
    problem, faults = TourProblem.from_coordinates(scattered(200)), []

    def watch(search):
        faults.append(search.last_iteration.violation.sum())

    options = {"open": True, **ends}
    result = solve(
        problem, graph="recombined-tour", options=options, iterations=200, observers=[watch]
    )
    assert result.solution[0] == 6 and not any(faults)


def test_programs_that_handle_a_colony_keep_their_graph():
    small, large = (TourProblem.from_coordinates(scattered(n)) for n in (500, 2000))
    assert Colony(small).trail.shape == (500, 500)
    assert Plan(small, solver="islands").parts["graph"].name == "tour"
    assert Plan(large, parameters={"merged-tour.new_edges": 9}).parts["graph"].new_edges == 9
    assert Plan(small, parameters={"tour.candidates": 9}).parts["graph"].candidates == 9


def test_a_study_that_a_release_began_keeps_its_graph(tmp_path, monkeypatch):
    np.savetxt(tmp_path / "cities.csv", scattered(500), delimiter=",", header="x,y", comments="")
    study = tmp_path / "study.toml"
    study.write_text(
        'runs = 1\niterations = 2\n[[problem]]\nsource = "cities.csv"\n'
        '[[solver]]\nsolver = "default"\n'
    )
    run_study(study, tmp_path / "new", report=False)
    monkeypatch.setattr("framework.study._run_study.keeps_released_defaults", lambda folder: True)
    run_study(study, tmp_path / "old", report=False)
    costs = [StoredStudy(tmp_path / name).runs["cost"].item() for name in ("new", "old")]
    options = {"problem": tmp_path / "cities.csv", "iterations": 2}
    assert costs == [solve(graph=graph, **options).cost for graph in ("recombined-tour", "tour")]
