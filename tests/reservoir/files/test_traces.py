"""Traces and forecasts. In the tables below, a bar ends a row."""

import time

import numpy as np
import pandas as pd
import pytest

from framework import InputError
from framework_reservoir import make_problem
from framework_reservoir.files._traces import read_traces

OCTOBER = "2024-10"
DAY = 0.0864  # MCM in a day of 1 m³/s
NETWORK = {"Upper": 10, "Upper Fork": 10, "Weir": 0}


def problem(step="month", start="2000-01", lakes=None, **top):
    reservoirs = [
        {"name": name, "inflow": [inflow] * 24, "storage": {"max": 20, "initial": 10}, "demand": 5}
        for name, inflow in (lakes or {"Lake": 10}).items()
    ]
    dates = {"start": start} if start else {}
    return make_problem(unit="MCM", step=step, reservoir=reservoirs, **dates, **top)


@pytest.fixture
def read(tmp_path):
    def read(given, system=None, start=None, **options):
        if isinstance(given, str):
            (tmp_path / "traces.csv").write_text(given.replace("|", "\n"), encoding="utf-8")
            given = tmp_path / "traces.csv"
        return read_traces(given, system or problem(), options, start)

    return read


def noted(traces, text):
    return sum(text in note for note in traces.notes)


def daily(first, last):
    return "date,a (m3/s),b (m3/s)|" + "|".join(f"{d:%F},2,4" for d in pd.date_range(first, last))


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("date,1,2|2024-10,15,16|2024-11,17,18", "1,2"),
        ("date,1977,1983|2024-11-01,17,18|2024-10-01,15,16", "1977,1983"),
        ("date,1977-78,1983-84|2024-09,1,1|2024-10,15,16|2024-11,17,18", "1977-78,1983-84"),
        ("year,month,WY1977,WY1983|2024,10,15,16|,11,17,18", "WY1977,WY1983"),
        ("lead,1977,1983|1,15,16|2,17,18", "1977,1983"),
        ("month,1977,1983|Oct,15,16|Nov,17,18", "1977,1983"),
        (",0,1|0,15,16|1,17,18", "0,1"),
        ("1977,1983|15,16|17,18", "1977,1983"),
        ("1977,1983,mean|15,16,15.5|17,18,17.5", "1977,1983"),
        ("low rainfall,base|15,16|17,18", "low rainfall,base"),
        ("15,16|17,18", "1,2"),
        ("dry year,wet year|15,16|17,18", "dry year,wet year"),
        ("date,m2,m3|2024-10,15,16|2024-11,17,18", "m2,m3"),
        ("date;a (GL);b_MCM|2024-10;15,0;16|2024-11;17;18,0", "a,b"),
        ("date,1,2,mean,p10,flag|2024-10,15,16,15.5,15,1|2024-11,17,18,17.5,17,0", "1,2"),
        ("date,a,b,storage,note|2024-10,15,16,80,x|2024-11,17,18,90,y", "a,b"),
    ],
)
def test_forms_of_one_forecast(read, text, names):
    traces = read(text, start=OCTOBER)
    assert traces.names == tuple(names.split(","))
    assert traces.inflows.tolist() == [[[15, 17]], [[16, 18]]]
    assert traces.start == (OCTOBER if "2024" in text else None)


@pytest.mark.parametrize("members", [1, 2, 12, 31, 36, 50])
@pytest.mark.parametrize("first", [1, 1971])
@pytest.mark.parametrize(
    ("key", "cells"),
    [
        ("date", "2024-10-01"),
        ("date", "202410"),
        ("year,month", "2024,10"),
        ("year,month,day", "2024,10,1"),
        ("lead", "1"),
        ("month", "Oct"),
    ],
)
def test_one_row_is_never_a_wide_layout(read, members, first, key, cells):
    names, values = [str(first + k) for k in range(members)], [*range(11, 11 + members)]
    traces = read(f"{key},{','.join(names)}|{cells},{','.join(map(str, values))}", start=OCTOBER)
    assert traces.names == tuple(names)
    assert traces.inflows.tolist() == [[[value]] for value in values]


