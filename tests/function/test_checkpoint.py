"""A run resumes from its checkpoint as if it had never stopped."""

import json
import math
import subprocess
import sys

import numpy as np
import pytest

from framework import Categorical, FunctionProblem, InputError, Integer, minimize, run_study
from tests.function.test_calls import GRID, Counted, flaky

CHECKED = 2  # designs that a resumed run simulates again, if all were feasible


@pytest.fixture
def file(tmp_path):
    return tmp_path / "calls.jsonl"


@pytest.mark.parametrize("name", ["débit", "flow\udce9"], ids=["accent", "no Unicode"])
def test_values_and_names_are_saved_exactly(file, name):
    calls = []
    variables = {name: (-1e-300, 1e-300), "size": (1e15, 1e22)}
    minimize(lambda x: calls.append(x) or x["size"], variables, evaluations=40, checkpoint=file)
    assert [json.loads(line)["values"] for line in file.read_bytes().splitlines()[1:]] == calls


@pytest.mark.parametrize("solver", ["default", "acor", "mmas", "de", "cma-es", "ga"])
def test_a_run_resumes_from_any_line_and_ends_as_an_unbroken_one(file, solver):
    options = {"solver": solver, "evaluations": 250, "checkpoint": file}
    whole = minimize(function := Counted(flaky), GRID, **options)
    lines = file.read_bytes().splitlines(keepends=True)
    assert [tuple(json.loads(line)["values"]) for line in lines[1:]] == function.calls[
        : len(lines) - 1
    ]
    for kept in (23, 140, len(lines) - 1):
        file.write_bytes(b"".join(lines[: kept + 1]) + b'{"values": [3, ')
        resumed = minimize(again := Counted(flaky), GRID, **options)
        failed = sum(b"error" in line for line in lines[1 : kept + 1])
        rechecked = sum(rank <= failed for rank in (1, 16))
        assert len(again.calls) - len(function.calls[kept:]) - rechecked in (1, CHECKED)
        assert again.calls[len(again.calls) - (250 - kept) :] == function.calls[kept:]
        for key in ("cost", "evaluations", "iterations", "failures", "first_error"):
            assert getattr(resumed, key) == getattr(whole, key)
        assert file.read_bytes().splitlines(keepends=True)[: len(lines)] == lines
    assert [path.name for path in file.parent.iterdir()] == [file.name]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_a_killed_process_loses_no_call(file):
    script = f"""
import itertools, os
from framework import minimize
calls = itertools.count(1)
f = lambda x: os.kill(os.getpid(), 9) if next(calls) == 101 else x @ x
minimize(f, [(-5, 5)] * 3, evaluations=300, checkpoint={str(file)!r})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == -9
    function = Counted(lambda x: x @ x)
    resumed = minimize(function, [(-5, 5)] * 3, evaluations=300, checkpoint=file)
    assert len(function.calls) == 200 + CHECKED
    assert resumed.cost == minimize(function, [(-5, 5)] * 3, evaluations=300).cost


@pytest.mark.parametrize("solver", ["default", "mmas", "ga"])
def test_a_larger_budget_goes_on_and_keeps_every_call(file, solver):
    first = minimize(before := Counted(), GRID, solver=solver, evaluations=207, checkpoint=file)
    more = minimize(after := Counted(), GRID, solver=solver, evaluations=230, checkpoint=file)
    assert len(set(before.calls + after.calls)) == more.evaluations == 230
    assert len(after.calls) <= 23 + CHECKED
    assert more.cost <= first.cost


def test_a_saved_design_that_the_run_does_not_come_back_to_is_not_lost(file):
    def needle(x):
        return float(x[0] != 0.123)

    minimize(needle, [(0, 1)], evaluations=20, checkpoint=file)
    with file.open("a") as lines:
        lines.write('{"values": [0.123], "cost": 0, "violation": 0}\n')
    result = minimize(needle, [(0, 1)], evaluations=50, checkpoint=file)
    assert (result.cost, result.evaluations) == (0, 50)


def test_a_function_that_never_worked_leaves_no_failures_behind(file):
    with pytest.raises(IndexError):
        minimize(lambda x: x[17], GRID, checkpoint=file)
    assert minimize(Counted(), GRID, evaluations=60, checkpoint=file).failures == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 2}, "it has the seed 1, and this one has 2"),
        ({"solver": "acor"}, "it has the solver"),
        ({"ants": 3}, "{'ants': 16}, and this one has {'ants': 3}"),
        ({"start": [1] * 5}, "it has the start None"),
        ({"variables": [*GRID[:4], Integer(-1, 2)]}, "it has the variables"),
        ({"function": lambda x: 2 + abs(x - 1).sum()}, "of another function"),
        ({"function": lambda x: (1 + abs(x - 1).sum(), float(x.sum() > 9))}, "of another function"),
    ],
)
def test_the_checkpoint_of_another_run_is_refused_and_kept(file, change, message):
    arguments = {"function": Counted(), "variables": GRID, "evaluations": 99, "checkpoint": file}
    minimize(**arguments)
    before = file.read_bytes()
    with pytest.raises(InputError, match=message):
        minimize(**arguments | change)
    assert file.read_bytes() == before


def test_a_noisy_function_resumes_with_a_warning(file, caplog):
    noise = np.random.default_rng(1)
    for evaluations in (50, 100):
        result = minimize(lambda x: noise.random(), GRID, evaluations=evaluations, checkpoint=file)
    assert (result.evaluations, len(file.read_text().splitlines())) == (100, 101)
    assert "noisy" in caplog.text


@pytest.mark.parametrize("content", [b"my notes", b"[1]\n", b'{"cost": 1}\n', b"\xff\xfe\x00"])
def test_a_file_of_the_users_is_never_overwritten(file, content):
    file.write_bytes(content)
    with pytest.raises(InputError, match="is no checkpoint"):
        minimize(Counted(), GRID, checkpoint=file)
    assert file.read_bytes() == content


@pytest.mark.parametrize(
    "line", ["{", "[]", '{"values": [1]}', '{"values": [1,1,1,1,1], "cost": NaN, "violation": 0}']
)
def test_a_damaged_line_is_named(file, line):
    minimize(Counted(), GRID, evaluations=3, checkpoint=file)
    file.write_text(f"{file.read_text()}{line}\n")
    with pytest.raises(InputError, match=r"Line 5 .* is damaged"):
        minimize(Counted(), GRID, checkpoint=file)


def test_a_checkpoint_serves_one_run(file, tmp_path):
    def intrude(search):
        minimize(Counted(), GRID, checkpoint=file)

    with pytest.raises(InputError, match="Another run is using"):
        minimize(Counted(), GRID, checkpoint=file, observers=[intrude])
    study = {"problem": [{"source": FunctionProblem(sum, GRID, checkpoint=file)}], "solver": [{}]}
    with pytest.raises(InputError, match="for a single run"):
        run_study(study, tmp_path / "out")


def test_the_failures_of_an_outage_are_tried_again(file):
    def outage(x):
        raise OSError("no licence")

    function = Counted(lambda x: x @ x if len(function.calls) <= 100 else outage(x))
    arguments = {"variables": [(-5, 5)] * 3, "evaluations": 400}
    assert minimize(function, checkpoint=file, **arguments).failures == 300
    with pytest.raises(InputError, match=r"cannot resume yet.*no licence"):
        minimize(outage, checkpoint=file, **arguments)
    resumed = minimize(lambda x: x @ x, checkpoint=file, **arguments)
    assert (resumed.cost, resumed.failures) == (minimize(lambda x: x @ x, **arguments).cost, 0)


def test_neither_noise_nor_a_failed_check_hides_another_function(file):
    minimize(lambda x: x @ x, GRID, evaluations=50, checkpoint=file)
    noise = np.random.default_rng(1)
    shaky = Counted(lambda x: 1000 + x @ x if len(shaky.calls) > 1 else 1 / 0)
    for other in (shaky, lambda x: 1000 + x @ x + noise.random()):
        with pytest.raises(InputError, match="of another function"):
            minimize(other, GRID, checkpoint=file)


LIMITED = {
    "a violation": lambda x, least: (x.sum(), max(least - x[0], 0)),
    "one of two": lambda x, least: (x.sum(), max(least - x[0], 0) + max(2 - x[1], 0)),
    "0 or 1": lambda x, least: (x.sum(), float(x[0] < least)),
    "an infinite cost": lambda x, least: x.sum() if x[0] >= least else math.inf,
    "a failure": lambda x, least: x.sum() if x[0] >= least else math.nan,
}


@pytest.mark.parametrize("least", [1, 2.9, 4])
@pytest.mark.parametrize("form", LIMITED)
def test_a_loosened_or_tightened_constraint_is_noticed(file, form, least):
    def run(least):
        function = LIMITED[form]
        return minimize(
            lambda x: function(x, least), [(0, 10)] * 2, evaluations=1000, checkpoint=file
        )

    assert run(3).cost == run(3).cost
    with pytest.raises(InputError, match=r"another f|now fails"):
        run(least)


@pytest.mark.parametrize("metal", ["iron", "brass", "gold"])
def test_a_new_price_of_any_choice_is_noticed(file, metal):
    prices = {"steel": 1, "iron": 2, "brass": 3, "gold": 4}
    variables = {"metal": Categorical(list(prices)), "pumps": Integer(1, 6)}
    minimize(cost := lambda x: prices[x["metal"]] * x["pumps"], variables, checkpoint=file)
    prices[metal] = 0.5
    with pytest.raises(InputError, match="of another function"):
        minimize(cost, variables, checkpoint=file)


def test_a_passing_fault_does_not_keep_a_run_from_resuming(file, caplog):
    function = Counted(lambda x: math.nan if 10 < len(function.calls) < 20 else x @ x)
    first, again = (minimize(function, GRID, evaluations=300, checkpoint=file) for _ in range(2))
    assert (again.cost, again.failures) == (first.cost, 9)
    assert "now succeeds" in caplog.text
