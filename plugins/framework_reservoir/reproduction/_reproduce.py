"""Fit the shipped study to a case and a machine, run it, and write its report."""

import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framework import InputError
from framework.toolkit import check_count, claim_folder, import_extra, read_toml, unknown_name
from framework_reservoir.cases._catalogue import DATASET

if TYPE_CHECKING:
    import pandas as pd

REAL, SYNTHETIC = "dez", "dez-synthetic"
_QUICK_RUNS, _QUICK_EVALUATIONS, _QUICK_PERIODS = 2, 30_000, 60
_log = logging.getLogger("framework")


def reproduce(
    out: str | os.PathLike[str],
    *,
    case: str = REAL,
    quick: bool = False,
    runs: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> "pd.DataFrame":
    """Run the experiments of Moeini and Afshar (2009) as a study, or resume it, and report.

    Parameters
    ----------
    out : str or path-like
        The folder for the results.
    case : {'dez', 'dez-synthetic'}, default 'dez'
        The second needs no download, and is not compared with the published costs.
    quick : bool, default False
        Whether to make only a few short runs, on the 60-month problems.
    runs : int, optional
        The runs of every solver. Default: up to 10.
    jobs, scheduler : optional
        Where the runs are made, as in `framework.run_study`.

    Returns
    -------
    pandas.DataFrame
        A row for each run.
    """
    from framework.study import StoredStudy, run_study

    study, omitted = study_for(case, quick, runs), []
    try:
        import_extra("pymoo", "ga")
    except InputError as error:
        study["solver"] = [table for table in study["solver"] if table["solver"] != "ga"]
        omitted.append(f"GA is left out. {error} Then the same command adds its runs.")
        _log.warning(omitted[0])
    if Path(out, "report.html").expanduser().exists():  # it may be the user's own
        claim_folder(out, writes=["report.html"])
    run_study(study, out, jobs=jobs, scheduler=scheduler, report=False)

    from framework_reservoir.reproduction._findings import findings
    from framework_reservoir.reproduction._sections import paper_sections

    _log.info("Writing the report.")
    stored = StoredStudy(out)
    opening = [*findings(stored.runs, case == REAL), *omitted]
    stored.write_report(paper_sections(stored, case == REAL), opening)
    return stored.runs


def study_for(case: str, quick: bool, runs: int | None) -> dict[str, Any]:
    """The tables of `paper.toml`, for this case and effort."""
    _check_case(case)
    study = read_toml(Path(__file__).with_name("paper.toml"))
    for problem in study["problem"]:
        problem["source"] = case
    if case == SYNTHETIC:
        study["title"] = "Moeini and Afshar's (2009) experiments, on synthetic inflows"
    if quick:
        _shorten(study)
        runs = _QUICK_RUNS if runs is None else runs
    if runs is not None:
        check_count("runs", runs)
        for table in (study, *(solver for solver in study["solver"] if "runs" in solver)):
            table["runs"] = runs
    return study


def _shorten(study: dict[str, Any]) -> None:
    """Over the longer horizon, short runs of the paper's ants find nothing feasible."""
    study["title"] += ": a quick trial"
    study["evaluations"] = _QUICK_EVALUATIONS
    study["problem"] = [table for table in study["problem"] if table["periods"] == _QUICK_PERIODS]
    labels = [table["label"] for table in study["problem"]]
    for table in study["solver"]:
        table.pop("evaluations", None)
        table["problems"] = [label for label in labels if label in table.get("problems", labels)]
    study["solver"] = [table for table in study["solver"] if table["problems"]]


def _check_case(case: str) -> None:
    if case not in (REAL, SYNTHETIC):
        raise InputError(unknown_name("case to reproduce", str(case), (REAL, SYNTHETIC)))
    if case == REAL:
        try:
            DATASET.read()
        except InputError as error:
            raise InputError(
                f"{error}\n  Or use synthetic inflows:  framework reproduce --case {SYNTHETIC}"
            ) from error
