"""`framework simulate`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from framework import InputError
from framework.toolkit import claim_folder
from framework_reservoir._inspect_command import flag
from framework_reservoir._simulation import simulate_policy


def simulate(
    problem: Annotated[str, typer.Argument(metavar="PROBLEM", help="A case or a problem file.")],
    policy: Annotated[
        str | None, flag("'standard', a policy.json, or a TOML file of rule curves.", "RULE")
    ] = None,
    releases: Annotated[Path | None, flag("A flow record, or a saved schedule.", "FILE")] = None,
    column: Annotated[str | None, flag("The heading of the releases.", "NAME")] = None,
    sheet: Annotated[str | None, flag("Their sheet in a workbook.", "NAME")] = None,
    unit: Annotated[str | None, flag("What they are in: MCM, m3/s, cfs...", "UNIT")] = None,
    date_order: Annotated[str | None, flag("How to read 01/02/03.", "dmy|mdy|ymd")] = None,
    decimal: Annotated[str | None, flag("Their decimal mark.", ".|,")] = None,
    fill: Annotated[str | None, flag("Close gaps: linear, monthly-mean or zero.", "HOW")] = None,
    objective: Annotated[str | None, flag("What to measure.", "NAME")] = None,
    periods: Annotated[int | None, flag("Use only the first N periods.", "N")] = None,
    plugin: Annotated[list[Path] | None, flag("Load a plugin file. Repeatable.", "FILE.py")] = None,
    out: Annotated[Path | None, flag("Save the result, tables and plots.", "DIR")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Run an operating rule or recorded releases on a reservoir problem."""
    from framework.cli import show_results

    if (policy is None) == (releases is None):
        raise InputError("Give one of --policy standard, --policy FILE and --releases FILE.")
    if out:
        claim_folder(out, ["result.json"])
    given = {
        "column": column,
        "sheet": sheet,
        "unit": unit,
        "date_order": date_order,
        "decimal": decimal,
        "fill": fill,
    }
    reading = {name: value for name, value in given.items() if value is not None}
    result = simulate_policy(
        problem,
        policy,
        releases=releases,
        objective=objective,
        periods=periods,
        plugins=plugin or (),
        **reading,
    )
    try:
        if as_json:
            print(json.dumps(result.to_json()))
        else:
            show_results([result])
    finally:  # a reader that stops early, as `head` does, must not cost the saved files
        if out:
            result.save(out)
            typer.echo(f"Saved in {out}", err=True)
