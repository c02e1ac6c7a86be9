"""The lower bound, against brute force and against the linear programme that it approaches."""

import itertools

import numpy as np
import pytest
from scipy.optimize import linprog

from framework import Plan, solve
from framework_tsp import TourProblem
from tests.tsp.test_large import euclidean, lean, scattered  # noqa: F401
from tests.tsp.test_paths import each_end, each_symmetry, optimum, orders, roads


def bound(problem, ends):
    return Plan(problem, options=ends, solver="mmas").problem.lower_bound()


def subtour_relaxation(matrix):
    """Held and Karp's bound is the optimum with degree and subtour constraints."""
    cities = range(len(matrix))
    pairs = list(itertools.combinations(cities, 2))
    sets = [s for size in cities[3:] for s in itertools.combinations(cities, size)]
    inside = [[a in s and b in s for a, b in pairs] for s in sets]
    degrees = [[city in pair for pair in pairs] for city in cities]
    limits = inside, [len(s) - 1 for s in sets], degrees, [2] * len(matrix)
    return linprog([matrix[pair] for pair in pairs], *limits, bounds=(0, 1)).fun


@pytest.mark.parametrize("seed", range(8))
def test_it_comes_close_to_the_subtour_relaxation(seed):
    matrix = roads(seed, 10, True, 0.0)
    relaxed = subtour_relaxation(matrix)
    assert 0.999 * relaxed < TourProblem(matrix).lower_bound() <= relaxed * (1 + 1e-9)


@each_end
@each_symmetry
@pytest.mark.parametrize("missing", [0.0, 0.2])
@pytest.mark.parametrize("cities", [2, 3, 7])
def test_no_tour_beats_it(ends, symmetric, missing, cities):
    for seed in range(5):
        matrix = roads(seed, cities, symmetric, missing)
        if (best := optimum(matrix, ends)) < np.inf:
            least = 0.8 * best if symmetric else 0.0  # an assignment may be far shorter
            assert least < bound(TourProblem(matrix), ends) <= best


def test_with_one_way_roads_it_is_the_best_assignment():
    matrix, cities = roads(1, 7, False, 0.0), np.arange(7)
    successors = [order for order in orders(7) if (order != cities).all()]
    assert TourProblem(matrix).lower_bound() == pytest.approx(
        matrix[cities, successors].sum(1).min()
    )


@each_end
def test_it_needs_no_matrix(lean, ends):  # noqa: F811
    points = scattered(8)
    best = optimum(euclidean(points), ends)
    assert 0.97 * best < bound(TourProblem.from_coordinates(points), ends) <= best


@each_end
@pytest.mark.parametrize("huge", [1e9, 1e17, 1e30])
def test_huge_distances_do_not_round_it_above_the_optimum(ends, huge):
    for seed in range(10):
        matrix = np.minimum(roads(seed, 7, True, 0.4), huge)
        assert bound(TourProblem(matrix), ends) <= optimum(matrix, ends)


def test_whole_distances_give_a_whole_bound():
    matrix = roads(1, 9, True, 0.0).round()
    assert TourProblem(matrix).lower_bound() == np.ceil(subtour_relaxation(matrix) - 1e-9)


@pytest.mark.parametrize("points", [[(1, 1)], [(2, 3)] * 9])
def test_cities_at_one_point(points):
    assert TourProblem.from_coordinates(points).lower_bound() == 0


def test_a_summary_gives_the_certified_gap():
    box = TourProblem.from_coordinates([(0, 0), (3, 4), (3, 0), (0, 4)])
    assert "14, so no tour is shorter" in solve(box)._repr_html_()
    crossing = solve(box, start=[0, 1, 2, 3], evaluations=1)  # 18 / 14 is 1.285714
    assert "14, so this tour is at most 28.58% longer" in crossing._repr_html_()
