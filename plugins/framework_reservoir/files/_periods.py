"""Find a problem's periods, from its `step`, `start`, `end` and `periods`, and from its series."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import numpy as np

from framework import Floats, Indices, InputError
from framework.toolkit import check_limit, plain_cell
from framework_reservoir.files._horizon import STEP_DAYS, YEAR, Horizon, are_short
from framework_reservoir.files._problem_file import MAX_PERIODS, OutletTable, ProblemTable
from framework_reservoir.files._sources import Source, runs_on
from framework_reservoir.model._system import System
from framework_reservoir.model._units import PER_DAY
from framework_reservoir.policies._seasons import step_of

if TYPE_CHECKING:
    from framework_reservoir.series._calendars import Calendar

_SET_STEP = 'For shorter periods, set step to "day", "week" or "ten-day".'
_LAST_DAY = date(2999, 12, 31).toordinal()


def find_horizon(table: ProblemTable, sources: Mapping[str, Source]) -> Horizon:
    """From the dated series, or else from `periods`, `start` and `end`, or the longest list."""
    if table.periods and table.end is not None:
        raise InputError("periods and end both say where to stop. Keep one of them.")
    dated = {place: source for place, source in sources.items() if source.labels or source.record}
    if table.end is not None and table.start is None and not dated:
        raise InputError("end needs a start, or a series with dates.")
    if table.step != "month":
        return _short_periods(table, sources, dated)
    if dated:
        return _recorded_months(table, dated)
    if table.start is not None:
        return _stated_months(table, sources)
    return _undated_periods(table, sources)


def _counted(periods: int | None, sources: Mapping[str, Source]) -> Horizon:
    """As many periods as were asked for, or else as the inflow or the longest list has."""
    if periods:
        return Horizon(periods, "periods", may_cut=True)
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


def _undated_periods(table: ProblemTable, sources: Mapping[str, Source]) -> Horizon:
    """Periods without dates, whose lengths are those of `period_days` or of their months."""
    horizon = _with_months(_counted(table.periods, sources), sources)
    if (lengths := table.period_days) is None:
        has_rates = any(source.unit and source.unit.per in PER_DAY for source in sources.values())
        outlets = (isinstance(e.release and e.release.max, OutletTable) for e in table.reservoir)
        needs_days = has_rates or any(outlets) or any(entry.plant for entry in table.reservoir)
        return horizon.with_days() if needs_days else horizon
    if not 0.001 <= lengths.min() <= lengths.max() <= 1000:
        raise InputError("period_days should lie between 0.001 and 1000.")
    may_cut = horizon.may_cut or len(lengths) == YEAR
    days, _ = replace(horizon, may_cut=may_cut).lay(Source("period_days", lengths, "period_days"))
    return replace(horizon, days=days)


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


def _recorded_months(table: ProblemTable, dated: Mapping[str, Source]) -> Horizon:
    """The months of the dated series, which have been cut to `start` and `end`, and must agree."""
    (lead, first), periods = next(iter(dated.items())), table.periods
    labels, remarks = first.labels, []
    assert labels and first.days is not None
    if table.period_days is not None:
        if are_short(table.period_days):
            raise InputError(
                f"period_days is {table.period_days[0]:g}, and the dates of {lead} make the "
                f"periods months. {_SET_STEP}"
            )
        remarks.append("period_days is not used: the series' dates give the periods' lengths.")
    spans = {place: (s.labels[0], s.labels[-1]) for place, s in dated.items() if s.labels}
    for place, source in dated.items():
        if source.calendar != first.calendar:
            raise InputError(
                f"{_both_spans(spans, place)} The first is in the {first.calendar} calendar and "
                f"the second in the {source.calendar} one, whose months do not line up. Convert "
                "one of them."
            )
        if (source.labels or ())[:periods] != labels[:periods]:
            raise _misaligned(spans, place, "month")
    if periods and periods > len(labels):
        span = " to ".join(spans[lead])
        raise InputError(f"periods is {periods}, and {lead} has {len(labels)}: {span}.")
    labels, days = labels[:periods], first.days[:periods]
    may_cut = bool(periods) and table.start is None
    return Horizon(len(labels), lead, labels, days, first.calendar, may_cut, remarks=(*remarks,))


def _both_spans(spans: Mapping[str, tuple[str, str]], place: str) -> str:
    lead, (first, last) = next(iter(spans.items()))
    return f"{lead} runs from {first} to {last}, and {place} from {' to '.join(spans[place])}."


def _misaligned(spans: Mapping[str, tuple[str, str]], place: str, noun: str) -> InputError:
    """The fault of a series whose first and last dates are not those of the first series."""
    start, end = max(first for first, _ in spans.values()), min(last for _, last in spans.values())
    advice = f'To use the {noun}s that all have, set start = "{start}" and end = "{end}"'
    if start > end:
        advice = f"No start and end can help, since no {noun} is in all of the series"
    return InputError(f"the series do not line up: {_both_spans(spans, place)} {advice}.")


def _stated_months(table: ProblemTable, sources: Mapping[str, Source]) -> Horizon:
    """Monthly periods from `start` on, for series that have no dates of their own."""
    from framework_reservoir.series import Record
    from framework_reservoir.series._calendars import calendar_of

    if table.period_days is not None:
        fault = "start makes the periods calendar months. Leave out period_days or start. "
        raise InputError(fault + _SET_STEP if are_short(table.period_days) else fault)
    # An endless record of zeros, so that start and end mean here what they mean for a file.
    years = range(1000, 3000)
    every_month = Record(
        source="start and end",
        column="",
        unit=None,
        values=np.zeros(YEAR * len(years)),
        step="monthly",
        calendar=calendar_of(table.start),
        origin=YEAR * years.start,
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
    horizon = _counted(table.periods, sources) if table.end is None else Horizon(count, "end")
    if horizon.periods > count:
        raise InputError(f"{horizon.periods:,} months from start run past {months.labels[-1]}.")
    return replace(
        horizon,
        labels=months.labels[: horizon.periods],
        days=months.days[: horizon.periods],
        calendar=every_month.calendar.name,
    )


def _short_periods(
    table: ProblemTable, sources: Mapping[str, Source], dated: Mapping[str, Source]
) -> Horizon:
    """Days, weeks or ten-day periods. Without dates, they begin with a year of 365 days."""
    step, remarks = table.step, []
    if table.period_days is not None:
        shortest, longest = STEP_DAYS[step]
        if not shortest <= table.period_days.min() <= table.period_days.max() <= longest:
            raise InputError(f'period_days does not agree with step = "{step}". Leave it out.')
    calendar = _calendar(table, sources, dated)
    first = None if table.start is None else _day_of(table.start, calendar, "start")
    stop = None if table.end is None else _day_of(table.end, calendar, "end")
    if dated:
        first, stop = _recorded_days(dated, first, stop, calendar, table.periods)
    has_dates = first is not None
    if first is None:
        first = calendar.day(2001 if calendar.name == "gregorian" else 1401, 1, 1)
        remarks.append("The periods have no dates, and are taken to begin with the year.")
    count, set_by = table.periods, "periods"
    if stop is None:
        found = _counted(count, {place: s for place, s in sources.items() if not s.months})
        count, set_by = found.periods, found.set_by
        stop = min(first + 11 * (count + 1), _LAST_DAY)  # room for periods of any step
    elif not count:
        set_by = next(iter(dated)) if table.end is None else "end"
    edges = _edges(step, first, stop, calendar)
    if table.start is not None and len(edges) and edges[0] != first:
        raise InputError(f"start is {table.start}, and ten-day periods begin on day 1, 11 or 21.")
    if len(edges) <= (count or 1):
        span = _dates((first, stop), calendar) if first < stop else (table.start, table.end)
        wanted = f"{count:,} periods do not" if count else "no whole period will"
        raise InputError(f"{wanted} fit into {span[0]} to {span[1]}.")
    edges = edges[: count and count + 1]
    check_limit("periods", len(edges) - 1, MAX_PERIODS, "Use a longer step, or set start and end.")
    if left := edges[0] - first + (0 if count else stop - edges[-1]):
        remarks.append(f"{left} day(s) at the ends make no whole period, and are left out.")
    return Horizon(
        len(edges) - 1,
        set_by,
        tuple(map(calendar.day_label, edges[:-1].tolist())) if has_dates else None,
        np.diff(edges).astype(float),
        calendar.name,
        may_cut=bool(table.periods),
        step=step,
        edges=edges,
        remarks=tuple(remarks),
    )


def _calendar(
    table: ProblemTable, sources: Mapping[str, Source], dated: Mapping[str, Source]
) -> "Calendar":
    from framework_reservoir.series._calendars import Calendar, calendar_of

    names = {source.calendar: place for place, source in dated.items()}
    if len(names) > 1:
        which = " and ".join(f"{place} in the {name} one" for name, place in names.items())
        raise InputError(f"the records need one calendar, and have {which}. Convert one of them.")
    if not names and table.start is not None:
        return calendar_of(table.start)
    named = (source.calendar for source in sources.values() if source.calendar)
    return Calendar(str(next(iter(names or named), "gregorian")))


def _day_of(given: date | str, calendar: "Calendar", key: str) -> int:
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


def _recorded_days(
    dated: Mapping[str, Source],
    first: int | None,
    stop: int | None,
    calendar: "Calendar",
    periods: int | None,
) -> tuple[int, int]:
    """The days to use. Where start or end does not say, all records must agree."""
    from framework_reservoir.series._record import days_covered

    days = {place: days_covered(source.record) for place, source in dated.items() if source.record}
    spans = {place: _dates(own, calendar) for place, own in days.items()}
    begins, ends = zip(*days.values(), strict=True)
    for place, (begin, end) in days.items():
        ends_apart = stop is None and not periods and end != ends[0]
        if ends_apart or (first is None and begin != begins[0]):
            raise _misaligned(spans, place, "day")
    wanted = (max(begins) if first is None else first, min(ends) if stop is None else stop)
    for place, (begin, end) in days.items():
        if not begin <= wanted[0] < end >= wanted[1]:
            asked, own = (" to ".join(span) for span in (_dates(wanted, calendar), spans[place]))
            raise InputError(f"start and end ask for {asked}, and {place} runs from {own}.")
    return wanted


def _edges(step: str, first: int, stop: int, calendar: "Calendar") -> Indices:
    """The days from `first` to `stop` on which a period may begin."""
    if step != "ten-day":
        return np.arange(first, stop + 1, STEP_DAYS[step][0])
    months = range(calendar.month_of(first), calendar.month_of(stop) + 1)
    days = np.add.outer([*map(calendar.first_day, months)], [0, 10, 20]).ravel()
    return np.asarray(days[(days >= first) & (days <= stop)])


def _dates(days: tuple[int, int], calendar: "Calendar") -> tuple[str, str]:
    """The first and the last date, from the first day and the day after the last."""
    return calendar.day_label(days[0]), calendar.day_label(days[1] - 1)


def day_edges(label: str, days: Floats) -> tuple["Calendar", Indices]:
    """The calendar and the `edges` of periods with these lengths, from the first one's date."""
    from framework_reservoir.series._calendars import calendar_of

    calendar, (year, month, day, *_) = calendar_of(label), map(int, f"{label}-01".split("-"))
    elapsed = np.append(0, days.cumsum()).round().astype(int)
    return calendar, calendar.day(year, month, day) + elapsed


