"""Schedules, bounds and solvers, against plain Python."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import framework
from framework import InputError, Objective, testing
from framework_jobshop import ActiveScheduleGraph, CriticalBlocks, Dispatching, JobShopProblem
from tests.jobshop.shops import (
    SMALL,
    checked_makespan,
    is_active,
    optimum,
    random_shop,
    semi_active_schedules,
)

RULES = "as acs mmas elitist rank best-worst p-aco hyper-cube improved-acs composed islands"
TIMES = {"whole": range(1, 10), "zeros": (0, 0, 1, 3), "fractions": (0.1, 0.2, 0.3, 0.7, 1e3 / 3)}
MEDIUM = random_shop(1, jobs=9, machines=6, steps=7, times=range(1, 50))


class SumOfEnds(Objective):
    """The sum of the times at which the jobs end."""

    problem_type = JobShopProblem

    def evaluate(self, problem, solutions):
        return (solutions + problem.times)[:, problem.firsts[1:] - 1].sum(axis=1)


def solved(jobs, **arguments):
    """The result of a run, whose schedule has been checked."""
    result = framework.solve(JobShopProblem(jobs), **arguments)
    assert result.feasible
    assert checked_makespan(jobs, result.to_json()["solution"]["starts"]) == result.cost
    return result


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("seed", range(8))
def test_tiny_shops_are_solved_and_the_bound_holds(times, seed):
    jobs = random_shop(seed, jobs=3 + seed % 2, machines=3, steps=4 - seed % 2, times=TIMES[times])
    least = optimum(jobs)
    assert solved(jobs, evaluations=2000, parameters={"moves": 5}).cost == pytest.approx(least)
    assert JobShopProblem(jobs).lower_bound() <= least * (1 + 1e-12)


def test_the_bound_beats_the_longest_job_and_the_busiest_machine():
    # The short jobs leave the middle machine idle at first, and then both want it at once.
    jobs = [[("a", 5), ("x", 3), ("b", 5)], [("c", 5), ("x", 3), ("d", 5)], [("x", 1)]]
    assert JobShopProblem(jobs).lower_bound() == 16 == optimum(jobs)


@pytest.mark.parametrize("jobs", [SMALL, *(random_shop(seed, 3, 3, 3) for seed in range(3))])
def test_ants_build_just_the_active_schedules(jobs):
    problem = JobShopProblem(jobs)
    colony = framework.Colony(problem, solver="as", heuristic="none", parameters={"ants": 3000})
    paths = np.unique(colony.ask(), axis=0)
    built = [problem.to_json(solution)["starts"] for solution in colony.graph.decode(paths)]
    active = {starts for starts in semi_active_schedules(jobs) if is_active(jobs, starts)}
    assert {tuple(map(tuple, starts)) for starts in built} == active
    assert np.exp(colony.log_probability(paths)).sum() == pytest.approx(1)


@pytest.mark.parametrize("times", TIMES)
def test_any_schedule_has_a_path_on_which_nothing_starts_later(times):
    jobs = random_shop(5, jobs=4, machines=3, steps=3, times=TIMES[times])
    problem = JobShopProblem(jobs)
    graph = framework.Colony(problem).graph
    starts = np.array([np.concatenate(own) for own in semi_active_schedules(jobs)], float)
    paths = np.array([graph.encode(solution) for solution in starts])
    assert graph.walkable(paths).all()
    assert (graph.decode(paths) <= starts).all()


def test_a_time_that_is_lost_in_rounding_keeps_its_place():
    problem = JobShopProblem([[("a", 1e9), ("x", 1e9)], [("b", 1e9), ("x", 1e-9), ("b", 1e9)]])
    graph, starts = framework.Colony(problem).graph, np.array([0, 1e9, 0, 1e9, 1e9])
    assert np.array_equal(graph.decode(graph.encode(starts)[None])[0], starts)


@pytest.mark.parametrize("times", TIMES)
@pytest.mark.parametrize("machines", [2, 6])
def test_the_search_never_spoils_a_schedule(times, machines):
    problem = JobShopProblem(random_shop(2, 8, machines, steps=8, times=TIMES[times]))
    testing.check_local_search(CriticalBlocks(moves=5), problem)


@pytest.mark.parametrize(
    ("jobs", "makespan"),
    [
        ([[("a", 2), ("b", 3), ("a", 1)]], 6),
        ([[("a", 2)], [("a", 3)], [("a", 4)]], 9),
        ([[("a", 1.5)]], 1.5),
        ([[("a", 0), ("b", 0)], [("b", 0)]], 0),
    ],
)
def test_one_job_one_machine_or_no_work(jobs, makespan):
    result = solved(jobs)
    assert result.cost == result.indicators["Makespan"]["Lower bound"] == makespan
    result.problem.plot(result.solution, Figure())


def test_ft06_has_its_published_optimum():
    path = Path(os.environ.get("FRAMEWORK_DATA", "")) / "jobshop" / "ft06"
    if not path.exists():
        pytest.skip("FRAMEWORK_DATA has no jobshop/ft06")
    assert framework.solve(path, options={"kind": "jobshop"}, evaluations=20_000).cost == 55


@pytest.mark.parametrize("rule", RULES.split())
def test_every_rule_builds_schedules(rule):
    solved(MEDIUM, solver=rule, evaluations=300)
    search = CriticalBlocks(moves=0.5)
    solved(MEDIUM, solver=rule, local_search=search, evaluations=2000)


def test_the_contracts_hold():
    testing.check_graph(ActiveScheduleGraph, "toolroom")
    testing.check_objective("shop-makespan", "toolroom")
    testing.check_heuristic(Dispatching, "toolroom")


@pytest.mark.parametrize(
    ("priority", "first"),
    [("shortest-time", 0), ("longest-time", 1), ("most-work", 2), ("most-operations", 3)],
)
def test_a_dispatching_rule_starts_with_its_own_favourite(priority, first):
    jobs = [[(0, 1)], [(0, 9)], [(0, 4), (1, 20)], [(0, 3), (2, 2), (3, 2)]]
    greedy = {"priority": priority, "q0": 1, "ants": 1}
    result = solved(jobs, solver="acs", parameters=greedy, iterations=1)
    assert result.to_json()["solution"]["starts"][first][0] == 0


def test_a_deposit_marks_each_place_in_a_queue_and_the_next_ones():
    problem = JobShopProblem([[("a", 1)], [("a", 1)], [("a", 1)], [("b", 1)]])
    graph = framework.Colony(problem, parameters={"span": 2}).graph
    marked = sorted(zip(*graph.arcs(np.array([2, 3, 0, 1])), strict=True))
    assert marked == [(0, 2), (0, 3), (1, 0), (1, 2), (2, 0), (2, 1)]


def test_threads_change_nothing():
    arguments = {"evaluations": 5000, "parameters": {"moves": 1, "ants": 6}, "seed": 3}
    one, three = (framework.solve("toolroom", threads=k, **arguments) for k in (1, 3))
    assert np.array_equal(one.history["iteration_mean"], three.history["iteration_mean"])
    assert np.array_equal(one.solution, three.solution)


def test_another_objective_gets_no_search_for_the_makespan():
    problem = pickle.loads(pickle.dumps(JobShopProblem(SMALL)))
    ends = [
        sum(own[-1] + job[-1][1] for job, own in zip(SMALL, starts, strict=True))
        for starts in semi_active_schedules(SMALL)
    ]
    assert "local_search" not in framework.Plan(problem, objective=SumOfEnds).parts
    assert framework.solve(problem, objective=SumOfEnds, evaluations=500).cost == min(ends)
    with pytest.raises(InputError, match="only the makespan"):
        framework.solve(problem, objective=SumOfEnds, local_search="critical-blocks")


def test_violation_agrees_with_the_plain_checker():
    jobs = [[(0, 2), (1, 0)], [(1, 3), (0, 1)]]
    starts = np.indices((7, 7, 7, 7)).reshape(4, -1).T - 1.0
    for row, violation in zip(starts, JobShopProblem(jobs).violation(starts), strict=True):
        try:
            checked_makespan(jobs, row.reshape(2, 2))
        except AssertionError:
            assert violation > 0
        else:
            assert violation == 0
    assert JobShopProblem(jobs).violation(np.array([[0, 9, np.nan, 9], [0, np.inf, 0, 9]])).all()


def test_a_start_is_kept_and_one_that_is_no_schedule_is_refused():
    best = solved(MEDIUM, evaluations=20_000)
    for start in (best.solution, best.to_json()["solution"], best.to_json()["solution"]["starts"]):
        assert solved(MEDIUM, solver="as", start=start, evaluations=2).cost == best.cost
    problem = JobShopProblem([[("a", 0.1), ("a", 0.2), ("b", 1)], [("b", 2)]])
    problem.as_solution([[0, 0.1, 0.3], [1.3]])  # although 0.1 + 0.2 > 0.3
    for start, fault in [
        ([[0, 0.05, 1], [2]], "job 1, step 2 starts before job 1, step 1"),
        ([[0, 0.1, 1], [0]], "job 1, step 3 starts before job 2, step 1"),
        ([[0, 0.1, 3], [-1]], "job 2, step 1"),
        ([[0, 0.1], [3, 4]], "a list for each job"),
        ({"routes": []}, "a list for each job"),
    ]:
        with pytest.raises(InputError, match=fault):
            problem.as_solution(start)


def test_the_best_order_outlives_a_change_of_the_times():
    colony = framework.Colony(JobShopProblem(MEDIUM), evaluations=10**6, parameters={"moves": 10})
    colony.step()
    before = colony.result().cost
    slower = [[(machine, 2 * time) for machine, time in job] for job in MEDIUM]
    colony.change(JobShopProblem(slower))
    result = colony.result()
    assert checked_makespan(slower, result.to_json()["solution"]["starts"]) == 2 * before
    colony.step()


def test_the_chart_has_a_bar_for_each_operation():
    result = solved(SMALL, evaluations=10)
    result.problem.plot(result.solution, figure := Figure())
    bars = [path.get_extents() for row in figure.axes[0].collections for path in row.get_paths()]
    problem = result.problem
    expected = zip(problem.machines, result.solution, problem.times, strict=True)
    assert sorted((round(b.y0 + 0.4), b.x0, b.width) for b in bars) == sorted(expected)