def test_a_row_a_year_is_one_trace(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    traces = read(f"year,{months}|2098{',5' * 12}|2099{',7' * 12}")
    assert (traces.start, traces.inflows.tolist()) == ("2098-01", [[[5] * 12 + [7] * 12]])


@pytest.mark.parametrize(
    "text",
    [
        "date,member 1 (m3/s)|2024-02,5",
        "date,1|,m3/s|2024-02,5",
        "Forecast in m3/s|Issued,2024-01-28|Members,1|date,1|2024-02,5",
        "flow (m3/s)|5",
    ],
)
def test_a_rate_lasts_for_its_own_month(read, text):
    assert read(text, start="2024-02").inflows.item() == pytest.approx(5 * 29 * DAY)


def test_days_are_summed_to_whole_months(read):
    traces = read(daily("2096-01-30", "2096-04-02"))
    assert traces.start == "2096-02"
    np.testing.assert_allclose(traces.inflows[:, 0], np.outer([2, 4], [29, 31]) * DAY)
    assert noted(traces, "4 day(s)") == 1


def test_weeks_line_up_with_the_problems(read):
    traces = read(daily("2030-01-01", "2030-01-24"), problem("week", "2024-01-01"))  # a Monday
    assert traces.start == "2030-01-07"
    np.testing.assert_allclose(traces.inflows[0, 0], [14 * DAY] * 2)


def test_days_are_summed_to_solar_hijri_months(read):
    traces = read(daily("2024-03-15", "2024-04-25"), problem(start="1390-01"))
    assert traces.start == "1403-01"
    assert traces.inflows[0].item() == pytest.approx(2 * 31 * DAY)


@pytest.mark.parametrize(
    ("step", "text", "days"),
    [
        ("day", "date,a|2024-10-07,1", [1]),
        ("day", "day,a|1,1|2,1", [1, 1]),
        ("week", "date,a|2024-10-07,1", [7]),
        ("week", "year,month,day,a|2024,9,30,1|2024,10,7,1", [7, 7]),
        ("ten-day", "date,a|2023-02-11,1|2023-02-21,1|2023-03-01,1", [10, 8, 10]),
        ("ten-day", "a|1|1|1", [10, 10, 11]),
    ],
)
def test_a_few_rows_have_the_problems_step(read, step, text, days):
    traces = read(text, problem(step, "2024-01-01"), unit="m3/s")
    np.testing.assert_allclose(traces.inflows[0, 0], np.multiply(days, DAY))


def test_a_problem_without_dates(read):
    system = problem(start=None, period_days=[30, 31] * 12)
    traces = read("a (m3/s)|" + "1|" * 30, system)
    np.testing.assert_allclose(traces.inflows[0, 0], np.multiply([30, 31] * 15, DAY))
    with pytest.raises(InputError, match="has none"):
        read("date,a|2024-10,5", system)
    assert read("date,a|2024-10,5", system, date_columns=[]).inflows.item() == 5


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("date,a|2024-11,5", "2024-11-01.*2024-10"),
        ("date,a|2024-09,5", "2024-09-30.*2024-10"),
        (daily("2024-10-02", "2024-12-31"), "2024-10-02.*2024-10"),
        (daily("2024-10-01", "2024-10-30"), "2024-10-30.*2024-10"),
        (daily("2024-10-01", "2024-10-31").replace(" (m3/s)", ""), "--unit"),
        ("month,a|Nov,5", "month 11.*2024-10"),
        ("lead (days),a|1,5|2,6", "counts by"),
        ("lead,a|1,5|3,6", "does not count"),
        ("date,a,a|2024-10,5,6", "2 and 3"),
        ("date,a,b|2024-10,5,6|2024-11,7", "'b'.*2024-11"),
        ("a,b|5,6|7,-999", "'b'.*2024-11"),
        ("date,a,b|2024-10,5,", "'b' holds no values"),
        ("date,a,b|2024-10,5,6x", "'b'.*6x"),
        ("lead,trace 1,trace 2|1,about 5,6", "'trace 1'.*about 5"),
        ("date,1977,1983", "no rows"),
        ("a,b|NA,6|7,8", "'a'.*2024-10"),
        ("a,b|,6|1,8", "'a'.*2024-10"),
        ("a,b|5,6|,|7,8", "row 3"),
        ("1977|5|6", "years or flows"),
        ("Forecast, Folsom|1977,1983|5,6", "years or flows"),
        ("date,a,b|2024-10,5,6|2024-10,5,7", "same date"),
        ("date,a (cfs),b|2024-10,5,6", "'b' has no unit"),
        ("date,a (m3/hafta)|2024-10,5", "not understood"),
        ("date,member 1 cfs|2024-10,5", "not understood"),
        ("date,storage (MCM)|2024-10,5", "storage"),
        ("date,a,date,b|2024-10,5,2025-10,6|2024-11,5,2025-11,6", "dates of its own"),
        ("1977,1983|1500,1600", "years or flows"),
        ("member,1,2|1,5,6|2,7,8", "in rows"),
        ("name,Oct,Nov|wet,5,6|low,7,8", "in rows"),
        ("date,member,flow|2024-10,1,5|2024-10,2,6", "in rows"),
    ],
)
def test_faults_are_named(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text, start=OCTOBER)


