"""What a study runs, what it keeps, and what it does when runs fail."""

import csv
import os
import sqlite3
from contextlib import closing
from functools import cached_property

import numpy as np
import pytest

from framework import InputError, Objective, Problem, Solver, load_study, run_study
from framework.report import read_runs
from framework.study import StoredStudy
from framework.study._tasks import thinned
from framework.toolkit._outputs import claim_folder


def darts(seed, evaluations=5, reach=1.0):
    return ((reach * np.random.default_rng(seed).random((evaluations, 2))) ** 2).sum(axis=1).min()


def stored_rows(folder):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        return database.execute("SELECT * FROM runs ORDER BY id").fetchall()


def test_a_study_grows_by_new_work_only_and_keeps_stale_runs_apart(toy, tmp_path):
    def run(**changes):
        return run_study(toy(seed=4, **changes), tmp_path, jobs=1, report=False)

    first = run(runs=10)
    assert list(first.seed) == list(range(4, 14))
    assert list(first.cost) == [darts(seed) for seed in range(4, 14)]
    assert first.cost.nunique() == 10
    rows = stored_rows(tmp_path)

    solvers = [{"solver": "darts", "label": "renamed"}, {"solver": "centre"}]
    solvers.append({"solver": "darts", "evaluations": 7, "runs": 2})
    grown = run(runs=11, solver=solvers)
    assert list(grown.solver) == ["renamed"] * 11 + ["centre"] + ["darts"] * 2
    assert list(grown.cost[10:]) == [darts(14), 0.5, darts(4, 7), darts(5, 7)]
    assert stored_rows(tmp_path)[:10] == rows
    assert len(stored_rows(tmp_path)) == 14

    assert run(runs=10).equals(first)
    assert load_study(tmp_path).equals(first)
    assert len(stored_rows(tmp_path)) == 14
    every = StoredStudy(tmp_path).every_run()
    assert list(every.cost[~every.stale]) == list(first.cost)
    assert "centre" in list(every.solver[every.stale])


def test_a_crash_fails_its_own_run_only_and_is_tried_again_on_resuming(toy, tmp_path, monkeypatch):
    study = toy(runs=7, solver=[{"solver": "fragile"}])
    runs = run_study(study, tmp_path, jobs=2, report=False).set_index("seed")
    assert list(runs.cost[[1, 4, 6, 7]]) == [darts(seed) for seed in (1, 4, 6, 7)]
    assert list(runs.index[runs.status == "failed"]) == [2, 3, 5]
    assert runs.cost[[2, 3, 5]].isna().all()
    assert not runs.feasible[[2, 3, 5]].any()
    assert "fragile.solve raised ZeroDivisionError: on purpose" in runs.error[2]
    assert "exit status 7" in runs.error[3]
    assert "signal 11" in runs.error[5]

    monkeypatch.setenv("MENDED", "yes")
    runs = run_study(study, tmp_path, jobs=1, report=False)
    assert list(runs.cost) == [darts(seed) for seed in range(1, 8)]
    assert len(stored_rows(tmp_path)) == 10


def test_objects_from_a_notebook_run_on_one_thread_and_labels_stay_text(tmp_path):
    class Line(Problem):
        def __init__(self, goal):
            self.goal = goal

        @cached_property
        def twice(self):
            return 2 * self.goal

        def defaults(self, objective, strongest):
            return {}

    class Distance(Objective):
        def evaluate(self, problem, solutions):
            return abs(solutions[:, 0] - problem.twice)

    class Step(Solver):
        size: float = 1.0

        def solve(self, search):
            search.evaluate(np.array([[self.size * int(os.environ["OMP_NUM_THREADS"])]]))

    problem = {"source": Line(5), "objective": Distance(), "label": "=1+1", "reference": 4}
    solvers = [{"solver": Step(size=2)}, {"solver": Step, "grid": {"size": np.array([3, 4])}}]
    solvers.append({"solver": Step(), "label": "007"})
    study = {"runs": 1, "problem": [problem], "solver": solvers}
    runs = run_study(study, tmp_path, jobs=1, report=False)
    assert list(runs.cost) == [8, 7, 6, 9]
    assert list(runs.gap) == [1, 0.75, 0.5, 1.25]
    assert list(runs.solver) == ["step (size=2.0)", "step (size=3)", "step (size=4)", "007"]
    assert StoredStudy(tmp_path).solution(runs.iloc[1]) == {"values": [3]}
    with (tmp_path / "runs.csv").open() as file:
        assert next(csv.DictReader(file))["problem"] == "'=1+1"
    again = read_runs(tmp_path / "runs.csv")
    assert list(again.solver) == list(runs.solver)
    assert list(again.cost) == list(runs.cost)


def test_the_command_reports_and_exits_with_3_when_nothing_is_feasible(study_file, command):
    text = 'plugins = ["toys.py"]\nruns = 2\nevaluations = 5\n[[solver]]\nsolver = "darts"\n'
    study_file.write_text(text + '[[problem]]\nsource = "bowl"\nset = { least = 3 }')
    out = study_file.with_name("out")
    status, output, messages = command("study", study_file, "--out", out, "--jobs", 1)
    assert status == 3
    assert "No run found a feasible solution" in messages
    assert str(out / "report.html") in output
    assert "bowl" in (out / "report.html").read_text()


def test_a_study_never_replaces_other_files(toy, tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(InputError, match=r"thesis\.tex"):
        run_study(toy(), tmp_path)
    (claim_folder(tmp_path / "report") / "runs.csv").write_text("mine")
    with pytest.raises(InputError, match=r"runs\.csv is not from this study"):
        run_study(toy(), tmp_path / "report")
    with pytest.raises(InputError, match="Cannot write"):
        run_study(toy(), tmp_path / "thesis.tex" / "out")


def test_a_thinned_history_keeps_its_first_feasible_row_its_last_gain_and_its_end():
    spent = np.arange(1.0, 50_001)
    best = np.where(spent < 777, np.nan, np.maximum(1e5 - spent, 1e5 - 31_234))
    thin = thinned({"evaluations": spent, "best": best})
    kept = dict(zip(thin["evaluations"], thin["best"], strict=True))
    assert len(kept) < 200
    assert (kept[1], kept[777], kept[31_234], kept[50_000]) == (None, 99_223, 68_766, 68_766)
