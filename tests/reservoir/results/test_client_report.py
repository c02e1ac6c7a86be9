"""What a client reads: the order of the figures, the notes, the workbook and the plot."""

from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from matplotlib.figure import Figure

from framework import solve
from framework_reservoir import make_problem, simulate
from framework_reservoir.objectives._water_supply import worst_of_spells
from tests.reservoir.random_cascades import cascade

DAM = Path(__file__).parents[3] / "docs" / "examples" / "dam.toml"


def sheets(folder):
    book = openpyxl.load_workbook(folder / "schedule.xlsx")
    return {sheet.title: [*sheet.values] for sheet in book}


def columns(rows):
    return {heading: cells for heading, *cells in zip(*rows, strict=True)}


def test_the_table_leads_with_what_was_optimised():
    result = solve("dez-synthetic", evaluations=2000, reference=False)
    (_, own), (_, policy) = result.indicators.items()
    assert [*own][:6] == [
        "Water-supply cost",
        "Volume reliability",
        "Worst shortfall",
        "Energy (GWh)",
        "Mean energy (GWh a year)",
        "Firm energy (GWh a year)",
    ]
    assert own["Water-supply cost"] == result.cost < policy["Water-supply cost"]


def test_the_standard_policy_has_a_cost_and_its_broken_limits_are_named(drought):
    problem, _ = drought(release={"min": 3}, storage={"max": 10, "initial": 5, "final_min": 0.5})
    result = solve(problem, evaluations=500, reference=False)
    policy = result.indicators["Standard policy (breaks limits)"]
    assert policy["Water-supply cost"] == pytest.approx((6**2 + 4**2) / 8**2)
    assert (
        "The standard policy breaks the least release at Lake in period 3 (2021-03); the final "
        "storage at Lake in period 4 (2021-04)."
    ) in result.to_json()["notes"]


def test_a_run_that_ends_infeasible_names_what_its_schedule_breaks():
    result = solve("dez-synthetic", solver="mmas", graph="storage", evaluations=10, reference=False)
    assert not result.feasible and result.indicators == {}
    assert "This schedule breaks the least release at Dez" in " ".join(result.to_json()["notes"])


def test_hashimotos_vulnerability_takes_the_worst_of_each_spell():
    assert worst_of_spells(np.array([0.1, 0.5, 0, 0, 0.2, 0, 0.3, 0.8])) == pytest.approx(0.5)
    assert worst_of_spells(np.zeros(3)) == 0


@pytest.mark.parametrize(
    ("step", "periods"), [("month", 30), ("ten-day", 90), ("week", 130), ("day", 913)]
)
def test_years_count_from_the_first_day_and_only_whole_ones_are_firm(
    step, periods, station, tmp_path
):
    lake = {
        "inflow": {"value": 1, "unit": "MCM/day"},
        "storage": {"max": 1, "initial": 0},
    } | station
    problem = make_problem(unit="MCM", step=step, start="2019-10", periods=periods, reservoir=lake)
    schedule = simulate(problem, problem.days)
    figures, per_mcm = problem.indicators(schedule)["Schedule"], 9.81 * 0.8 * 100 / 3600
    assert figures["Firm energy (GWh a year)"] == pytest.approx(365 * per_mcm)
    assert figures["Mean energy (GWh a year)"] == pytest.approx(365.5 * per_mcm)
    problem.save(schedule, tmp_path)
    yearly = columns(sheets(tmp_path)["Yearly"])
    assert yearly["days"][:2] == [366, 365] and len(yearly["days"]) == 3
    assert yearly["release (MCM)"] == pytest.approx(yearly["days"])


