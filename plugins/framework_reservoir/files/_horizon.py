"""`Horizon`: the periods of a problem, and how each series is laid over them."""

import logging
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from framework import Floats, Indices, InputError
from framework_reservoir.files._sources import Source, converted, from_days, interpolated, is_stock

if TYPE_CHECKING:
    from framework_reservoir.series._calendars import Calendar

YEAR = 12  # months
STEP_DAYS = {"day": (1, 1), "week": (7, 7), "ten-day": (8, 11)}
"""The least and the greatest length of each step that is shorter than a month."""
_IN_A_YEAR = {"day": (365, 366), "week": (52, 53), "ten-day": (36,)}
_log = logging.getLogger("framework")


@dataclass(frozen=True, eq=False)
class Horizon:
    """Periods of any step. Those shorter than a month have `edges`, even if they have no dates."""

    periods: int
    set_by: str
    """What gave the number of periods, for messages."""
    labels: tuple[str, ...] | None = None
    days: Floats | None = None
    calendar: str | None = None
    may_cut: bool = False
    """Whether the user asked for only the first periods of series without dates."""
    first_month: int | None = None
    """Where the periods have no dates, but an inflow says which months they are."""
    step: str = "month"
    edges: Indices | None = None
    """The day on which each period begins, and the day after the last."""
    remarks: tuple[str, ...] = ()

    @property
    def _calendar(self) -> "Calendar":
        from framework_reservoir.series._calendars import Calendar

        return Calendar(self.calendar or "gregorian")

    @property
    def months(self) -> list[int] | None:
        """The month of each period, from 1 to 12, if the periods are known to be months."""
        if self.step != "month":
            return None
        if self.labels:
            return [int(label[-2:]) for label in self.labels]
        first = self.first_month
        return None if first is None else [(first + k - 1) % 12 + 1 for k in range(self.periods)]

    def with_days(self) -> "Horizon":
        """Months without a year are as long as those of a year that is no leap year."""
        if self.days is not None or not self.months:
            return self
        length = self._calendar.common_length
        return replace(self, days=np.array([*map(length, self.months)], dtype=float))

    def period_name(self, period: int) -> str:
        return self.labels[period] if self.labels else f"period {period + 1}"

    def totals(self, source: Source, target: str | None) -> tuple[Floats, Source]:
        """A value for each period in the `target` unit, and the source with any further doubt."""
        if (edges := self.edges) is not None:
            if source.record:
                return from_days(source, edges, target)
            if self._is_monthly(source, edges):
                return self._spread(source, edges, target)
        values, remark = self.lay(source)
        if remark:
            source = replace(source, doubts=(remark, *source.doubts))
        return converted(source, values, target, self.days), source

    def lay(self, source: Source) -> tuple[Floats, str | None]:
        """A value for each period, and what a reader of the results must know about that."""
        values, size = source.values, len(source.values)
        if source.labels:
            return values[: self.periods], None
        if order := self._month_places(source):
            is_news = order[0] and not source.by_month
            return values[order], "its labels were read as months." if is_news else None
        if size == 1 and not source.is_record:
            return np.repeat(values, self.periods), None
        first = f"the first for {self.period_name(0)}"
        repeated = f"the {size:,} values repeat, {first}."
        is_whole = size == self.periods or (size > self.periods and self.may_cut)
        if self.edges is not None and size > 1 and not is_whole:
            return values[self._yearly_places(source, self.edges)], repeated
        if not (is_whole or self._is_pattern(source)):
            advice = "or a pattern such as twelve months"
            if size > self.periods and not self.labels:
                advice += ". If another horizon is meant, set periods"
            raise self._misfit(source, advice)
        if size > self.periods:
            remark = f"only {self.periods:,} of the {size:,} values are used, {first}."
        elif size == YEAR < self.periods and self.days is not None and are_short(self.days):
            remark = (
                "the 12 values repeat every 12 periods, which are not months. If they are monthly "
                "values, set step in place of period_days."
            )
            _log.warning(f"{source.key}: {remark}")
        elif size < self.periods and (self.labels or source.is_record or size != YEAR):
            remark = repeated
        elif self.labels and (source.is_record or size == YEAR):
            remark = f"the values have no dates, and are taken in order, {first}."
        else:
            remark = None
        return np.resize(values, self.periods), remark

    def _misfit(self, source: Source, advice: str) -> InputError:
        return InputError(
            f"{source.origin} does not line up: it has {len(source.values):,} values, and the "
            f"problem has {self.periods:,} periods, from {self.set_by}. Give a value for each "
            f"period, {advice}."
        )

    def _is_pattern(self, source: Source) -> bool:
        """Whether a series without dates is meant to repeat, and is not a cut-off record."""
        size, periods = len(source.values), self.periods
        if size > periods:
            return size == YEAR and bool(self.labels)
        if size == YEAR:
            return True
        if source.is_record or periods < 2 * size:
            return False
        keeps_seasons = size % YEAR == 0 or not self.labels
        return YEAR % size == 0 or (periods % size == 0 and keeps_seasons)

    def _month_places(self, source: Source) -> list[int] | None:
        """The place of each period among values that name their months. None for their order."""
        if not source.months or not (source.by_month or self.months):
            return None
        if not (months := self.months):
            raise InputError(
                "the values name their months, and the periods have no dates. "
                'Set the first month at the top of the file, such as start = "2020-10".'
            )
        if self.calendar and source.calendar not in (None, self.calendar):
            span = f" ({self.labels[0]} to {self.labels[-1]})" if self.labels else ""
            raise InputError(
                f"the months are of the {source.calendar} calendar, and the periods of the "
                f"{self.calendar} one{span}. Their months do not line up."
            )
        place = {month: i for i, month in enumerate(source.months)}
        if lacking := [month for month in months if month not in place]:
            raise InputError(
                f"{source.origin} does not line up: it has no value for month {lacking[0]}. "
                "Add one, or take the values in order with date_columns = []."
            )
        if len(place) == len(source.values):
            return [place[month] for month in months]
        if any(own != month for own, month in zip(source.months, months, strict=False)):
            raise InputError(
                f"{source.origin} does not line up: its months begin with month "
                f"{source.months[0]}, and the periods with month {months[0]}. Set start to "
                "that month, or take the values in order with date_columns = []."
            )
        return None

    def _yearly_places(self, source: Source, edges: Indices) -> Indices:
        """The place of each short period in a list for one year, or for the days of a week."""
        size, sizes = len(source.values), _IN_A_YEAR[self.step]
        if (size, self.step) in ((36, "ten-day"), (7, "day")):
            return np.arange(self.periods) % size
        if size not in sizes:
            raise self._misfit(
                source, f"for twelve months, or for the {sizes[0]} periods of a year"
            )
        years, starts = np.array(self._calendar.anniversaries(*edges[[0, -1]])), edges[:-1]
        into_year = starts - years[np.searchsorted(years, starts, side="right") - 1]
        return np.asarray(np.minimum(into_year // STEP_DAYS[self.step][0], size - 1))

    def _months_spanned(self, edges: Indices) -> range:
        month_of = self._calendar.month_of
        return range(month_of(int(edges[0])), month_of(int(edges[-1]) - 1) + 1)

    def _is_monthly(self, source: Source, edges: Indices) -> bool:
        """Whether a series has a value for each month, and not for each short period."""
        size = len(source.values)
        if source.by_month or (source.unit and source.unit.per == "month"):
            return True
        if size in (1, self.periods):
            return False
        return bool(source.months) or size in (YEAR, len(self._months_spanned(edges)))

    def _spread(self, source: Source, edges: Indices, target: str | None) -> tuple[Floats, Source]:
        """Lay a series over the months in which short periods lie, and let each value last one."""
        from framework_reservoir.series._calendars import month_label

        numbers = self._months_spanned(edges)
        firsts = np.array([*map(self._calendar.first_day, [*numbers, numbers.stop])])
        days, edges = np.diff(firsts), edges - firsts[0]
        months = Horizon(
            len(days),
            "their months",
            tuple(map(month_label, numbers)) if self.labels else None,
            days.astype(float),
            self.calendar,
            may_cut=len(source.values) == YEAR,
            first_month=numbers.start % YEAR + 1,
        )
        values, source = months.totals(source, target)
        if source.interpolate:
            before = values[0]
            if len(source.values) == YEAR:  # the year goes round, so its last month comes before
                before = replace(months, periods=YEAR, labels=None).totals(source, target)[0][-1]
            return interpolated(source, edges[1:], firsts - firsts[0], np.append(before, values))
        if is_stock(source.key):
            return np.repeat(values, days)[edges[1:] - 1], replace(source, is_stepped=True)
        daily = np.repeat(values if target is None else values / days, days)
        sums = np.add.reduceat(daily[: edges[-1]], edges[:-1])
        if target is None:  # a price or a benefit, of which a period has the mean
            return sums / np.diff(edges), source
        if not (source.unit and source.unit.per):
            remark = "the values are monthly totals, each spread evenly over its month."
            source = replace(source, doubts=(*source.doubts, remark))
        return sums, source


def are_short(days: Floats) -> bool:
    """Whether periods are too short to be months."""
    return bool(days.mean() < 28)
