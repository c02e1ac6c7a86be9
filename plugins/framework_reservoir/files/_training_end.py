"""Where a problem file's training periods end."""

import bisect
from datetime import date

from framework import InputError
from framework_reservoir.files._steps import day_of
from framework_reservoir.model._system import System
from framework_reservoir.series._calendars import calendar_of


def periods_until(end: date | str, system: System) -> int:
    """The number of periods that have ended when a year, a month or a day has."""
    if not (labels := system.labels) or system.days is None:
        raise InputError("it needs periods with dates. Set start, or use train_periods.")
    calendar = calendar_of(labels[0])
    after = day_of(end, calendar, "train_end")
    first = calendar.day(*[*map(int, labels[0].split("-")), 1][:3])
    ends = (first + system.days.cumsum()).tolist()
    if not ends[0] <= after <= ends[-1]:
        raise InputError(f"it is {end}, and the periods run from {labels[0]} to {labels[-1]}.")
    return bisect.bisect_right(ends, after)
