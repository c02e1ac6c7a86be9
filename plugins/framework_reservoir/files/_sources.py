"""One series as it was given: its numbers, and what it says about its dates and its unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats, Indices, InputError
from framework.toolkit import errors_in, read_bytes, unknown_name
from framework_reservoir.files._problem_file import Fill, ProblemTable, SeriesTable
from framework_reservoir.model._units import PER_DAY, Unit, as_unit, parse_unit

if TYPE_CHECKING:
    from framework_reservoir.series import Record

_CODES = (-999, -9999, -99999, -999999)


@dataclass(frozen=True, eq=False)
class Source:
    """`values` are in `unit`, or else already in the unit that the key asks for."""

    key: str
    values: Floats
    origin: str
    unit: Unit | None = None
    is_record: bool = False
    """Whether it came from a file, where a short column is more likely cut off than a pattern."""
    labels: tuple[str, ...] | None = None
    days: Floats | None = None
    months: tuple[int, ...] | None = None
    """The month of each value, from 1 to 12, where it has no year."""
    by_month: bool = False
    """Whether the values make sense only on their months, and not simply in their order."""
    calendar: str | None = None
    notes: tuple[str, ...] = ()
    """Those that are part of the problem's data, and so of the key of a stored run."""
    doubts: tuple[str, ...] = ()
    """The notes that bear on whether results can be trusted."""
    is_level: bool = False
    """Whether a limit of storage is given as a water level, which becomes metres."""
    record: "Record | None" = None
    """A record with dates whose periods are not months. It is converted once they are known."""
    fill: Fill | None = None
    interpolate: bool = False
    is_stepped: bool = False
    """Whether a limit of storage keeps each value for several periods."""

    def target(self, problem_unit: str) -> str | None:
        """The unit to which the values are converted."""
        return "m" if self.is_level else bare_unit(self.key, problem_unit)


def bare_unit(key: str, problem_unit: str) -> str | None:
    """The unit of a key's bare numbers, to which all others are converted."""
    return {"benefit": None, "price": None, "evaporation": "mm"}.get(key, problem_unit)


def is_stock(key: str) -> bool:
    """Whether a series is a state at the end of each period, and no amount during it."""
    return key.startswith("storage") or key == "flood.storage"


def _is_level(key: str, unit: Unit | None) -> bool:
    return is_stock(key) and unit is not None and unit.kind == "depth"


def read_source(key: str, table: SeriesTable, problem: ProblemTable, folder: Path) -> Source:
    """Read a series. Files and the series reader are touched only where the table needs them."""
    if key == "benefit" and table.unit:
        raise InputError(f"a benefit is a value for each {problem.unit} released. Leave out unit.")
    if key == "price" and table.unit:
        raise InputError("a price is for each MWh. Leave out unit, and use scale if need be.")
    if table.interpolate and not is_stock(key):
        raise InputError(
            "interpolate is only for a limit of storage: storage.min, storage.max, storage.dead "
            "or flood.storage. Leave it out."
        )
    unit = None if table.unit is None else parse_unit(table.unit)
    given = table.values if table.value is None else np.array([table.value])
    if isinstance(given, np.ndarray):
        origin = "a number" if len(given) == 1 else f"a list of {len(given):,}"
        codes = np.intersect1d(given, _CODES)
        doubts = (f"{code:g} was kept, though it often marks a missing value." for code in codes)
        return Source(key, given, origin, unit, doubts=tuple(doubts), is_level=_is_level(key, unit))
    if isinstance(given, Mapping):
        return replace(named_months(key, given, unit), is_level=_is_level(key, unit))
    if table.file is None:
        return _from_pandas(key, given, table, problem)
    from framework_reservoir.series import ReadOptions, read_record
    from framework_reservoir.series._calendars import calendar_of
    from framework_reservoir.series._file_formats import read_grid
    from framework_reservoir.series._read_options import BY_FORMAT

    path = locate(table.file, folder)
    record = read_record(path, **_options(key, table))
    # Days can be summed to the months of either calendar, and a problem's own dates say which.
    if BY_FORMAT in record.notes and record.step != "monthly":
        bound = problem.start or problem.end
        if bound and calendar_of(bound) != record.calendar:
            record = read_record(path, **_options(key, table), calendar="gregorian")
    source = _from_record(key, record, f"{table.file}, column '{record.column}'", table, problem)
    if not source.months or table.calendar:
        return replace(source, calendar=table.calendar or source.calendar)
    grid = read_grid(read_bytes(path, unpack=True), ReadOptions(**table.read_options), [])
    return replace(source, calendar=_calendar_of(cell for row in grid.rows for cell in row))


