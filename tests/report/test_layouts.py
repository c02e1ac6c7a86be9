"""A table of runs is read as it was meant, or refused with an option that gets past the refusal."""

import ast
import io
import os
import re
import shlex
from collections import Counter

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from framework import InputError
from framework.cli import _study as command
from framework.report import conclude, read_runs, summarise, write_report


def remedies(error):
    """The flags and the Python arguments that a refusal offers."""
    found = re.findall(r": (--.*?)  \(in Python, read_runs\(\.\.\., (\w+)=(.*)\)\)", str(error))
    return [(shlex.split(flags), {name: ast.literal_eval(value)}) for flags, name, value in found]


def winners(runs):
    summary = summarise(runs)
    return dict(summary.loc[summary["rank"] == 1, ["problem", "solver"]].to_numpy())


def table(header, *rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "runs.csv").write_text(text, "utf-8")
        return tmp_path / "runs.csv"

    return write


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("two-sizes", {"sphere (dim=10)": "A", "sphere (dim=30)": "B"}),
        ("scores", {"p": "good"}),
        ("wide", {"f1": "GA", "f2": "GA"}),
        ("fitness", {"f1": "GA"}),
    ],
)
def test_the_first_advice_reads_the_released_faults(faults, name, expected):
    path = faults / f"{name}.csv"
    for source in (path, pd.read_csv(path)):
        with pytest.raises(InputError) as refused:
            summarise(source if isinstance(source, pd.DataFrame) else read_runs(source))
        assert winners(read_runs(source, **remedies(refused.value)[0][1])) == expected


def test_a_numeric_error_column_fails_no_run(faults):
    path = faults / "error-column.csv"
    for runs in (read_runs(path), pd.read_csv(path)):
        assert list(summarise(runs).feasible) == [5, 5]
        assert "A ranks first, with median cost 102. It is significantly" in conclude(runs)
        assert "numbers in 'error' are passed over" in conclude(runs)


@pytest.mark.parametrize(
    ("errors", "failed"),
    [([0, 0, 0], 0), ([False, True, False], 1), ([0.5, "timeout", 2], 1), ([0.5, "", "2%"], 0)],
)
def test_an_error_column_fails_only_the_runs_that_it_marks(file, errors, failed):
    runs = read_runs(file(table("problem,solver,cost,error", *(("p", "a", 1, e) for e in errors))))
    assert summarise(runs).failed[0] == failed


def test_labels_that_differ_in_case_are_warned_of(faults, caplog):
    read_runs(faults / "label-case.csv")
    summarise(pd.read_csv(faults / "label-case.csv"))
    assert [(r.levelname, "'MINE' and 'mine'" in r.message) for r in caplog.records] == [
        ("WARNING", True)
    ] * 2


def test_scores_keep_their_sign_and_so_does_their_reference(file):
    text = table("problem,solver,benefit,reference", ("p", "a", -5, -4), ("p", "b", -8, -4))
    for runs in (read_runs(file(text)), pd.read_csv(io.StringIO(text))):
        summary = summarise(runs)
        assert list(summary["rank"]) == [1, 2]
        assert (list(summary.best), list(summary.gap_best)) == ([-5, -8], [0.25, 1])


def test_only_the_maximised_problems_of_a_mixed_table_are_negated(file):
    rows = [("up", "a", 1, "max"), ("up", "b", 2, "max"), ("down", "a", 1, "min")]
    path = file(table("problem,solver,cost,sense", *rows, ("down", "b", 2, "min")))
    with pytest.raises(InputError, match="may be a score") as refused:
        read_runs(path)
    assert winners(read_runs(path, **remedies(refused.value)[0][1])) == {"up": "b", "down": "a"}


