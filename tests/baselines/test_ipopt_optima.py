"""`ipopt` finds the optima that are known from elsewhere, and its model is the simulator's."""

import os
from dataclasses import replace

import numpy as np
import pyomo.core as pyo
import pytest
from scipy.optimize import linprog

from framework import load_problem
from framework_baselines.continuous._model import Model
from framework_reservoir import Benefit, Hydropower, WaterSupply
from framework_reservoir.model._reservoir import Curve
from tests.reservoir.random_problems import PER_MCM, feasible_problem

OBJECTIVES = (WaterSupply, Hydropower, Benefit)
EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", 36))


def changed(problem, **changes):
    return replace(problem, reservoirs=(replace(problem.reservoirs[0], **changes),))


@pytest.mark.parametrize(
    ("objective", "spill", "optima", "status"),
    [
        ("water-supply", False, (0.731596, 4.763338, 10.508111), "proven optimum"),
        ("water-supply", True, (0.645295, 1.999080, 4.395252), "proven optimum"),
        ("hydropower", False, (7.3752, 20.6261, 45.4084), "local optimum"),
    ],
)
def test_the_dez_optima(data, run, objective, spill, optima, status):
    dez = changed(load_problem("dez"), spill=spill)
    for periods, optimum in zip((60, 240, 480), optima, strict=True):
        result = run(dez, "ipopt", objective=objective, periods=periods)
        assert (result.feasible, result.status) == (True, status)
        assert result.cost == pytest.approx(optimum, rel=1e-5)


@pytest.mark.parametrize(
    ("case", "benefit"),
    [
        ("four-reservoir", 401.3),
        ("four-reservoir-continuous", 308.2915),
        ("ten-reservoir", 1194.44),
    ],
)
def test_the_published_optima_of_the_networks(run, case, benefit):
    result = run(case, "ipopt")
    assert (result.feasible, result.status) == (True, "proven optimum")
    assert -result.cost == pytest.approx(benefit, abs=5e-5)


def test_folsom_reaches_its_optimum_and_spills_only_when_full(data, run):
    result = run(data.parent / "cases" / "folsom.toml", "ipopt")
    assert (result.feasible, result.status) == (True, "proven optimum")
    assert result.cost == pytest.approx(2.187644, abs=1e-6)
    spills = result.solution.spill > 0
    assert result.solution.storage[:, 1:][spills] == pytest.approx(1202.64495, abs=1e-9)
    assert result.solution.spill[spills].min() > 1e-3


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_a_feasible_schedule_keeps_the_models_constraints_at_the_simulators_cost(seed):
    objective = OBJECTIVES[seed % 3]()
    problem, schedule = feasible_problem(seed)
    model = Model(problem, objective, schedule, side=1)
    assert min(row.slack() for row in model.pyomo.component_data_objects(pyo.Constraint)) > -1e-10
    assert model.targets() == pytest.approx(schedule.storage)
    cost, _ = objective.score(problem, problem.stack([schedule]))
    assert model.cost() == pytest.approx(cost[0], rel=1e-9)


@pytest.mark.parametrize("seed", range(EXAMPLES))
def test_every_feasible_problem_is_solved_and_its_known_schedule_is_no_better(run, seed):
    objective = OBJECTIVES[seed % 3]()
    problem, known = feasible_problem(seed)
    result = run(problem, "ipopt", objective=objective)
    assert result.feasible
    assert result.status in ("proven optimum", "local optimum")
    cost, _ = objective.score(problem, problem.stack([known]))
    assert result.cost <= cost[0] + 1e-8 * abs(cost[0])


def linear_optimum(problem):
    """The greatest benefit by the simplex method, from cumulative balances with no storages."""
    count, periods = len(problem.reservoirs), problem.periods
    size = max(r.storage_scale for r in problem.reservoirs)
    routing = np.eye(count)
    for index, reservoir in enumerate(problem.reservoirs):
        if reservoir.below is not None:
            routing[reservoir.below, index] = -1
    drawn = np.kron(routing, np.tri(periods))
    storage = np.hstack([-drawn, -drawn, np.kron(np.eye(count), np.ones((periods, 1)))])

    def joined(series):
        return np.concatenate([series(reservoir) for reservoir in problem.reservoirs]) / size

    gained, none = joined(lambda r: np.cumsum(r.inflow - r.loss)), np.zeros(periods)
    value = joined(lambda r: none if r.benefit is None else r.benefit) * size**2
    answer = linprog(
        np.append(-value / np.abs(value).max(), np.zeros(count * periods + count)),
        A_ub=np.vstack([storage, -storage]),
        b_ub=np.append(
            joined(lambda r: r.highest[1:]) - gained, gained - joined(lambda r: r.lowest[1:])
        ),
        bounds=np.vstack(
            [
                joined(lambda r: np.column_stack([r.release_min, r.release_max])),
                joined(lambda r: np.column_stack([none, none + (np.inf if r.spill else 0)])),
                joined(lambda r: [r.initial]),
            ]
        ),
    )
    return -answer.fun * np.abs(value).max()


@pytest.mark.parametrize("seed", range(EXAMPLES // 2))
def test_a_proven_optimum_is_that_of_an_independent_linear_programme(run, seed):
    problem, _ = feasible_problem(seed, objective="benefit", reservoirs=1 + seed % 5, curves=False)
    result = run(problem, "ipopt")
    assert result.status == "proven optimum"
    assert -result.cost == pytest.approx(linear_optimum(problem), rel=1e-7)


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_unit_makes_no_difference(run, objective):
    problems = (feasible_problem(0, reservoirs=2, periods=8, unit=unit)[0] for unit in PER_MCM)
    first, *others = (run(problem, "ipopt", objective=objective).cost for problem in problems)
    assert others == pytest.approx([first] * len(others), rel=1e-7)


def test_a_reservoir_with_no_freedom_at_all_is_solved(run):
    problem, only = feasible_problem(0, objective="water-supply", reservoirs=1, periods=12)
    storage, release = only.storage[0], only.release[0]
    limits = {"storage_min": storage[1:], "storage_max": storage[1:], "initial": (storage[0],) * 2}
    result = run(changed(problem, **limits, release_min=release, release_max=release), "ipopt")
    assert result.feasible
    assert result.solution.release == pytest.approx(only.release)


@pytest.mark.parametrize(
    "changes",
    [
        {"elevation": Curve.table([830, 1200, 1600, 2500, 3000], [290, 310, 313, 335, 338])},
        {"elevation": Curve.table([830, 3340], [160, 350])},  # at first below the tailwater
    ],
)
def test_awkward_elevations_give_more_power_than_a_fine_grid(run, changes):
    problem = changed(load_problem("dez-synthetic"), **changes)
    choices = {"objective": "hydropower", "periods": 24}
    result = run(problem, "ipopt", **choices)
    assert (result.feasible, result.status) == (True, "local optimum")
    assert result.cost <= run(problem, "dp", parameters={"levels": 150}, **choices).cost


def test_evaporation_leaves_the_optimum_proven_only_while_the_area_is_a_straight_line(run):
    problem = changed(load_problem("dez-synthetic"), evaporation=np.full(480, 0.2))
    areas = (Curve.table([0, 4000], [0, 60]), Curve.table([0, 1500, 4000], [0, 40, 60]))
    statuses = [run(changed(problem, area=area), "ipopt", periods=12).status for area in areas]
    assert statuses == ["proven optimum", "local optimum"]
