"""A warm start is read by its labels: reservoirs, periods, dates and units."""

import gzip

import pandas as pd
import pytest

from framework import InputError
from framework_reservoir import make_problem, simulate

RELEASES = [[5, 6.5, 1], [4, 3, 2]]
MONTHS = pd.period_range("2021-01", periods=3, freq="M")


def network(start="2021-01", periods=3):
    storage = {"max": 50, "initial": 20}
    upper = {"name": "Upper", "releases_into": "Lower", "inflow": 9, "storage": storage}
    lower = {"name": "Lower", "demand": 4, "storage": storage}
    return make_problem(unit="MCM", start=start, periods=periods, reservoir=[upper, lower])


@pytest.fixture
def saved(tmp_path):
    network().save(simulate(network(), RELEASES), tmp_path)
    return tmp_path / "schedule.csv"


def test_labelled_releases_may_be_in_any_order(saved):
    frame = pd.DataFrame(RELEASES, ["Upper", "Lower"], MONTHS).iloc[::-1, ::-1]
    table = pd.read_csv(saved).sort_values("release (MCM)")
    table.to_csv(saved, index=False)
    saved.with_suffix(".csv.gz").write_bytes(gzip.compress(saved.read_bytes()))
    for start in (frame, frame.T, dict(frame.iterrows()), table, saved, f"{saved}.gz"):
        assert network().as_solution(start).release.tolist() == RELEASES


def test_a_title_may_stand_above_the_table(saved):
    saved.write_text(
        "sep=,\nMy plan\n\n" + saved.read_text().replace("Upper,2", "Upper\u00a0,2"), "utf-8"
    )
    assert network().as_solution(saved).release.tolist() == RELEASES


@pytest.mark.parametrize(
    ("rows", "release"),
    [
        ('reservoir,{},{},{}\nLake,"1,250",0,20', 1250),
        ("reservoir;{};{};{}\nLake;1.250;0;20", 1250),
        ("reservoir;{};{};{};rate\nLake;1.250;0;20;0.5", 1.25),
        ("Plan; draft\nby us; March\nreservoir,{},{},{}\nLake,1.250,0,20", 1.25),
    ],
)
def test_the_whole_table_shows_the_decimal_mark_or_else_its_separator(tmp_path, rows, release):
    lake = {"name": "Lake", "inflow": 2000, "demand": 4, "storage": {"max": 50, "initial": 20}}
    path = tmp_path / "schedule.csv"
    path.write_text(rows.format("release (MCM)", "spill (MCM)", "first storage (MCM)"))
    problem = make_problem(unit="MCM", periods=1, reservoir=lake)
    assert problem.as_solution(path).release.tolist() == [[release]]


def test_dates_pick_their_periods(saved):
    assert network("2021-02", 2).as_solution(saved).release.tolist() == [[6.5, 1], [3, 2]]
    assert network("2030-01").as_solution(saved).release.tolist() == RELEASES
    with pytest.raises(InputError, match="from 2021-01 to 2021-03, and the problem's from 2021-02"):
        network("2021-02").as_solution(saved)


def test_a_series_has_its_unit(drought):
    start = pd.Series([8000, 5000, 5000, 4000], name="release (ML)")
    assert drought()[0].as_solution(start).release[0] == pytest.approx([8, 5, 5, 4])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Lower,", "Lowr,", "Unknown reservoir 'Lowr'. Did you mean 'Lower'"),
        ("Lower,2", "Lowr,2", "Row 6: reservoir 'Lowr' has 1 row.*Did you mean 'Lower'"),
        ("Lower,2", "Lower,3", "period 3 of 'Lower' comes after period 1"),
        ("loss (", "release (", r"'release \(mcm\)' twice"),
        ("6.5", "6,5", r"Row 3 has \d+ cells, and the table \d+ columns"),
        ("6.5", "six", r"Row 3, column \d+: 'six' is no number"),
    ],
)
def test_a_slip_in_a_saved_table_is_named(saved, old, new, message):
    saved.write_text(saved.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        network().as_solution(saved)
