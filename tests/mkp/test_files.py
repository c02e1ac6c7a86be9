"""Instances and solutions, in and out."""

import gzip
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from framework import InputError, load_problem, run_study, solve
from framework_mkp import KnapsackProblem

BODY = "10 7.5 4\n5 4 3\n1 2 0\n8 2\n"
ONE = "3 2 14\n" + BODY
TWO = "2\n" + ONE + "1 1 0\n6\n2\n3\n"
SAC94 = "2 3 // constraints, items\n10 7.5 4\n8 2\n5 4 3\n1 2 0\n\n14 // optimum\n"


@pytest.fixture
def file(tmp_path):
    def write(text, name="small.mkp"):
        (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        ONE,
        "1\n" + ONE,
        SAC94,
        TWO,
        " ".join(TWO.split()),
        " ".join(ONE.split()),
        "\n".join(ONE.split()),
        "\ufeff" + ONE.replace(" ", "\t").replace("\n", "\r\n"),
        "# a comment\n" + ONE.replace("7.5", "+.75e1") + "\nEOF\n",
        gzip.compress(ONE.encode(), mtime=0),
    ],
)
def test_every_layout_gives_the_same_instance(file, text):
    problem = load_problem(file(text), {"instance": 1})
    assert problem.values.tolist() == [10, 7.5, 4]
    assert problem.weights.tolist() == [[5, 4, 3], [1, 2, 0]]
    assert (problem.capacities.tolist(), problem.best_known) == ([8, 2], 14)


def test_a_file_of_several_instances_needs_the_option_and_names_the_problem(file, cli):
    second = load_problem(file(TWO), {"instance": 2})
    assert (second.name, second.values.tolist(), second.best_known) == ("small-2", [6], None)
    for flags in ((), ("--instance", 3)):
        done = cli("run", file(TWO), *flags)
        assert done.status == 2
        assert "holds 2 instances. Choose one with --instance, from 1 to 2" in done.err


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "holds no instance"),
        (ONE.replace("7.5", "7,5"), "'7,5' on line 2 has a decimal comma"),
        (ONE.replace("7.5", "nan"), "line 2: 'nan' is no number"),
        (ONE + "inf", "line 6: 'inf' is no number"),
        (ONE.replace("7.5", "1e999"), "value of item 2 is inf"),
        (ONE.replace("1 2 0", "1 -2 0"), "constraint 2, item 2 is -2, and it must be from 0"),
        (ONE + "9", "has 14 numbers, and the file has 15"),
        (ONE + "and\n" + ONE, "line 6: 'and' is no number"),
        (TWO[:-2], "line 7: instance 2 needs 6 numbers, and 5 are left"),
        ("3" + TWO[1:], "given as 3, and the file holds 2 instances"),
        ("1\n2.5 1 0 1 1 1 1 1", "line 2: instance 1 must start with two whole sizes"),
        ("1\n1000000 1000000 0 1", "instance 1 needs 1,000,002,000,003 numbers"),
        ("2 3 10 7.5 4 8 2 5 4 3 1 2 0 14", "not clear whether"),
        ("1\n" + SAC94, "line 2: instance 1 has just two numbers on its first line"),
        ("3 2\n" + BODY + "14\n", "not clear whether"),
    ],
)
def test_a_faulty_file_is_refused_with_the_cause(file, text, message):
    with pytest.raises(InputError, match=rf"small\.mkp.*{message}"):
        load_problem(file(text), {"instance": 1})


@pytest.mark.parametrize("per_line", [1, 2, 4, 5, 10, 1000])
@pytest.mark.parametrize(("items", "constraints"), [(1, 1), (4, 4), (10, 2), (20, 10)])
def test_sac94_is_never_taken_for_the_or_library_layout(file, items, constraints, per_line):
    table = np.random.default_rng(1).integers(1, 99, (constraints + 1, items))
    capacities = table[1:].sum(axis=1)
    parts = [[constraints, items], table[0], capacities, *table[1:], [table[0].sum()]]
    rows = [part[k : k + per_line] for part in parts for k in range(0, len(part), per_line)]
    try:
        problem = load_problem(file("\n".join(" ".join(map(str, row)) for row in rows)))
    except InputError:
        assert per_line == 1
    else:
        assert np.array_equal([problem.values, *problem.weights], table)
        assert np.array_equal(problem.capacities, capacities)


