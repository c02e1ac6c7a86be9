"""`framework reproduce` runs the paper's study, and judges only what can be set beside it."""

import math
import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from framework import Budget, InputError, load_study, run_study
from framework.report import _page as page
from framework.report import summarise
from framework.study._design import Design
from framework.toolkit import claim_folder
from framework_reservoir.reproduction import _reproduce as running
from framework_reservoir.reproduction import _sections as tables
from framework_reservoir.reproduction import reproduce
from framework_reservoir.reproduction._findings import findings
from framework_reservoir.reproduction._published import FORMULATIONS
from framework_reservoir.reproduction._sections import over_ants, over_runs

PROBLEMS = ["Supply 60", "Supply 240", "Hydropower 60", "Hydropower 240"]
# The paper's means, to the digits that its tables share.
MEANS = {
    "MMAS release": [0.799, 12.01, 8.002, 37.57],
    "MMAS storage": [1.209, 15.10, 8.568, 40.63],
    "MMAS arcs": [0.922, 7.664, 13.73, 47.04],
    "MMAS arcs (reciprocal)": [None, None, 13.73, 47.04],
    "ACS": [0.926, 99, math.inf, 99],
    "Improved ACS": [0.9, 99, 8.5, 99],
    "GA": [1.1, 99, 99, 99],
    "IPOPT": [0.7316, 4.7684, 7.372, 20.622],
}


def runs_like(means, evaluations=400_000):
    """Two equal runs for each mean. An infinite one stands for cheap, infeasible runs."""
    rows = [
        (problem, solver, cost if cost < math.inf else 0.0, cost < math.inf)
        for solver, costs in means.items()
        for problem, cost in zip(PROBLEMS, costs, strict=True)
        if cost is not None
    ]
    runs = pd.DataFrame(2 * rows, columns=["problem", "solver", "cost", "feasible"])
    return runs.assign(budget=[asdict(Budget(evaluations))] * len(runs))


def test_the_study_has_the_papers_settings_and_every_method():
    contests = Design(running.study_for("dez-synthetic", False, None)).contests
    assert [contest.label for contest in contests] == PROBLEMS
    cells = {cell.solver: cell for cell in contests[2].cells}
    improved = cells.pop("Improved ACS")
    assert (improved.plan.budget, len(improved.seeds)) == (Budget(1_000_000), 10)
    assert {"AS", "ACS", "GA", "HBMO", "DP", "IPOPT", "default"} < cells.keys()
    assert {cell.plan.budget for cell in cells.values()} == {Budget(400_000)}
    for label, graph, heuristic, beta, levels in [
        ("MMAS release", "release", "none", 0.1, 19),
        ("MMAS storage", "storage", "none", 0, 37),
        ("MMAS arcs", "storage-arcs", "power-shortfall", 0.3, 37),
        ("MMAS arcs (reciprocal)", "storage-arcs", "power-reciprocal", 0.3, 37),
    ]:
        plan = cells[label].plan
        assert [part.name for part in plan.parts.values()] == ["mmas", graph, heuristic]
        paper = {"ants": 200, "alpha": 1, "beta": beta, "persistence": 0.9, "p_best": 0.15}
        assert plan.parameters.items() >= (paper | {"levels": levels, "t_gb": 0}).items()
        assert len(cells[label].seeds) == 10


def test_a_quick_trial_shortens_every_run():
    contests = Design(running.study_for("dez-synthetic", True, None)).contests
    assert {cell.plan.budget for each in contests for cell in each.cells} == {Budget(30_000)}


def test_the_larger_budget_of_improved_acs_does_not_make_a_quick_trial():
    runs = runs_like(MEANS)
    runs.loc[runs.solver == "Improved ACS", "budget"] = runs_like(MEANS, 1_000_000).budget
    assert "reproduce 12 of the 12" in " ".join(findings(runs, True))


