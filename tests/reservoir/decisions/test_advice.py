import json
from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from framework import InputError, solve
from framework_reservoir import PeriodObjective, advise, make_problem, simulate_policy
from tests.reservoir.decisions.dams import cascade, lake, problem, some_rule
from tests.reservoir.files.test_docs import DOCS
from tests.reservoir.policies.rivers import dam, river
from tests.reservoir.policies.test_folsom import folsom

BIRCH = DOCS / "examples" / "birch.toml"
TODAY = ["--policy", "standard", "--date", "2027-04"]


def targets(advice):
    return {own["withdrawal"] or own["reservoir"]: own["target"] for own in advice.targets}


@pytest.mark.parametrize(
    ("dams", "form", "step", "sees"),
    [
        (lake, "hedging", "month", "last-inflow"),
        (lake, "hedging", "month", "this-inflow"),
        (lake, "rbf", "day", "last-inflow"),
        (lake, "rbf", "week", "last-inflow"),
        (lake, "nonlinear-hedging", "ten-day", "last-inflow"),
        (cascade, "rbf", "month", "last-inflow"),
    ],
)
def test_without_a_forecast_the_targets_are_those_of_a_continuous_run(dams, form, step, sees):
    tables = dams(years=6, step=step, demand=0.7)
    record, rule = problem(tables, step), some_rule(tables, form, step, sees=sees)
    run, compared = simulate_policy(record, rule).solution, 0
    inflow = np.array([r.inflow for r in record.reservoirs])
    # The last inflow of a month's first period is judged against the mean of the month before.
    firsts = np.flatnonzero(np.diff([int(label[5:7]) for label in record.labels])) + 1
    for t in (*firsts[::9], *np.random.default_rng(1).integers(1, record.periods, 8)):
        known = {"inflow": inflow[:, t]} if sees == "this-inflow" else {}
        state = {"storage": run.storage[:, t], "last_inflow": inflow[:, t - 1], **known}
        found = targets(advise(record, rule, date=record.labels[t], **state))
        if (run.storage[:, t + 1] > 41).all():  # so every target was delivered
            assert [found[use.name] for _, use in record.withdrawals] == [*run.withdrawal[:, t]]
            if dams is lake and run.storage[0, t + 1] < 559:
                assert found["Lake"] == pytest.approx(
                    run.release[0, t] + run.spill[0, t], rel=1e-14
                )
            compared += 1
    assert compared >= 6


@pytest.mark.parametrize(
    ("step", "when", "days"),
    [
        ("month", "2028-02", 29),
        ("month", pd.Period("2027-02"), 28),
        ("month", date(1950, 7, 1), 31),
        ("ten-day", "2028-02-21", 9),
        ("week", "2030-12-30", 7),
        ("day", "2028-02-29", 1),
    ],
)
def test_beyond_the_record_a_rate_of_demand_keeps_its_value(step, when, days):
    record = dam(step=step, policy=None, demand={"value": 20, "unit": "m3/s"})
    advice = advise(record, "standard", date=when, storage=300)
    assert targets(advice) == {"Lake": pytest.approx(20 * 0.0864 * days)}
    assert "Outside the record" in " ".join(advice.notes)
    assert len(advice.outlook["months"]) in (12, 13)


def test_beyond_the_record_the_demand_is_that_of_its_last_year():
    record = dam(policy=None, demand=np.arange(1.0, 121))
    assert targets(advise(record, "standard", date="2031-03", storage=300)) == {"Lake": 111}
    undated = make_problem(unit="MCM", reservoir=lake(2) | {"plant": None, "demand": range(1, 25)})
    assert targets(advise(undated, "standard", date=39, storage=300))["Lake"] == 15


def test_the_outlook_runs_each_recorded_year_from_today():
    found = advise(dam(30, policy=None), "standard", date="2030-12", storage=450).outlook
    years = river(30)[11:-1].reshape(-1, 12)
    storage, short, spill = np.full(len(years), 450.0), [], []
    for month, inflow in enumerate(years.T):
        water = storage + inflow - 1000 / 12
        short.append(water < 40), spill.append(water > 640)
        storage = water.clip(40, 640)
        for share, band in found["storage"]["Lake"].items():
            assert band[month] == pytest.approx(np.percentile(storage, int(share)))
    assert (found["traces"], found["months"][::11]) == (29, ["2030-12", "2031-11"])
    for name, events in (("shortage", short), ("spill", spill)):
        assert found[name] == pytest.approx(np.mean(events, axis=1))
        assert 0 < found["year"][name] == pytest.approx(np.any(events, axis=0).mean())


def test_the_outlook_runs_each_trace_of_a_forecast():
    traces = np.array([[1000.0] * 12, [0.0] * 12, [0.0] * 12, [90.0] * 12])
    found = advise(dam(policy=None), "standard", date="2030-01", storage=300, forecast=traces)
    assert (found.outlook["traces"], found.outlook["year"]["spill"]) == (4, 0.25)
    assert found.outlook["shortage"][-1] == 0.5


