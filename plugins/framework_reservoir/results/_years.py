"""The years of a horizon, which count from its first day, as water years do."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from framework import Floats
from framework_reservoir.model._system import System

_DAYS = 365.25


class Years(NamedTuple):
    """The last year may be a part of one."""

    edges: Floats
    """In periods from the start. A week may lie across an edge."""
    whole: int

    def sums(self, values: Floats) -> Floats:
        running = np.append(0.0, np.cumsum(values))
        return np.asarray(np.diff(np.interp(self.edges, np.arange(len(running)), running)))

    def periods(self) -> list[slice]:
        """The periods that begin in each year. A short last year has the period that it lies in."""
        firsts = np.ceil(self.edges - 1e-9).astype(int).tolist()
        return [slice(min(a, b - 1), b) for a, b in pairwise(firsts)]


def years_of(system: System) -> Years | None:
    """None if the periods' lengths are not known."""
    days, labels, periods = system.days, system.labels, system.periods
    if days is None:
        return None
    elapsed, starts = np.append(0.0, np.cumsum(days)), None
    if 28 <= days.min() <= days.max() <= 31:
        edges = np.arange(0.0, periods + 1, 12)
    elif 8 <= days.min() < days.max() <= 11:
        edges = np.arange(0.0, periods + 1, 36)
    else:
        if labels and labels[0].count("-") == 2:
            from framework_reservoir.series._calendars import calendar_of

            first = (calendar := calendar_of(labels[0])).day(*map(int, labels[0].split("-")))
            starts = np.subtract(calendar.anniversaries(first, first + int(elapsed[-1])), first)
        else:
            starts = np.floor(np.arange(0.0, elapsed[-1] + 1, _DAYS))
        edges = np.interp(starts, elapsed, np.arange(periods + 1))
    return Years(np.union1d(edges, [periods]), len(edges) - 1)