def test_the_papers_own_figures_agree_with_it():
    words = " ".join(findings(runs_like(MEANS), True))
    assert "reproduce 12 of the 12 mean costs" in words
    assert words.count("(as in the paper)") == 4
    assert "the third on Supply 240" in words
    assert "than ACS on 0 and GA on 0." in words
    assert "by at most 0.00%" in words


def test_disagreement_is_named_and_cheap_infeasible_runs_win_nothing():
    changes = {"MMAS storage": [0.6045, 15.10, math.inf, 40.63 * 1.2], "GA": [0.5, 1, 99, 99]}
    words = " ".join(findings(runs_like(MEANS | changes), True))
    assert "reproduce 9 of the 12" in words
    assert "MMAS storage on Supply 60 (50% cheaper)" in words
    assert "MMAS storage on Hydropower 60 (mostly infeasible)" in words
    assert "MMAS storage on Hydropower 240 (20% dearer)" in words
    assert "the second on Supply 60 (paper: first)" in words
    assert "the first on Hydropower 60" in words
    assert "GA on 2." in words


def test_short_runs_and_synthetic_inflows_are_not_judged_against_the_paper():
    (short,) = findings(runs_like(MEANS, 10_000), True)
    assert "neither confirm nor contradict" in short
    assert "paper" not in " ".join(findings(runs_like(MEANS), False))


def test_a_failed_run_is_not_taken_for_an_infeasible_one():
    runs = runs_like(MEANS)
    runs["error"] = np.where(runs.solver == "GA", "The worker died.", "")
    assert [*findings(runs, True)] == [
        "With 8 runs failed, nothing is judged. The same command retries."
    ]
    means = tables.means_table(summarise(runs).set_index(["solver", "problem"])).frame
    assert list(means.set_index("method").loc["GA"]) == [*4 * ["failed"], "0 of 8"]


def test_tables_set_each_published_cost_beside_ours():
    runs = runs_like(MEANS | {"MMAS arcs (reciprocal)": [None, None, 2 * 13.727, math.inf]})
    summary = summarise(runs).set_index(["solver", "problem"])
    six = tables.formulation_table(summary, FORMULATIONS[2], True, True).frame.set_index("problem")
    row = six.loc["Hydropower 60 (reciprocal)"]
    assert list(row[1:]) == [27.454, 13.002, 27.454, 13.727, 27.454, 14.701, 1]
    assert six.feasible["Hydropower 240 (reciprocal)"] == "0 of 2"
    assert math.isnan(six.best["Hydropower 240 (reciprocal)"])
    quoted = tables.quoted_table(summary).frame.set_index(["method", "problem"])
    assert list(quoted.loc["ACS", "Hydropower 60"])[:2] == ["infeasible", "infeasible"]
    assert list(quoted.loc["Improved ACS", "published best"]) == [0.804, 7.504]
    assert list(quoted.loc["Improved ACS", "best"]) == [0.9, 8.5]


def test_curves_cover_the_runs_that_end_feasible_and_the_ants_of_all():
    def run(iterations, best, ants):
        costs = {"iteration_best": ants, "iteration_mean": 2 * ants, "iteration_worst": 3 * ants}
        constant = {key: np.full(len(best), value) for key, value in costs.items()}
        return {"iteration": np.array(iterations), "best": np.array(best), **constant}

    nan, steps = math.nan, np.array([1, 2, 3])
    histories = [run([1, 3], [6, 2.0], 1), run(steps, [nan, 8, 4], 2), run([1, 3], [nan, nan], 6)]
    expected = [[6, 6, 2], [nan, 7, 3], [nan, 8, 4]]
    np.testing.assert_array_equal(over_runs(histories, steps), expected)
    np.testing.assert_array_equal(over_ants(histories, steps), [[3] * 3, [6] * 3, [9] * 3])


