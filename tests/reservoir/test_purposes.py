"""Energy, revenue, floods and weighted sums."""

import pickle

import numpy as np
import pytest

from framework import InputError, Plan, parameter, solve
from framework_reservoir import PeriodObjective, make_problem, simulate
from framework_tsp import TourProblem

PLANT = {"capacity_mw": 50, "efficiency": 0.8, "tailwater_m": 20}
GWH = 9.81 * 0.8 * 100 / 3600  # of 1 MCM


def lake(objective=None, **keys):
    table = {"inflow": [30, 0, 0], "storage": {"max": 30, "initial": 0}, "spill": True}
    table |= {"elevation": {"polynomial": [120]}, "plant": PLANT}
    return make_problem(unit="MCM", period_days=30, objective=objective, reservoir=table | keys)


@pytest.mark.parametrize(("solver", "allowed"), [("ipopt", 2e-7), (None, 5e-4)])
def test_the_greatest_energy_of_dez(data, solver, allowed):
    result = solve("dez", periods=240, objective="energy", solver=solver, reference=False)
    assert -result.cost == pytest.approx(43_365.30, rel=allowed)


@pytest.mark.parametrize("solver", ["ipopt", "dddp", None])
def test_revenue_goes_to_the_dear_months_as_far_as_the_turbines_allow(solver):
    plant = PLANT | {"plant_factor": 0.5, "max_turbine_m3s": 2 * 20 / 2.592}  # 20 MCM a month
    result = solve(lake(price=[10, 50, 30], plant=plant), solver=solver, evaluations=4000)
    assert result.objective == "revenue"
    assert -result.cost == pytest.approx(1000 * GWH * (20 * 50 + 10 * 30), rel=1e-4)


@pytest.mark.parametrize("solver", ["ipopt", "dp", None])
def test_a_flood_is_spread_evenly_and_spill_counts(solver):
    keys = {"inflow": [0, 0, 90], "storage": {"max": 36, "initial": 36}, "release": {"max": 5}}
    result = solve(lake("flood", **keys, flood={"release": 10}), solver=solver, evaluations=4000)
    # The lake is emptied in two halves, and then holds 36 of the 90.
    assert result.cost == pytest.approx(2 * 0.8**2 + 4.4**2, rel=1e-4)
    assert result.indicators["Schedule"]["Peak outflow (m3/s)"] == pytest.approx(
        54 / 2.592, rel=1e-4
    )


def test_a_safe_level_costs_by_the_share_of_the_room_above_it():
    level = {"storage": [0, 30], "level_m": [100, 130]}
    problem = lake("flood", elevation=level, flood={"storage": {"value": 120, "unit": "m"}})
    schedule = simulate(problem, [0, 5, 10])  # 30, 25 and 15, against 20
    assert Plan(problem).objective.score(problem, problem.stack([schedule]))[0] == pytest.approx(
        1.25
    )


@pytest.mark.parametrize("solver", ["ipopt", "dddp", None])
def test_a_weighted_sum_trades_supply_for_energy_and_gives_each_term(solver, tmp_path):
    # Each month costs ((10 - x) / 10)² - w GWH (10 - x), which is least at a shortfall of 2.
    weights = {"water-supply": 1, "energy": 0.04 / GWH}
    result = solve(lake(weights, withdrawal={"demand": 10}), solver=solver, evaluations=4000)
    terms = result.to_json()["solution"]["terms"]
    assert [(term["objective"], term["weight"]) for term in terms] == [*weights.items()]
    assert [term["cost"] for term in terms] == pytest.approx([0.12, -6 * GWH], rel=0.01)
    assert result.cost == pytest.approx(sum(term["weight"] * term["cost"] for term in terms))
    rows = [*result.indicators["Schedule"].items()]
    assert [name for name, _ in rows[:3]] == [
        "Cost (weighted sum)",
        "Water-supply cost",
        "Energy (GWh)",
    ]
    assert rows[2][1] == pytest.approx(-terms[1]["cost"])


@pytest.mark.parametrize("solver", ["ipopt", None])
def test_a_release_lies_between_what_a_demand_and_a_benefit_ask_for(solver):
    # ((10 - r) / 10)² - 0.04 r is least at 12, and the rest spills.
    problem = lake("water-supply + 0.02*benefit", inflow=[90] * 3, demand=10, benefit=2)
    result = solve(problem, solver=solver, evaluations=5000, reference=False)
    assert result.solution.release[0] == pytest.approx([12] * 3, abs=1e-4)


class Lack(PeriodObjective):
    power: float = parameter(1.0, "Of each shortfall.")

    def period_cost(self, problem, reservoir, release, start, end):
        return 0 * release

    def withdrawal_cost(self, problem, withdrawal, delivered):
        return (withdrawal.demand - delivered) ** self.power


def test_a_sum_takes_a_users_objective_and_one_that_scores_whole_schedules():
    problem = lake(withdrawal={"demand": 12})
    result = solve(problem, objective={Lack(power=2): 3, "energy": 0}, evaluations=4000)
    assert (result.objective, result.cost) == ("3*lack + 0*energy", pytest.approx(36, rel=1e-4))
    whole = solve(problem, objective="sustainability + 1e-3*energy", evaluations=5000)
    assert whole.maximise and whole.components["local_search"] is None
    assert whole.cost == pytest.approx(
        sum(t["weight"] * t["cost"] for t in whole.to_json()["solution"]["terms"])
    )
    with pytest.raises(InputError, match="no model of the objective 'lack'"):
        solve(problem, objective={Lack(): 1, "energy": 1}, solver="ipopt")


def test_a_result_pickles_whatever_its_objective():
    class Local(Lack):
        pass

    result = solve(lake(withdrawal={"demand": 12}), objective=Local(), evaluations=200)
    assert "Cost (local)" in result.indicators["Schedule"]
    assert pickle.loads(pickle.dumps(result)).to_json()["cost"] == result.cost


def test_an_objective_with_no_use_for_withdrawals_says_so():
    result = solve(lake("energy", withdrawal={"demand": 12}), evaluations=200, reference=False)
    assert "gives the withdrawals no value" in " ".join(result.to_json()["notes"])


@pytest.mark.parametrize(
    ("objective", "message"),
    [
        ({"energy": -1}, "0 or more"),
        ({"energy": 0}, "weight above 0"),
        ({}, "empty"),
        ({"energy": "1"}, "weight of 'energy' should be a number"),
        ({"enrgy": 1}, "Did you mean 'energy'"),
        ("energy + 2*energy", "twice"),
        ("energy +", "Write a weighted sum"),
        ("energy*2", "Write a weighted sum"),
        ("nan*energy", "0 or more"),
        ("energy + flood", r"needs a reservoir with `flood\.release`"),
        ("revenue", "needs a `price`"),
    ],
)
def test_a_sum_that_makes_no_sense_is_refused(objective, message):
    with pytest.raises(InputError, match=message):
        Plan(lake(objective))


def test_only_reservoirs_take_a_sum():
    with pytest.raises(InputError, match="no weighted sum"):
        Plan(TourProblem.from_coordinates(np.eye(3, 2)), objective="2*tour-length")
