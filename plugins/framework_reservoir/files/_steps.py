"""Periods of a day, a week or ten days, and how each series is laid over them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_limit, plain_cell
from framework_reservoir.files._horizon import Horizon, undated
from framework_reservoir.files._problem_file import MAX_PERIODS, ProblemTable
from framework_reservoir.files._sources import Source, converted, is_stock, with_notes
from framework_reservoir.model._messages import at
from framework_reservoir.series._calendars import GREGORIAN, Calendar, calendar_of, month_label
from framework_reservoir.series._monthly import days_covered, to_periods
from framework_reservoir.series._spacing import Integers

_LENGTHS = {"day": (1, 1), "week": (7, 7), "ten-day": (8, 11)}
_IN_A_YEAR = {"day": (365, 366), "week": (52, 53), "ten-day": (36,)}
_NEW_YEAR = date(2001, 1, 1).toordinal()  # where periods without dates begin
_LAST_DAY = date(2999, 12, 31).toordinal()


@dataclass(frozen=True, eq=False)
class Steps(Horizon):
    """Periods that are shorter than a month."""

    step: str = field(kw_only=True)
    edges: Integers = field(kw_only=True)
    """The day on which each period begins, and the day after the last."""

    def totals(self, source: Source, target: str | None) -> tuple[Floats, Source]:
        stock, size = is_stock(source.key), len(source.values)
        if source.record:
            with at(source.origin):
                values, notes = to_periods(source.record, self.edges, target, source.fill, stock)
            return values, with_notes(source, notes)
        per_month = bool(source.unit and source.unit.per == "month")
        if size in (1, self.periods) and not (source.by_month or per_month):
            return super().totals(replace(source, months=None), target)
        months, firsts = self._months_spanned()
        if source.months or per_month or size in (12, months.periods):
            months = replace(months, may_cut=size == 12)
            return self._spread(*months.totals(source, target), firsts, target)
        if size > self.periods and self.may_cut:
            return super().totals(source, target)
        values, remark = source.values[self._pattern(source)], f"the {size:,} values repeat"
        doubts = (f"{remark}, the first for {self.period_name(0)}.", *source.doubts)
        return converted(source, values, target, self.days), replace(source, doubts=doubts)

    def _months_spanned(self) -> tuple[Horizon, Integers]:
        """The months in which the periods lie, and the day on which each begins."""
        calendar = Calendar(str(self.calendar))
        first, last = map(calendar.month_of, (self.edges[[0, -1]] - [0, 1]).tolist())
        firsts = np.array([*map(calendar.first_day, range(first, last + 2))])
        labels = tuple(map(month_label, range(first, last + 1))) if self.labels else None
        days = np.diff(firsts).astype(float)
        months = Horizon(len(days), "their months", labels, days, self.calendar)
        return replace(months, first_month=first % 12 + 1), firsts

    def _spread(
        self, values: Floats, source: Source, firsts: Integers, target: str | None
    ) -> tuple[Floats, Source]:
        """Monthly values, each of which lasts its month."""
        days = np.diff(firsts)
        is_total = target is not None and not is_stock(source.key)
        daily = np.repeat(values / days if is_total else values, days)
        edges = self.edges - firsts[0]
        if is_stock(source.key):
            return daily[edges[1:] - 1], source
        sums = np.add.reduceat(daily[: edges[-1]], edges[:-1])
        if is_total and not (source.unit and source.unit.per):
            remark = "the values are monthly totals, each spread evenly over its month."
            source = replace(source, doubts=(*source.doubts, remark))
        return sums if is_total else sums / np.diff(edges), source

    def _pattern(self, source: Source) -> Integers:
        """The place of each period in a list for one year, or for the days of a week."""
        size, calendar = len(source.values), Calendar(str(self.calendar))
        if (size, self.step) in ((36, "ten-day"), (7, "day")):
            return np.arange(self.periods) % size
        if size not in _IN_A_YEAR[self.step]:
            raise InputError(
                f"{source.origin} does not line up: it has {size:,} values, and the problem has "
                f"{self.periods:,} periods, from {self.set_by}. Give a value for each period, for "
                f"twelve months, or for the {_IN_A_YEAR[self.step][0]} periods of a year."
            )
        years, starts = np.array(calendar.anniversaries(*self.edges[[0, -1]])), self.edges[:-1]
        into_year = starts - years[np.searchsorted(years, starts, side="right") - 1]
        return np.asarray(np.minimum(into_year // _LENGTHS[self.step][0], size - 1))


def find_steps(table: ProblemTable, sources: Mapping[str, Source]) -> tuple[Steps, list[str]]:
    """From `start` and `end`, or else from the records, `periods` or the longest list."""
    step, remarks = table.step, []
    if table.periods and table.end is not None:
        raise InputError("periods and end both say where to stop. Keep one of them.")
    if table.period_days is not None:
        shortest, longest = _LENGTHS[step]
        if not shortest <= table.period_days.min() <= table.period_days.max() <= longest:
            raise InputError(f'period_days does not agree with step = "{step}". Leave it out.')
    spans = {place: days_covered(s.record) for place, s in sources.items() if s.record}
    calendar = _calendar(table, sources, [*spans])
    first = None if table.start is None else day_of(table.start, calendar, "start")
    last = None if table.end is None else day_of(table.end, calendar, "end")
    if spans:
        first, last = _within_records(spans, first, last, calendar, table.periods)
    elif first is None and last is not None:
        raise InputError("end needs a start, or a series with dates.")
    dated = first is not None
    if first is None:
        first = _NEW_YEAR if calendar == GREGORIAN else calendar.day(1401, 1, 1)
        remarks.append("The periods have no dates, and are taken to begin with the year.")
    count, set_by = table.periods, "periods"
    if not count and last is None:
        lists = {place: source for place, source in sources.items() if not source.months}
        count, set_by = (found := undated(None, lists)).periods, found.set_by
    elif not count:
        set_by = next(iter(spans)) if table.end is None else "end"
    stop = min(first + 11 * (count + 1), _LAST_DAY) if last is None and count else last
    assert stop is not None
    edges = _edges(step, first, stop, calendar)
    if table.start is not None and len(edges) and edges[0] != first:
        raise InputError(f"start is {table.start}, and ten-day periods begin on day 1, 11 or 21.")
    if len(edges) <= (count or 1):
        span = _span((first, stop), calendar) if first < stop else f"{table.start} to {table.end}"
        wanted = f"{count:,} periods do not" if count else "no whole period will"
        raise InputError(f"{wanted} fit into {span}.")
    edges = edges[: count and count + 1]
    check_limit("periods", len(edges) - 1, MAX_PERIODS, "Use a longer step, or set start and end.")
    if left := edges[0] - first + (0 if count else stop - edges[-1]):
        remarks.append(f"{left} day(s) at the ends make no whole period, and are left out.")
    labels = tuple(map(calendar.day_label, edges[:-1].tolist())) if dated else None
    horizon = Steps(
        len(edges) - 1,
        set_by,
        labels,
        np.diff(edges).astype(float),
        calendar.name,
        may_cut=bool(table.periods),
        step=step,
        edges=edges,
    )
    return horizon, remarks


def _calendar(table: ProblemTable, sources: Mapping[str, Source], dated: list[str]) -> Calendar:
    names = {sources[place].calendar: place for place in dated}
    if len(names) > 1:
        which = " and ".join(f"{place} in the {name} one" for name, place in names.items())
        raise InputError(f"the records need one calendar, and have {which}. Convert one of them.")
    if not names and table.start is not None:
        return calendar_of(table.start)
    named = (source.calendar for source in sources.values() if source.calendar)
    return Calendar(str(next(iter(names or named), GREGORIAN.name)))


def day_of(given: date | str, calendar: Calendar, key: str) -> int:
    """The first day of what `start` names, or the day after the last of what `end` names."""
    is_end = key.endswith("end")
    if isinstance(given, date):
        return given.toordinal() + is_end
    found = re.fullmatch(r"([12]\d{3})(?:[-/](\d\d?)(?:[-/](\d\d?))?)?", plain_cell(given))
    try:
        if found:
            year, month, day = (int(part or 1) for part in found.groups())
            first = calendar.day(year, month, day)
            if not is_end or found[3]:
                return first + is_end
            return calendar.first_day(12 * year + (month if found[2] else 12))
    except ValueError:
        pass
    raise InputError(f"{key} should be a day such as \"1990-10-01\" or a month, not '{given:.40}'.")


def _within_records(
    spans: Mapping[str, tuple[int, int]],
    first: int | None,
    last: int | None,
    calendar: Calendar,
    periods: int | None,
) -> tuple[int, int]:
    """The days to use. Where start or end does not say, all records must agree."""
    lead, (begin, end) = next(iter(spans.items()))
    shared = max(span[0] for span in spans.values()), min(span[1] for span in spans.values())
    for place, span in spans.items():
        if (first is None and span[0] != begin) or (
            last is None and not periods and span[1] != end
        ):
            advice = "No start and end can help, since no day is in all of the series"
            if shared[0] < shared[1]:
                days = map(calendar.day_label, (shared[0], shared[1] - 1))
                advice = 'To use the days that all have, set start = "{}" and end = "{}"'.format(
                    *days
                )
            raise InputError(
                f"the series do not line up: {lead} runs from {_span((begin, end), calendar)}, and "
                f"{place} from {_span(span, calendar)}. {advice}."
            )
    wanted = (shared[0] if first is None else first, shared[1] if last is None else last)
    for place, span in spans.items():
        if not span[0] <= wanted[0] < span[1] >= wanted[1]:
            raise InputError(
                f"start and end ask for {_span(wanted, calendar)}, and {place} runs from "
                f"{_span(span, calendar)}."
            )
    return wanted


def _edges(step: str, first: int, stop: int, calendar: Calendar) -> Integers:
    """The days from `first` to `stop` on which a period may begin."""
    if step != "ten-day":
        return np.arange(first, stop + 1, _LENGTHS[step][0])
    months = range(calendar.month_of(first), calendar.month_of(stop) + 1)
    days = np.add.outer([*map(calendar.first_day, months)], [0, 10, 20]).ravel()
    return np.asarray(days[(days >= first) & (days <= stop)])


def _span(days: tuple[int, int], calendar: Calendar) -> str:
    return f"{calendar.day_label(days[0])} to {calendar.day_label(days[1] - 1)}"
