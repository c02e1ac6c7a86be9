"""QAPLIB's instances and solutions, in and out."""

import gzip
import json
import re
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from framework import InputError, load_problem
from framework_qap import QuadraticAssignmentProblem

FLOW, DISTANCE = [[0, 5, 1], [2, 0, 0], [0, 7, 3]], [[1, 2, 9], [4, 0, 6], [8, 3, 0]]
MATRICES = "0 5 1\n2 0 0\n0 7 3\n\n1 2 9\n4 0 6\n8 3 0\n"
PROBLEM = QuadraticAssignmentProblem(FLOW, DISTANCE)
COST = 5 * 6 + 1 * 4 + 2 * 3 + 7 * 9 + 3 * 1  # of the places 2, 3, 1
PUBLISHED = [
    "bur26a",
    "kra30a",
    "nug12",
    "nug30",
    "sko100a",
    "tai20a",
    "tai50a",
    "tai80b",
    "tai100b",
]


def written(folder, text, name="three.dat"):
    (folder / name).write_bytes(text.encode())
    return folder / name


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_solution_has_its_published_cost(data, name, caplog):
    solution = data / "qaplib" / f"{name}.sln"
    problem = load_problem(solution.with_suffix(".dat"))
    assert problem.cost(solution) == int(solution.read_text().split()[1])
    assert "states the cost" not in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        f"3\n\n{MATRICES}",
        f"\ufeff  3\n{MATRICES}\x1a".replace("\n", "\r\n").replace(" ", "\t"),
        f"3 106\n{MATRICES}",
        f"3 106 90\n{MATRICES}",
        f"3 {MATRICES}",
        f"3 {MATRICES}".replace("\n", " "),
        f"3 {MATRICES}".replace(" ", "\n"),
        f"# A test\n3 // items\n{MATRICES}EOF",
        f"3\n{MATRICES}The best cost is 106.\n",
        f"3\n{MATRICES}".replace(" ", ", ").replace("5", "+.5e1").replace("7", "7.0"),
    ],
)
def test_the_layouts_of_an_instance(tmp_path, text):
    problem = load_problem(written(tmp_path, text))
    assert (problem.name, problem.flow.tolist(), problem.distance.tolist()) == (
        "three",
        FLOW,
        DISTANCE,
    )


def test_a_packed_instance(tmp_path):
    (tmp_path / "three.dat.gz").write_bytes(gzip.compress(f"3\n{MATRICES}".encode()))
    problem = load_problem(tmp_path / "three.dat.gz")
    assert (problem.name, problem.flow.tolist()) == ("three", FLOW)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "ends before the number of items"),
        ("0\n", "line 1: 0 cannot be the number of items"),
        (f"\n2.5\n{MATRICES}", "line 2: 2.5 cannot be the number"),
        ("param n := 3;", "'param' is no number"),
        ("100000\n1 2", "the limit is 1,000"),
        (f"3\n{MATRICES[:-3]}", "line 8: .*17 of 18 numbers"),
        (f"3 106\n{MATRICES[:-3]}", "17 of 18"),
        (f"3\n{MATRICES}4", "line 9: there is more"),
        (f"3\n{MATRICES}{'1 ' * 9}", "third matrix"),
        (f"3\n{MATRICES}Linear costs\n{'1 ' * 9}", "line 9: a third matrix"),
        (f"3\n{MATRICES.replace('7', 'nan')}", "line 4: 'nan' is no number"),
        (f"3\n{MATRICES.replace('6', '1e999')}", "distance from place 2 to place 3 is inf"),
        (f"3\n{MATRICES.replace('7', '7,5')}", "there is more.*'7,5' on line 4"),
    ],
)
def test_a_faulty_instance_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"three\.dat.*{cause}"):
        load_problem(written(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [f"3 {COST}\n2 3 1", f"3 {COST}\n3 1 2", f"3\n{COST}\n1,2,\n0", f"3 {COST} 2 0 1", "2 3 1"],
)
def test_the_stated_cost_tells_how_a_solution_is_meant(tmp_path, text):
    assert PROBLEM.as_solution(written(tmp_path, text, "a.sln")).tolist() == [1, 2, 0]


def test_a_cost_that_fits_neither_reading_draws_a_warning(tmp_path, caplog):
    assert PROBLEM.as_solution(written(tmp_path, "3 1\n2 3 1", "a.sln")).tolist() == [1, 2, 0]
    assert f"states the cost 1, but its assignment costs {COST}" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("4 10\n1 2 3 4", "no solution of this problem"),
        ("4 10\n1 2 3", "no solution of this problem"),
        ("3 10\n1 2 2", "lacks place 3"),
        ("3 10\n1 2.5 3", "lacks place 2"),
        ("3 10\n1 x 3", "line 2"),
    ],
)
def test_a_faulty_solution_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"a\.sln.*{cause}"):
        PROBLEM.as_solution(written(tmp_path, text, "a.sln"))


def test_the_command_writes_files_that_start_another_run(cli, data, tmp_path):
    file, out = data / "qaplib" / "nug12.dat", tmp_path / "out"
    result = json.loads(cli("run", file, "--evaluations", 500, "--json", "--out", out).out)
    assert (result["cost"], list(result["solution"])) == (578, ["assignment"])
    places = result["solution"]["assignment"]
    assert sorted(places) == list(range(1, 13))
    assert (out / "solution.sln").read_text().split() == [str(x) for x in (12, 578, *places)]
    for start in ("solution.sln", "result.json"):
        flags = ("--solver", "as", "--evaluations", 1, "--start", out / start, "--json")
        assert json.loads(cli("run", file, *flags).out)["solution"] == result["solution"]


def test_a_fractional_cost_is_written_in_full(tmp_path, caplog):
    problem = QuadraticAssignmentProblem(PROBLEM.flow / 7, DISTANCE)
    problem.save([1, 2, 0], tmp_path)
    assert problem.cost(tmp_path / "solution.sln") == pytest.approx(COST / 7, rel=1e-15)
    assert not caplog.text


ODD = ["", "\n", "#", ",", "1e999", "1e-320", "-1e100", "nan", "1_0", "٣", "9" * 5000, "-0"]
WORDS = st.sampled_from(ODD) | st.integers(-1, 4).map(str) | st.text(max_size=3)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(
    max_examples=300,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
@given(edits=st.lists(st.tuples(st.integers(0, 99), WORDS), max_size=3))
def test_a_damaged_file_is_read_or_refused(tmp_path, edits):
    def damaged(text, name):
        parts = re.split(r"(\s)", text)
        for position, word in edits:
            parts[position % len(parts)] = word
        return written(tmp_path, "".join(parts), name)

    with suppress(InputError):
        problem = QuadraticAssignmentProblem.from_file(damaged(f"3\n{MATRICES}", "a.dat"))
        json.dumps([problem.describe(), problem.cost(range(problem.items))], allow_nan=False)
    with suppress(InputError):
        assert sorted(PROBLEM.as_solution(damaged(f"3 {COST}\n2 3 1\n", "a.sln"))) == [0, 1, 2]