@pytest.mark.parametrize("score", [-1.5, 1.5])
def test_the_years_after_a_forecast_have_the_rivers_persistence(score):
    record = dam(128, policy=None, demand=1e-6, storage={"max": 1e5, "initial": 0})
    medians = 60 * np.exp(
        0.7 * np.cos(np.pi / 6 * np.arange(2)) + 0.6 * score * 0.7 ** np.arange(2)
    )
    found = advise(record, "standard", date="2130-01", storage=0, forecast=medians[:1]).outlook
    assert np.diff(found["storage"]["Lake"]["50"])[0] == pytest.approx(medians[1], rel=0.15)


def test_a_river_that_runs_dry_or_loses_water_can_be_foreseen():
    inflow = np.where(river(14) > 50, 1.6 * river(14), np.tile([0, 0, -1], 56))
    record = dam(14, policy=None, inflow=inflow, demand=90)
    alone, ahead = (simulate_policy(record, "standard", foresee=n).cost for n in (None, 2))
    assert ahead < alone


def test_levels_rates_and_names_are_understood():
    record, rule = problem(lake()), some_rule(lake(), "hedging")
    plain = advise(record, rule, date="2027-03", storage=200, last_inflow=28 * 0.0864 * 30)
    for state in (
        {"level": 110, "last_inflow": "30 m3/s"},
        {"level": {"lake": f"{110 / 0.3048} ft"}, "last_inflow": {"Lake": "30m3/s"}},
        {"storage": "0.2 km3", "last_inflow": pd.Series({"Lake": 28 * 0.0864 * 30})},
    ):
        found = advise(record, rule, date="2027-03", **state)
        assert targets(found) == pytest.approx(targets(plain))
        assert found.to_json()["storage"] == {"Lake": pytest.approx(200)}


def test_what_is_not_given_is_named():
    rule = some_rule(lake(), "hedging", sees="this-inflow")
    notes = " ".join(advise(problem(lake()), rule, date="1985-03", storage=20).notes)
    mean = river(12)[:84].reshape(7, 12).mean(axis=0)
    assert (
        f"The last inflow was not given, so it is taken to be its mean in MCM: {mean[1]:.5g}"
        in notes
    )
    assert f"{mean[2]:.5g} at Lake" in notes
    assert "no water until it holds 40" in notes


def mean_cost(target, storage, forecast, years):
    """Of one release, and then the standard policy, written out for `dam`."""
    demand, total = 1000 / 12, 0.0
    for after in years:
        level = storage
        for t, inflow in enumerate([*forecast, *after]):
            release = min(demand if t else target, level + inflow - 40)
            level, total = min(level + inflow - release, 640), total + (1 - release / demand) ** 2
    return total / len(years)


@pytest.mark.parametrize(("storage", "forecast"), [(200, [20, 10, 10]), (400, [50, 40, 30, 20])])
def test_rollout_finds_the_target_that_brute_force_does(storage, forecast):
    first = 6 + len(forecast)
    years = [river(10)[start : start + 24] for start in range(first, 97, 12)]
    advice = advise(
        dam(policy=None), "standard", date="2030-07", storage=storage, forecast=forecast
    )
    grid = np.linspace(0, 1000 / 12, 2001)
    costs = [mean_cost(target, storage, forecast, years) for target in grid]
    assert advice.targets[0]["rule"] == 1000 / 12 > advice.targets[0]["target"]
    assert advice.targets[0]["target"] == pytest.approx(grid[np.argmin(costs)], abs=0.3)


def test_with_water_to_spare_rollout_keeps_the_rules_target():
    advice = advise(dam(policy=None), "standard", date="2030-01", storage=640, forecast=[900] * 3)
    assert targets(advice) == {"Lake": 1000 / 12}


def test_rollout_makes_room_for_a_flood():
    record = dam(policy=None, objective="flood", flood={"release": 400})
    advice = advise(record, "standard", date="2030-01", storage=600, forecast=[50, 900])
    # To end no more than full, 910 must leave in the two months, and squares favour halves.
    assert targets(advice)["Lake"] == pytest.approx(455, abs=2)


def test_a_users_objective_sees_the_inflows_of_each_trace():
    class Natural(PeriodObjective):
        includes_spill = True

        def period_cost(self, problem, reservoir, release, start, end):
            return (release - reservoir.inflow) ** 2 * (np.arange(problem.periods) == 0)

    today = {"date": "2030-01", "storage": 300, "forecast": [[20], [40], [120]]}
    advice = advise(dam(policy=None), "standard", objective=Natural(), **today)
    assert targets(advice)["Lake"] == pytest.approx(60, abs=0.3)


def test_rollout_keeps_a_minimum():
    uses = [{"name": "Town", "demand": 80, "min": 60}]
    record = dam(policy=None, demand=None, withdrawal=uses)
    advice = advise(record, "standard", date="2030-07", storage=150, forecast=[0] * 6)
    assert targets(advice) == {"Town": 60}


