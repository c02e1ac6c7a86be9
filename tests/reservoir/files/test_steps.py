"""Periods of a day, a week or ten days, and series that are scaled or added."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from framework import InputError, solve
from framework_reservoir import make_problem

DAYS = pd.Series(np.arange(1.0, 92), pd.date_range("2020-01-01", periods=91), name="Flow (MCM)")
MONTHS = pd.Series([31.0, 58, 93], pd.period_range("2020-01", periods=3, freq="M"), name="MCM")
STORAGE = {"max": 900, "initial": 5}


def problem(step, inflow=DAYS, lake=None, **keys):
    table = {"inflow": inflow, "storage": STORAGE} | (lake or {})
    return make_problem(unit="MCM", step=step, reservoir=table, **keys)


def inflow(*arguments, **keys):
    return problem(*arguments, **keys).reservoirs[0].inflow


def test_days_are_summed_to_the_step():
    assert inflow("day").tolist() == DAYS.tolist()
    assert inflow("week") == pytest.approx(DAYS.to_numpy().reshape(13, 7).sum(axis=1))
    tens = problem("ten-day")
    assert tens.days.tolist() == [10, 10, 11, 10, 10, 9, 10, 10, 11]
    assert tens.labels[4:6] == ("2020-02-11", "2020-02-21")
    assert tens.reservoirs[0].inflow[5] == pytest.approx(DAYS["2020-02-21":"2020-02-29"].sum())


def test_hours_are_summed_to_days_across_daylight_saving():
    hours = pd.date_range("2021-03-27", "2021-03-30", freq="h", tz="Europe/Oslo", inclusive="left")
    found = inflow("day", {"values": pd.Series(1.0, hours), "unit": "m3/s"})
    assert found == pytest.approx(np.array([24, 23, 24]) * 0.0036)


def test_a_monthly_record_is_spread_over_its_days():
    weeks = problem("week", MONTHS)
    assert weeks.reservoirs[0].inflow[[0, 4, 5, 8]] == pytest.approx(
        [7, 3 + 4 * 2, 14, 4 * 2 + 3 * 3]
    )
    assert weeks.reservoirs[0].inflow.sum() == pytest.approx(MONTHS.sum())
    assert "spread evenly" in " ".join(weeks.notes())


@pytest.mark.parametrize(
    "demand",
    [
        [31, 58, 93, *[1] * 9],
        {"values": dict(zip(range(1, 13), [31, 58, 93, *[1] * 9], strict=True))},
        {"values": [1, 2, 3, *[1] * 9], "unit": "MCM/day"},
        {"values": [31, 58, 93], "unit": "MCM/month"},
        MONTHS,
    ],
)
def test_monthly_values_last_their_months(demand):
    found = problem("day", lake={"demand": demand}).reservoirs[0].demand
    assert found == pytest.approx(np.repeat([1, 2, 3], [31, 29, 31]))


def test_a_limit_of_storage_and_a_price_are_not_divided():
    plant = {"capacity_mw": 1, "efficiency": 1, "tailwater_m": 0}
    lake = {"storage": STORAGE | {"max": [10, 20, *[30] * 10]}, "price": [7, 14, *[0] * 10]}
    found = problem("week", lake=lake | {"plant": plant, "elevation": {"polynomial": [9]}})
    assert found.reservoirs[0].storage_max[3:6].tolist() == [10, 20, 20]
    assert found.reservoirs[0].price[3:6] == pytest.approx([7, 11, 14])
    curve = problem("week", lake={"storage": STORAGE | {"max": DAYS + 9}})
    assert curve.reservoirs[0].storage_max[:2].tolist() == [16, 23]


def test_start_and_end_may_be_days_or_months():
    assert inflow("day", start="2020-01-30", end=date(2020, 2, 2)).tolist() == [30, 31, 32, 33]
    assert len(inflow("day", start="2020-02", end="2020-02")) == 29
    assert inflow("week", start="2020-01-03", periods=2).tolist() == [42, 91]
    short = problem("week", end="2020-01")
    assert short.periods == 4 and "3 day(s) at the ends" in " ".join(short.notes())
    assert problem("ten-day", DAYS[4:]).labels[0] == "2020-01-11"


def test_periods_may_come_from_lists_and_from_another_calendar():
    assert problem("week", [1, 2, 3], start="2020-02-27").labels[1] == "2020-03-05"
    assert problem("ten-day", 1, start="1398-12", periods=4).days.tolist() == [10, 10, 9, 10]
    undated = problem("day", [1, 2])
    assert undated.labels is None and "no dates" in " ".join(undated.notes())


def test_twelve_values_are_months_on_a_short_horizon_too():
    assert inflow("day", [31, *[0] * 11], periods=6).tolist() == [1] * 6


def test_a_years_pattern_keeps_to_the_calendar():
    found = inflow("day", list(range(365)), start="2020-01-01", end="2022-01-01")
    assert found[[0, 364, 365, 366, 731]].tolist() == [0, 364, 364, 0, 0]
    assert inflow("ten-day", list(range(36)), start="2020", periods=40)[35:38].tolist() == [
        35,
        0,
        1,
    ]


def test_a_gap_is_an_error_unless_it_is_filled_or_outside_the_horizon():
    gappy = DAYS.drop(DAYS.index[40])
    with pytest.raises(InputError, match="2020-02-10"):
        problem("week", gappy)
    assert inflow("day", gappy, fill="linear")[40] == pytest.approx(41)
    assert len(inflow("day", gappy, end="2020-02-09")) == 40


@pytest.mark.parametrize(
    ("step", "keys", "message"),
    [
        ("fortnight", {}, "'month', 'ten-day', 'week' or 'day'"),
        ("day", {"period_days": 7}, "does not agree"),
        ("day", {"start": "2019-12-31"}, "runs from 2020-01-01 to 2020-03-31"),
        ("day", {"end": "2020-04-01"}, "runs from 2020-01-01 to 2020-03-31"),
        ("day", {"start": "2020-02-30"}, "should be a day"),
        ("day", {"start": "2020-02", "end": "2020-01"}, "no whole period"),
        ("day", {"periods": 92}, "92 periods do not fit"),
        ("ten-day", {"start": "2020-01-05"}, "day 1, 11 or 21"),
        ("day", {"lake": {"demand": DAYS[3:]}}, 'start = "2020-01-04" and end = "2020-03-31"'),
        ("day", {"lake": {"demand": [1] * 90}}, "90 values, and the problem has 91"),
        ("day", {"lake": {"demand": {"sum": []}}}, "at least 1"),
        ("day", {"lake": {"demand": {"sum": [1], "unit": "MCM"}}}, "each part of a sum"),
        ("day", {"lake": {"demand": {"sum": [1, {"value": 2, "scale": -1}]}}}, "negative"),
    ],
)
def test_what_does_not_fit_the_step_is_refused(step, keys, message):
    with pytest.raises(InputError, match=message):
        problem(step, **keys)


def test_a_monthly_evaporation_that_is_taken_for_each_day_is_pointed_out():
    lake = {"evaporation": 100, "area": {"polynomial": [1]}}
    assert "100 mm a day" in " ".join(problem("day", lake=lake).notes())
    lake["evaporation"] = {"value": 93, "unit": "mm/month"}
    assert problem("day", lake=lake).reservoirs[0].evaporation[0] == pytest.approx(0.003)


@pytest.mark.parametrize("step", ["month", "day"])
def test_a_series_may_be_scaled_and_be_a_sum(step):
    parts = [{"values": DAYS, "scale": 2}, MONTHS, {"value": 1, "unit": "MCM/day", "scale": -1}]
    found = problem(step, {"sum": parts, "scale": 0.5})
    assert found.reservoirs[0].inflow.sum() == pytest.approx((2 * DAYS.sum() + 182 - 91) / 2)
    assert ", plus 0.5 times " in found.describe()["reservoirs"][0]["inflow"]["read from"]


def test_a_daily_schedule_is_a_warm_start_in_any_order(tmp_path):
    daily = problem("day", lake={"withdrawal": {"name": "Town", "demand": 50}, "spill": True})
    best = solve(daily, solver="ipopt", reference=False)
    best.save(tmp_path)
    heading, *rows = (tmp_path / "schedule.csv").read_text().splitlines()
    (tmp_path / "turned.csv").write_text("\n".join([heading, *rows[::-1]]))
    for name in ("turned.csv", "result.json"):
        assert daily.as_solution(tmp_path / name).withdrawal == pytest.approx(
            best.solution.withdrawal
        )
    other = problem("day", lake={"withdrawal": {"name": "Farms", "demand": 50}})
    with pytest.raises(InputError, match="has the withdrawals town, and the problem has farms"):
        other.as_solution(tmp_path / "schedule.csv")
