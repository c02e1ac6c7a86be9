"""From a record to one value for each month or other period: the range, the gaps and the unit."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray

from framework import Floats, InputError
from framework.toolkit import plain_cell, unknown_name
from framework_reservoir.model._units import CHOICES, PER_DAY, parse_unit
from framework_reservoir.series._calendars import month_label
from framework_reservoir.series._options import (
    NOT_A_FLOW,
    NOT_UNDERSTOOD,
    Doubt,
    how_to_state,
    note_ending,
    written,
)
from framework_reservoir.series._series import Series, spacing_of, starts_of
from framework_reservoir.series._spacing import DAY, Integers, noun

Fill = Literal["linear", "monthly-mean", "zero"]
Bound = str | int | date | None


@dataclass(frozen=True, eq=False)
class Monthly:
    """One value a period, with no gaps. A record without dates has only `values` and `notes`.

    Parameters
    ----------
    values : ndarray
        The value of each period.
    starts : tuple of date, optional
        The first day of each period, in the Gregorian calendar.
    days : ndarray, optional
        The length of each period.
    labels : tuple of str, optional
        Such as '1904-10' or '1398-04', in the record's own calendar.
    notes : tuple of str
        What was assumed or filled in.
    months : tuple of int, optional
        Each period's month, from 1 to 12. A pattern that names its months has these too.
    """

    values: Floats
    starts: tuple[date, ...] | None = None
    days: Floats | None = None
    labels: tuple[str, ...] | None = None
    notes: tuple[str, ...] = ()
    months: tuple[int, ...] | None = None


class _Pieces(NamedTuple):
    """The steps that cover a record's months, cut in two where a month ends within one."""

    steps: Integers
    months: Integers
    days: Floats
    shares: Floats
    """Of the step from which each piece was cut."""


def to_monthly(
    record: Series, unit: str | None, start: Bound, end: Bound, fill: Fill | None, stock: bool
) -> Monthly:
    if fill is not None and fill not in get_args(Fill):
        raise InputError(unknown_name("fill", str(fill), get_args(Fill)))
    factor, per = _conversion(record, unit, stock)
    pieces = _pieces(record)
    chosen = _chosen(record, pieces.months, start, end)
    notes = list(record.notes)
    values = _without_gaps(record, pieces, chosen, fill, notes) * factor
    _, months, lengths, shares = (part[chosen] for part in pieces)
    if record.step is None:
        named = record.months and record.months[months[0] - 1 : months[-1]]
        if named and per in PER_DAY:
            values = values * PER_DAY[per] * [*map(record.calendar.common_length, named)]
        return Monthly(values, notes=tuple(notes), months=named)

    numbers = range(months[0], months[-1] + 1)
    edges = [record.calendar.first_day(month) for month in range(numbers.start, numbers.stop + 1)]
    days, one = np.diff(edges).astype(float), noun(record.step)
    if record.step != "monthly" and stock:
        values = values[np.searchsorted(months, numbers, side="right") - 1]
        notes.append(f"Each month takes the value of its last {one}.")
    elif record.step != "monthly":
        is_mean = unit is None or bool(per)
        weights = lengths if is_mean else shares
        values = np.bincount(months - months[0], values * weights).astype(float)
        if is_mean:
            # Daylight saving adds or takes an hour, in which the river flows like any other.
            values = values / (days if per in PER_DAY else np.bincount(months - months[0], lengths))
        notes.append(f"{one.title()}s were {'averaged' if unit is None else 'summed'} to months.")
    if per in PER_DAY:
        values = values * PER_DAY[per] * days
    starts = tuple(map(date.fromordinal, edges[:-1]))
    labels = tuple(map(month_label, numbers))
    return Monthly(values, starts, days, labels, tuple(notes), tuple(n % 12 + 1 for n in numbers))


