"""Dated rows to regular steps: times of day and their zones, the step, and the order of time."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NoReturn
from zoneinfo import ZoneInfo

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_limit
from framework_reservoir.series import _words as words
from framework_reservoir.series._calendars import (
    DAY,
    HOUR,
    STEPS,
    Calendar,
    Integers,
    Spacing,
    spacing_named,
)
from framework_reservoir.series._dates import Dates
from framework_reservoir.series._read_options import Doubt, ReadOptions, UnhashedNote, written

MAX_STEPS = 10_000_000
ZONES = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
"""Hours ahead of UTC."""
_CLOCK = re.compile(
    r"(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?)?h? ?(?:([ap])\.?m\.?)? ?"
    r"([a-z]{0,4} ?(?:[-+]\d\d?:?(?:\d\d)?)?)"
)


@lru_cache(maxsize=4096)
def read_clock(text: str) -> tuple[int, int | None] | None:
    """The second of the day in a time such as "7:30 pm" or "2400 +01", and its offset from UTC."""
    text = re.sub(r"^(\d\d?)(\d\d)(\d\d)?\b", lambda m: ":".join(filter(None, m.groups())), text)
    if not (match := _CLOCK.fullmatch(text.lower())):
        return None
    hour = int(match[1])
    if match[4]:
        hour = hour % 12 + (12 if match[4] == "p" else 0)
    second = HOUR * hour + 60 * int(match[2] or 0) + int(match[3] or 0)
    return (second, _offset(match[5])) if second <= DAY else None


def _offset(zone: str) -> int | None:
    if match := re.fullmatch(r"(?:utc|gmt)? ?([-+])(\d\d?):?(\d\d)?", zone):
        return int(f"{match[1]}1") * (HOUR * int(match[2]) + 60 * int(match[3] or 0))
    return HOUR * ZONES[zone] if zone in ZONES else None


def _time_zone(name: str) -> tzinfo:
    try:
        offset = _offset(name.lower())
        return ZoneInfo(name) if offset is None else timezone(timedelta(seconds=offset))
    except (KeyError, ValueError, OSError):
        raise InputError(
            f"Unknown time_zone '{name}'. Give a name such as Europe/Oslo, or an offset such as "
            "+01:00."
        ) from None


def _local_times(dates: Dates, zone: str | None, notes: list[str]) -> tuple[Integers, Integers]:
    """The second at which the local clock stands in each row, and its offset from UTC then."""
    clocks = [read_clock(clock) or (0, None) for clock in dates.clocks or [""] * len(dates.days)]
    seconds = np.array([second for second, _ in clocks])
    times = DAY * np.array(dates.days) + seconds
    named = [offset for _, offset in clocks if offset is not None]
    in_utc = words.UTC.within(dates.heading) or set(named) == {0}
    offsets = np.array([(named or [0])[0] if offset is None else offset for _, offset in clocks])
    daily = not _is_sub_daily(times)
    if zone is None:
        if daily:
            _refuse_shifted_midnights(dates, seconds, offsets, in_utc)
        return times, offsets
    if not (named or in_utc or seconds.any()):
        raise InputError("time_zone was stated, but the dates have no times. Leave it out.")
    local = _time_zone(zone)
    moments = [datetime.min + timedelta(seconds=int(time) - DAY) for time in times - offsets]
    if not (named or in_utc or daily):
        # These are local times already. Of the hour that comes twice in autumn, the second folds.
        folds = np.ones(len(times), dtype=int)
        folds[np.unique(times, return_index=True)[1]] = 0
        pairs = zip(moments, folds.tolist(), strict=True)
        return times, _offsets([moment.replace(tzinfo=local, fold=fold) for moment, fold in pairs])
    own = _offsets([moment.replace(tzinfo=UTC).astimezone(local) for moment in moments])
    notes.append(UnhashedNote(f"Times were converted{'' if named else ' from UTC'} to {zone}."))
    return times - offsets + own, own


def _offsets(moments: Sequence[datetime]) -> Integers:
    return np.array(
        [(moment.utcoffset() or timedelta()) // timedelta(seconds=1) for moment in moments]
    )


def _is_sub_daily(times: Integers) -> bool:
    distinct = np.unique(times)
    is_short = len(distinct) > 2 and np.diff(distinct).max() <= DAY / 2
    return bool(is_short or len(distinct) > 1.2 * len(np.unique(times // DAY)) + (len(times) > 3))


def _refuse_shifted_midnights(
    dates: Dates, seconds: Integers, offsets: Integers, in_utc: bool
) -> None:
    """East of Greenwich, the midnight that begins a day is stamped in UTC on the day before."""
    distinct = np.unique(seconds)
    changes = len(distinct) == 2 and np.ptp(distinct) in (HOUR, DAY - HOUR)  # daylight saving
    if not (changes or (in_utc and len(distinct) <= 3)) or distinct[-1] % 900:
        return
    row = int(np.argmin(np.where(seconds, seconds, DAY)))
    ends_month = dates.calendar.split(dates.days[row] + 1)[2] == 1
    is_noon = seconds[row] == DAY / 2 and not changes
    if HOUR * (11 if ends_month else 12) <= seconds[row] < DAY and not is_noon:
        offset = int(offsets[row])
        shifted, as_written = _offset_name(DAY - seconds[row] + offset), _offset_name(offset)
        raise InputError(
            f"the time {dates.clocks[row].upper()} on {dates.calendar.day_label(dates.days[row])} "
            "may be the local midnight that begins the next day. If so, give the river's time "
            f"zone, by name or as in {written('time_zone', shifted)}. "
            f"If the dates are right as they stand, give {written('time_zone', as_written)}."
        )


def _offset_name(offset: int) -> str:
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def refuse_annual(count: int, first: str, last: str) -> NoReturn:
    raise InputError(
        f"it holds {count:,} annual values, from {first} to {last}. A monthly schedule needs "
        f"shorter steps. To make each row one period, give {written('date_columns', [])}."
    )


def find_step(dates: Dates, options: ReadOptions, notes: list[str]) -> tuple[Spacing, Integers]:
    """The steps of a record, and the number of each row's step."""
    calendar, stated = dates.calendar, options.step or dates.step
    times, offsets = _local_times(dates, options.time_zone, notes)
    spacing = spacing_named(stated) if stated else None
    if _is_sub_daily(times) if spacing is None else 0 < spacing.seconds < DAY:
        return _within_days(times, offsets, spacing, dates, options, notes)
    at_end = options.stamp == "end"
    # 24:00 ends the day that it names, and so does a date alone. The stamp of 00:00 ends none.
    is_late = (times == DAY * (np.array(dates.days) + 1)) & (options.time_zone is None)
    is_early = at_end & (times % DAY == 0) & any(dates.clocks)
    times = DAY * (times // DAY - (is_late | is_early))
    spacing = spacing or _of_days(np.unique(times), dates)
    if spacing.seconds > DAY:
        at_end = _marks_end(words.END.within(dates.heading), spacing, options, notes)
        spacing = replace(spacing, phase=int(times.min() + DAY * at_end) % spacing.seconds)
    steps = spacing.steps(times, calendar)
    on_first_day = spacing.starts(steps, calendar) == times
    if spacing.days and at_end and not (dates.monthly or dates.step):
        steps -= on_first_day
    elif spacing.name == "monthly" and not on_first_day.any():
        notes.append("Each value was taken for the whole month in which its date falls.")
    return spacing, steps


def _marks_end(seems_so: bool, spacing: Spacing, options: ReadOptions, notes: list[str]) -> bool:
    """Whether each date marks the end of its step. A file seldom says, so results tell."""
    if options.stamp is not None:
        return options.stamp == "end"
    taken, other = ("end", "start") if seems_so else ("start", "end")
    doubt = f"Each date was taken for the {taken} of its {spacing.name} step."
    notes.append(Doubt(f"{doubt} If it is the {other}, give {written('stamp', other)}."))
    return seems_so


def _within_days(
    times: Integers,
    offsets: Integers,
    spacing: Spacing | None,
    dates: Dates,
    options: ReadOptions,
    notes: list[str],
) -> tuple[Spacing, Integers]:
    """Steps of less than a day. They run on evenly where daylight saving moves the clock."""
    order = np.argsort(times - offsets)
    ahead = offsets - offsets[order[0]]
    moved = order[1:][np.diff(ahead[order]) != 0]
    changes = tuple(zip(times[moved].tolist(), ahead[moved].tolist(), strict=True))
    # From 01:00 to 24:00, each time ends its hour.
    ends_at_midnight = bool(times.min() % DAY and not times.max() % DAY)
    times = (times - ahead + 30) // 60 * 60  # Spreadsheets store 01:00 as 00:59:59.
    gaps = np.diff(np.unique(times))
    if spacing is None:
        spacing = Spacing(int(np.gcd.reduce(gaps)) or 60)
        if not gaps.size or np.mean(gaps == spacing.seconds) < 0.5 or spacing.seconds >= DAY:
            raise InputError(
                "it holds several readings a day, at uneven times. To read them with gaps between "
                f"them, give {written('step', spacing.name)}."
            )
    first = int(times.min())
    seems_so = ends_at_midnight and first % DAY == spacing.seconds
    at_end = _marks_end(seems_so or words.END.within(dates.heading), spacing, options, notes)
    spacing = replace(spacing, phase=first % spacing.seconds, changes=changes)
    return spacing, spacing.steps(times - at_end, dates.calendar)


def _of_days(times: Integers, dates: Dates) -> Spacing:
    """The steps that distinct days, in rising order, stand for."""
    calendar, gaps = dates.calendar, np.diff(times) // DAY
    if not gaps.size:
        return STEPS["monthly" if dates.monthly else "daily"]
    if not dates.monthly and np.mean(gaps == 1) >= 0.5:
        return STEPS["daily"]
    first, last = (calendar.day_label(int(time // DAY)) for time in times[[0, -1]])
    if gaps.min() >= 365:
        refuse_annual(len(times), first[:4], last[:4])
    for spacing in STEPS.values():
        if spacing.days and _keeps_to(spacing, times, calendar):
            return spacing
    # Other lengths are more likely a daily record with many gaps.
    for days in (5, 7, 10, 14):
        if gaps.size > 1 and not (gaps % days).any() and np.mean(gaps == days) >= 0.5:
            return Spacing(days * DAY)
    usual = int(np.median(gaps))
    step = "monthly" if usual > 16 else "weekly" if usual == 7 else "daily"
    raise InputError(
        f"its dates are neither daily nor monthly, nor in other even steps: most are {usual} days "
        f"apart, from {first}. State the step for which each value stands, as in "
        f"{written('step', step)}. Steps without a row are then gaps."
    )


def _keeps_to(spacing: Spacing, times: Integers, calendar: Calendar) -> bool:
    """Whether the days lie one in each part of a month, and at about the same place in it."""
    steps = spacing.steps(times, calendar)
    strides, places = np.diff(steps), (times - spacing.starts(steps, calendar)) // DAY
    length = np.median(np.diff(times)) / DAY
    fits = len(spacing.days) == 1 or (len(times) > 2 and abs(length - 30.4 / len(spacing.days)) < 1)
    return bool(fits and np.ptp(places) <= 3 and strides.min() > 0 and np.mean(strides == 1) >= 0.5)


def clashes(steps: Integers, values: Floats) -> Integers:
    """The pairs of rows that give different values for one step."""
    order = np.argsort(steps, kind="stable")
    known = order[~np.isnan(values[order])]
    at = np.flatnonzero((np.diff(steps[known]) == 0) & (np.diff(values[known]) != 0))
    return np.column_stack([known[at], known[at + 1]])


def arrange(steps: Integers, values: Floats, notes: list[str]) -> Floats:
    """The values in order of time, one for each step from the first to the last."""
    check_limit("steps", int(np.ptp(steps)) + 1, MAX_STEPS, "Read fewer rows.")
    known = np.flatnonzero(~np.isnan(values))
    if repeated := len(known) - len(np.unique(steps[known])):
        notes.append(f"Rows that repeat a date and its value were read once: {repeated:,}.")
    if np.any(np.diff(steps) < 0):
        notes.append("Rows were put in order of time.")
    arranged = np.full(np.ptp(steps) + 1, np.nan)
    arranged[steps[known] - steps.min()] = values[known]
    return arranged
