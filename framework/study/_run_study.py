"""`run_study`: make the runs that a folder does not hold yet."""

import logging
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from framework.run._arguments import Source
from framework.study._edits import edited_modules
from framework.study._folder import NEW_DEFAULTS, code_for, keeps_released_defaults, owning
from framework.study._jobs import Job
from framework.study._progress import progress_bar
from framework.study._store import FILE, Store
from framework.study._stored import StoredStudy
from framework.study._tasks import Task, run_tasks
from framework.toolkit._errors import InputError
from framework.toolkit._outputs import PAGE, TABLE, check_outputs
from framework.workers._pools import Pool, open_pool

if TYPE_CHECKING:
    import pandas as pd

    from framework.study._design import Design

_ERRORS_SHOWN = 10
_READS_ALL = "applies_limits"  # marks the design of a release that ignores no limit in a file
_log = logging.getLogger("framework")


def run_study(
    study: Source | Mapping[str, Any],
    out: Source,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    report: bool = True,
) -> "pd.DataFrame":
    """Run every solver on every problem under many seeds, or resume such a study.

    Parameters
    ----------
    study : str, path-like or mapping
        A study file, or its tables as a dict, in which problems and components may be objects.
    out : str or path-like
        The folder for the results. Runs that it holds already are not made again.
    jobs : int, optional
        The number of worker processes. Default: one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then make the runs.
    report : bool, default True
        Whether to write the report too.

    Returns
    -------
    pandas.DataFrame
        A row for each run.
    """
    from framework.study._design import Design
    from framework.study._record import record_of

    folder = Path(out).expanduser()
    code = code_for(folder)
    design = Design(study, edited_modules(code), keeps_released_defaults(folder))
    with open_pool(jobs, scheduler) as pool, owning(folder) as store:
        check_outputs(folder, [TABLE, PAGE] if report else [TABLE])
        if design.tuning:
            design.give(design.tuning.run(pool, store))
        design.use_former_keys(adopted := _adopted(design, store))
        tasks = _tasks(design, store)
        marks = {"adopted": adopted, "code": code, _READS_ALL: True, NEW_DEFAULTS: True}
        store.set_design(record_of(design, folder) | marks)
        _run_all(tasks, pool, store)
        pool.close()
        problems = {contest.label: contest.cells[0].plan.problem for contest in design.contests}
        stored = StoredStudy(folder, problems)
        if report:
            _write_report(stored)
        else:
            stored.write_table()
    return stored.runs


def _run_all(tasks: list[Task], pool: Pool, store: Store) -> None:
    errors: Counter[str] = Counter()
    with progress_bar(len(tasks)) as advance:
        for finished in run_tasks(pool, tasks):
            store.add(finished)
            advance(len(finished))
            for error in (o.error for t, o in finished if o.error and not t.job.is_reference):
                errors[error] += 1
                if errors[error] == 1 and len(errors) <= _ERRORS_SHOWN:
                    _log.warning(f"A run failed, and the study goes on. {error}")
    if errors:
        _log.warning(
            f"Failed runs: {errors.total():,}. They rank last, and {TABLE} has their causes. "
            "Running the study again tries them again."
        )


def _write_report(stored: StoredStudy) -> None:
    _log.info("Writing the report.")
    try:
        stored.write_report()
    except InputError as error:
        folder = stored.folder
        if not (folder / TABLE).exists():  # an earlier table stays with its report
            with suppress(InputError):
                stored.write_table()
        raise InputError(
            f"{error} The runs are kept in {folder / FILE}, and `framework report {folder}` "
            "writes their report."
        ) from error


def _adopted(design: "Design", store: Store) -> dict[str, str]:
    """Bind an earlier release's runs, at the first resume, to what it left out of their keys.

    That is what their plugins import and load, and a limit in a file that it did not apply. From
    then on, a change of either renews the runs like any other.
    """
    with store.decoding():
        records = store.designs()
        known = {k: v for record in records for k, v in record.get("adopted", {}).items()}
        # Otherwise a run without the limit may be one that the user has asked for since.
        is_first_resume = not any(_READS_ALL in record for record in records)
    open_keys = {key for key, _ in store.done()} - known.keys()
    jobs = [job for job in design.jobs() if job.former_key != job.key]
    new = [job for job in jobs if job.former_key in open_keys]
    new = [job for job in new if is_first_resume or not job.is_read_anew]
    adopted = known | {job.former_key: job.key for job in new}
    if any(job.is_read_anew and adopted.get(job.former_key) == job.key for job in jobs):
        _log.warning(
            "An earlier release made some runs without a limit that their problem's file sets, "
            "such as VEHICLES. They count as done, though they may break it, and new runs keep it. "
            "For a fair comparison, use a new folder."
        )
    if not all(job.is_read_anew for job in new):
        _log.info(
            "An earlier release stored some runs without recording what their plugins import or "
            "load. They count as done. If any of that has changed since, use a new folder."
        )
    return adopted


def _tasks(design: "Design", store: Store) -> list[Task]:
    """What is left to do. Equal runs under two labels are made once."""
    done, tasks = store.done(), {}
    for contest in design.contests:
        if isinstance(contest.reference, Job):
            tasks[contest.reference.key, 0] = Task(contest.reference, 0)
        for cell in contest.cells:
            tasks |= {(cell.job.key, seed): Task(cell.job, seed) for seed in cell.seeds}
    runs = {key for key, task in tasks.items() if not task.job.is_reference}
    _log.info(f"Runs: {len(runs - done):,} to make, {len(runs & done):,} stored already.")
    if stale := len(done - tasks.keys()):
        _log.info(f"Results of other inputs stay in {FILE}, and are not reported: {stale:,}.")
    return [task for key, task in tasks.items() if key not in done]
