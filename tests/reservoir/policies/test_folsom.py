"""The reference figures for Folsom Lake."""

import statistics

import pytest

from framework import Budget, Plan, solve
from framework_reservoir import make_problem, simulate_policy
from tests.reservoir.policies import daily_folsom as daily


def folsom(data, start=None, **policy):
    """With a `start`, it is the record from then on, with no training years."""

    def column(name):
        return {"file": data / "folsom" / "folsom_monthly.csv", "column": f"{name}_mcm"}

    lake = {
        "name": "Folsom",
        "inflow": column("inflow"),
        "demand": column("demand"),
        "loss": column("evaporation"),
        "storage": {"min": 111.01338, "max": 1202.64495, "initial": 740.0892},
        "release": {"max": 1000},
        "spill": True,
    }
    keys = {"start": start} if start else {"policy": policy}
    return make_problem(unit="MCM", reservoir=lake, **keys)


def test_the_standard_policy_and_foresight(data):
    problem = folsom(data, train_end="1971-09")
    result = solve(problem, form="standard")
    figures = (
        result.cost,
        result.test["standard_policy"],
        result.reference.cost,
        result.test["foresight"],
    )
    assert figures == pytest.approx((3.5402, 5.4184, 0.7966, 1.3910), abs=5e-5)
    assert simulate_policy(problem, "standard").cost == pytest.approx(8.958579, abs=5e-7)


@pytest.mark.parametrize(
    ("sees", "costs"), [("last-inflow", (1.820, 3.260)), ("this-inflow", (1.633, 2.930))]
)
def test_sdp_agrees_with_one_that_uses_gauss_hermite_outcomes(data, sees, costs):
    result = solve(folsom(data, sees=sees), solver="sdp", reference=False)
    assert (result.cost, result.test["cost"]) == pytest.approx(costs, rel=0.01)


def test_the_ants_fit_hedging_nearly_as_well_as_cma_es(data):
    plan = Plan(folsom(data, form="hedging"), budget=Budget(20_000))
    assert statistics.median(plan.run(seed).cost for seed in range(1, 4)) <= 1.73


@pytest.mark.parametrize(("span", "cost"), [(daily.RECENT, 0.222), (daily.EARLIER, 0.501)])
def test_the_published_daily_tree(data, span, cost, caplog):
    problem = daily.daily_folsom(data, span)
    result = Plan(problem, form=daily.PublishedTree, objective=daily.MeanShortage).run()
    assert result.cost == pytest.approx(cost, rel=0.005)
    assert "in Python" not in caplog.text


def test_the_recorded_daily_releases(data):
    problem, file = daily.daily_folsom(data, daily.RECENT), data / "folsom" / "folsom_daily.csv"
    result = simulate_policy(problem, releases=file, objective=daily.MeanShortage)
    assert result.cost == pytest.approx(0.344, rel=0.005)


def test_a_searched_daily_rule_beats_the_published_tree(data):
    recent, earlier = (daily.daily_folsom(data, span) for span in (daily.RECENT, daily.EARLIER))
    plan = Plan(recent, form=daily.DailyHedging, objective=daily.MeanShortage, budget=Budget(8000))
    result = plan.run()
    assert result.feasible and result.cost <= 0.17 and result.test is None
    assert simulate_policy(earlier, result, objective=daily.MeanShortage).cost < 0.45
