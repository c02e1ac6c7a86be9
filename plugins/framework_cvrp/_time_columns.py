"""The time windows and service times in a table of customers, and their units."""

import math
import re

import numpy as np

from framework import Floats, InputError
from framework.problems import label_key
from framework.toolkit import decimal_mark, listing, plain_cell, read_number
from framework_cvrp._instance import Instance

_LIMIT = re.compile(
    r"time|window|deadline|pick ?up|backhaul|\b(tw\w*|ready|due\w*|earl(y|iest)|late(st)?|service"
    r"|duration|hours?|minutes?|open\w*|clos\w*|start|begin|end|from|to|until|after|before)\b"
)
_HAS_CLOCK = re.compile(r"\D*\d\d?(:\d\d|\s?[ap]m\s*(-|to|$))", re.IGNORECASE)
# All of a heading must be understood, or 'travel time' and 'break start' would be misread.
_ROLES = {
    "ready times": "ready|earl(y|iest)|open(s|ing)?|start|begin|from|after",
    "due times": "due|late(st)?|clos(e|es|ing)|end|to|until|before|deadline",
    "service times": "service(duration)?|(stop)?duration|(unload(ing)?|stop|dwell)(?=time)",
    "time windows": "(windows?|slot|open(ing)?)?",
}
_FILLER = "(times?|date|window|tw|delivery|arrival|at|in|hhmm(ss)?)*"
_UNIT = re.compile(r"(min(ute)?s?|h(ours?|rs?)?|s(ec(ond)?s?)?)$")
_MINUTES = {"m": 1.0, "h": 60.0, "s": 1 / 60}
# In '1:00-3:00 pm', the first time must not pass for one in the night.
_RANGE = re.compile(r"([\d:.,]+(?: ?[ap]m|(?!.*[ap]m))) ?(?:-|–|to) ?([\d:.,]+(?: ?[ap]m)?)")
_CLOCK = re.compile(
    r"(?:(?P<date>\d{4}-\d\d-\d\d)[ t]|(?P<days>\d+) days?, )?"
    r"(?P<h>\d\d?)(?::(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:\.\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?)?"
)
_BLANKS = ("", "-", "na", "n/a", "none", "null", "nan", "inf")


def take_times(found: Instance, decimal: str | None) -> None:
    """Move the columns of times into the limits, and bring them and the speed to one unit."""
    columns = _time_columns(found, decimal)
    ends = [columns[role] for role in ("ready times", "due times") if role in columns]
    has_units = any(column.has_unit for column in columns.values())
    for column in ends:
        if has_units and column.bare:
            raise InputError(
                f"Other times have a unit, and '{column.bare}' under '{column.heading}' has none. "
                f"Write clock times such as 08:30, or a heading such as '{column.heading} (min)'."
            )
    if len(dates := set().union(*(column.dates for column in ends))) > 1:
        raise InputError(f"The windows lie on {listing(sorted(dates))}. Plan one day at a time.")
    if ends:
        blank = np.full(len(found.demands), np.nan)
        sides = [columns[r].times if r in columns else blank for r in ("ready times", "due times")]
        found.limits["time_windows"] = np.column_stack(sides)
        found.limits["clock"] = any(column.has_clock for column in ends)
    if service := columns.get("service times"):
        found.limits["service_times"] = service.times
        if has_units and service.bare:
            # Beside a clock, minutes are the custom. Beside a number of hours, they are a guess.
            said = found.between.notes if found.limits.get("clock") else found.between.cautions
            said.append("The service times have no unit, and are taken as minutes.")
    if has_units:
        speed_by_the_hour(found)
    elif found.between.degrees and (columns or "max_duration" in found.limits):
        found.between.cautions.append(
            f"The times have no unit, so a vehicle covers {found.limits.get('speed', 1):g} of "
            "distance in 1 of time. For --speed by the hour, write clock times such as 08:30, or "
            "headings such as 'service (min)'."
        )


