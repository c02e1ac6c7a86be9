import csv
import json

import numpy as np
import openpyxl
import pytest

from framework import InputError, solve
from framework_reservoir import make_problem, simulate


def read_columns(folder):
    with (folder / "schedule.csv").open(encoding="utf-8-sig") as file:
        return {heading: cells for heading, *cells in zip(*csv.reader(file), strict=True)}


def network(names=("=Upper", "سد")):
    storage = {"max": 50, "initial": 20}
    upper = {"name": "=Upper", "releases_into": "سد", "inflow": [9, 2], "storage": storage}
    lower = {"name": "سد", "demand": 4, "loss": 0.25, "storage": storage}
    lower |= {"evaporation": 100, "area": {"polynomial": [1, 0.1]}}
    tables = {table["name"]: table for table in (upper, lower)}
    return make_problem(unit="hm³", reservoir=[tables[name] for name in names])


@pytest.fixture
def saved_network(tmp_path):
    problem = network()
    problem.save(simulate(problem, [[5, 6.5], [4, 3]]), tmp_path)
    return tmp_path


def test_the_table_has_dates_units_and_the_policy_beside_the_schedule(drought, station, tmp_path):
    problem, schedule = drought(**station)
    problem.save(schedule, tmp_path)
    columns = read_columns(tmp_path)
    assert columns["date"] == ["2021-01", "2021-02", "2021-03", "2021-04"]
    assert [*map(float, columns["release (MCM)"])] == [8, 5, 5, 4]
    # The policy sends a full lake's surplus through the plant.
    assert [*map(float, columns["standard policy release (MCM)"])] == [15, 8, 2, 4]
    assert float(columns["power (MW)"][0]) == pytest.approx(9.81 * 0.8 * 15 / 2.6784 / 0.5 / 10)
    assert float(columns["energy (GWh)"][0]) == pytest.approx(15 * 9.81 * 100 * 0.8 / 3600)


def test_every_row_of_a_network_balances(saved_network):
    columns = read_columns(saved_network)
    signs = {"first storage": 1, "inflow": 1, "from upstream": 1, "last storage": -1}
    signs |= dict.fromkeys(["release", "spill", "loss"], -1)
    terms = [[s * float(x or 0) for x in columns[f"{name} (hm³)"]] for name, s in signs.items()]
    assert np.sum(terms, axis=0) == pytest.approx([0] * 4, abs=1e-12)
    assert columns["demand (hm³)"] == ["", "", "4.0", "4.0"]


def test_names_stay_text_and_the_workbook_says_what_was_assumed(saved_network):
    assert read_columns(saved_network)["reservoir"] == ["'=Upper"] * 2 + ["سد"] * 2
    book = openpyxl.load_workbook(saved_network / "schedule.xlsx")
    assert (book["Schedule"]["A2"].value, book["Schedule"]["A2"].data_type) == ("=Upper", "s")
    rows = [*book["Schedule"].values]
    assert [row[rows[0].index("release (hm³)")] for row in rows[1:]] == [5, 6.5, 4, 3]
    summary = {row[0]: row[1:] for row in book["Summary"].values if row[0]}
    assert summary["سد: Volume reliability"] == (7 / 8, 1)
    assert "known in advance" in str(summary) and "Spill is not allowed" in str(summary)


def test_a_saved_table_is_a_warm_start_in_any_order_and_after_a_spreadsheet(saved_network):
    path = saved_network / "schedule.csv"
    assert network(["سد", "=Upper"]).as_solution(path).release.tolist() == [[4, 3], [5, 6.5]]
    path.write_text(path.read_text("utf-8").replace(",", ";").replace(".", ",") + ";;\n", "utf-16")
    assert network().as_solution(path).release.tolist() == [[5, 6.5], [4, 3]]


def test_a_saved_tables_headings_may_change_their_case_and_gain_spaces(saved_network):
    path = saved_network / "schedule.csv"
    header, _, rows = path.read_text("utf-8").partition("\n")
    path.write_text(f"{header.upper().replace(',', ' , ')}\n{rows}", "utf-8")
    assert network().as_solution(path).release.tolist() == [[5, 6.5], [4, 3]]


def test_a_warm_start_in_another_unit_is_converted(drought, tmp_path):
    problem, schedule = drought()
    problem.save(schedule, tmp_path)
    (tmp_path / "result.json").write_text(json.dumps({"solution": problem.to_json(schedule)}))
    for name in ("schedule.csv", "result.json"):
        start = tmp_path / name
        result = solve(drought("ML", 1000)[0], start=start, evaluations=1, reference=False)
        assert result.feasible
        assert result.solution.release[0] == pytest.approx([8000, 5000, 5000, 4000])


def test_a_warm_start_that_does_not_fit_is_refused(drought, saved_network):
    problem, schedule = drought()
    (saved_network / "flows.csv").write_text("date,flow\n2020-01,3\n")
    for start, message in [
        (saved_network / "schedule.csv", "It has 2 reservoir"),
        (saved_network / "schedule.xlsx", "schedule.csv or a result.json"),
        (saved_network / "flows.csv", "lacks the column"),
        (problem.to_json(schedule) | {"unit": "buckets"}, "not a unit of volume"),
        ([1, 2], "4 periods"),
        (["a"] * 4, "finite release"),
    ]:
        with pytest.raises(InputError, match=message):
            problem.as_solution(start)
