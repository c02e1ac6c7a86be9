"""The periods of a problem, and how each series is laid over them."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_limit
from framework_reservoir.files._problem_file import MAX_PERIODS, ProblemTable
from framework_reservoir.files._sources import Source, converted, runs_on

_YEAR = 12
_SET_STEP = 'For shorter periods, set step to "day", "week" or "ten-day".'
_log = logging.getLogger("framework")


@dataclass(frozen=True, eq=False)
class Horizon:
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

    @property
    def months(self) -> list[int] | None:
        if self.labels:
            return [int(label[-2:]) for label in self.labels]
        first = self.first_month
        return None if first is None else [(first + k - 1) % 12 + 1 for k in range(self.periods)]

    def with_days(self) -> "Horizon":
        """Months without a year are as long as those of a year that is no leap year."""
        if self.days is not None or not self.months:
            return self
        from framework_reservoir.series._calendars import Calendar

        length = Calendar(self.calendar or "gregorian").common_length
        return replace(self, days=np.array([*map(length, self.months)], dtype=float))

    def period_name(self, period: int) -> str:
        return self.labels[period] if self.labels else f"period {period + 1}"

    def totals(self, source: Source, target: str | None) -> tuple[Floats, Source]:
        """A value for each period in the `target` unit, and the source with any further doubt."""
        values, remark = self.lay(source)
        if remark:
            source = replace(source, doubts=(remark, *source.doubts))
        return converted(source, values, target, self.days), source

    def lay(self, source: Source) -> tuple[Floats, str | None]:
        """A value for each period, and what a reader of the results must know about that."""
        values, size = source.values, len(source.values)
        if source.labels:
            return values[: self.periods], None
        if source.by_month or (source.months and self.months):
            months = self._months(source)
            place = {month: i for i, month in enumerate(source.months or ())}
            if len(place) == size and set(months) <= set(place):
                order = [place[month] for month in months]
                is_news = order[0] and not source.by_month
                return values[order], "its labels were read as months." if is_news else None
            if lacking := [month for month in months if month not in place]:
                raise InputError(
                    f"{source.origin} does not line up: it has no value for month {lacking[0]}. "
                    "Add one, or take the values in order with date_columns = []."
                )
            if any(own != month for own, month in zip(source.months or (), months, strict=False)):
                raise InputError(
                    f"{source.origin} does not line up: its months begin with month "
                    f"{next(iter(place))}, and the periods with month {months[0]}. Set start to "
                    "that month, or take the values in order with date_columns = []."
                )
        if size == 1 and not source.is_record:
            return np.repeat(values, self.periods), None
        if not self._fits(source):
            advice = "Give a value for each period, or a pattern such as twelve months"
            if size > self.periods and not self.labels:
                advice += ". If another horizon is meant, set periods"
            raise InputError(
                f"{source.origin} does not line up: it has {size:,} values, and the problem has "
                f"{self.periods:,} periods, from {self.set_by}. {advice}."
            )
        first = f"the first for {self.period_name(0)}"
        if size > self.periods:
            remark = f"only {self.periods:,} of the {size:,} values are used, {first}."
        elif size == _YEAR < self.periods and self.days is not None and _are_short(self.days):
            remark = (
                "the 12 values repeat every 12 periods, which are not months. If they are monthly "
                "values, set step in place of period_days."
            )
            _log.warning(f"{source.key}: {remark}")
        elif size < self.periods and (self.labels or source.is_record or size != _YEAR):
            remark = f"the {size:,} values repeat, {first}."
        elif self.labels and (source.is_record or size == _YEAR):
            remark = f"the values have no dates, and are taken in order, {first}."
        else:
            remark = None
        return np.resize(values, self.periods), remark

    def _fits(self, source: Source) -> bool:
        """Whether a series without dates is whole, or a pattern, and not a cut-off record."""
        size, periods = len(source.values), self.periods
        if size >= periods:
            return size == periods or self.may_cut or (size == _YEAR and bool(self.labels))
        if size == _YEAR:
            return True
        if source.is_record or periods < 2 * size:
            return False
        keeps_seasons = size % _YEAR == 0 or not self.labels
        return _YEAR % size == 0 or (periods % size == 0 and keeps_seasons)

    def _months(self, source: Source) -> list[int]:
        if not (months := self.months):
            raise InputError(
                "the values name their months, and the periods have no dates. "
                'Set the first month at the top of the file, such as start = "2020-10".'
            )
        if self.calendar and source.calendar not in (None, self.calendar):
            span = f" ({_span(self.labels)})" if self.labels else ""
            raise InputError(
                f"the months are of the {source.calendar} calendar, and the periods of the "
                f"{self.calendar} one{span}. Their months do not line up."
            )
        return months


def find_horizon(table: ProblemTable, sources: Mapping[str, Source]) -> Horizon:
    """From the dated series, or else from `periods`, `start` and `end`, or the longest list."""
    if table.periods and table.end is not None:
        raise InputError("periods and end both say where to stop. Keep one of them.")
    may_cut = bool(table.periods) and table.start is None
    if dated := {place: source for place, source in sources.items() if source.labels}:
        if table.period_days is not None and _are_short(table.period_days):
            raise InputError(
                f"period_days is {table.period_days[0]:g}, and the dates of {next(iter(dated))} "
                f"make the periods months. {_SET_STEP}"
            )
        return replace(_shared_dates(dated, table.periods), may_cut=may_cut)
    if table.start is not None:
        return _stated_dates(table, sources)
    if table.end is not None:
        raise InputError("end needs a start, or a series with dates.")
    horizon = _with_months(replace(undated(table.periods, sources), may_cut=may_cut), sources)
    if table.period_days is None:
        return horizon
    if not 0.001 <= table.period_days.min() <= table.period_days.max() <= 1000:
        raise InputError("period_days should lie between 0.001 and 1000.")
    size = len(table.period_days)
    lengths = Source("period_days", table.period_days, "period_days")
    days, _ = replace(horizon, may_cut=may_cut or size == _YEAR).lay(lengths)
    return replace(horizon, days=days)


def _are_short(days: Floats) -> bool:
    """Whether periods are too short to be months."""
    return bool(days.mean() < 28)


def _with_months(horizon: Horizon, sources: Mapping[str, Source]) -> Horizon:
    """Periods without dates take their months from an inflow that has them."""
    firsts = {
        place: source.months[0]
        for place, source in sources.items()
        if source.months and runs_on(source.months) and not source.by_month
    }
    for place, first in firsts.items():
        if sources[place].key == "inflow":
            return replace(horizon, first_month=first, calendar=sources[place].calendar)
    if len(set(firsts.values())) > 1:
        raise InputError(
            f"{' and '.join(firsts)} begin with different months, and the periods have no dates. "
            'Set the first month, such as start = "2020-10".'
        )
    return horizon


def undated(periods: int | None, sources: Mapping[str, Source]) -> Horizon:
    if periods:
        return Horizon(periods, "periods")
    lists = {
        place: (source.key == "inflow", len(source.values))
        for place, source in sources.items()
        if not source.by_month and (len(source.values) > 1 or source.is_record)
    }
    if not lists:
        raise InputError("no series says how many periods there are. Set periods, such as 12.")
    place = max(lists, key=lists.__getitem__)
    check_limit("periods", lists[place][1], MAX_PERIODS)
    return Horizon(lists[place][1], place)


def _shared_dates(dated: Mapping[str, Source], periods: int | None) -> Horizon:
    spans = {place: source.labels or () for place, source in dated.items()}
    (lead, labels), first = next(iter(spans.items())), next(iter(dated.values()))
    for place, own in spans.items():
        both = f"{lead} runs from {_span(labels)}, and {place} from {_span(own)}."
        if dated[place].calendar != first.calendar:
            raise InputError(
                f"{both} The first is in the {first.calendar} calendar and the second in the "
                f"{dated[place].calendar} one, whose months do not line up. Convert one of them."
            )
        if own[:periods] != labels[:periods]:
            start, end = max(s[0] for s in spans.values()), min(s[-1] for s in spans.values())
            advice = f'To use the months that all have, set start = "{start}" and end = "{end}"'
            if start > end:
                advice = "No start and end can help, since no month is in all of the series"
            raise InputError(f"the series do not line up: {both} {advice}.")
    if periods and periods > len(labels):
        raise InputError(f"periods is {periods}, and {lead} has {len(labels)}: {_span(labels)}.")
    assert first.days is not None
    labels = labels[:periods]
    return Horizon(len(labels), lead, labels, first.days[:periods], first.calendar)


def _stated_dates(table: ProblemTable, sources: Mapping[str, Source]) -> Horizon:
    """Monthly periods from `start` on, for series that have no dates of their own."""
    from framework_reservoir.series import Record
    from framework_reservoir.series._calendars import calendar_of

    if table.period_days is not None:
        raise InputError(
            "start makes the periods calendar months. Leave out period_days or start. "
            + _SET_STEP * _are_short(table.period_days)
        )
    # An endless record of zeros, so that start and end mean here what they mean for a file.
    years = range(1000, 3000)
    every_month = Record(
        source="start and end",
        column="",
        unit=None,
        values=np.zeros(_YEAR * len(years)),
        step="monthly",
        calendar=calendar_of(table.start),
        origin=_YEAR * years.start,
    )
    try:
        months = every_month.monthly(None, start=table.start, end=table.end)
    except InputError:
        given = f"{table.start}" + ("" if table.end is None else f" and {table.end}")
        raise InputError(
            f'start and end should be months in rising order, such as "1990-10", not {given}.'
        ) from None
    assert months.labels and months.days is not None
    count = len(months.labels)
    horizon = undated(table.periods, sources) if table.end is None else Horizon(count, "end")
    if horizon.periods > count:
        raise InputError(f"{horizon.periods:,} months from start run past {months.labels[-1]}.")
    return replace(
        horizon,
        labels=months.labels[: horizon.periods],
        days=months.days[: horizon.periods],
        calendar=every_month.calendar.name,
        may_cut=bool(table.periods),
    )


def _span(labels: tuple[str, ...]) -> str:
    return f"{labels[0]} to {labels[-1]}"
