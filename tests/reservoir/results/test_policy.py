import numpy as np
import pytest

from framework_reservoir import make_problem
from framework_reservoir.policies._policy import standard_policy


def policy_of(problem):
    return standard_policy(problem, [reservoir.initial[0] for reservoir in problem.reservoirs])


def test_demand_is_met_while_there_is_water_and_a_full_lake_spills(drought):
    policy = policy_of(drought()[0])
    assert policy.release.tolist() == [[8, 8, 2, 4]]
    assert policy.spill.tolist() == [[7, 0, 0, 0]]
    assert policy.storage.tolist() == [[5, 10, 2, 0, 0]]


def test_without_spill_the_surplus_is_released(drought):
    policy = policy_of(drought(spill=False)[0])
    assert (policy.release[0, 0], policy.spill.sum()) == (15, 0)


def test_evaporation_is_left_in_the_lake_before_the_last_drop_is_released(drought):
    # 1 m from an area of 1 + S/10 km². From 5 to 0, the mean area is 1.25 km².
    problem, _ = drought(inflow=[0] * 4, evaporation=1000, area={"polynomial": [1, 0.1]})
    policy = policy_of(problem)
    assert (policy.release[0, 0], policy.storage[0, 1]) == pytest.approx((3.75, 0))


def test_a_plant_without_a_demand_runs_at_capacity_as_its_head_falls(station):
    table = station | {"elevation": {"polynomial": [70, 0.1]}, "inflow": 20}
    table["storage"] = {"max": 900, "initial": 800}
    problem = make_problem(unit="MCM", periods=3, period_days=30, reservoir=table)
    policy = policy_of(problem)
    head = 50 + 0.1 * (policy.storage[0, 1:] + policy.storage[0, :-1]) / 2
    power = 9.81 * 0.8 * policy.release[0] / 2.592 / 0.5 * head / 1000
    assert power == pytest.approx([50] * 3, rel=1e-6)


def test_a_reservoir_calls_on_those_above_it_for_what_it_lacks():
    upper = {"releases_into": "Town", "inflow": 0, "storage": {"max": 9, "initial": 4}}
    town = {"name": "Town", "demand": 3, "storage": {"max": 9, "initial": 4}}
    policy = policy_of(make_problem(unit="MCM", periods=5, reservoir=[town, upper, upper]))
    assert policy.release.tolist() == [[3, 3, 3, 3, 0], [0, 2, 2, 0, 0], [0, 0, 1, 3, 0]]


@pytest.mark.parametrize("seed", range(10))
def test_the_policy_falls_short_only_when_empty_and_spills_only_when_full(seed):
    rng = np.random.default_rng(seed)
    demand, spill_level = rng.uniform(5, 15, 24), rng.uniform(20, 40, 24)
    table = {"inflow": rng.exponential(10, 24) + 1, "demand": demand, "spill": True}
    table |= {"evaporation": rng.uniform(-50, 200, 24), "area": {"polynomial": [1, 0.1]}}
    table["storage"] = {"min": 3, "max": spill_level, "initial": 10}
    policy = policy_of(make_problem(unit="MCM", reservoir=table))
    end, short, spills = policy.storage[0, 1:], policy.release[0] < demand, policy.spill[0] > 0
    assert end[short] == pytest.approx(3) and end[spills] == pytest.approx(spill_level[spills])
    assert np.all((end > 3 - 1e-9) & (end < spill_level + 1e-9))
