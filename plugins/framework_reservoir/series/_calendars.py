"""Time as running numbers: the Gregorian and Solar Hijri calendars, and a record's steps in them.

A day is its `datetime.date` ordinal in both. A month is `12 * year + month - 1`. Seconds are those
of the local clock, and day `d` begins at second `d * DAY`.
"""

import re
from dataclasses import dataclass, field
from datetime import date

import jdatetime
import numpy as np
from numpy.typing import NDArray

from framework import InputError
from framework.toolkit import unknown_name

Integers = NDArray[np.int64]
HOUR, DAY = 3600, 86400
_UNITS = {"day": DAY, "hour": HOUR, "minute": 60, "second": 1}


@dataclass(frozen=True)
class Calendar:
    name: str

    def day(self, year: int, month: int, day: int) -> int:
        """The number of a day. Raises ValueError if the calendar has no such day."""
        if self == GREGORIAN:
            return date(year, month, day).toordinal()
        return int(jdatetime.date(year, month, day).togregorian().toordinal())

    def split(self, day: int) -> tuple[int, int, int]:
        """The year, month and day of the month."""
        own = date.fromordinal(day)
        if self != GREGORIAN:
            own = jdatetime.date.fromgregorian(date=own)
        return own.year, own.month, own.day

    def month_of(self, day: int) -> int:
        year, month, _ = self.split(day)
        return 12 * year + month - 1

    def first_day(self, month: int) -> int:
        return self.day(month // 12, month % 12 + 1, 1)

    def length(self, year: int, month: int) -> int:
        return self.first_day(12 * year + month) - self.day(year, month, 1)

    def common_length(self, month: int) -> int:
        """The days of a month in a year that has only a number, and so is no leap year."""
        return self.length(2001 if self == GREGORIAN else 1401, month)

    def anniversaries(self, first: int, last: int) -> list[int]:
        """A day and its returns in later years, up to `last`."""
        month, day = self.month_of(int(first)), self.split(int(first))[2]
        months = range(month, self.month_of(int(last)) + 1, 12)
        return [found for each in months if (found := self.first_day(each) + day - 1) <= last]

    def day_label(self, day: int) -> str:
        return "{:04}-{:02}-{:02}".format(*self.split(day))


GREGORIAN = Calendar("gregorian")
SOLAR_HIJRI = Calendar("solar-hijri")
YEARS = range(1000, 3000)
SOLAR_HIJRI_YEARS = range(1250, 1500)
"""1871 to 2120. No river was gauged in these years of the Gregorian calendar."""


def month_label(month: int) -> str:
    return f"{month // 12:04}-{month % 12 + 1:02}"


def calendar_of(written: object) -> Calendar:
    """The calendar of a date that begins with its year."""
    year = "" if isinstance(written, date) else str(written).strip()[:4]
    return SOLAR_HIJRI if year.isdecimal() and int(year) in SOLAR_HIJRI_YEARS else GREGORIAN


@dataclass(frozen=True)
class Spacing:
    """Steps of `seconds`, or else steps that begin on the same `days` of every month."""

    seconds: int = 0
    days: tuple[int, ...] = ()
    phase: int = field(default=0, compare=False)
    """The second at which step 0 begins."""
    changes: tuple[tuple[int, int], ...] = field(default=(), compare=False)
    """Each local second at which daylight saving moves the clock, and how far ahead it then is."""

    @property
    def name(self) -> str:
        unit = next(unit for unit, size in _UNITS.items() if self.seconds % size == 0)
        named = (name for name, spacing in STEPS.items() if spacing == self)
        return next(named, f"{self.seconds // _UNITS[unit]}-{unit}")

    def starts(self, steps: Integers, calendar: Calendar) -> Integers:
        """The second at which each step begins."""
        if self.seconds:
            return self.phase + self.seconds * steps
        months, parts = np.divmod(steps, len(self.days))
        firsts = np.array([calendar.first_day(month) for month in months.tolist()])
        return DAY * (firsts + np.array(self.days)[parts] - 1)  # type: ignore[no-any-return]

    def steps(self, seconds: Integers, calendar: Calendar) -> Integers:
        """The step in which each second lies."""
        if self.seconds:
            return (seconds - self.phase) // self.seconds
        days, where = np.unique(seconds // DAY, return_inverse=True)
        year, month, day = np.array([calendar.split(day) for day in days.tolist()]).T
        part = np.searchsorted(self.days, day, side="right") - 1
        return ((12 * year + month - 1) * len(self.days) + part)[where]  # type: ignore[no-any-return]

    def day_starts(self, days: Integers) -> Integers:
        """The second at which each day begins, on the clock that the record starts with."""
        local = DAY * days
        when, ahead = np.array([(0, 0), *self.changes]).T
        return local - ahead[np.searchsorted(when, local, side="right") - 1]  # type: ignore[no-any-return]


STEPS = {
    "hourly": Spacing(HOUR),
    "daily": Spacing(DAY),
    "weekly": Spacing(7 * DAY),
    "monthly": Spacing(days=(1,)),
    "half-monthly": Spacing(days=(1, 16)),
    "ten-day": Spacing(days=(1, 11, 21)),
    "five-day": Spacing(days=(1, 6, 11, 16, 21, 26)),
}
_NOUNS = {"hour": "hourly", "day": "daily", "week": "weekly", "month": "monthly"}


def spacing_named(name: str) -> Spacing:
    if match := re.fullmatch(r"([1-9][0-9]{0,2})-(day|hour|minute|second)", name):
        return Spacing(int(match[1]) * _UNITS[match[2]])
    if _NOUNS.get(name, name) not in STEPS:
        raise InputError(unknown_name("step", name, [*STEPS, "15-minute", "6-hour", "8-day"]))
    return STEPS[_NOUNS.get(name, name)]


def noun(step: str | None) -> str:
    """What messages call one step."""
    return next((noun for noun, name in _NOUNS.items() if name == step), "period")