def test_a_studys_costs_are_negated_already_even_where_they_are_positive(file):
    rows = [("p", "a", 3, True, "f0"), ("p", "b", 4, True, "f1")]
    path = file(table("problem,solver,cost,maximise,input_hash", *rows))
    assert list(summarise(read_runs(path)).best) == [-3, -4]
    with pytest.raises(InputError, match="lowest cost is always best"):
        read_runs(path, columns={"benefit": "cost"})


def twice(column, levels, seeds):
    """Two solvers' runs at each level of a column."""
    rows = [
        ("p", solver, seed, level, 1 + place)
        for solver in "ab"
        for place, (level, seed) in enumerate(zip(levels, seeds, strict=True))
    ]
    return table(f"problem,solver,{'seed' if seeds[0] else 'note'},{column},cost", *rows)


HEAD = "problem,solver,cost"
REFUSED = {
    "a setting in blocks": twice("Größe", [5, 5, 5, 9, 9], [1, 2, 3, 4, 5]),
    "a setting by turns": twice("mutation rate", [0.1, 0.2] * 3, [""] * 6),
    "a row for each size": twice("nodes", [10, 30, 50], [""] * 3),
    "a row for each file": twice("file", ["x.tsp", "y.tsp"], [""] * 2),
    "a history": twice("evaluations", [100, 200, 100, 200], [1, 1, 2, 2]),
    "a history by iteration": twice("iteration", [1, 2, 3], [""] * 3),
    "two budgets": twice("evaluations", [100, 100, 900, 900], [1, 2, 3, 4]),
    "two lengths": twice("iterations", [10, 10, 90, 90], [1, 2, 3, 4]),
    "two time limits": twice("seconds", [10, 10, 60, 60], [1, 2, 3, 4]),
    "a setting that splits the costs": table(
        f"{HEAD},cities",
        *(("p", s, 10 * n + k, n) for s in "ab" for k, n in enumerate([5, 9, 5, 9, 5])),
    ),
    "a metric to maximise": table(f"{HEAD},metric", ("p", "a", 0.9, "accuracy")),
    "two studies": twice("input_hash", ["f0", "f0", "f1"], [1, 2, 3]),
    "two references": twice("reference", [1, 2], [1, 2]),
    "a size for each solver": table(f"{HEAD},dim", ("p", "a", 1, 10), ("p", "b", 2, 30)),
    "violations": table(f"{HEAD},violation_mcm", ("p", "a", 1, 0.5), ("p", "b", 2, 0)),
    "validity": table(f"{HEAD},is_valid", ("p", "a", 1, False), ("p", "b", 2, True)),
    "a status": table(f"{HEAD},status", ("p", "a", 0, "crashed"), ("p", "a", 2, "ok")),
    "exit codes": table(f"{HEAD},error", ("p", "a", 0, 137), ("p", "a", 2, "")),
    "a row of means": table(HEAD, ("p", "a", 1), ("q", "a", 3), ("Average", "a", 2)),
    "a mean of runs": table(f"{HEAD},run", ("p", "a", 1, 1), ("p", "a", 1, "mean")),
    "a footer": table(HEAD, ("p", "a", 1), ("Source: our own",)),
    "a word for a cost": table(HEAD, ("p", "a", 1), ("p", "b", "slow")),
    "a word for a time": table(f"{HEAD},seconds", ("p", "a", 1, 2), ("p", "b", 2, "long")),
    "a blank flag": table(f"{HEAD},feasible", ("p", "a", 1, True), ("p", "b", 2, "")),
    "two costs": table(f"{HEAD},Cost", ("p", "a", 1, 2)),
    "no problem": table("solver,cost,network", ("a", 1, "x"), ("b", 2, "x")),
    "a column for each run": table("problem,solver,r1,r2", ("p", "a", 1, 2)),
    "a column for each problem": table("solver,f1,f2", ("a", 1, 2), ("b", 3, 4)),
    "a doubtful mark": "problem;solver;cost\np;a;7.542\n",
}