def periods_from(start: date | str, count: int, system: System) -> tuple[tuple[str, ...], Floats]:
    """The labels and the days of periods like those of a dated system, from any date on."""
    from framework_reservoir.series._calendars import calendar_of, month_label

    assert system.labels
    calendar, step = calendar_of(system.labels[0]), step_of(system)
    if not isinstance(start, date) and calendar_of(start) != calendar:
        raise InputError(f"{start} is no date in the problem's calendar, which is {calendar.name}.")
    first = _day_of(start, calendar, "the date")
    if step == "month":
        months = range(calendar.month_of(first), calendar.month_of(first) + count + 1)
        edges, labels = np.array([*map(calendar.first_day, months)]), [*map(month_label, months)]
    else:
        edges = _edges(step, first, first + STEP_DAYS[step][1] * (count + 1), calendar)[: count + 1]
        labels = [*map(calendar.day_label, edges.tolist())]
    if edges[0] != first:
        days = "day 1 of a month" if step == "month" else "day 1, 11 or 21"
        raise InputError(f"the date is {start}, and the problem's periods begin on {days}.")
    return tuple(labels[:-1]), np.diff(edges).astype(float)


def period_before(system: System) -> tuple[int, float]:
    """The month, from 0, and the days of the period before the first of a dated system."""
    assert system.labels and system.days is not None
    calendar, (first, *_) = day_edges(system.labels[0], system.days)
    if (step := step_of(system)) == "month":
        start = calendar.first_day(calendar.month_of(first) - 1)
    else:
        start = int(_edges(step, first - STEP_DAYS[step][1], first, calendar)[-2])
    return calendar.month_of(start) % YEAR, float(first - start)


def periods_until(end: date | str, system: System) -> int:
    """The number of periods that have ended when a year, a month or a day has."""
    if not (labels := system.labels) or system.days is None:
        raise InputError("it needs periods with dates. Set start, or use train_periods.")
    calendar, edges = day_edges(labels[0], system.days)
    after = _day_of(end, calendar, "train_end")
    if not edges[1] <= after <= edges[-1]:
        raise InputError(f"it is {end}, and the periods run from {labels[0]} to {labels[-1]}.")
    return int(edges[1:].searchsorted(after, side="right"))
