"""Tours from Python: their input, their defaults, their walk and their plot."""

import itertools
import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from framework import Choice, InputError, PermutationGraph, PluginError, Trail, Weights, solve
from framework_tsp import TourLength, TourProblem

CORNERS = [(0, 0), (3, 0), (3, 4), (0, 4)]
BOX = TourProblem.from_coordinates(CORNERS)


def test_coordinates_are_not_rounded_unless_a_tsplib_metric_is_named():
    points = [(0, 0), (1, 1)]
    assert TourProblem.from_coordinates(points).length([0, 1]) == pytest.approx(8**0.5)
    assert TourProblem.from_coordinates(points, "EUC_2D").length([0, 1]) == 2


def test_rounding_errors_do_not_make_a_matrix_asymmetric():
    assert TourProblem([[0, 0.1 + 0.2], [0.3, 0]]).symmetric
    assert not TourProblem([[0, 0.300001], [0.3, 0]]).symmetric


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (TourProblem, [CORNERS], "square matrix.*from_coordinates"),
        (TourProblem, [[[0, 1], [1]]], "real number as the distance"),
        (TourProblem, [[[0, -1], [1, 0]]], "city 1 to city 2 is -1.*missing road as inf"),
        (TourProblem, [[[0, 1], [np.nan, 0]]], "city 2 to city 1 is nan"),
        (TourProblem, [[]], "at least one city"),
        (TourProblem, [np.ones((3, 3)), CORNERS], "3 cities and 4 coordinates"),
        (TourProblem.from_coordinates, [np.ones((4, 3))], r"shape \(cities, 2\)"),
        (TourProblem.from_coordinates, [np.ones((250_001, 2))], "the limit is 250,000"),
        (TourProblem, [np.broadcast_to(1.0, (10_001, 10_001))], "the limit is 10,000"),
        (TourProblem.from_coordinates, [CORNERS, "manhattan"], "manhattan.*EUC_2D"),
        (BOX.length, [[1, 2, 3, 4]], "from 0 to 3 once, and this one lacks city 0"),
    ],
)
def test_bad_input_is_refused(make, arguments, message):
    with pytest.raises(InputError, match=message):
        make(*arguments)


def test_a_solution_that_is_no_tour_is_infeasible_or_an_error():
    assert BOX.violation(np.array([[0, 1, 2, 3], [0, 1, 1, 1]])).tolist() == [0, 2]
    for city in (-1, 4, 2**32):
        with pytest.raises(PluginError, match="a city outside 0 to 3"):
            TourLength().evaluate(BOX, np.array([[city, 1, 2, 3]]))


def test_the_default_has_a_local_search_and_a_named_rule_has_none():
    default, named = (solve(BOX, solver=name, iterations=1) for name in (None, "mmas"))
    assert [default.components[key] for key in ("rule", "local_search")] == [
        "mmas",
        "lin-kernighan",
    ]
    assert (named.components["local_search"], named.parameters["candidates"]) == (None, 20)
    assert default.to_json()["solution"]["tour"] in ([1, 2, 3, 4], [1, 4, 3, 2])


def test_p_best_sets_the_lower_bound_of_the_default_solver():
    cities = TourProblem.from_coordinates(np.random.default_rng(0).random((30, 2)))
    loose, tight = (solve(cities, iterations=40, parameters={"p_best": p}) for p in (0.9, 1e-4))
    assert loose.history["entropy"][-1] < tight.history["entropy"][-1]


def test_another_objective_gets_no_search_that_knows_only_lengths():
    class Longest(TourLength):
        def evaluate(self, problem, solutions):
            return 100 - super().evaluate(problem, solutions)

    assert solve(BOX, objective=Longest(), iterations=5).cost == 82
    with pytest.raises(InputError, match="knows only a tour's length"):
        solve(BOX, objective=Longest(), local_search="2-opt")


@pytest.mark.parametrize("rule", ["as", "acs", "mmas", "elitist", "rank", "best-worst"])
def test_every_rule_copes_with_a_few_cities_at_one_point(rule):
    for cities in (1, 2, 3):
        result = solve(TourProblem(np.zeros((cities, cities))), solver=rule, iterations=10)
        assert (result.cost, sorted(result.solution)) == (0, list(range(cities)))


@pytest.mark.parametrize("name", ["eil51.tsp", "ftv33.atsp"])
def test_the_default_solves_a_tsplib_instance(cli, data, name):
    optimum = {"eil51.tsp": 426, "ftv33.atsp": 1286}[name]
    result = cli("run", data / "tsplib" / name, "--target", optimum, "--runs", 3, "--json")
    assert [json.loads(line)["cost"] for line in result.out.splitlines()] == [optimum] * 3


@pytest.mark.parametrize("listed", [1, 2, 4])
def test_ants_draw_from_the_list_by_equation_1_and_take_the_best_once_it_is_spent(listed):
    size, rng = 6, np.random.default_rng(0)
    lists = np.array([rng.permutation(np.delete(range(size), i))[:listed] for i in range(size)])
    tau, eta = rng.uniform(0.3, 2, (2, size, size))
    weight = tau * eta**2

    def chance(here, there, *later):
        offered = [city for city in lists[here] if city in (there, *later)]
        offered = offered or [max((there, *later), key=weight[here].__getitem__)]
        return (there in offered) * weight[here, there] / weight[here, offered].sum()

    class Listed(PermutationGraph):
        def build(self):
            self.lay_out(size, False, lists)

    graph = Listed()
    graph.bind(None, None)
    weights = Weights(Trail(graph.trail_shape, graph.arcs), eta)
    weights.trail[...], weights.choice = tau, Choice(1, 2)
    tours = list(itertools.permutations(range(size)))
    chances = np.array([np.prod([chance(*tour[k:]) for k in range(size - 1)]) for tour in tours])
    places = size ** np.arange(size)
    counts = np.bincount(graph.walk(weights, rng, 100_000) @ places, minlength=size**size)
    counts, expected = counts[tours @ places], 100_000 * chances / size
    assert counts[chances > 0].sum() == 100_000
    common = expected >= 5
    pooled = ([*x[common], x[~common].sum() + 5] for x in (counts, expected))
    assert stats.chisquare(*pooled).pvalue > 1e-4


def drawn(problem, tour):
    figure = Figure()
    problem.plot(np.array(tour), figure)
    return figure.axes[0]


def test_the_plot_shows_the_closed_tour_and_its_length():
    axes = drawn(BOX, [0, 2, 1, 3])
    assert axes.lines[0].get_xydata().tolist() == [[0, 0], [3, 4], [3, 0], [0, 4], [0, 0]]
    assert axes.get_title() == "tour: a tour of length 18"


def test_a_geographical_plot_has_east_to_the_right_in_decimal_degrees():
    axes = drawn(TourProblem.from_coordinates([(50.3, 10), (40, -3.45)], "GEO"), [0, 1])
    assert np.allclose(axes.lines[0].get_xydata()[:2], [[10, 50.5], [-3.75, 40]])


def test_a_leg_over_the_date_line_does_not_cross_the_map():
    axes = drawn(TourProblem.from_coordinates([(0, 170), (30, -160)], "GEO"), [0, 1])
    expected = [[170, 0], [180, 10], [np.nan, 10], [-180, 10], [-160, 30]]
    assert np.allclose(axes.lines[0].get_xydata()[:5], expected, equal_nan=True)


def test_without_coordinates_the_plot_shows_the_legs():
    axes = drawn(TourProblem([[0, 1, 2], [3, 0, 4], [5, 6, 0]]), [0, 2, 1])
    assert axes.patches[0].get_data().values.tolist() == [2, 6, 3]