def _options(key: str, table: SeriesTable) -> dict[str, Any]:
    """The reader takes only water, so a price is read as if it were some."""
    return table.read_options | ({"unit": "MCM"} if key == "price" else {})


def _value_doubts(key: str, heading: str, table: SeriesTable, problem: ProblemTable) -> list[str]:
    """Check what a price or a benefit is for each of, where its heading says."""
    if key == "price" and table.scale == 1 and (found := re.search("(?i)[kg]wh", heading)):
        raise InputError(
            f"'{heading}' is for each {found[0]}, and a price is for each MWh. Set scale, such as "
            "1000 for dollars a kWh."
        )
    per = as_unit(re.sub(r"(?is).*(?:/|\bper\b)", "", heading)) if key == "benefit" else None
    if per and per.kind == "volume" and per != parse_unit(problem.unit) and table.scale == 1:
        return [f"its heading says for each {per.name}, and it is taken for each {problem.unit}."]
    return []


def _from_pandas(key: str, given: Any, table: SeriesTable, problem: ProblemTable) -> Source:
    """As from a file, except that bare numbers are in the problem's unit and may be a pattern."""
    from framework_reservoir.series import _words as words
    from framework_reservoir.series import record_from_pandas
    from framework_reservoir.series._calendars import noun
    from framework_reservoir.series._read_options import NOT_UNDERSTOOD, note_ending

    target, options = bare_unit(key, problem.unit), _options(key, table)
    if key == "price" and given.ndim == 1:
        _value_doubts(key, str(given.name), table, problem)
    if target is None and given.ndim == 1:  # A benefit is no water, and may well be negative.
        options = {"missing": [], **options}
        given = given if hasattr(given.index, "year") else given.rename(None)
    record = record_from_pandas(given, **options)
    own = record.unit
    if own is None and target:
        bracketed = " ".join(re.findall(r"[(\[](.*?)[)\]]", record.column))
        is_bare = all(map(words.is_beside_unit, words.words(bracketed)))
        advice = 'values need a unit: {"values": series, "unit": "m3/s"}.'
        if not is_bare or note_ending(record.notes, NOT_UNDERSTOOD):
            raise InputError(f"the unit in '{record.column}' is not understood, so the {advice}")
        if (
            record.step not in (None, "monthly")
            and noun(record.step) != problem.step != record.step
        ):
            raise InputError(f"{record.step} {advice}")
        record = replace(record, unit=parse_unit(target))
    source = _from_record(key, record, f"{record.source}, column '{record.column}'", table, problem)
    if record.step:
        return source
    labels = [*given.index, *([*given.columns, *given.to_numpy().flat] if given.ndim == 2 else ())]
    calendar = table.calendar or _calendar_of(map(str, labels))
    size = len(source.values)
    origin = "a number" if size == 1 else f"a list of {size:,}"
    return replace(
        source,
        origin="twelve named months" if calendar and size == 12 else origin,
        unit=own if table.unit or (target and own != parse_unit(target)) else None,
        is_record=False,
        # An index from 1 to 12 may only count periods, and does so where these have no months.
        by_month=source.by_month and (bool(calendar) or not runs_on(source.months or ())),
        calendar=calendar,
        notes=(),
    )


def runs_on(months: tuple[int, ...]) -> bool:
    return bool((np.diff(months) % 12 == 1).all())


def converted(source: Source, values: Floats, target: str | None, days: Floats | None) -> Floats:
    """Values by period, in the source's unit, as totals in the `target` unit."""
    if source.unit is None or target is None:
        return values
    own, wanted = source.unit, parse_unit(target)
    if own.kind != wanted.kind or (own.per and is_stock(source.key)):
        kind = "rate" if own.kind == wanted.kind else own.kind
        raise InputError(f"{own.name} is a {kind}, and a {wanted.kind} such as {target} is needed.")
    if own.per in PER_DAY:
        if days is None:
            raise InputError(
                f"a rate in {own.name} needs the periods' lengths: set period_days or start."
            )
        values = values * PER_DAY[own.per] * days
    elif own.per and days is not None and not 28 <= days.min() <= days.max() <= 31:
        raise InputError(
            f"the values are in {own.name}, and period_days are not months. Set step instead."
        )
    return values * (own.size / wanted.size)


def locate(file: Path, folder: Path) -> Path:
    """The file, also where a problem file from Windows parts its folders with backslashes."""
    text = str(file).replace("\\", "/")
    return folder / (Path.home() / text[2:] if text.startswith("~/") else text)