@pytest.fixture
def brief(monkeypatch):
    """Runs of two iterations. Only the paper's figures are drawn, and none is laid out."""

    def render(draw):
        if getattr(draw, "func", draw).__name__ == "draw_costs":
            draw(Figure())
        return b"", b"", 1.0

    monkeypatch.setattr(running, "_QUICK_EVALUATIONS", 400)
    monkeypatch.setattr(page, "render", render)


@pytest.mark.filterwarnings("error:Figure")
def test_it_runs_offline_without_pymoo_and_adds_ga_later(cli, tmp_path, monkeypatch, brief):
    monkeypatch.chdir(tmp_path)
    command = ("reproduce", "--case", "dez-synthetic", "--quick", "--runs", 1, "--jobs", 1)
    out = tmp_path / "reproduction-dez-synthetic-quick"
    with monkeypatch.context() as without:
        without.setitem(sys.modules, "pymoo", None)
        first = cli(*command)
    assert first.status == 0
    assert "pip install pymoo" in first.err
    shown = (out / "report.html").read_text("utf-8")
    assert '<p class="lead">The inflows are synthetic' in shown
    assert "GA is left out" in shown
    assert "Runs: 2 to make, 21 stored already" in cli(*command).err
    assert (load_study(out).error == "").all()
    assert all((out / "figures" / f"figure-{number}.pdf").exists() for number in range(5, 17, 2))
    shown = "".join(path.read_text("utf-8") for path in (out / "tables").glob("*.md"))
    assert all(f"Table {number}:" in shown for number in (2, 4, 6))
    assert "published" not in shown.replace("do not compare costs with published ones", "")
    assert cli("report", out, "--out", "paper").status == 0
    assert (tmp_path / "paper/tables/table-2.md").read_text("utf-8") in shown
    assert "The inflows are synthetic, so no" in (tmp_path / "paper/report.html").read_text("utf-8")


@pytest.mark.filterwarnings("error:Figure")
def test_a_folder_without_improved_acs_gains_only_its_runs(tmp_path, brief):
    study = running.study_for("dez-synthetic", True, 1)
    study["solver"] = [table for table in study["solver"] if table["label"] != "Improved ACS"]
    before = run_study(study, tmp_path, jobs=1, report=False)
    after = reproduce(tmp_path, case="dez-synthetic", quick=True, runs=1, jobs=1)
    assert list(after.seconds[after.solver != "Improved ACS"]) == list(before.seconds)
    assert len(after) == len(before) + 2


def test_the_users_own_page_is_found_before_any_run(tmp_path):
    (claim_folder(tmp_path) / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        reproduce(tmp_path, case="dez-synthetic")
    assert not (tmp_path / "results.sqlite").exists()


@pytest.mark.filterwarnings("error:Figure")
def test_on_dez_the_report_has_the_published_figures(data, tmp_path, brief):
    runs = reproduce(tmp_path, quick=True, runs=1, jobs=1)
    assert runs.cost[runs.solver == "IPOPT"].iloc[0] == pytest.approx(0.731596, rel=1e-5)
    two = pd.read_csv(tmp_path / "tables" / "table-2.csv")
    assert list(two["published mean"]) == pytest.approx(MEANS["MMAS release"][::2], rel=1e-3)
    assert "difference of means" not in two
    assert "| Improved ACS | Supply 60 |" in (tmp_path / "tables" / "quoted-methods.md").read_text()


def test_without_the_data_it_says_what_to_type(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(type(running.DATASET), "find", lambda self: None)
    done = cli("reproduce", "--out", tmp_path / "out")
    assert done.status == 2
    assert "framework data get dez" in done.err
    assert "framework reproduce --case dez-synthetic" in done.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("choice", "message"),
    [({"case": "dez-synth"}, "Did you mean 'dez-synthetic'"), ({"runs": 0}, "runs must be")],
)
def test_bad_choices_are_refused(tmp_path, choice, message):
    with pytest.raises(InputError, match=message):
        reproduce(tmp_path, **{"case": "dez-synthetic"} | choice)
