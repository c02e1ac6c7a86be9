"""A Series or a DataFrame is read as the same column of a file would be, and by its labels."""

import numpy as np
import pandas as pd
import pytest

from framework import InputError

ACRE_FOOT = 1233.48183754752e-6
NAMES = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
MONTHS = pd.date_range("2020-10-01", periods=14, freq="MS")
FROM_OCTOBER = [10, 11, 12, *range(1, 12)]


def test_the_name_of_a_series_gives_its_unit(lake):
    inflow = lake(inflow=pd.Series([1000.0, 3000], name="Inflow (acre-feet)")).reservoirs[0].inflow
    assert inflow == pytest.approx([1000 * ACRE_FOOT, 3000 * ACRE_FOOT])
    usgs = pd.Series([100.0, 50], MONTHS[:2], name="00060_Mean")
    assert lake(inflow=usgs).reservoirs[0].inflow[0] == pytest.approx(100 * 0.3048**3 * 2.6784)
    depth = pd.Series([1.0, 2, 3, 4], name="evaporation (inches)")
    losses = lake(evaporation=depth, area={"polynomial": [1]}).reservoirs[0].losses(5.0, 5.0)
    assert losses == pytest.approx(0.0254 * depth.to_numpy())


@pytest.mark.parametrize(
    ("series", "message"),
    [
        (pd.Series([5.0, -999, 7]), "period 2"),
        (pd.Series([5.0, np.nan, 7]), "period 2"),
        (pd.Series([5.0, -1, -1, -1], MONTHS[:4]), "-1 occurs 3 times"),
        (pd.Series([5.0, 7], name="Inflow (gallons)"), "not understood"),
        (pd.Series([5.0, 7], MONTHS[:2], name="inflow_zork_m3"), "not understood"),
        (pd.Series([5.0, 7], name="Storage"), "speaks of storage"),
        (pd.Series([5.0, 7], name="Q (m3/s)"), "needs the periods' lengths"),
        (pd.Series([5.0, 7], name="Temperature (°F)"), "in °F"),
    ],
)
def test_what_a_file_may_not_hold_a_series_may_not(lake, series, message):
    with pytest.raises(InputError, match=message):
        lake(inflow=series)


def test_a_series_takes_the_options_of_a_file(lake):
    inflow = {"values": pd.Series([5.0, -3, 7]), "missing": [-3], "fill": "linear"}
    assert lake(inflow=inflow).reservoirs[0].inflow.tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    "demand",
    [
        pd.Series(range(1, 13), range(1, 13)),
        pd.Series(range(1, 13), range(1, 13))[::-1],
        pd.Series(range(1, 13), NAMES).sort_index(),
        pd.Series(range(1, 13), [f"{month:02}" for month in range(1, 13)]).rename_axis("month"),
        pd.Series(MONTHS.month, MONTHS).groupby(MONTHS.month).mean(),
        pd.Series(FROM_OCTOBER, MONTHS.strftime("%Y-%m")),
        pd.Series(FROM_OCTOBER, MONTHS.date)[::-1],
        pd.Series(FROM_OCTOBER, 100 * MONTHS.year + MONTHS.month),
        pd.Series(FROM_OCTOBER, [MONTHS.year, MONTHS.month]).sort_index(level=1),
        pd.DataFrame({"Month": NAMES, "Demand": range(1, 13)}),
        pd.DataFrame({"Month": NAMES[::-1], "Demand": range(12, 0, -1)}, range(1, 13)),
        pd.DataFrame({"when": MONTHS, "flag": "A", "Demand (MCM)": FROM_OCTOBER}),
        {"values": {month: month for month in range(1, 13)}},
    ],
    ids=range(13),
)
def test_each_value_falls_on_its_month(lake, demand):
    problem = lake(inflow=pd.Series(5.0, MONTHS), demand=demand)
    assert problem.reservoirs[0].demand.tolist() == FROM_OCTOBER


def test_limits_and_benefits_do_too(lake):
    by_month = pd.Series(range(1, 13), range(1, 13))
    storage = {"max": by_month + 20, "initial": 10}
    problem = lake({"start": "2020-10"}, storage=storage, benefit=-by_month.rename("Price ($/m3)"))
    assert problem.reservoirs[0].storage_max.tolist() == [30, 31, 32, 21]
    assert problem.reservoirs[0].benefit.tolist() == [-10, -11, -12, -1]


def test_without_dates_the_inflow_says_which_months_the_periods_are(lake):
    by_month = pd.Series(range(1, 13), range(1, 13))
    problem = lake(inflow=pd.Series(5.0, FROM_OCTOBER[:12]), demand=by_month)
    assert problem.reservoirs[0].demand.tolist() == FROM_OCTOBER[:12]
    assert lake(inflow=[5] * 12, demand=by_month).reservoirs[0].demand.tolist() == [*by_month]
    with pytest.raises(InputError, match="begin with different months"):
        lake(inflow=[5] * 12, demand=by_month, loss=pd.Series(1.0, FROM_OCTOBER[:12]))


def test_months_may_run_on_for_years_but_none_may_lack(lake):
    by_month = pd.Series(range(1, 13), range(1, 13))
    problem = lake(inflow=pd.Series(5.0, FROM_OCTOBER), demand=by_month)
    assert problem.reservoirs[0].demand.tolist() == FROM_OCTOBER
    with pytest.raises(InputError, match="no value for month 12"):
        lake(inflow=pd.Series(5.0, MONTHS), demand=pd.Series([3, 4], ["Oct", "Nov"]))


def test_a_bare_list_is_taken_as_it_is_and_results_name_a_likely_code(lake):
    assert "-999 was kept" in " ".join(lake(inflow=[5, -999, 3]).notes())


def test_an_index_of_periods_only_counts(lake):
    demand = pd.Series(range(12), pd.RangeIndex(1, 13, name="period"))
    problem = lake({"start": "2020-10"}, inflow=[5] * 12, demand=demand)
    assert problem.reservoirs[0].demand.tolist() == [*range(12)]


def test_weekly_sums_from_pandas_add_up_again(lake):
    days = pd.Series(1.0, pd.date_range("2020-12-28", "2021-03-07"), name="inflow (MCM)")
    for weeks in (days.resample("W").sum(), days.resample("W").sum().to_period()):
        problem = lake({"start": "2021-01", "end": "2021-02"}, inflow=weeks)
        assert problem.reservoirs[0].inflow == pytest.approx([31, 28])


def test_the_columns_of_a_curve_keep_their_units_and_their_rows(lake):
    survey = pd.DataFrame({"Storage (1000 m3)": [0, 20_000], "Level (ft)": [100, 200]})
    points = {"storage": survey.iloc[:, 0], "level_m": survey.iloc[::-1, 1]}
    assert lake(elevation=points).reservoirs[0].elevation(10.0) == pytest.approx(150 * 0.3048)
    area = {"storage": [0, 20], "area_km2": pd.Series([1, 2], name="Area (acres)")}
    assert lake(area=area, evaporation=5).reservoirs[0].area(20.0) == pytest.approx(0.00809371)
    area["area_km2"].name = "Area (1000 acres)"
    with pytest.raises(InputError, match="not in a unit of area"):
        lake(area=area, evaporation=5)
