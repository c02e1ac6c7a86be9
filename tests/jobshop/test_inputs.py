"""Files, tables and lists are read as they were meant, or refused."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

import framework
from framework import InputError
from framework_jobshop import JobShopProblem
from tests.jobshop.shops import SMALL, checked_makespan, optimum

PAIRS = "0 3 1 2 2 2\n0 2 2 1 1 4\n1 4 2 3 0 1\n"
TIMES, MACHINES = "3 2 2\n2 1 4\n4 3 1\n", "1 2 3\n1 3 2\n2 3 1\n"
TAILLARD = (
    "Nb of jobs, Nb of Machines, Time seed, Machine seed, Upper bound, Lower bound\n"
    f"  3  3  12345  67890  11  10\nTimes\n{TIMES}Machines\n{MACHINES}"
)
ROWS = [(f"J{j}", k, f"M{m}", t) for j, job in enumerate(SMALL) for k, (m, t) in enumerate(job)]


def table(headings, rows=ROWS, form="{},{},{},{}"):
    return "\n".join([headings, *(form.format(*row) for row in rows)])


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "shop").write_text(text, encoding="utf-8")
        return framework.load_problem(tmp_path / "shop", {"kind": "jobshop", **options})

    return read


def jobs_of(problem):
    pairs = list(zip(problem.machines.tolist(), problem.times.tolist(), strict=True))
    return [pairs[a:b] for a, b in zip(problem.firsts, problem.firsts[1:], strict=False)]


@pytest.mark.parametrize(
    "text",
    [
        f"# job machine time\n3 3\n{PAIRS}",
        f" instance one\n +++++\n Made up 3x3 instance (Table 1)\n 3 3\n{PAIRS} ++++ EOF ++++\n",
        "3,3,,,,\n" + PAIRS.replace(" ", ","),
        "3 3\n1 3 2 2 3 2\n1 2 3 1 2 4\n2 4 3 3 1 1\n",
        TAILLARD,
        f"3 3\n{TIMES}\n{MACHINES}",
        f"3 3\n{TIMES}0 1 2\n0 2 1\n1 2 0\n",
        table("job,step,machine,time"),
        table("Job ID,Order,Work centre,Duration (min)", sorted(ROWS, key=lambda r: -r[1])),
        table("Week 12\n\nTime;Machine;Job", form="{3},0;{2};{0}"),
        table("job machine processing_time", form="{0} {2} {3}"),
    ],
)
def test_each_format_gives_the_same_shop(read, text):
    problem = read(text)
    assert jobs_of(problem) == SMALL
    assert not problem.cautions


def test_workbooks_and_packed_files_are_read(tmp_path):
    frame = pd.DataFrame(ROWS, columns=["job", "step", "machine", "time"])
    frame.to_excel(tmp_path / "shop.xlsx")
    (tmp_path / "shop.gz").write_bytes(gzip.compress(TAILLARD.encode()))
    for name in ("shop.xlsx", "shop.gz"):
        problem = JobShopProblem.from_file(tmp_path / name)
        assert (jobs_of(problem), problem.name) == (SMALL, "shop")


@pytest.mark.parametrize(
    ("text", "jobs", "caution"),
    [
        ("2 2\n0 1.5 1 2 0 3\n1 4\n", [[(0, 1.5), (1, 2), (0, 3)], [(1, 4)]], "fewer operations"),
        ("2 2\n0 1 1 2\n1 4 -1 -1\n", [[(0, 1), (1, 2)], [(1, 4)]], "fewer operations"),
        ("1 2\n0 0 1 2\n", [[(0, 0), (1, 2)]], "time 0"),
        ("job,machine,time\na,M1,1\na,M-1,2", [[(1, 1), (0, 2)]], "'M1' and 'M-1'"),
        ("job,machine,time,due\na,x,1,9\n", [[(0, 1)]], "not read: 'due'"),
        ("job,machine,time\na,M10,1\nb,m2,2\nA,M2,3", [[(1, 1), (0, 3)], [(0, 2)]], "'step'"),
    ],
)
def test_what_may_not_be_meant_is_read_with_a_caution(read, text, jobs, caution):
    problem = read(text)
    assert jobs_of(problem) == jobs
    assert caution in " ".join(problem.notes())


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("", "empty"),
        ("no numbers here", "sizes of a shop"),
        (PAIRS, "line 1"),
        (f"4 3\n{PAIRS}", "announces 4 jobs"),
        (f"2 3\n{PAIRS}", "line 4"),
        (f"3 3\n{PAIRS[:-3]}", "line 4.*pairs"),
        (f"3 3\n{PAIRS.replace('4', '#N/A')}", "line 3.*no number"),
        ("2 2\n7 0 5 1\n6 1 8 0\n", "line 2: 7 is no machine"),
        ("2 2\n0 7 1 5\n1 6 2 8\n", "line 3: 2 is no machine"),
        ("1 2\n0 7 1 -5\n", "job 1, step 2"),
        (f"3 3\n{MACHINES}3 2 2\n2 1 1\n3 3 1\n", "before the times"),
        (f"3 3 123 11 10\nprocessing times :\n{TIMES}", "line 1"),  # a flow shop
        ("2 2 1.5\n2 2 1 3 2 4 1 1 5\n1 1 2 6\n", "Flexible"),
        ("2 2\n2 2 1 3 2 4 1 1 5\n1 1 2 6\n", "Flexible"),
        ("job,op,machine,time\na,1,x,3\na,1,y,4\n", "Row 3.*Flexible"),
        ("job,machine,time\na,x,3\na,x/y,4\n", "Flexible"),
        ("job,machine,time\na,x,3\n,y,4\n", "Row 3 needs"),
        ("job,machine,time\na,x,3\na,y,\n", "Row 3, column 3"),
        ("job,machine,time\na,x,3,5\n", "Row 2 has 4 cells"),
        ("job,machine,time,duration\na,x,3,5\n", "could each be the time"),
        ("job,operation,machine,time\na,cut,x,3\n", "rename the column"),
        ("job,machine,time\n", "at least one job"),
        ("job,machine,cost\n1,1,3\n", "headings job, machine and time"),
    ],
)
def test_a_doubtful_file_is_refused(read, text, fault):
    with pytest.raises(InputError, match=fault):
        read(text)


def test_one_of_several_instances_must_be_chosen(read):
    text = f"{TAILLARD}next one\n1 1\n0 7\n"
    assert jobs_of(read(text, instance=1)) == SMALL
    assert jobs_of(read(text, instance=2)) == [[(0, 7)]]
    for options in ({}, {"instance": 3}):
        with pytest.raises(InputError, match="2 instances"):
            read(text, **options)


def test_lists_arrays_and_mappings_are_taken():
    assert jobs_of(JobShopProblem(np.array(SMALL, float))) == SMALL
    problem = JobShopProblem({"door": [("saw", 2), ("drill", 1)], "lid": [("saw", 3)]})
    assert (problem.job_names, problem.machine_names) == (["door", "lid"], ["drill", "saw"])


@pytest.mark.parametrize(
    ("jobs", "fault"),
    [
        ([], "at least one job"),
        ([[("a", 1)], []], "operations of job 2"),
        ([[3, 2], [1, 4]], "pairs"),
        (pd.DataFrame(ROWS, columns=["job", "step", "machine", "time"]), "pairs"),
        ([[("a", np.nan)]], "job 1, step 1"),
        ([[("a", "long")]], "real number"),
        ([[(None, 1)]], "needs a machine"),
        ([[(["a", "b"], 1)]], "Flexible"),
        ([[[("a", 1), ("b", 2)]]], "Flexible"),
    ],
)
def test_what_is_no_shop_is_refused(jobs, fault):
    with pytest.raises(InputError, match=fault):
        JobShopProblem(jobs)


def test_the_saved_table_is_both_a_start_and_a_problem(cli, tmp_path):
    rows = [(f"={job}, left", step, machine, time / 10) for job, step, machine, time in ROWS]
    (shop := tmp_path / "shop.csv").write_text(
        table("job,step,machine,time", rows, '"{}",{},{},{}')
    )
    cli("run", shop, "--kind", "jobshop", "--evaluations", 500, "--out", tmp_path / "out")
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    jobs = [[(machine, time / 10) for machine, time in job] for job in SMALL]
    assert checked_makespan(jobs, result["solution"]["starts"]) == pytest.approx(optimum(jobs))
    saved = tmp_path / "out" / "schedule.csv"
    assert jobs_of(JobShopProblem.from_file(saved)) == jobs
    pd.read_csv(saved).sort_values("start").to_csv(tmp_path / "sorted.csv")
    start = JobShopProblem.from_file(shop).as_solution(tmp_path / "sorted.csv")
    assert start == pytest.approx(np.ravel(result["solution"]["starts"]))
    with pytest.raises(InputError, match="not those of"):
        JobShopProblem(SMALL).as_solution(saved)
