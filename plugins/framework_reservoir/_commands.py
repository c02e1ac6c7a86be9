"""`framework inspect`, which shows how a file is read."""

import json
from collections.abc import Callable, Iterator, Mapping
from inspect import Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

import framework
from framework import InputError

_PROBLEM_SUFFIXES = (".toml", ".tsp", ".atsp", ".vrp", ".mkp")
_READING = (
    *("column", "sheet", "unit", "date_order", "decimal", "calendar", "year_label", "first_year"),
    *("missing", "where", "rows", "date_columns", "time_zone", "step", "stamp", "separator"),
    "encoding",
)
_Command = TypeVar("_Command", bound=Callable[..., None])


def flag(text: str, metavar: str) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False)


def inspect(
    file: Annotated[Path, typer.Argument(help="A flow record, a problem file or a case.")],
    column: Annotated[str | None, flag("The values' heading, or position from 1.", "NAME")] = None,
    sheet: Annotated[str | None, flag("The sheet of a workbook.", "NAME")] = None,
    unit: Annotated[str | None, flag("What the values are in: MCM, m3/s, cfs...", "UNIT")] = None,
    date_order: Annotated[str | None, flag("How to read 01/02/03.", "dmy|mdy|ymd")] = None,
    decimal: Annotated[str | None, flag("The decimal mark.", ".|,")] = None,
    calendar: Annotated[str | None, flag("gregorian or solar-hijri.", "NAME")] = None,
    year_label: Annotated[
        str | None, flag("The year after which a water year is named.", "start|end")
    ] = None,
    first_year: Annotated[
        int | None, flag("The earliest year, where years have two digits.", "YEAR")
    ] = None,
    missing: Annotated[
        list[str] | None, flag("A cell that means no value, or none. Repeatable.", "NUMBER")
    ] = None,
    where: Annotated[
        list[str] | None, flag("Keep only the rows with this cell. Repeatable.", "COLUMN=VALUE")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    rows: Annotated[str | None, flag("The rows to read, such as 2-25,30-.", "RANGES")] = None,
    date_columns: Annotated[
        str | None, flag("The date and time, or year,month,day,hour; or none.", "NAMES")
    ] = None,
    time_zone: Annotated[str | None, flag("Such as Europe/Oslo or +01:00.", "ZONE")] = None,
    step: Annotated[str | None, flag("daily, weekly, ten-day, 15-minute...", "STEP")] = None,
    stamp: Annotated[
        str | None, flag("The end of its step that a date marks.", "start|end")
    ] = None,
    separator: Annotated[
        str | None, flag("What parts the cells: , ; | tab or space.", "MARK")
    ] = None,
    encoding: Annotated[str | None, flag("Of a text file, such as gbk.", "NAME")] = None,
    kind: Annotated[str | None, flag("Read it as this kind of problem.", "NAME")] = None,
    instance: Annotated[int | None, flag("The instance to read, of several.", "N")] = None,
    plugin: Annotated[
        list[Path] | None, flag("A plugin file that the problem needs. Repeatable.", "FILE.py")
    ] = None,
) -> None:
    """Show how a flow record or a problem file is read."""
    options = reading_options(locals())
    reading = {k: v for k, v in (("kind", kind), ("instance", instance)) if v is not None}
    name = file.name.lower().removesuffix(".gz").removesuffix(".zip")
    registry = framework.Registry(plugin or ())
    is_case = not file.exists() and str(file) in (e.name for e in registry.entries("case"))
    if reading or is_case or name.endswith(_PROBLEM_SUFFIXES):
        if options:
            flag = next(iter(options)).replace("_", "-")
            raise InputError(f"--{flag} is for flow records, and {file} is a problem file.")
        found = registry.load_problem(str(file), reading).describe()
    else:
        from framework_reservoir.series import read_record

        readers = [lambda: read_record(file, **options).summary()]
        if not options:
            # A table may also be a problem, such as a list of cities. QAPLIB's matrices are tried
            # first, since they could pass for a table of flows.
            place = 0 if name.endswith(".dat") else 1
            readers.insert(place, lambda: registry.load_problem(file).describe())
        found = _first_reading(readers, all_faults=name.endswith(".dat"))
    typer.echo(json.dumps(found) if as_json else "\n".join(_lines(found)))


def with_reading_flags(command: _Command) -> _Command:
    """Give a command that takes `**flags` those with which `inspect` reads a flow record."""
    *own, _ = signature(command).parameters.values()
    flags = [signature(inspect).parameters[name] for name in _READING]
    vars(command)["__signature__"] = Signature([*own, *flags])
    command.__annotations__ |= {flag.name: flag.annotation for flag in flags}
    return command


def reading_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The reader's options, from those of these flags that were given."""
    options = {name: flags[name] for name in _READING if flags.get(name) not in (None, [])}
    for name, parse in (("missing", _missing), ("where", _where)):
        if name in options:
            options[name] = parse(options[name])
    return options


def _first_reading(readers: list[Callable[[], Any]], all_faults: bool) -> Any:
    faults = []
    for reader in readers:
        try:
            return reader()
        except InputError as error:
            faults.append(error)
    if all_faults and len(faults) > 1:
        raise InputError(f"As a problem: {faults[0]} As a flow record: {faults[1]}")
    raise faults[0]


def _missing(texts: list[str]) -> list[str]:
    return [text for text in texts if text.lower() != "none"]


def _where(texts: list[str]) -> dict[str, str]:
    if wrong := [text for text in texts if "=" not in text]:
        raise InputError(f"--where takes COLUMN=VALUE, not '{wrong[0]}'.")
    return {name.strip(): value.strip() for name, _, value in (t.partition("=") for t in texts)}


def _lines(found: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    """A nested description as indented text."""
    width = max(map(len, found), default=0) + 2
    for key, value in found.items():
        if isinstance(value, Mapping):
            yield indent + key
            yield from _lines(value, indent + "  ")
        elif isinstance(value, list) and all(isinstance(item, str | Mapping) for item in value):
            if value:
                yield indent + key
            for item in value:
                is_text = isinstance(item, str)
                yield from [f"{indent}  {item}"] if is_text else _lines(item, indent + "  ")
        else:
            yield f"{indent}{key:{width}}{_shown(value)}"


def _shown(value: object) -> str:
    if value is None:
        return "not given"
    return f"{value:.8g}" if isinstance(value, float) else str(value)