class _Column:
    """Its times are minutes wherever a cell or the heading shows a unit. NaN is a blank."""

    def __init__(self, heading: str, cells: list[str], unit: str, decimal: str | None) -> None:
        self.heading, self._unit, self._decimal = heading, unit, decimal
        self.has_unit, self.has_clock = bool(unit), False
        self.bare = ""
        """A number other than 0 that has no unit."""
        self.dates: set[str] = set()
        self.times: Floats = np.array([self._time(cell) for cell in cells])

    def _time(self, cell: str) -> float:
        if (text := cell.lower()) in _BLANKS:
            return math.nan
        # A workbook holds 24:00 as the start of its day 1.
        if clock := _CLOCK.fullmatch(re.sub("^1900-01-01$", r"\g<0> 0:00", text)):
            return self._clock(clock)
        own = _UNIT.search(text)
        unit = own[0] if own else self._unit
        number = self._number(text[: own.start()].strip() if own else cell)
        self.has_unit |= bool(unit)
        self.bare = self.bare or (cell if number and not unit else "")
        return number * _MINUTES[unit[0]] if unit else number

    def _number(self, text: str) -> float:
        readings = {read_number(text, mark) for mark in self._decimal or ".,"} - {None}
        advice = "Write a number, or a clock time such as 08:30."
        if len(readings) > 1:
            advice = "Give the decimal mark: --decimal '.' or ','."
        elif readings and not re.fullmatch(r"0\d[.,]?[0-5]\d", text):  # 0830 is a clock time
            return readings.pop() or 0.0
        raise InputError(f"'{text:.40}' under '{self.heading}' is not clear as a time. {advice}")

    def _clock(self, clock: re.Match[str]) -> float:
        hours, days = int(clock["h"]), int(clock["days"] or 0)
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"] == "p")
        if clock["date"] == "1900-01-01":
            days = 1
        elif clock["date"]:
            self.dates.add(clock["date"])
        self.has_unit = self.has_clock = True
        return 60 * (24 * days + hours) + int(clock["m"] or 0) + round(float(clock["s"] or 0)) / 60


def _time_columns(found: Instance, decimal: str | None) -> dict[str, _Column]:
    """By their roles. They are taken out of the table's other columns."""
    between, unknown = found.between, []
    columns: dict[str, _Column] = {}
    limits = [column for column in between.columns if _is_limit(*column)]
    decimal = decimal or decimal_mark(_plain(cell) for _, cells in limits for cell in cells)
    for heading, cells in limits:
        parts, unit = _parts(heading, [_plain(cell) for cell in cells])
        if not parts or parts.keys() & columns.keys():
            unknown.append(f"'{heading}'")
            continue
        columns |= {role: _Column(heading, texts, unit, decimal) for role, texts in parts.items()}
        between.notes.append(f"{listing(parts).capitalize()}: the column '{heading}'.")
        found.take_column(heading)
        if tuple(cells) == between.names:  # cells such as '8 am' pass for names
            between.names = ()
    if unknown:
        raise InputError(
            f"Routes that ignored {listing(unknown, 8)} could be wrong. A node may have one "
            "window, under 'ready' and 'due', and a time under 'service'. Pickups, backhauls, "
            "release times and breaks are not supported. Rename those columns, or delete them."
        )
    return columns


def _plain(cell: str) -> str:
    """A spreadsheet puts an apostrophe before a number that it keeps as text."""
    return plain_cell(cell[1:] if cell.startswith("'") else cell)


def _spaced(heading: str) -> str:
    return label_key(re.sub(r"_|(?<=[a-z])(?=[A-Z0-9])", " ", heading))


def _is_limit(heading: str, cells: list[str]) -> bool:
    is_named = _LIMIT.search(_spaced(heading)) and re.search(r"\d", "".join(cells))
    return bool(is_named or any(map(_HAS_CLOCK.match, cells)))


def _parts(heading: str, cells: list[str]) -> tuple[dict[str, list[str]], str]:
    """The cells for each role that a column has, and the unit in its heading."""
    parts = re.findall(r"\w+", _spaced(heading))
    unit = parts.pop() if parts and _UNIT.match(parts[-1]) else ""
    ranges = [_RANGE.fullmatch(cell.lower()) for cell in cells]
    for role, words in _ROLES.items():
        if not re.fullmatch(f"{_FILLER}({words}){_FILLER}", "".join(parts)):
            continue
        if role == "time windows":
            if all(r or c.lower() in _BLANKS for r, c in zip(ranges, cells, strict=True)):
                ready, due = ([found[k] if found else "" for found in ranges] for k in (1, 2))
                return {"ready times": ready, "due times": due}, unit
        elif not any(ranges):
            return {role: cells}, unit
    return {}, ""


def speed_by_the_hour(found: Instance) -> None:
    """The times are minutes, and users think of a speed as so much in an hour."""
    between = found.between
    unit = "km" if between.metric == "haversine" else "units of distance"
    if (speed := found.limits.get("speed")) is None:
        advice = " If the matrix holds minutes, give --speed 60, and if seconds, --speed 3600."
        raise InputError(
            f"The times are in hours and minutes, so give the {unit} that a vehicle covers in an "
            f"hour, as in --speed 40.{advice if between.metric == 'EXPLICIT' else ''}"
        )
    found.limits["speed"] = speed / 60
    between.notes.append(
        f"Durations are in minutes, and a vehicle covers {speed:g} {unit} an hour."
    )
