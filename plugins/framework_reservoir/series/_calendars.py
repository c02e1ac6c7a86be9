"""The Gregorian and Solar Hijri calendars, with days and months as running numbers.

A day is its `datetime.date` ordinal in both. A month is `12 * year + month - 1`.
"""

from dataclasses import dataclass
from datetime import date

import jdatetime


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
