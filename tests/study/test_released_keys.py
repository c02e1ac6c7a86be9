"""Runs that release 1.0.0 stored still count as done.

That release made format-1-resumable/results.sqlite from the inputs beside it, and the keys below.
"""

import shutil
from pathlib import Path

import numpy as np

from framework import run_study
from framework.study import StoredStudy, _jobs
from framework.study._fingerprint import Fingerprint, problem_data
from framework.study._store import Store
from framework_ants import AntColonySystem
from framework_tsp import TourProblem


def test_a_study_of_the_first_release_resumes_with_nothing_to_redo(tmp_path, monkeypatch):
    monkeypatch.setattr(_jobs, "edited_modules", dict)  # as when work in progress is released
    folder = shutil.copytree(Path(__file__).with_name("format-1-resumable"), tmp_path / "study")
    before = Store(folder).select("SELECT * FROM runs")
    assert StoredStudy(folder).problem("short").periods == 3
    runs = run_study(folder / "study.toml", folder, report=False)
    assert len(runs) == 35
    assert Store(folder).select("SELECT * FROM runs") == before


def test_a_notebooks_subclass_of_a_built_in_keeps_its_key():
    few = type("Few", (AntColonySystem,), {"ants": 7, "__module__": "__main__"})
    assert Fingerprint(few()).key == "e92f89744fe76013e2ddecaeb9dec37f"


def test_a_large_tour_keeps_its_key_though_it_no_longer_holds_a_matrix():
    problem = TourProblem.from_coordinates(np.indices((50, 40)).reshape(2, -1).T, "EUC_2D")
    assert Fingerprint(problem_data(problem)).key == "0172cd72566ffe38b81de61140a8116c"
