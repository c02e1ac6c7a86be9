"""`framework reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from framework.cli import Jobs, Scheduler, resumable
from framework_reservoir.reproduction import _reproduce


def reproduce(
    case: Annotated[
        str, typer.Option(metavar="NAME", help="dez, or dez-synthetic, which needs no download.")
    ] = _reproduce.REAL,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder. Default: reproduction-CASE[-quick]."),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A few short runs on the 60-month problems.")
    ] = False,
    runs: Annotated[
        int | None, typer.Option(metavar="N", help="Runs of every solver. Default: up to 10.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Redo the tables and figures of Moeini and Afshar (2009). The same command resumes."""
    out = out or Path(f"reproduction-{case}-quick" if quick else f"reproduction-{case}")
    with resumable():
        made = _reproduce.reproduce(
            out, case=case, quick=quick, runs=runs, jobs=jobs, scheduler=scheduler
        )
    from framework_reservoir.reproduction._findings import findings

    typer.echo("\n".join(findings(made, case == _reproduce.REAL)))
    typer.echo(f"Tables as Markdown, CSV and LaTeX: {out / 'tables'}")
    typer.echo(f"Report: {out / 'report.html'}")