def _from_record(
    key: str, record: "Record", origin: str, table: SeriesTable, problem: ProblemTable
) -> Source:
    from framework_reservoir.series._read_options import Doubt
    from framework_reservoir.series._record import check_use

    source = Source(
        key, record.values, origin, is_record=True, is_level=_is_level(key, record.unit)
    )
    target, fill, stock = source.target(problem.unit), table.fill or problem.fill, is_stock(key)
    doubts = _value_doubts(key, record.column, table, problem)
    if key == "price":
        record = replace(record, unit=None, notes=tuple(n for n in record.notes if "unit" not in n))
    record = replace(record, notes=(*record.notes, *map(Doubt, doubts)))
    if record.step:
        origin += f", {record.step}" + (f", in {record.unit.name}" if record.unit else "")
        source = replace(source, origin=origin, calendar=record.calendar.name)
        if problem.step != "month":
            return replace(source, record=record, fill=fill)
        found = record.monthly(target, start=problem.start, end=problem.end, fill=fill, stock=stock)
        source = replace(source, values=found.values, labels=found.labels, days=found.days)
    else:
        if target:
            with errors_in(origin):
                check_use(record, stock)
        found = record.monthly(None, fill=fill)
        source = replace(source, values=found.values, unit=record.unit, months=found.months)
        source = replace(source, by_month=sorted(found.months or ()) == [*range(1, 13)])
    return _with_notes(source, found.notes)


def from_days(source: Source, edges: Indices, target: str | None) -> tuple[Floats, Source]:
    """Convert a source's `record` to the periods between these days."""
    from framework_reservoir.series._calendars import DAY
    from framework_reservoir.series._record import to_periods

    record, days, stock = source.record, edges.astype(np.int64), is_stock(source.key)
    assert record
    first, last = record._steps.steps(
        np.array([DAY * days[0], DAY * days[-1] - 1]), record.calendar
    )
    source = replace(source, is_stepped=bool(stock and last - first + 1 < len(days) - 1))
    if joins := source.interpolate and (record._steps.days or record._steps.seconds > DAY):
        # The first line begins at the value before, if the record has one.
        first -= first > record.origin and not np.isnan(record.values[first - record.origin - 1])
        days = record._starts(np.arange(first, last + 2)) // DAY
    with errors_in(source.origin):
        values, notes = to_periods(record, days, target, source.fill, stock)
    source = _with_notes(source, notes)
    return interpolated(source, edges[1:], days[1:], values) if joins else (values, source)


def interpolated(source: Source, ends: Any, days: Any, values: Floats) -> tuple[Floats, Source]:
    """A limit of storage at the `ends` of the periods, on straight lines between these days."""
    source = replace(source, origin=f"{source.origin}, interpolated", is_stepped=False)
    return np.interp(ends, days, values), source


def _with_notes(source: Source, notes: Sequence[str]) -> Source:
    """A source with the notes of its record's conversion."""
    from framework_reservoir.series._read_options import Doubt, UnhashedNote

    signs = ("Filled by", "The stated unit was used", "Rows outside the main")
    return replace(
        source,
        notes=tuple(note for note in notes if not isinstance(note, UnhashedNote)),
        doubts=tuple(n for n in notes if isinstance(n, Doubt) or n.startswith(signs)),
    )


def _calendar_of(cells: Iterable[str]) -> str | None:
    """The calendar whose months the cells name. None if they only number them."""
    from framework_reservoir.series import _words as words

    names = [cell for cell in cells if words.month_named(cell)]
    hijri = sum(map(words.names_solar_hijri_month, names))
    return None if len(names) < 2 else "solar-hijri" if 2 * hijri > len(names) else "gregorian"


def named_months(key: str, given: Mapping[str, float], unit: Unit | None) -> Source:
    from framework_reservoir.series import _words as words
    from framework_reservoir.series._time_columns import month_number

    months = tuple(month_number(name) or 0 for name in given)
    if 0 in months:
        known = "jan feb mar apr may jun jul aug sep oct nov dec"
        raise InputError(unknown_name("month", [*given][months.index(0)], known.split()))
    hijri = {words.names_solar_hijri_month(name) for name in given}
    if sorted(months) != [*range(1, 13)] or len(hijri) > 1:
        raise InputError(f"name each month of one calendar once, not {', '.join(given)}.")
    source = Source(key, np.array([*given.values()]), "twelve named months", unit, months=months)
    return replace(source, by_month=True, calendar=_calendar_of(given))