def test_the_limit_on_a_files_numbers(file, monkeypatch):
    monkeypatch.setattr("framework.problems._number_files.MAX_NUMBERS", 10)
    with pytest.raises(InputError, match="Too many numbers"):
        load_problem(file(ONE))


WORDS = st.sampled_from(["0", "1", "2", "3", "-1", "1e308", "1e999", "1e-320", "x", "#", "\n", ""])


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.sampled_from([ONE, TWO, SAC94]), st.lists(st.tuples(st.integers(0, 99), WORDS | st.text()))
)
def test_a_damaged_file_gives_a_problem_or_an_input_error(tmp_path_factory, text, edits):
    words = text.replace("\n", " \n ").split(" ")
    for position, word in edits[:4]:
        words[position % len(words)] = word
    path = tmp_path_factory.getbasetemp() / "fuzz.mkp"
    path.write_text(" ".join(words), "utf-8")
    try:
        problem = KnapsackProblem.from_file(path, instance=1)
    except InputError:
        return
    assert problem.violation(np.zeros((1, problem.items))) == 0
    json.dumps(problem.describe(), allow_nan=False)


def test_what_out_writes_is_a_warm_start(cli, tmp_path):
    flags = ("--no-reference", "--json", "--evaluations")
    first = json.loads(cli("run", "cargo", *flags, 100, "--out", tmp_path).out)
    listed = (tmp_path / "solution.sol").read_text("utf-8").splitlines()[1]
    assert [int(word) for word in listed.split()] == first["solution"]["items"]
    assert (tmp_path / "solution.png").stat().st_size > 0
    for name in ("solution.sol", "result.json"):
        again = json.loads(cli("run", "cargo", *flags, 1, "--start", tmp_path / name).out)
        assert (again["solution"], again["cost"]) == (first["solution"], first["cost"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1 1", "Item 1 is listed twice"),
        ("1 0 1", "whole number of 1 or more, not 0"),
        ("1.5", "whole number of 1 or more, not 1.5"),
        ("4", "There is no item 4"),
        ("one", "'one' is no number"),
        ("1 2", "weigh 9 in constraint 1, whose capacity is 8"),
    ],
)
def test_a_faulty_start_is_refused(file, text, message):
    with pytest.raises(InputError, match=rf"start\.sol.*{message}"):
        solve(file(ONE), start=file(text, "start.sol"))


def test_the_command_reaches_a_published_optimum(cli, data):
    path = data / "mkp" / "mknapcb1.txt"
    flags = ("--kind", "mkp", "--instance", 1, "--target", 24381, "--no-reference", "--json")
    result = json.loads(cli("run", path, *flags).out)
    numbers = [int(word) for word in path.read_text("utf-8").split()]
    items = result["solution"]["items"]
    value, *loads = (sum(numbers[3 + 100 * row + item] for item in items) for row in range(6))
    assert (result["problem"], -result["cost"], value) == ("mknapcb1-1", 24381, 24381)
    assert all(load <= capacity for load, capacity in zip(loads, numbers[604:609], strict=True))


def test_a_study_has_a_grid_over_instances(file, tmp_path):
    file(TWO, "two.txt")
    study = """
        runs = 2
        evaluations = 40
        [[problem]]
        source = "two.txt"
        kind = "mkp"
        grid = { instance = [1, 2] }
        [[solver]]
        solver = "mmas"
    """
    runs = run_study(file(study, "study.toml"), tmp_path / "out", jobs=1, report=False)
    assert sorted(runs.cost) == [-14, -14, -6, -6]