def test_each_kind_of_note_comes_once(read):
    traces = read("date,a,b,c,who|2024-10,5,6,7,me|2024-11,,,,me|2024-12,7,8,9,me", fill="linear")
    assert traces.inflows[:, 0, 1].tolist() == [6, 7, 8]
    for text in ("traces.csv", "Filled by", "2 more", "No unit", "'who'"):
        assert noted(traces, text) == 1
    assert not noted(traces, "Check their unit")
    assert noted(read("date,a|2024-10,500"), "50 times")
    assert noted(read("date,p10,p50,p90|2024-10,5,6,7"), "summaries")


def test_column_picks_by_name_before_position(read):
    assert read("date,3,2,1|2024-10,5,6,7", column="3").inflows.item() == 5
    assert read("date,a,b|2024-10,5,6", column="3").inflows.item() == 6
    assert read("date,1,2,mean|2024-10,5,7,6", column="mean").inflows.item() == 6


def test_networks(read):
    system = problem(lakes=NETWORK)
    text = "date,Upper: wet,Upper 2,Upper Fork 2,wet_upper_fork (ML)|2024-10,1,2,3,4000"
    with pytest.raises(InputError, match="no unit"):
        read(text, system)
    traces = read(text := text.replace(" (ML)", "").replace("4000", "4"), system)
    assert traces.names == ("wet", "2")
    assert traces.inflows[..., 0].tolist() == [[1, 4, 0], [2, 3, 0]]
    assert read(text, system, column="2").inflows[..., 0].tolist() == [[2, 3, 0]]
    assert read("Weir,Upper,Upper Fork|5,6,7", system).inflows[..., 0].tolist() == [[6, 7, 5]]
    with pytest.raises(InputError, match="Upper Fork lacks the trace '2'"):
        read("Upper 1,Upper 2,Upper Fork 1|5,6,7", system)
    with pytest.raises(InputError, match="no inflow for Upper Fork"):
        read("Upper,Weir|5,6", system)
    with pytest.raises(InputError, match="'Wier' names no reservoir"):
        read("Upper,Upper Fork,Wier|5,6,7", system)


def test_arrays_and_dicts(read):
    system = problem(lakes=NETWORK)
    assert read([5, 6]).inflows.tolist() == [[[5, 6]]]
    assert read([[5, 6], [7, 8]]).names == ("1", "2")
    assert read(np.ones((4, 3, 2)), system).inflows.shape == (4, 3, 2)
    traces = read({"Upper Fork": pd.Series([7, 8]), "Upper": [5, 6]}, system)
    assert traces.inflows.tolist() == [[[5, 6], [7, 8], [0, 0]]]
    for given, fault in [
        ([5, 6], "shape"),
        ([[5, 6], [7]], "same length"),
        ({"Upper": [5, 6], "Upper Fork": [7]}, "same periods"),
        ({"Upper": [5, np.nan]}, "period 2"),
        ({"Uper": [5]}, "Uper"),
    ]:
        with pytest.raises(InputError, match=fault):
            read(given, system)


def test_pandas_and_workbooks(read, tmp_path):
    frame = pd.DataFrame({10: [5.125, 6], 50: [7, 8]})
    assert read(frame).names == ("10", "50")
    frame.index = pd.date_range("2024-10-01", periods=2, freq="MS")
    frame.to_excel(tmp_path / "traces.xlsx")
    for given in (frame, frame.to_period("M"), tmp_path / "traces.xlsx"):
        traces = read(given)
        assert (traces.start, traces.inflows.tolist()) == (OCTOBER, [[[5.125, 6]], [[7, 8]]])


def test_a_thousand_traces(read):
    values = np.random.default_rng(0).gamma(2, 5, (600, 1000)).round(3)
    text = pd.DataFrame(values, pd.period_range("2030-01", periods=600, freq="M")).to_csv()
    began = time.process_time()
    traces = read(text)
    assert time.process_time() - began < 5  # It takes about a second.
    np.testing.assert_array_equal(traces.inflows[:, 0], values.T)