def days_covered(record: Series) -> tuple[int, int]:
    """The first whole day of a record with dates, and the day after its last."""
    begin, end = starts_of(record, record.origin + np.array([0, len(record.values)])).tolist()
    changes = spacing_of(record).changes
    return -(-begin // DAY), (end + (changes[-1][1] if changes else 0)) // DAY


def to_periods(
    record: Series, days: Integers, unit: str | None, fill: Fill | None, stock: bool
) -> tuple[Floats, list[str]]:
    """A value for each period between these `days`, and notes, as `to_monthly` gives for months.

    A step of the record that is longer than a period is spread evenly over its days.
    """
    factor, per = _conversion(record, unit, stock)
    edges = spacing_of(record).day_starts(days)
    pieces, begins = _cut(record, edges)
    chosen, notes = (begins >= edges[0]) & (begins < edges[-1]), list(record.notes)
    values = _without_gaps(record, pieces, chosen, fill, notes) * factor
    _, months, lengths, shares = (part[chosen] for part in pieces)
    periods = np.searchsorted(edges, begins[chosen], side="right") - 1
    if stock:
        return values[np.searchsorted(periods, np.arange(len(days) - 1), side="right") - 1], notes
    if unit is None:
        weights = lengths / np.bincount(periods, lengths)[periods]
    elif per == "month":
        firsts = [*map(record.calendar.first_day, range(months[0], months[-1] + 2))]
        weights = lengths / np.diff(firsts)[months - months[0]]
    else:
        weights = PER_DAY[per] * lengths if per else shares
    if len(np.unique(pieces.steps[chosen])) < len(days) - 1:
        notes.append(Doubt(f"The {record.step} values were spread evenly over the periods."))
    return np.bincount(periods, values * weights).astype(float), notes


def check_use(record: Series, stock: bool) -> None:
    """Refuse values that have no unit, and storage where amounts are to be summed."""
    if not stock and (said := note_ending(record.notes, NOT_A_FLOW)):
        rate = f"{record.unit.name if record.unit else 'MCM'}/{noun(record.step)}"
        raise InputError(
            f"{said} Choose another column. If the values are flows all the same, state their "
            f"unit as a rate, as in {written('unit', rate.replace('period', 'month'))}."
        )
    if record.unit is None:
        why = note_ending(record.notes, NOT_UNDERSTOOD)
        advice = how_to_state("unit", *CHOICES.split(", "))
        factor = ' A factor makes any other unit, as in "3785 m3/day".' * bool(why)
        raise InputError(
            f"no unit is {'known' if why else 'given'}. {why} {advice}{factor}".replace("  ", " ")
        )


def _conversion(record: Series, unit: str | None, stock: bool) -> tuple[float, str]:
    """The factor from the record's unit to `unit`, and the time that its rates are per."""
    if unit is None:
        return 1.0, ""
    own, target = record.unit, parse_unit(unit)
    if target.per:
        raise InputError(f"Monthly totals need a unit of volume or depth, and {unit} is a rate.")
    check_use(record, stock)
    assert own is not None
    if own.kind != target.kind or (stock and own.per):
        kind = "a rate" if own.kind == target.kind else f"a {own.kind}"
        raise InputError(
            f"the values are in {own.name}, which is {kind}, and a {target.kind} such as {unit} "
            "is needed. Choose another column."
        )
    if record.step is None and own.per in PER_DAY and not record.months:
        raise InputError(
            f"the values are rates in {own.name}, and no dates say how long each one lasts. "
            "Add a column of dates, or give volumes."
        )
    return own.size / target.size, own.per


def _pieces(record: Series) -> _Pieces:
    if record.step in (None, "monthly"):
        steps = record.origin + np.arange(len(record.values))
        return _Pieces(steps, steps, np.ones(len(steps)), np.ones(len(steps)))
    return _cut(record, np.empty(0, dtype=np.int64))[0]


def _cut(record: Series, also: Integers) -> tuple[_Pieces, Integers]:
    """The pieces, cut at these seconds too, and the second at which each begins."""
    calendar, spacing = record.calendar, spacing_of(record)
    begin, end = starts_of(record, record.origin + np.array([0, len(record.values)])).tolist()
    months = range(calendar.month_of(begin // DAY), calendar.month_of(end // DAY) + 3)
    edges = spacing.month_starts(months, calendar)
    edges = edges[: np.searchsorted(edges, end) + 1]
    first, last = spacing.steps(edges[[0, -1]], calendar)
    starts = starts_of(record, np.arange(first, last + 2))
    cuts = np.union1d(np.append(starts, also).clip(edges[0], edges[-1]), edges)
    step, month = (np.searchsorted(each, cuts[:-1], side="right") - 1 for each in (starts, edges))
    seconds = np.diff(cuts)
    shares = seconds / np.diff(starts)[step]
    return _Pieces(first + step, months[0] + month, seconds / DAY, shares), cuts[:-1]


def _without_gaps(
    record: Series, pieces: _Pieces, chosen: NDArray[np.bool_], fill: Fill | None, notes: list[str]
) -> Floats:
    """The value of the step of each chosen piece. The steps that a part month lacks are gaps."""
    steps, months = pieces.steps[chosen], pieces.months[chosen]
    first, last = pieces.steps[[0, -1]]
    padding = record.origin - first, last + 1 - record.origin - len(record.values)
    values = np.pad(record.values, padding, constant_values=np.nan)
    if (gaps := np.isnan(values[steps - first])).any():
        found = record.describe_gaps(np.unique(steps[gaps]))
        if fill is not None:
            seasons = pieces.months[np.unique(pieces.steps, return_index=True)[1]]
            values = _filled(values, np.array(record.months or seasons), fill)
            notes.append(f"Filled by '{fill}': {found}.")
        if np.isnan(values[steps - first]).any():
            raise InputError(_gap_message(record, found, fill, values[steps - first], months))
    return np.asarray(values[steps - first])


def _chosen(record: Series, months: Integers, start: Bound, end: Bound) -> NDArray[np.bool_]:
    first = months[0] if start is None else _month(record, start, is_end=False)
    last = months[-1] if end is None else _month(record, end, is_end=True)
    if not months[0] <= first <= last <= months[-1]:
        own, wanted = (
            " to ".join(_label(record, month) for month in pair)
            for pair in ((months[0], months[-1]), (first, last))
        )
        raise InputError(f"start and end ask for {wanted}, and the record runs from {own}.")
    return (months >= first) & (months <= last)


def _label(record: Series, month: int) -> str:
    return month_label(month) if record.step else str(month)


def _month(record: Series, bound: str | int | date, is_end: bool) -> int:
    """The month that `start` or `end` names. Without dates, periods count from 1."""
    name, calendar = "end" if is_end else "start", record.calendar
    if record.step is None:
        if not re.fullmatch("[0-9]{1,9}", str(bound)):
            raise InputError(f"the record has no dates, so {name} is a period number, not {bound}.")
        return int(str(bound))
    text = (
        calendar.day_label(bound.toordinal()) if isinstance(bound, date) else plain_cell(str(bound))
    )
    match = re.fullmatch(r"(\d{4})(?:[-/](0?[1-9]|1[0-2])(?:[-/](\d\d?))?)?", text)
    if not match:
        raise InputError(f"{name} should be a month such as \"1990-10\", not '{bound}'.")
    month = 12 * int(match[1]) + int(match[2] or (12 if is_end else 1)) - 1
    if int(match[3] or 1) != 1 and not (is_end and int(match[3]) >= 28):
        raise InputError(
            f'{name} is {text}, in the middle of a month. Name one, such as "{month_label(month)}".'
        )
    return month


def _filled(values: Floats, months: Integers, fill: Fill) -> Floats:
    """The values with as many gaps closed as `fill` can close."""
    known = ~np.isnan(values)
    if fill == "linear":
        steps = np.arange(len(values))
        return np.interp(steps, steps[known], values[known], left=np.nan, right=np.nan)
    if fill == "zero":
        return np.where(known, values, 0.0)
    season = months % 12
    counts = np.bincount(season[known], minlength=12)
    means = np.bincount(season[known], values[known], 12) / np.where(counts, counts, np.nan)
    return np.where(known, values, means[season])


def _gap_message(
    record: Series, found: str, fill: Fill | None, values: Floats, months: Integers
) -> str:
    advice = {
        None: 'Set fill to "linear", "monthly-mean" or "zero"',
        "linear": "A line needs a value on both sides of a gap. Choose another fill",
        "monthly-mean": "Some month has no value in any year. Choose another fill",
    }[None if fill is None else str(fill)]
    broken = np.concatenate(
        [[months[0] - 1], np.unique(months[np.isnan(values)]), [months[-1] + 1]]
    )
    longest = int(np.argmax(np.diff(broken)))
    first, last = broken[longest] + 1, broken[longest + 1] - 1
    if first <= last:
        advice += (
            ", or pick a range: the longest one without a gap is "
            f'start = "{_label(record, first)}", end = "{_label(record, last)}"'
        )
    return f"{found}. {advice}."
