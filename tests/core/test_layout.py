"""The shape of the tree, beyond the layers that import-linter holds."""

import importlib
import pickle
import re
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import framework
import framework.toolkit
from framework.toolkit._aliasing import aliases_of

ROOT = Path(__file__).parents[2]
PACKAGES = [ROOT / "framework", *ROOT.glob("plugins/framework_*"), *ROOT.glob("baselines/*_*")]
FIRST_RELEASE = ("", "_ants", "_baselines", "_reservoir", "_tsp")


def test_the_version_is_that_of_the_distribution():
    assert framework.__version__ == version("aco-framework")


def test_every_module_is_marked_private():
    files = [file for package in PACKAGES for file in package.rglob("*.py")]
    assert files
    assert [file for file in files if not file.name.startswith("_")] == []


def test_the_core_does_not_speak_of_the_built_in_problems():
    words = re.compile(r"\b(reservoirs?|dez|inflows?|cities|tsplib)\b|framework_(res|tsp)", re.I)
    files = [
        f for f in (ROOT / "framework").rglob("*.*") if f.suffix != ".pyc" and ".nb" not in f.name
    ]
    texts = [(file, file.read_text("utf-8")) for file in files]
    # The kit reads the format of TSPLIB, for any problem.
    texts = [t.replace("TSPLIB", "") if f.parent.name == "problems" else t for f, t in texts]
    lines = [line for text in texts for line in text.splitlines()]
    # The title of the paper that the project implements has the word.
    assert [line for line in lines if words.search(line) and "of reservoirs:" not in line] == []


@pytest.mark.parametrize("package", [f"framework{name}" for name in FIRST_RELEASE])
def test_every_released_path_leads_to_the_present_objects(package):
    assert aliases_of(package)
    for released, now in aliases_of(package).items():
        path, _, only = released.partition(":")
        old, new = importlib.import_module(path), importlib.import_module(now)
        own = [k for k, v in vars(new).items() if getattr(v, "__module__", None) == now]
        for name in [only] if only else own:
            if f"{path}:{name}" not in aliases_of(package) or only:
                assert getattr(old, name) is getattr(new, name)


def test_a_released_path_works_in_each_form_of_import():
    program = """
import framework
assert framework.errors.unknown_name is framework.toolkit.unknown_name
from framework import limits
import framework.cli.study
from framework.abstract.rule import Choice, PheromoneRule
from framework.budget import *
from framework.kernels import kernel
from framework.report.wording import count
print(limits.MAX_ANTS, count(2, "ant"), Choice().alpha, check_count("ants", 1))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "100000 2 ants 1.0 None\n"


@pytest.mark.parametrize("path", ["framework.nothing", "framework.run.plan", "framework_tsp.x"])
def test_a_path_that_was_never_released_is_not_found(path):
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module(path)


def test_a_pickle_that_names_a_released_path_loads():
    stored = b"cframework.budget\nBudget\n(I7\ntR."
    assert pickle.loads(stored) == framework.Budget(7)