@pytest.mark.usefixtures("blank_images")
def test_the_workbook_has_levels_rates_dates_years_and_inputs(tmp_path):
    solve(DAM, evaluations=3000, reference=False).save(tmp_path)
    book = sheets(tmp_path)
    assert [*book] == ["Schedule", "Summary", "Yearly", "Inputs", "Input series", "Curves"]
    own = {k: np.array(v) for k, v in columns(book["Schedule"]).items()}
    assert own["date"][0] == datetime(2010, 10, 1)
    survey = ([0, 20, 60, 130, 210], [402, 419, 430, 440.5, 449])
    first, last = (np.interp(own[f"{end} storage (MCM)"], *survey) for end in ("first", "last"))
    assert own["last level (m)"] == pytest.approx(last)
    assert own["head (m)"] == pytest.approx((first + last) / 2 - 385)
    assert own["release rate (m3/s)"] == pytest.approx(own["release (MCM)"] / 0.0864 / own["days"])
    assert own["power (MW)"] == pytest.approx(
        9.81e-3 * 0.88 * own["turbine rate (m3/s)"] * own["head (m)"]
    )
    assert own["evaporation (MCM)"] == pytest.approx(own["loss (MCM)"])
    assert own["withdrawn (MCM)"] == pytest.approx(
        own["Town: delivered (MCM)"] + own["Farms: delivered (MCM)"]
    )
    assert sum(columns(book["Yearly"])["energy (GWh)"]) == pytest.approx(own["energy (GWh)"].sum())
    assert ("withdrawals 'Town', weight", 5) in book["Inputs"]
    assert columns(book["Input series"])["evaporation (mm)"][0] == pytest.approx(60)
    assert columns(book["Curves"])["area (km2)"] == pytest.approx([0, 2.4, 5.1, 8.3, 11])


def test_every_row_of_a_cascade_balances(tmp_path):
    result = solve(cascade(5, periods=12, reservoirs=4), evaluations=1000, reference=False)
    result.problem.save(result.solution, tmp_path)
    own = columns(sheets(tmp_path)["Schedule"])
    signs = dict.fromkeys(["first storage", "inflow", "from upstream"], 1)
    signs |= dict.fromkeys(["release", "spill", "withdrawn", "loss", "last storage"], -1)
    terms = [[sign * (x or 0) for x in own[f"{name} (MCM)"]] for name, sign in signs.items()]
    assert np.sum(terms, axis=0) == pytest.approx(0, abs=1e-8)


def test_acre_feet_bring_feet_and_cfs_and_dates_before_1900_stay_text(station, tmp_path):
    lake = {"inflow": {"value": 9, "unit": "cfs"}, "storage": {"max": 1, "initial": 0}} | station
    problem = make_problem(unit="TAF", start="1899-12", periods=2, reservoir=lake)
    problem.save(simulate(problem, [0, 0]), tmp_path)
    own = columns(sheets(tmp_path)["Schedule"])
    assert own["date"] == ["1899-12", "1900-01"]
    assert (own["inflow rate (cfs)"][0], own["head (ft)"][0]) == pytest.approx((9, 100 / 0.3048))


@pytest.mark.parametrize("count", [1, 2, 4, 5])
def test_the_legend_fits_and_no_axis_has_an_exponent(count):
    lake = {
        "inflow": [3e7, 1e7],
        "demand": 4e7,
        "release": {"min": 3.5e7},
        "flood": {"release": 1e7},
    }
    lake["storage"] = {"dead": 1e6, "max": 9e7, "initial": 5e6}
    tables = [lake | {"name": f"R{k}", "releases_into": f"R{k + 1}"} for k in range(count - 1)]
    problem = make_problem(unit="m3", reservoir=[*tables, lake | {"name": f"R{count - 1}"}])
    figure = Figure(layout="constrained")
    problem.plot(simulate(problem, [[2e7] * 2] * count), figure)
    figure.draw_without_rendering()
    box = figure.legends[0].get_window_extent()
    assert 0 <= box.x0 < box.x1 <= figure.bbox.x1
    assert {axes.yaxis.get_offset_text().get_text() for axes in figure.axes} == {""}
    names = " ".join(axes.get_ylabel() + axes.get_title() for axes in figure.axes)
    assert "Storage (million m3)" in names


def test_days_are_marked_by_month_or_by_year():
    def marks(periods):
        lake = {"inflow": 1, "storage": {"max": 2, "initial": 1}}
        problem = make_problem(
            unit="MCM", step="day", start="2001-03", periods=periods, reservoir=lake
        )
        problem.plot(simulate(problem, [1] * periods), figure := Figure())
        return {t.get_text(): t.get_position()[0] for t in figure.axes[-1].get_xticklabels()}

    assert marks(20)["2001-03-01"] == 0.5
    assert marks(200)["2001-04"] == 31.5
    assert marks(2000)["2002"] == 306
