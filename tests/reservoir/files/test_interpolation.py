"""Limits of storage with `interpolate = true`."""

import calendar
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from framework import InputError
from framework.study._fingerprint import Fingerprint, problem_data
from framework_reservoir import make_problem
from framework_reservoir.policies._policy import standard_policy

STEPPED = Path(__file__).parents[1] / "faults" / "stepped-curve.toml"
CURVE = [40, 44, 50, 62, 80, 95, 100, 100, 90, 70, 55, 46]
NAMED = dict(zip(calendar.month_abbr[1:], CURVE, strict=True))
DATES = {"start": "2019-11", "end": "2021-02"}


@pytest.fixture
def limit(lake):
    def limit(top, series, **keys):
        storage = {"max": {"interpolate": True, **series}, "initial": "free"}
        return lake(top, inflow=1, storage=storage, **keys).reservoirs[0].storage_max

    return limit


def on_lines(problem):
    """`CURVE` on the last day of each period, by pandas."""
    ends = pd.date_range("2019-01-31", "2021-12-31", freq="ME")
    daily = pd.Series(CURVE * 3, ends).resample("D").interpolate()
    last_days = pd.to_datetime(problem.labels) + pd.to_timedelta(problem.days - 1, "D")
    return daily[last_days].to_numpy()


def stepped(**more):
    keys = tomllib.loads(STEPPED.read_text())
    keys["reservoir"][0]["storage"]["max"] |= more
    return make_problem(**keys)


def step_notes(problem):
    return [note for note in problem.notes() if "interpolate = true" in note]


def test_a_curve_that_steps_down_makes_a_flood_and_an_interpolated_one_does_not():
    for interpolate, days in ((False, 1), (True, 30)):
        problem = stepped(interpolate=interpolate)
        (reservoir,) = problem.reservoirs
        policy = standard_policy(problem, [500])
        assert reservoir.storage_max[30 : 31 + days] == pytest.approx(
            np.linspace(500, 400, days + 1)
        )
        peak = (policy.release + policy.spill).max() / 0.0864
        assert peak == pytest.approx(10 + 100 / days / 0.0864)


def test_a_large_step_is_named_in_a_note_that_is_no_part_of_a_stored_runs_key(lake):
    (note,) = step_notes(problem := stepped())
    assert "storage.max: it steps down by 100 MCM in period 32 (2020-11-01)" in note
    silent = replace(problem, remarks=())
    assert Fingerprint(problem_data(problem)).key == Fingerprint(problem_data(silent)).key
    assert not step_notes(stepped(interpolate=True))
    flood = {"flood": {"storage": {"values": NAMED}}, "storage": {"max": 100, "initial": 0}}
    assert "flood.storage" in step_notes(lake(DATES | {"step": "week"}, inflow=1, **flood))[0]
    assert not step_notes(lake(DATES | {"step": "week"}, inflow=30, **flood))
    assert not step_notes(lake(DATES, inflow=1, **flood))


@pytest.mark.parametrize("step", ["day", "week", "ten-day", "month"])
@pytest.mark.parametrize("form", ["named", "list", "record", "pandas"])
def test_straight_lines_join_the_ends_of_the_months(lake, record, step, form):
    series = {
        "named": {"values": NAMED},
        "list": {"values": CURVE[10:] + CURVE[:10]},
        "record": record(CURVE * 3, 2019, heading="storage (MCM)"),
        "pandas": {
            "values": pd.Series(CURVE * 3, pd.period_range("2019-01", periods=36, freq="M")),
            "unit": "MCM",
        },
    }[form] | {"interpolate": True}
    storage = dict.fromkeys(("min", "dead", "max"), series) | {"initial": 50}
    problem = lake(DATES | {"step": step}, inflow=1, storage=storage, flood={"storage": series})
    (r,) = problem.reservoirs
    for values in (r.storage_min, r.dead, r.storage_max, r.safe_storage):
        assert values == pytest.approx(on_lines(problem))
    origin = problem.describe()["reservoirs"][0]["storage.max"]["read from"]
    assert ("interpolated" in origin) == (step != "month")


def test_a_series_with_no_earlier_value_is_level_in_its_first_month(limit, record):
    top, expected = (
        {"step": "ten-day", "start": "2021-03", "end": "2021-04"},
        [60] * 3 + [50, 40, 30],
    )
    assert limit(top, {"values": [60, 30]}) == pytest.approx(expected)
    assert limit(top, record([60, 30], 2021, 3, "storage (MCM)")) == pytest.approx(expected)
    gap = record([10, "", 60, 30], 2021, 1, "storage (MCM)")
    assert limit(top, gap) == pytest.approx(expected)


def test_a_single_day_in_the_middle_of_a_month_lies_on_the_line(limit, record):
    top = {"step": "day", "start": "2021-04-10", "periods": 1}
    for series in ({"values": NAMED}, record(CURVE, 2021, heading="storage (MCM)")):
        assert limit(top, series) == pytest.approx([54])


def test_solar_hijri_and_undated_years_go_round_too(limit):
    hijri = limit({"step": "day", "start": "1400-01", "end": "1400-12"}, {"values": CURVE})
    ends = np.cumsum([31] * 6 + [30] * 5 + [29]) - 1
    assert hijri[ends].tolist() == CURVE and hijri[0] == pytest.approx(46 - 6 / 31)
    undated = limit({"step": "day", "periods": 59}, {"values": NAMED})
    assert undated[[0, 30, 44]] == pytest.approx([46 - 6 / 31, 40, 42])


def test_levels_are_interpolated_and_then_converted(limit):
    elevation = {"storage": [0, 10, 100], "level_m": [100, 110, 130]}
    top = {"step": "ten-day", "start": "2021-03", "end": "2021-04"}
    found = limit(top, {"values": [130, 100], "unit": "m"}, elevation=elevation)
    assert found == pytest.approx([100, 100, 100, 55, 10, 0], abs=1e-9)


def test_points_at_irregular_dates_are_joined_by_filling_the_days(limit, tmp_path):
    (file := tmp_path / "curve.csv").write_text(
        "date,storage (MCM)\n2021-03-01,90\n2021-03-04,60\n2021-03-09,70"
    )
    found = limit({"step": "day"}, {"file": file, "step": "daily", "fill": "linear"})
    assert found == pytest.approx([90, 80, 70, 60, 62, 64, 66, 68, 70])


def test_what_cannot_be_interpolated_is_refused(lake, limit):
    with pytest.raises(InputError, match="Lake demand: interpolate is only for a limit of storage"):
        lake(demand={"values": CURVE, "interpolate": True})
    with pytest.raises(InputError, match="interpolate belongs to each part of a sum"):
        limit(DATES, {"sum": [1, 2]})
    with pytest.raises(InputError, match=r"interpolate.*boolean"):
        limit(DATES, {"values": NAMED, "interpolate": "linear"})
