"""`StoredStudy`: read a study's folder, and report on it. No stored thing is ever run."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.components._problem import Problem
from framework.components._problem_options import apply_options
from framework.components._registry import Registry
from framework.run._arguments import Source, options_in
from framework.run._front import Front
from framework.run._gap import given_reference, is_bound
from framework.run._result import Reference
from framework.study._fingerprint import Fingerprint, problem_data
from framework.study._indicators import COLUMNS, Measured, stored_front
from framework.study._store import Store
from framework.study._tasks import CUT_SHORT, HARDWARE
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import FrameworkError, InputError, unknown_name
from framework.toolkit._outputs import PAGE, TABLE, claim_folder, replacing, spreadsheet_text
from framework.toolkit._wording import listing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from framework.report import Section

_RESULT = {
    "seed": "int64",
    "cost": "float64",
    "feasible": "bool",
    "evaluations": "Int64",
    "seconds": "float64",
    "iterations": "Int64",
    "status": "str",
    "error": "str",
}
_DETAILS = {"failures": "Int64", "first_error": "str", "bound": "float64"}
_COLUMNS = (
    *("problem", "solver", *_RESULT, "reference", "reference_method", "gap", "objective"),
    *("maximise", "deterministic", "components", "parameters", "budget", "note", "input_hash"),
    *("versions", "warm_start", HARDWARE, "idle", "origins", "tuned_defaults", *_DETAILS),
    "reference_status",
)
_TABLES = ("components", "parameters", "budget", "versions", "idle", "origins", "tuned_defaults")
_TEXTS = (
    *("problem", "solver", "status", "error", "objective", "note", "warm_start"),
    *("first_error", "reference_status"),
)
_TEST = "test_"
_CURVES = ("iteration", "evaluations", "seconds", "best", "stage")
_log = logging.getLogger("framework")


class StoredStudy:
    """The results in a study's folder.

    Parameters
    ----------
    folder : str or path-like
        The folder that holds `results.sqlite`.
    problems : mapping, optional
        By label, any problems that cannot be loaded from a file. Their solutions can then be drawn.

    Attributes
    ----------
    runs : pandas.DataFrame
        A row for each finished run of the study as it was last run.
    """

    def __init__(self, folder: Source, problems: Mapping[str, Problem] | None = None) -> None:
        self.folder = Path(folder).expanduser()
        self._store, self._given = Store(self.folder), dict(problems or {})
        self._designs = self._store.designs()
        if not self._designs:
            raise InputError(f"The study in {folder} has not started. Run it again.")
        if self._store.is_search():
            raise InputError(
                f"{folder} holds a search, and not a study. The `framework tune` command that "
                "made it writes its report again."
            )
        with self._store.decoding():
            self._problems = {p["label"]: p for p in self._designs[0]["problems"]}
            self._measured: dict[str, Measured] = {}
            self.runs = self._frame(self._designs[:1])

    def every_run(self) -> "pd.DataFrame":
        """Also the runs of earlier inputs, with a column `stale` that marks them."""
        with self._store.decoding():
            runs = self._frame(self._designs)
        known = ["problem", "solver", "input_hash", "seed"]
        runs = runs.drop_duplicates(known, ignore_index=True)
        return runs.assign(stale=runs.index >= len(self.runs))

    def history(self, run: Mapping[str, Any]) -> dict[str, Floats]:
        """Read a run's history, which is thinned to under 200 rows.

        Parameters
        ----------
        run : mapping
            A row of `runs`.

        Returns
        -------
        dict of ndarray
            The columns of `Result.history`.
        """
        return next(self._histories([self._id(run["input_hash"], run["seed"])]))

    def solution(self, run: Mapping[str, Any]) -> dict[str, Any] | None:
        """Read a run's solution.

        Parameters
        ----------
        run : mapping
            A row of `runs`.

        Returns
        -------
        dict or None
            The solution as ``framework run --json`` prints it.
        """
        (solution,) = self._store.decoded("solution", [self._id(run["input_hash"], run["seed"])])
        return solution  # type: ignore[no-any-return]

    def front(self, run: Mapping[str, Any]) -> Front | None:
        """Read a run's Pareto front.

        Parameters
        ----------
        run : mapping
            A row of `runs`.

        Returns
        -------
        Front or None
            Its `solutions` are as ``framework run --json`` prints them. None if the run failed, or
            has a single objective.
        """
        if run["error"] or not isinstance(run.get("reference_front"), str):
            return None
        ids = [self._id(run["input_hash"], run["seed"])]
        (front,), (solutions,) = (self._store.decoded(name, ids) for name in ("front", "solutions"))
        with self._store.decoding():
            return stored_front(front | {"solutions": solutions})

    def problem(self, label: str) -> Problem | None:
        """Load one of the study's problems again.

        Parameters
        ----------
        label : str
            Its label in the study.

        Returns
        -------
        Problem or None
            None if its files are gone or its data has changed.
        """
        if label not in self._problems:
            raise InputError(unknown_name("problem label", label, self._problems))
        if label not in self._given:
            with self._store.decoding():
                if (found := self._find(self._problems[label])) is not None:
                    self._given[label] = found
        return self._given.get(label)

    def write_table(self) -> Path:
        """Write `runs.csv`."""
        # A report often follows, and one that cannot be replaced must not get a newer table.
        with replacing(self.folder, TABLE, holds=PAGE) as fresh:
            (fresh / TABLE).write_bytes(self._table())
        return self.folder / TABLE

    def write_report(
        self,
        sections: Iterable["Section"] | None = None,
        opening: Iterable[str] | None = None,
        *,
        out: Source | None = None,
    ) -> Path:
        """Write the study's report, and in the study's own folder `runs.csv` too.

        Parameters
        ----------
        sections : iterable of Section, optional
            Sections of your own, which follow the conclusion.
        opening : iterable of str, optional
            Paragraphs that begin the conclusion. If neither these nor `sections` are given, those
            of the study's last report are kept, as long as the runs are the same.
        out : str or path-like, optional
            Another folder to write into. The study's folder is then only read.

        Returns
        -------
        Path
            The page.
        """
        from framework.report._ablation import stored_ablations
        from framework.report._attainment import Fronts
        from framework.report._equal_tuning import stored_tuning
        from framework.report._methods import stored_methods
        from framework.report._page import replace_report, report_files
        from framework.report._rendered import read_added

        runs = self.runs
        if runs.empty:
            raise InputError(f"No run in {self.folder} has finished yet. Run the study again.")
        at_home = out is None or Path(out).expanduser().resolve() == self.folder.resolve()
        folder = self.folder if out is None or at_home else claim_folder(out, [PAGE])
        ids = [self._id(*key) for key in zip(runs.input_hash, runs.seed, strict=True)]
        drawings, fronts, lost = {}, {}, []
        for label, own in runs[runs.feasible].groupby("problem", sort=False):
            if measured := self._measured.get(label):
                front = self._problems[label]["front"]
                points = {row: measured.points[ids[row]] for row in own.index}
                fronts[label] = Fronts(
                    front["objectives"], front["maximise"], measured.best, points
                )
            elif (problem := self.problem(label)) is None:
                lost.append(label)
            else:
                best = self.solution(own.loc[own.cost.idxmin()])
                drawings[label] = partial(_draw, problem, best)
        curves = [{k: h.get(k, ()) for k in _CURVES} for h in self._histories(ids)]
        with self._store.decoding():
            cautions, title = list(self._cautions(lost)), str(self._designs[0]["title"])
            methods = stored_methods(self._designs[0])
            ablations, tuning = stored_ablations(self._designs[0]), stored_tuning(self._designs[0])
        for caution in cautions:
            _log.warning(caution)
        files = report_files(
            runs,
            title,
            dict(zip(runs.index, curves, strict=True)),
            drawings,
            sections or (),
            opening or (),
            read_added(self.folder) if sections is None and opening is None else None,
            cautions,
            methods,
            ablations,
            tuning,
            fronts,
        )
        if at_home:
            files[TABLE] = self._table()
        return replace_report(folder, files)

    def _table(self) -> bytes:
        table = self.runs.copy()
        for name in _TABLES:
            table[name] = table[name].map(json.dumps, na_action="ignore")
        for name in _TEXTS:
            table[name] = table[name].map(spreadsheet_text)
        return str(table.to_csv(index=False, lineterminator="\n")).encode()

    def _frame(self, designs: list[Any]) -> "pd.DataFrame":
        import pandas as pd

        # Of several attempts at a run, the last one counts.
        names = [*_RESULT, *_DETAILS]
        self._stored: dict[str, dict[int, Any]] = {}
        platforms: dict[str, Any] = {}
        for row, key, text, *result in self._store.runs(["id", "input_hash", "versions", *names]):
            if text not in platforms:
                versions = dict(json.loads(text))
                platforms[text] = {HARDWARE: versions.pop(HARDWARE, ""), "versions": versions}
            run = dict(zip(names, result, strict=True), id=row, **platforms[text])
            if error := CUT_SHORT.get(run["status"]):
                run |= {"error": run["error"] or error, "cost": None, "feasible": False}
            self._stored.setdefault(key, {})[run["seed"]] = run
        rows = [row for d in designs for problem in d["problems"] for row in self._rows(problem)]
        numbers = dict.fromkeys(("reference", "gap"), "float64")
        tests = dict.fromkeys(name for row in rows for name in row if name.startswith(_TEST))
        columns = [*_COLUMNS, *(name for name in COLUMNS if any(name in row for row in rows))]
        return pd.DataFrame(rows, columns=[*columns, *tests]).astype(_RESULT | _DETAILS | numbers)

    def _test_of(self, run: Mapping[str, Any]) -> dict[str, Any]:
        """The figures of a run's test on held-out data, which are stored with its solution."""
        (solution,) = self._store.decoded("solution", [run["id"]])
        return {_TEST + name: value for name, value in (solution or {}).get("test", {}).items()}

    def _rows(self, problem: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
        cost, status = problem["reference"], "as given"
        if isinstance(cost, str):
            solved = self._stored.get(cost, {}).get(0, {})
            cost, status = solved.get("cost"), solved.get("status", "")
        elif cost is not None and problem["maximise"] and "front" not in problem:
            stored = (self._stored.get(solver["input_hash"], {}) for solver in problem["solvers"])
            costs = [run["cost"] for runs in stored for run in runs.values() if run["feasible"]]
            cost = given_reference(-cost, True, min(costs, default=None))
        reference = None if cost is None else Reference(cost, problem["reference_method"], "")
        shared = {key: problem[key] for key in ("objective", "maximise", "note")}
        shared |= {"reference": cost, "reference_method": reference.method if reference else ""}
        shared["reference_status"] = status if reference else ""
        shared["warm_start"] = ""  # release 1.0.0 did not record it
        shared |= dict.fromkeys(("idle", "origins", "tuned_defaults"))  # nor did 1.1.0 these
        rows = [
            shared | solver | {"problem": problem["label"], "solver": solver["label"]} | run
            for solver in problem["solvers"]
            for seed, run in sorted(self._stored.get(solver["input_hash"], {}).items())
            if 0 <= seed - solver["seed"] < solver["runs"]
        ]
        if "front" in problem:
            rows = self._with_indicators(problem, rows)
        elif problem.get("tested"):
            rows = [row | self._test_of(row) for row in rows]
        for row in rows:
            has_cost = row["feasible"] and row["cost"] is not None
            gap = reference.gap(row["cost"]) if reference and has_cost else None
            yield row | {"gap": gap, "first_error": row["first_error"] or ""}

    def _with_indicators(self, problem: Mapping[str, Any], rows: list[Any]) -> list[Any]:
        """Stale runs get none, since theirs would be on another scale than the present ones."""
        if problem is not self._problems.get(label := problem["label"]):
            return [row | {"reference_front": "none"} for row in rows]
        ids = [row["id"] for row in rows if not row["error"]]
        fronts = dict(zip(ids, map(stored_front, self._store.decoded("front", ids)), strict=True))
        own = self._measured[label] = Measured(fronts, problem["front"]["reference"])
        shared = {"reference_front": own.label, "reference_status": ""}
        return [row | shared | own.columns.get(row["id"], {}) for row in rows]

    def _id(self, key: str, seed: int) -> int:
        return int(self._stored[key][seed]["id"])

    def _histories(self, ids: list[int]) -> Iterator[dict[str, Floats]]:
        with self._store.decoding():
            for history in self._store.decoded("history", ids):
                yield {name: np.array(column, dtype=float) for name, column in history.items()}

    def _find(self, record: Mapping[str, Any]) -> Problem | None:
        registry = Registry()
        cases = [case.name for case in registry.entries("case")]
        options = record.get("options") or options_in({"periods": record["periods"]})
        for source in record["sources"]:
            if source in cases or (source := self.folder / source).is_file():
                with suppress(FrameworkError):
                    problem: Problem = apply_options(*registry.read(source, options))
                    for reading in (problem, problem._as_released()):
                        if Fingerprint(problem_data(reading)).key == record["data_hash"]:
                            return reading
        return None

    def _cautions(self, lost: list[str]) -> Iterator[str]:
        problems = self._problems.values()
        planned = sum(solver["runs"] for problem in problems for solver in problem["solvers"])
        if len(self.runs) < planned:
            yield f"The study is unfinished: it has {len(self.runs):,} of {planned:,} runs."
        for problem in problems:
            solved = self._stored.get(problem["reference"], {}).get(0, {})
            if error := solved.get("error"):
                yield f"There is no reference for {problem['label']}. {error}"
            elif is_bound(solved.get("status", "")):
                yield (
                    f"The reference for {problem['label']} is only a bound, which may be out of "
                    "reach. The gaps to the optimum may be smaller than those shown."
                )
        used = {pair for run in self.runs.versions[self.runs.error == ""] for pair in run.items()}
        for package in sorted({package for package, _ in used}):
            if len(numbers := sorted(n for name, n in used if name == package)) > 1:
                yield f"The runs come from different versions of {package}: {listing(numbers)}."
        if lost:
            yield (
                f"The best solution is stored but not drawn for {listing(lost)}: the problem's "
                "files are gone or have changed, or it comes from a plugin file or a notebook."
            )


def load_study(folder: Source) -> "pd.DataFrame":
    """Read the runs of a stored study.

    Parameters
    ----------
    folder : str or path-like
        The study's folder.

    Returns
    -------
    pandas.DataFrame
        As `run_study` returned it.
    """
    return StoredStudy(folder).runs


def report_study(
    folder: Source, sections: Iterable["Section"] | None = None, *, out: Source | None = None
) -> Path:
    """Write a stored study's `runs.csv` and report again.

    Parameters
    ----------
    folder : str or path-like
        The study's folder.
    sections : iterable of Section, optional
        Sections of your own, which follow the conclusion. Default: those of the study's last
        report, as long as the runs are the same.
    out : str or path-like, optional
        Another folder, which gets the report. The study's folder is then only read.

    Returns
    -------
    Path
        The page.
    """
    return StoredStudy(folder).write_report(sections, out=out)


def _draw(problem: Problem, solution: Any, figure: "Figure") -> None:
    problem.plot(problem.from_json(solution), figure)