@pytest.mark.parametrize(
    ("dams", "objective"), [(lake, "water-supply"), (lake, "energy"), (cascade, "water-supply")]
)
def test_forecasts_improve_on_a_rule_and_stay_within_the_water_balance(dams, objective):
    record = problem(dams(years=8, demand=1.2), objective=objective)
    alone, ahead = (simulate_policy(record, "standard", foresee=n) for n in (None, 6))
    assert ahead.feasible
    assert ahead.cost < alone.cost - 0.02 * abs(alone.cost)
    assert simulate_policy(record, releases=ahead.solution).cost == pytest.approx(ahead.cost)


def test_foreseeing_is_advice_taken_in_each_period():
    record = dam(6, policy=None, demand=100)
    run = simulate_policy(record, "standard", foresee=4).solution
    rationed = np.flatnonzero((run.release[0, :-4] < 99) & (run.storage[0, 1:-4] > 41))
    assert len(rationed) > 5
    for t in rationed[:8]:
        state = {"storage": run.storage[0, t], "forecast": river(6)[t : t + 4]}
        advice = advise(record, "standard", date=record.labels[t], **state)
        assert targets(advice)["Lake"] == pytest.approx(run.release[0, t])


def test_no_inflow_beyond_the_forecast_is_seen_in_the_test_years():
    def releases(inflow):
        record = dam(policy={"train_periods": 60}, inflow=inflow, demand=100)
        return simulate_policy(record, "standard", foresee=3).solution.release[0]

    drier = np.where(np.arange(120) < 90, 1, 0.2) * river(10)
    same = releases(river(10)) == releases(drier)
    assert same[:88].all()
    assert not same[88:90].all()


def test_on_folsom_six_months_close_most_of_the_gap(data):
    fitted = solve(folsom(data, train_end="1971-09", form="hedging"), reference=False)
    record = folsom(data, start="1971-10")
    alone = simulate_policy(record, fitted).cost
    perfect, noisy = (
        simulate_policy(record, fitted, foresee=6, forecast_error=error).cost for error in (0, 0.3)
    )
    assert (alone - perfect) / (alone - 1.3910) >= 0.55
    assert 1.3910 < noisy < alone
    assert noisy != perfect


@pytest.mark.parametrize(
    ("flags", "word"),
    [
        ("--storage 191", "outside the lake"),
        ("--storage -1", "outside the lake"),
        ("--storage nan", "number"),
        ("--storage 80,5", "number"),
        ("--storage 80 --storage 90", "one storage"),
        ("--storage Brich=80", "'Birch'"),
        ("--storage Birch=80,Birch=90", "once"),
        ("--storage 5m3/s", "rate"),
        ("--level 80", "elevation"),
        ("", "storage or the level"),
        ("--storage 80 --last-inflow -5", "negative"),
        ("--storage 80 --unit MCM", "forecast"),
        ("--storage 80 --date 2027", "such as"),
        ("--storage 80 --date 2027-13", "2027-13"),
        ("--storage 80 --date 2027-04-15", "day 1"),
        ("--storage 80 --date 1403-07", "calendar"),
        ("--storage 80 --date 2027-03 --forecast FILE", "2027-04"),
        ("--storage 80 --date 2028-04 --forecast FILE", "2028-04"),
        ("--storage 80 --inflow 5 --forecast FILE", "only one"),
    ],
)
def test_bad_input_is_named(cli, flags, word):
    flags = flags.replace("FILE", "birch-forecast.csv").split()
    done = cli("advise", BIRCH, *TODAY, *(BIRCH.parent / x if ".csv" in x else x for x in flags))
    assert (done.status, word in done.err) == (2, True), done.err


def test_a_level_outside_the_lake_is_refused():
    with pytest.raises(InputError, match=r"outside the lake.* 102 to 132"):
        advise(problem(lake()), "standard", date="2027-03", level=140)


def test_the_command_saves_beside_a_result_and_leaves_it(cli, tmp_path, blank_images):
    cli("simulate", BIRCH, "--policy", "standard", "--periods", 24, "--out", tmp_path)
    for storage in (70, 80):
        done = cli("advise", BIRCH, *TODAY, "--storage", storage, "--json", "--out", tmp_path)
    found = json.loads(done.out)
    assert [(own["reservoir"], own["withdrawal"], own["target"]) for own in found["targets"]] == [
        ("Birch", "Town", pytest.approx(2.2 * 0.0864 * 30)),
        ("Birch", "Farms", 13),
    ]
    assert json.loads((tmp_path / "advice.json").read_text()) == found
    book = openpyxl.load_workbook(tmp_path / "advice.xlsx")
    assert [*book["Advice"].values][1][1:4] == ("Town", pytest.approx(5.7024), pytest.approx(2.2))
    assert book["Outlook"].max_row == 14
    assert all((tmp_path / name).exists() for name in ("outlook.png", "policy.json"))
