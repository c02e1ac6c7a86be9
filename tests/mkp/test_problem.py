"""Values, feasibility and the checks on a problem's arrays."""

import pickle

import numpy as np
import pytest

from framework import InputError, PluginError, load_problem, solve
from framework_mkp import KnapsackProblem, TotalValue
from tests.mkp.knapsacks import correlated, fits, subsets, value


def test_every_subset_is_scored_as_by_a_plain_formula():
    problem = pickle.loads(pickle.dumps(correlated(8, 3, seed=1, most=6)))
    every = subsets(range(8), 8)
    flags = np.array([[item in items for item in range(8)] for items in every])
    cost, violation = TotalValue().score(problem, flags)
    assert cost.tolist() == [-value(problem, items) for items in every]
    assert (violation == 0).tolist() == [fits(problem, items) for items in every]


@pytest.mark.parametrize(
    ("weights", "capacity", "feasible"),
    [
        ([0.1, 0.2], 0.3, True),
        ([0.1] * 1000, 100, True),
        ([2 / 3] * 3, 2, True),
        ([1e-300, 2e-300], 3e-300, True),
        ([0.1, 0.2 + 1e-13], 0.3, False),
        ([10**15 - 1, 1], 10**15, True),
        ([10**15 - 1, 2], 10**15, False),
        ([2**49, 1], 2**49, False),
        ([0, 0], 0, True),
        ([1e-300], 0, False),
        ([1e15], 1e-300, False),
    ],
)
def test_what_fits(weights, capacity, feasible):
    problem = KnapsackProblem(np.ones(len(weights)), weights, capacity)
    assert (problem.violation(np.ones((1, len(weights))))[0] == 0) == feasible
    if len(weights) < 10:
        result = solve(problem, evaluations=20, reference=False)
        assert (result.feasible, result.solution.all()) == (True, feasible)


def test_a_flag_that_is_not_0_or_1_is_a_violation():
    problem = KnapsackProblem([1, 1], [1, 1], 10)
    assert (problem.violation(np.array([[2, 0], [-1, 1], [0.5, 0], [np.nan, 0]])) > 0).all()
    with pytest.raises(PluginError, match="a flag for each"):
        problem.violation(np.ones((1, 3)))


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([], [], []), "at least one item"),
        ((["1"], [1], 1), "number as the value of each item"),
        (([1, 2], [[1, 2], [3]], [1, 1]), "weight of each constraint and item"),
        (([1, 2, 3], np.ones((3, 2)), [1, 1]), r"shape \(2, 3\), not \(3, 2\)"),
        (([1, np.nan], [1, 1], 1), "value of item 2 is nan"),
        (([1, -1], [1, 1], 1), "value of item 2 is -1, and it must be from 0"),
        (([1], [1], -1), "capacity of constraint 1 is -1"),
        (([1], [10**15 + 1], 1), "must be from 0 to 1e"),
        ((np.ones(10_001), np.ones(10_001), 1), "Too many items"),
        (([1], np.ones((1001, 1)), np.ones(1001)), "Too many constraints"),
        (([1], np.broadcast_to(1, (10**6, 10**6)), 1), "Too many items"),
        ((np.ones(10_000), np.ones((101, 10_000)), np.ones(101)), "Too many numbers"),
    ],
)
def test_faulty_arrays_are_refused(arrays, message):
    with pytest.raises(InputError, match=message):
        KnapsackProblem(*arrays)


@pytest.mark.parametrize("start", [[1, 0], [2, 0, 0], [[1], 0, 0], {"items": 1}, {"items": [True]}])
def test_a_faulty_start_is_refused(start):
    with pytest.raises(InputError):
        KnapsackProblem([1, 2, 3], [1, 1, 1], 3).as_solution(start)


def test_the_figures_of_a_problem_and_of_a_solution():
    problem = KnapsackProblem([1, 2, 3], [[2, 6, 12], [1, 1, 2]], [10, 4])
    assert problem.describe()["tightness"] == (0.5 + 1) / 2
    assert "Too heavy even for an empty knapsack: 1 item." in problem.notes()
    figures = problem.indicators(np.array([True, True, False]))["Knapsack"]
    assert list(figures.values()) == pytest.approx([2, 80, 50])


def test_the_case_is_not_solved_by_the_first_ants():
    problem = load_problem("cargo")
    first, later = (solve(problem, evaluations=n, reference=False) for n in (20, 3000))
    assert later.cost < first.cost
