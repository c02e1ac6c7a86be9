"""Tell which columns of a table are traces of inflow, and the lake and the name of each."""

import re
from dataclasses import replace

from framework import InputError
from framework.toolkit import listing, unknown_name
from framework_reservoir.model._units import as_unit, find_units
from framework_reservoir.series import _words as words
from framework_reservoir.series._block import Column, Table
from framework_reservoir.series._dates import spelling, year_label
from framework_reservoir.series._numbers import is_number, whole_number
from framework_reservoir.series._side_by_side import is_key
from framework_reservoir.series._value_column import _is_other_quantity

_NO_INFLOW = (
    words.STORAGE | words.DEMAND | words.Terms("outflow* release* spill* evap* weight prob*")
)
_MEMBER = re.compile(r"(?i)(?:member|trace|scenario|ensemble|reali[sz]ation)(?:s|[ _](?:id|no))?")
_PERCENTILE = re.compile(r"(?i)[pq][_ ]?\d[05]|[\d.]+ ?%|.*(?:percentile|quantile).*")


def counts_up(column: Column) -> bool:
    numbers = [*map(whole_number, column.cells)] if whole_number(column.cells[0]) in (0, 1) else []
    return bool(numbers) and numbers == [*range(numbers[0] or 0, (numbers[0] or 0) + len(numbers))]


def _is_trace(column: Column, table: Table) -> bool:
    """A column that is empty or mistyped is a trace all the same, so that its fault is named."""
    name, cells = column.name if column.named else "", column.cells
    is_flag = words.FLAG.within(re.sub(r"(?i)long(?!itude)|method", "", name))
    is_label = is_key(name) or (_MEMBER.fullmatch(name) and len(table.choices) > 1)
    if is_label or is_flag or (not name and any(c.named for c in table.choices)):
        return False
    is_claimed = re.search(r"\d", name) or words.FLOW.within(name) or find_units(name)
    is_empty = all(cell.lower() in words.NO_VALUE or cell[0] in "#=" for cell in cells)
    figures = (is_number(cell) or (cell[:1].isdigit() and not spelling(cell)) for cell in cells)
    if not (is_claimed or any(figures) or (name and is_empty and not words.UNIT.within(name))):
        return False
    is_first = column.position == 1 < len(table.choices) and len(cells) > 1 + bool(name)
    return bool(table.dates or is_claimed) or not (is_first and counts_up(column))


def columns_by_lake(
    table: Table, names: list[str], only: str | None, wanted: str | None, notes: list[str]
) -> dict[str, dict[str, Column]]:
    """The column of each trace of each lake."""
    columns = [column for column in table.choices if _is_trace(column, table)]
    if not columns:
        raise InputError("no column of numbers was found.")
    _refuse_turned(table, columns)
    longest = sorted(names, key=len, reverse=True)
    patterns = {name: _pattern(name) for name in longest}
    found = []
    for number, column in enumerate(columns, 1):
        heading = column.name if column.named and column.position else ""
        rest, lakes = heading, list[str]()
        for name, pattern in patterns.items():
            if not (lakes and name.isdecimal()):  # After a lake's name, a number is the trace's.
                rest, count = pattern.subn(" ", rest, 1)
                lakes += [name] * count
        if len(lakes) > 1:
            raise InputError(f"'{heading}' names both {listing(lakes)}. Keep one of the names.")
        found.append((lakes[0] if lakes else None, rest, column, number))
    if only and not (all if len(names) == 1 else any)(lake for lake, *_ in found):
        found = [(only, c.name if c.named and c.position else "", c, n) for _, _, c, n in found]
    strays = [
        c for lake, _, c, _ in found if not (lake or _is_other(c) or words.TOTAL.within(c.name))
    ]
    if strays:
        raise InputError(
            f"'{strays[0].name}' names no reservoir. In a network, each heading holds the names of "
            f"a reservoir and a trace, as in '{names[0]} 1'."
        )
    entries = [
        (lake, _trace_name(rest) or ("1" if column.named else str(number)), column)
        for lake, rest, column, number in found
        if lake
    ]
    if wanted is None:
        entries = [e for e in entries if not _is_other(replace(e[2], name=e[1]))] or entries
        summaries = _summaries([*dict.fromkeys(trace for _, trace, _ in entries)], notes)
        entries = [entry for entry in entries if entry[1] not in summaries]
    elif picked := [e for e in entries if words.fold(e[1]) == words.fold(str(wanted))]:
        entries = picked
    elif only and (column := table.block.find(str(wanted))) in table.choices:
        entries = [e for e in entries if e[2] is column] or [(only, column.name, column)]
    else:
        raise InputError(unknown_name("trace", str(wanted), {e[1]: 0 for e in entries}))
    chosen: dict[str, dict[str, Column]] = {}
    spelt: dict[str, str] = {}
    for lake, trace, column in entries:
        trace = spelt.setdefault(words.fold(trace), trace)
        if (twin := chosen.setdefault(lake, {}).setdefault(trace, column)) is not column:
            raise InputError(
                f"columns {twin.position} and {column.position} are both named '{trace}'. "
                "Give each trace a heading of its own."
            )
        if column.position in table.foreign:
            raise InputError(f"'{column.name}' has dates of its own. Keep one column of dates.")
    return chosen


