"""A seed gives the same run with any number of threads."""

import json
import threading
from pathlib import Path

import numpy as np
import pytest

from framework import InputError, LocalSearch, PluginError, solve
from framework.colony import _stateful
from framework.toolkit import _threads
from framework_qap import QuadraticAssignmentProblem
from framework_tsp import TourProblem
from tests.reservoir.policies.rivers import dam

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
RNG = np.random.default_rng(1)
CITIES = TourProblem.from_coordinates(RNG.random((300, 2)))
RUNS = {
    "tour": (CITIES, {}),
    "focused-tour": (CITIES, {"graph": "focused-tour", "ants": 100}),
    "merged-tour": (CITIES, {"graph": "merged-tour"}),
    "recombined-tour": (CITIES, {"graph": "recombined-tour"}),
    "merged open path": (CITIES, {"graph": "merged-tour", "options": {"open": True, "from": 3}}),
    "local update": (CITIES, {"graph": "merged-tour", "solver": "acs", "local_search": "3-opt"}),
    "whole costs": (QuadraticAssignmentProblem(*RNG.integers(9, size=(2, 20, 20))), {}),
    "rounded costs": (QuadraticAssignmentProblem(*RNG.random((2, 20, 20))), {}),
    "routes": ("parcels", {"evaluations": 3000}),
    "construction alone": ("parcels", {"solver": "mmas"}),
    "knapsack": ("cargo", {}),
    "rules in one batch": (dam(policy={"synthetic_years": 100}), {}),
    "rules in many batches": (dam(policy={"synthetic_years": 2000}), {"iterations": 4}),
}


@pytest.mark.parametrize("name", RUNS)
def test_threads_do_not_change_a_run(name, monkeypatch):
    monkeypatch.setattr(_stateful, "_WORTH_THREADS", 0.0)
    pools, pool = [], _threads._pool
    monkeypatch.setattr(_threads, "_pool", lambda threads: pools.append(threads) or pool(threads))
    problem, arguments = RUNS[name]
    arguments = {"iterations": 12, "reference": False, **arguments}
    one = solve(problem, **arguments)
    assert not pools
    for threads in (2, 5):
        many = solve(problem, threads=threads, **arguments)
        assert (many.cost, many.evaluations) == (one.cost, one.evaluations)
        assert many.problem.to_json(many.solution) == one.problem.to_json(one.solution)
        np.testing.assert_array_equal(*(run.history["iteration_mean"] for run in (one, many)))
    assert pools


def test_each_task_is_done_once_and_threads_work_side_by_side():
    done, meeting = [], threading.Barrier(3, timeout=60)

    def work(task, thread):
        if task < 3:
            meeting.wait()
        done.append((task, thread))

    _threads.in_threads(work, 50, 3)
    assert sorted(task for task, _ in done) == list(range(50))
    assert {thread for _, thread in done} == {0, 1, 2}


@pytest.mark.parametrize("failing", [0, 1])
def test_an_error_in_any_thread_ends_the_run(failing):
    meeting = threading.Barrier(2, timeout=60)

    def work(task, thread):
        meeting.wait()
        if thread == failing:
            raise ZeroDivisionError

    class Failing(LocalSearch):
        def improve(self, graph, paths, best):
            self.search.in_threads(work, 2)
            return paths

    with pytest.raises(PluginError, match="improve raised ZeroDivisionError"):
        solve(CITIES, local_search=Failing(), threads=2, iterations=1)


@pytest.mark.parametrize("threads", [0, -1, 1.5, "2", True, 257])
def test_a_number_of_threads_that_is_none_is_refused(threads):
    with pytest.raises(InputError, match="threads"):
        solve(CITIES, threads=threads, iterations=1)


def test_the_flag(cli):
    command = ("run", EXAMPLES / "gauges50.tsp", "--iterations", 3, "--json", "--threads")
    one, two = (json.loads(cli(*command, threads).out) for threads in (1, 2))
    assert one["solution"] == two["solution"]
    assert cli(*command, 0).status == 2
