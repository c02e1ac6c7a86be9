import json
import sys
from pathlib import Path
from types import ModuleType

import pytest

from framework import InputError, Plan, PluginError, Registry

RULE = """
from framework import PheromoneRule

class {}(PheromoneRule):
    "Keeps the best path."
    boost: float = 2.0

    def update(self, trail, iteration):
        trail *= 0.9
        trail.deposit(iteration.best.path, self.boost * iteration.best.quality)
"""


@pytest.fixture
def write(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def test_a_file_without_hooks_provides_the_classes_that_it_defines(cli, write):
    listed = json.loads(
        cli("list-plugins", "--json", "--plugin", write("a.py", RULE.format("Keen"))).out
    )
    (entry,) = (entry for entry in listed if entry["package"] == "a.py")
    assert (entry["kind"], entry["name"]) == ("pheromone-rule", "keen")
    assert entry["description"] == "Keeps the best path."
    assert entry["parameters"]["boost"] == {"type": "float", "default": 2.0, "help": ""}


@pytest.mark.parametrize("name", ["framework_pheromone_rules", "framework_components"])
def test_a_file_with_hooks_provides_only_what_they_return(write, name):
    hook = f"\nimport framework\n@framework.hookimpl\ndef {name}(): return [B]"
    registry = Registry([write("a.py", RULE.format("A") + RULE.format("B") + hook)])
    assert [entry.name for entry in registry.entries() if entry.package == "a.py"] == ["b"]


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import no_such_module", "No module named 'no_such_module'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("import framework\n@framework.hookimpl\ndef framework_graph(): ...", "framework_graphs"),
        ("import framework\n@framework.hookimpl\ndef framework_graphs(): return [3]", "subclasses"),
        (
            "import framework\n@framework.hookimpl\ndef framework_components(): return [3]",
            "no kind",
        ),
    ],
)
def test_a_plugin_that_fails_is_named_and_the_others_work(cli, write, source, cause):
    files = [write("bad.py", source), write("good.py", RULE.format("Keen"))]
    done = cli("list-plugins", "--plugin", files[0], "--plugin", files[1])
    assert (done.status, done.err.count("bad.py failed to load")) == (0, 1)
    assert cause in done.err
    assert "keen [good.py]" in done.out
    with pytest.raises(InputError, match=r"bad\.py failed to load"):
        Registry(files).get("solver", "the-rule-in-the-bad-file")


@pytest.mark.parametrize("name", ["Mmas", "Keen"])
def test_a_clash_of_two_outside_plugins_names_both(write, name):
    files = [write("mine.py", RULE.format(name)), write("theirs.py", RULE.format(name) + "# 2")]
    with pytest.raises(PluginError, match=r"of theirs\.py clashes .* in mine\.py"):
        Registry(files)


def test_registries_share_nothing(write):
    Registry([write("a.py", RULE.format("Keen"))])
    with pytest.raises(InputError, match="Unknown solver 'keen'"):
        Registry().get("solver", "keen")


def test_every_built_in_says_what_it_is_and_what_its_parameters_do():
    for entry in Registry().entries():
        assert entry.description, entry.name
        for name, declared in getattr(entry.provided, "parameters", {}).items():
            assert declared.help, (entry.name, name)


@pytest.mark.parametrize("name", ["Mmas", "Ipopt"])
def test_a_users_plugin_keeps_the_name_of_a_built_in_with_a_note(cli, write, name):
    file, solver = write("mine.py", RULE.format(name)), name.lower()
    flags = ("--periods", 3, "--iterations", 30, "--json", "--plugin", file)
    done = cli("run", "dez-synthetic", "--solver", solver, *flags)
    result = json.loads(done.out)
    assert result["parameters"]["boost"] == 2
    assert done.err.count(f"'{solver}' of mine.py is used in place of the built-in") == 1
    # The built-ins still mean one another: here the reference, and below the default solver.
    assert result["reference"]["status"] == "proven optimum"
    assert "p_best" in Plan("dez-synthetic", registry=Registry([file])).parameters


def test_an_installed_plugin_wins_whichever_is_found_first(tmp_path, monkeypatch):
    module = ModuleType("theirs")
    exec(RULE.format("Mmas"), vars(module))
    monkeypatch.setitem(sys.modules, "theirs", module)
    (record := tmp_path / "theirs-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[framework]\ntheirs = theirs\n")
    for path in ([str(tmp_path), *sys.path], [*sys.path, str(tmp_path)]):
        monkeypatch.setattr(sys, "path", path)
        assert Registry().get("solver", "mmas") is module.Mmas


OBJECTIVE = """
import numpy as np
from framework import Objective
from framework.testing import Lock

class {}(Objective):
    problem_type = {}
    def evaluate(self, problem, solutions):
        return np.ones(len(solutions))
"""


def test_a_problems_objective_is_the_users_if_that_fits(write):
    def package_in_use(problem_type):
        registry = Registry([write("mine.py", OBJECTIVE.format("WaterSupply", problem_type))])
        return type(Plan("dez-synthetic", registry=registry).objective).__module__

    assert package_in_use("object").startswith("framework_plugin_")
    assert package_in_use("Lock").startswith("framework_reservoir.")


def test_a_users_kind_of_problem_keeps_its_files_and_leaves_the_others(write):
    source = """
from framework.testing import Lock

class Mine(Lock):
    kind, suffixes = "tsp", (".atsp",)
    from_file = classmethod(lambda cls, path: cls(name="mine"))
"""
    registry = Registry([write("mine.py", source)])
    assert registry.load_problem(write("a.atsp", "")).name == "mine"
    assert registry.load_problem(write("a.toml", 'kind = "tsp"')).name == "mine"
    assert (
        registry.load_problem(Path(__file__).parents[2] / "docs/examples/gauges50.tsp").cities == 50
    )