def _pattern(name: str) -> re.Pattern[str]:
    """A lake's name in a heading, where a number may follow a letter at once, as in "Upper1"."""
    after = r"(?![^\W_])" if name[-1].isdigit() else r"(?![^\W\d_])"
    parts = map(re.escape, re.split("[ _]+", name))
    return re.compile(rf"(?i)(?<![^\W_]){'[ _.]*'.join(parts)}{after}")


def _trace_name(heading: str) -> str:
    heading = re.sub(r"[(\[].*?[)\]]", lambda m: "" if find_units(m[0]) else m[0], heading)
    last = re.search(r"(?<=[ _])[^ _]+(?:_s)?$", heading)
    heading = heading[: last.start()] if last and as_unit(last[0]) else heading
    return re.sub(r"^(?:[\s_:,./|]|-(?!\d))+|[\s_:,./|-]+$", "", " ".join(heading.split()))


def _is_other(column: Column) -> bool:
    is_inflow = re.search(r"(?i)inflow|\b(?:high|low|wet|dry)\b|[-+]\d", column.name)
    return not is_inflow and (_NO_INFLOW.within(column.name) or _is_other_quantity(column))


def _summaries(names: list[str], notes: list[str]) -> list[str]:
    """The means and percentiles to leave out, which are those beside numbered members."""
    is_series = any(re.fullmatch(r"(?i)[pq][_ ]?1", name) for name in names)
    found = [n for n in names if words.TOTAL.within(n) and not re.search(r"\d", n)]
    found += [name for name in names if _PERCENTILE.fullmatch(name) and not is_series]
    if not found or len(names) == 1:
        return []
    members, shown = {*names} - {*found}, listing(f"'{name}'" for name in found)
    if members and all(re.search(r"\d", name) for name in members):
        notes.append(f"Summaries of the members are no traces, and were left out: {shown}.")
        return found
    notes.append(f"What may be summaries count as traces, each as likely as any other: {shown}.")
    return []


def _refuse_turned(table: Table, columns: list[Column]) -> None:
    """Traces in rows, or one below another, must not pass for periods."""
    names = [column.name for column in columns if not year_label(column.name)]
    is_across = not table.dates and any(spelling(n) or words.month_named(n) for n in names)
    if is_across or any(
        _MEMBER.fullmatch(c.name) and len({*c.cells}) > 1 for c in table.choices if [c] != columns
    ):
        raise InputError(
            "its traces seem to lie in rows. Give it a column for each, and a row for each period."
        )