@pytest.mark.parametrize("text", REFUSED.values(), ids=REFUSED)
def test_every_option_that_a_refusal_names_gets_past_it(file, cli, monkeypatch, text):
    reported = []
    monkeypatch.setattr(
        "framework.report.write_report", lambda runs, *_, **__: reported.append(runs)
    )
    monkeypatch.setattr(command, "claim_folder", lambda *_: None)
    path = file(text)
    refused = cli("report", path)
    assert refused.status == 2
    assert remedies(refused.err)
    for flags, arguments in remedies(refused.err):
        done = cli("report", path, *flags)
        assert done.status == 0, done.err
        by_flags, in_python = reported.pop(), read_runs(path, **arguments)
        assert by_flags.equals(in_python) and by_flags.attrs == in_python.attrs


@pytest.mark.parametrize("name", list(REFUSED)[:20])
@pytest.mark.parametrize("function", [summarise, conclude, lambda runs: write_report(runs, "")])
def test_a_dataframe_is_refused_as_its_file_is(name, function):
    with pytest.raises(InputError, match="in Python"):
        function(pd.read_csv(io.StringIO(REFUSED[name])))


def test_a_setting_in_the_index_of_a_dataframe_is_seen(faults):
    with pytest.raises(InputError, match="their 'dim' is"):
        summarise(pd.read_csv(faults / "two-sizes.csv").set_index(["dim", "run"]))


def test_outcomes_and_records_are_named_and_refuse_nothing(file):
    rows = [
        (n, "p", "ab"[n // 4], n, f"node{n % 2}", n / 7, restarts, spent)
        for n, (restarts, spent) in enumerate(zip("01030211", "99499599", strict=True))
    ]
    runs = read_runs(file(table(",problem,solver,cost,host,time,restarts,evaluations", *rows)))
    assert list(summarise(runs).runs) == [4, 4]
    assert "tests: 'column 1', 'host', 'time' and 'restarts'." in conclude(runs)
    assert "pooled as repeats differ in 'restarts'." in conclude(runs)


@pytest.mark.parametrize("name", ["objective", "iteration", "max_memory", "solver_time", "job"])
def test_an_outcome_with_the_name_of_a_setting_refuses_nothing(runs_of, name):
    runs = runs_of({"a": [1, 2, 3], "b": [4, 5, 6]}, **{name: [31, 41, 59, 26, 53, 58]})
    assert f"ranks and tests: '{name}'." in conclude(runs)


def test_rows_that_are_passed_over_are_named(file, caplog):
    text = f"Our runs\n{HEAD},dim\np,a,1,2\n# again\n{HEAD},dim\np,a,2,2\np,a,3,5\np,a,4,2\n"
    runs = read_runs(file(text), where={"DIM": 2.0}, skip_rows=[8])
    assert dict(runs.cost) == {3: 1, 6: 2}
    assert "titles, comments or headers: 1, 4 and 5." in caplog.text
    assert "rows are left out: 8." in conclude(runs)
    assert "where dim is 2.0 count. That leaves out 1 row." in conclude(runs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"solver": "c"}}, "No row has 'c' for solver, only 'a'"),
        ({"ignore": ["cots"]}, "Did you mean 'cost'"),
        ({"skip_rows": [9]}, "no row 9"),
        ({"columns": {"benefits": "cost"}}, "Did you mean 'benefit'"),
        ({"columns": {"benefit": "cost", "cost": "cost"}}, "not for both"),
    ],
)
def test_an_option_that_matches_nothing_is_refused(file, options, message):
    with pytest.raises(InputError, match=message):
        read_runs(file(table(HEAD, ("p", "a", 1))), **options)


