"""The place of each period in the year."""

from typing import NamedTuple

import numpy as np

from framework import Floats, Indices
from framework_reservoir.model._system import System

MONTHS = 12
_MONTH, _YEAR = 30.5, 365.0  # days
_SOLAR_HIJRI_YEARS = range(1250, 1500)
_NAMES = {
    "gregorian": "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
    "solar-hijri": "Far Ord Kho Tir Mor Sha Meh Aba Aza Dey Bah Esf",
    "undated": "1 2 3 4 5 6 7 8 9 10 11 12",
}


class Seasons(NamedTuple):
    """Without dates, the year begins with the first period of the record."""

    months: Indices
    """The month in which each period begins, from 0."""
    phase: Floats
    """The share of the year that has passed at the middle of each period."""

    def take(self, periods: slice | Indices) -> "Seasons":
        return Seasons(self.months[periods], self.phase[periods])

    def at(self, phase: float) -> Indices:
        """The periods that lie at a time of year: those within half a period, or the nearest."""
        apart = np.abs((self.phase - phase + 0.5) % 1 - 0.5)
        half = np.median(np.diff(self.phase) % 1) / 2 if len(apart) > 1 else 0.0
        return np.flatnonzero(apart <= max(half, apart.min()))

    def year_starts(self) -> Indices:
        """The first period of each whole year, and the one after the last of those years."""
        elapsed = np.unwrap(self.phase, period=1.0) - self.phase[0]
        step = elapsed[-1] / (len(elapsed) - 1) if len(elapsed) > 1 else 0.0
        years = np.arange(int(elapsed[-1] + 1.5 * step) + 1)
        return np.searchsorted(elapsed, years - step / 2)


def seasons_of(system: System) -> Seasons:
    months = np.arange(system.periods) % MONTHS
    if system.labels:
        months = np.array([int(label[5:7]) - 1 for label in system.labels])
    if system.days is None or step_of(system) == "month":
        return Seasons(months, (months + 0.5) / MONTHS)
    if not system.labels:
        phase = (np.cumsum(system.days) - system.days / 2) / _YEAR % 1
        return Seasons((phase * MONTHS).astype(np.int64), phase)
    middle = np.array([int(label[8:]) - 1 for label in system.labels]) + system.days / 2
    return Seasons(months, (months + np.minimum(middle / _MONTH, 0.999)) / MONTHS)


def step_of(system: System) -> str:
    """The periods' length, as problem files name it where they can."""
    if (days := system.days) is None or 28 <= days.min() <= days.max() <= 31:
        return "month"
    if 8 <= days.min() <= days.max() <= 11:
        return "ten-day"
    return {1: "day", 7: "week"}.get(days.mean(), f"{days.mean():.3g} days")


def calendar_of(system: System) -> str:
    if not system.labels:
        return "undated"
    return "solar-hijri" if int(system.labels[0][:4]) in _SOLAR_HIJRI_YEARS else "gregorian"


def month_names(system: System) -> list[str]:
    return _NAMES[calendar_of(system)].split()


def by_group(values: Floats, groups: Indices, count: int = MONTHS) -> Floats:
    """The mean of each group. One without periods gets the mean of all."""
    sizes = np.bincount(groups, minlength=count)
    means = np.bincount(groups, values, minlength=count) / np.maximum(sizes, 1)
    return np.where(sizes > 0, means, values.mean())
