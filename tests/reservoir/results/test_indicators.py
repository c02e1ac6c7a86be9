import pytest

from framework import load_problem
from framework_reservoir import simulate


def test_the_indicators_of_a_small_drought(drought):
    problem, schedule = drought()
    shared = {"Volume reliability": 22 / 32, "Spill (MCM)": 7, "Final storage (MCM)": 0}
    shared["Periods that break a limit (%)"] = 0
    rows = ["Time reliability", "Time reliability at 90%", "Resilience", "Vulnerability"]
    own = dict(zip(rows, [1 / 4, 1 / 4, 1 / 3, 10 / 24], strict=True), **{"Worst shortfall": 4 / 8})
    sop = dict(zip(rows, [2 / 4, 2 / 4, 1 / 2, 10 / 16], strict=True), **{"Worst shortfall": 6 / 8})
    own["Vulnerability (Hashimoto)"], sop["Vulnerability (Hashimoto)"] = 4 / 8, 6 / 8
    assert problem.indicators(schedule) == {
        "Schedule": pytest.approx(shared | own),
        "Standard policy": pytest.approx(shared | sop),
    }


def test_a_small_shortfall_fails_in_full_and_passes_at_90_percent(drought):
    problem, _ = drought(inflow=[8] * 4)
    figures = problem.indicators(simulate(problem, [[7.9] * 4]))["Schedule"]
    assert (figures["Time reliability"], figures["Time reliability at 90%"]) == (0, 1)


@pytest.mark.parametrize(("unit", "scale"), [("MCM", 1), ("ML", 1000)])
def test_energy_is_that_of_the_falling_water_whatever_the_plant_factor(
    drought, station, unit, scale
):
    problem, schedule = drought(unit, scale, **station)
    # The 7 that spill pass the turbines, as the 22 that are released do.
    joules = 29e6 * 1000 * 9.81 * 100 * 0.8
    assert problem.indicators(schedule)["Schedule"]["Energy (GWh)"] == pytest.approx(
        joules / 3.6e12
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"release": {"min": 3}},
        {"release": {"max": 9}, "spill": False},
        {"storage": {"max": 10, "initial": 5, "final_min": 1}},
    ],
)
def test_a_policy_that_cannot_keep_the_limits_is_marked(drought, keys):
    problem, schedule = drought(**keys)
    policy = problem.indicators(schedule)["Standard policy (breaks limits)"]
    assert policy["Periods that break a limit (%)"] == 25


def test_periods_under_a_plant_floor_are_counted(drought, station):
    station["plant"]["min_turbine_m3s"] = 1  # 2.68 MCM in March, when the policy has only 2
    problem, schedule = drought(**station)
    columns = problem.indicators(schedule).values()
    assert [column["Periods under a plant floor (%)"] for column in columns] == [0, 25]


def test_there_is_no_policy_without_a_demand_or_a_plant():
    problem = load_problem("four-reservoir")
    assert [*problem.indicators(simulate(problem, [[2] * 12] * 4))] == ["Schedule"]