@st.composite
def layouts(draw):
    """A known table of runs, a frame that shows it among other things, and the options for that."""

    def sometimes():
        return draw(st.sampled_from([False] * 7 + [True]))

    problems, solvers = ["f1", "Dez 60"][: draw(st.integers(1, 2))], ["GA", "mmas", "é"]
    cells = [(p, s, run) for p in problems for s in solvers for run in range(1, 4)]
    quarters = st.lists(st.integers(-4000, 40_000), min_size=len(cells), max_size=len(cells))
    frame = pd.DataFrame(cells, columns=["problem", "solver", "run"])
    frame["value"] = [quarter / 4 for quarter in draw(quarters)]
    higher, options = draw(st.booleans()), {}
    truth = zip(frame.problem, frame.solver, -frame.value if higher else frame.value, strict=True)
    truth, role = Counter(truth), "benefit" if higher else "cost"
    if sometimes():  # the runs of another experiment
        name = draw(st.sampled_from(["dim", "Taille", "pop size", "evaluations"]))
        other = frame.assign(value=frame.value[::-1].to_numpy() + 1, **{name: 30})
        frame = pd.concat([frame.assign(**{name: 10}), other], ignore_index=True)
        options["where"] = {name: 10}
    if sometimes():
        keys = [name for name in frame if name not in ("solver", "value")]
        frame = frame.pivot(index=keys, columns="solver", values="value").reset_index()
        options["columns"] = {role: solvers}
    else:
        name = draw(st.sampled_from(["fitness", "Best f(x)"])) if sometimes() else role
        options["columns"] = {role: name} if name != role else {}
        solver = draw(st.sampled_from(["solver", "Algorithm", "METHOD"]))
        frame = frame.rename(columns={"value": name, "solver": solver})
    rows = range(len(frame))
    distractions = {
        "time": [0.37 + row / 8 for row in rows],
        "host": [f"node{row % 2}" for row in rows],
        "error": [2.5 * row for row in rows],
        "status": "done",
        "comment": ['a "remark", with; marks' * (row == 1) for row in rows],
        "initial cost": [1e6 + row / 2 for row in rows],
    }
    frame = frame.assign(**{k: v for k, v in distractions.items() if draw(st.booleans())})
    names = {"problem": ["problem", "Instance", "function"], "run": ["seed", "Run", "trial"]}
    frame = frame.rename(columns={k: draw(st.sampled_from(v)) for k, v in names.items()})
    frame = frame.iloc[draw(st.permutations(rows))][draw(st.permutations(list(frame)))]
    return truth, frame.rename_axis(columns=None), options, sometimes()


def test_any_layout_gives_the_known_runs_or_a_refusal_that_options_get_past(tmp_path):
    outcomes, path = Counter(), tmp_path / "runs.csv"

    def runs_in(source, **options):
        runs = read_runs(source, **options)
        assert not summarise(runs).failed.any()
        return Counter(zip(runs.problem, runs.solver, runs.cost, strict=True))

    examples = int(os.environ.get("FUZZ_EXAMPLES", 30))

    @settings(derandomize=True, deadline=None, max_examples=examples)
    @given(
        layouts(),
        st.sampled_from([",.", ";,", "\t.", "|.", "\t,"]),
        st.sampled_from(["", "Results\n\n", "# by problem and solver\n"]),
        st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        st.booleans(),
    )
    def check(layout, marks, title, encoding, indexed):
        truth, frame, options, footer = layout
        text = frame.to_csv(sep=marks[0], decimal=marks[1], index=indexed, lineterminator="\n")
        lines = (title + text).splitlines()
        lines.insert(-2, text.partition("\n")[0])
        path.write_text("\n".join(lines + ["Source: our own runs"] * footer), encoding)
        for source, skipped in ((path, [len(lines) + 1] * footer), (frame, [])):
            try:
                assert runs_in(source) == truth
                outcomes["read"] += 1
            except InputError as error:
                assert remedies(error)
                assert skipped or any(options.values())
                assert runs_in(source, skip_rows=skipped, **options) == truth
                outcomes["refused"] += 1

    check()
    assert outcomes.keys() == {"read", "refused"}
