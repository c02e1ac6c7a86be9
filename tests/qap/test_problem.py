"""Costs, violations, and what a problem shows of itself."""

import io
import pickle
from itertools import permutations

import numpy as np
import pytest
from matplotlib.figure import Figure

from framework import InputError, PluginError, load_problem
from framework.testing import check_graph, check_heuristic, check_objective
from framework_qap import AssignmentCost, PlacementGraph, Potentials, QuadraticAssignmentProblem
from tests.qap.instances import FORMS, instance, plain_cost

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("form", FORMS)
def test_costs_follow_the_definition(form):
    problem, places = instance(form, 7), [3, 0, 6, 1, 5, 2, 4]
    assert problem.cost(places) == pytest.approx(plain_cost(problem, places), rel=1e-13, abs=0)


def test_whole_costs_are_exact_and_a_note_says_when_they_may_not_be():
    a, b = 94_906_265, 94_906_263
    problem = QuadraticAssignmentProblem([[0, a], [2, 0]], [[0, b], [1, 0]])
    assert int(problem.cost([0, 1])) == a * b + 2 > 9e15
    assert len(problem.notes()) == 1
    assert "rounded" in QuadraticAssignmentProblem(2 * problem.flow, problem.distance).notes()[1]


@pytest.mark.parametrize(
    ("flow", "cause"),
    [
        ([[0, 1], [1]], "real number as the flow"),
        ([[0, 1, 2], [1, 0, 2]], r"shape \(2, 2\), not \(2, 3\)"),
        (np.empty((0, 0)), "at least one item"),
        ([["0", "1"], ["1", "0"]], "real number"),
        ([[0, 1j], [1, 0]], "real number"),
        ([[0, 10**400], [1, 0]], "real number"),
        (np.ma.masked_equal([[0, 1], [1, 0]], 1), "real number"),
        ([[0, None], [1, 0]], "from item 1 to item 2 is nan"),
        ([[0, 1], [-np.inf, 0]], "from item 2 to item 1 is -inf"),
        ([[0, 1e200], [1, 0]], "must be from -1e"),
        ([[0]], "has 1 row, and the distance matrix has 2"),
        (np.broadcast_to(1, (10**5, 10**5)), "the limit is 1,000"),
    ],
)
def test_faulty_matrices_are_refused(flow, cause):
    with pytest.raises(InputError, match=cause):
        QuadraticAssignmentProblem(flow, [[0, 1], [1, 0]])


def test_the_violation_counts_empty_places():
    problem = instance("asymmetric", 3)
    rows = [[2, 0, 1], [0, 0, 1], [1, 1, 1], [0, 1, -1], [0, 1, 3], [0, 1, 2.5]]
    assert problem.violation(np.array(rows)).tolist() == [0, 1, 2, 1, 1, 1]
    assert problem.violation(np.array([[0, 1]])) > 0


@pytest.mark.parametrize("places", [[0, 1, 3], [0, 1, -1], [0, 1, 2**32 + 2], [0, 1], [0, 1, 1.5]])
def test_a_place_that_does_not_exist_is_an_error(places):
    problem = instance("asymmetric", 3)
    with pytest.raises(PluginError, match="a place from 0 to 2"):
        AssignmentCost().score(problem, np.array([places]))
    with pytest.raises(InputError, match="each place from 0 to 2 once"):
        problem.as_solution(places)


@pytest.mark.parametrize("items", [1, 2, 5])
def test_the_mean_cost_is_that_of_all_assignments(items):
    problem, places = instance("asymmetric", items), np.arange(items)
    mean = np.mean([plain_cost(problem, each) for each in permutations(places)])
    (figures,) = problem.indicators(places).values()
    assert list(figures.values()) == pytest.approx([mean, 1 - plain_cost(problem, places) / mean])


@pytest.mark.parametrize("distances_first", [False, True])
def test_the_plot_draws_a_flow_between_the_places_of_its_items(distances_first):
    line, flow = np.array([0, 1, 3, 7]), np.zeros((4, 4))
    flow[0, 1] = 1
    matrices, places = (flow, abs(line[:, None] - line)), np.array([1, 3, 0, 2])
    if distances_first:
        matrices, places = matrices[::-1], np.argsort(places)
    QuadraticAssignmentProblem(*matrices).plot(places, figure := Figure())
    (segment,) = figure.axes[0].collections[0].get_segments()
    points = figure.axes[0].collections[1].get_offsets()  # in the nearest of 37 columns
    length = np.linalg.norm(segment[0] - segment[1])
    assert length / np.ptp(points[:, 0]) == pytest.approx(6 / 7, abs=1 / 36)


@pytest.mark.parametrize(("form", "items"), [("zeros", 1), ("zeros", 2), ("huge", 3)])
def test_odd_instances_can_be_drawn(form, items):
    instance(form, items).plot(np.arange(items), figure := Figure())
    figure.savefig(io.BytesIO())
    assert len(figure.axes[0].texts) == items


def test_the_heuristic_sends_the_busiest_item_to_the_middle():
    flow, line = np.zeros((5, 5)), np.arange(5)
    flow[4, :4] = 1
    graph = PlacementGraph()
    graph.bind(QuadraticAssignmentProblem(flow, abs(line[:, None] - line)), AssignmentCost())
    values = Potentials().values(graph, graph.objective)
    assert (values[4].argmax(), values[0].argmin()) == (2, 2)


def test_the_contracts_hold():
    problem = pickle.loads(pickle.dumps(load_problem("workshop")))
    check_graph(PlacementGraph, problem)
    check_heuristic(Potentials, problem)
    check_objective(AssignmentCost, problem)
