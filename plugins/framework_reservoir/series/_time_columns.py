"""Recognise the columns that keep time, by what they hold and what they are called."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from itertools import groupby, pairwise

from framework import InputError
from framework.toolkit import Grid, Row, unknown_name
from framework_reservoir.series import _words as words
from framework_reservoir.series._dates import is_full_year, spelling, year_label
from framework_reservoir.series._file_formats import is_comment
from framework_reservoir.series._numbers import is_number, whole_number

_ROWS_SURVEYED = 3000
_SERIAL_ZERO = date(1899, 12, 30)
_PACKED = r"(1[2-9]\d\d|2[01]\d\d)\.?(0[1-9]|1[0-2])(?:([0-3]\d)([0-2]\d(?:[0-5]\d){0,2})?)?"


def month_number(cell: str) -> int | None:
    number = whole_number(cell)
    return number if number and number <= 12 else words.month_named(cell)


def year_number(cell: str) -> int | None:
    """The number in "3" or "Year 3". With a leading zero it is a year of two digits."""
    match = re.fullmatch(r"(?:[^\W\d]{1,6}[ _]?)?(0|[1-9][0-9]{0,4})(?:\.0)?", cell)
    return int(match[1]) if match else None


def is_figure(cell: str) -> bool:
    return bool(is_number(cell) or spelling(cell) or year_label(cell) or words.month_named(cell))


def _mostly(tests: Sequence[object], share: float = 0.75) -> bool:
    return bool(tests) and sum(map(bool, tests)) >= share * len(tests)


def _counts_up(numbers: Iterable[int | None], cycle: int = 10_000) -> bool:
    """Whether the numbers go up or down by ones, as years, months and days do."""
    known = [number for number in numbers if number is not None]
    return any(
        _mostly([(b - a) % cycle == 1 or (b == 1 and a > 27) for a, b in pairwise(run) if a != b])
        for run in (known, known[::-1])
    )


def columns_named(grid: Grid, names: Sequence[str | int]) -> list[int]:
    """The columns with these headings, or at these positions, before the header is known."""
    top = [[words.fold(cell.lstrip("#% ")) for cell in row] for row in grid.rows[:500]]
    wanted = [words.fold(str(name)) for name in names]
    header = max(top, key=lambda row: (len(set(wanted) & set(row)), sum(map(_is_word, row))))
    found = []
    for name in wanted:
        if name.isdecimal() and 0 < int(name) <= grid.width:
            found.append(int(name) - 1)
        elif name and name in header:
            found.append(header.index(name))
        else:
            raise InputError(unknown_name("date column", name, filter(None, header)))
    if len(set(found)) < len(found) or len(found) > 5:
        raise InputError("date_columns takes up to five different columns, from year to minute.")
    return found


def _is_word(cell: str) -> bool:
    return cell[:1].isalpha()


class Survey:
    """The longest stretch of rows with figures, which shows what each column is for."""

    def __init__(self, grid: Grid, first: int = 0) -> None:
        def has_figures(i: int) -> bool:
            row = grid.rows[i]
            return not is_comment(row) and any(is_number(cell) or spelling(cell) for cell in row)

        surveyed = range(first, min(len(grid.rows), first + _ROWS_SURVEYED))
        runs = [list(run) for ok, run in groupby(surveyed, has_figures) if ok]
        body = max(reversed(runs), key=len, default=[])
        # A line of metadata or of totals has words where the other rows begin with a figure.
        for j in range(grid.width):
            alike = [i for i in body if is_figure(grid.rows[i][j])]
            if 2 * len(alike) > len(body):
                body = sorted({*alike, *(i for i in body if not grid.rows[i][j])})
                break
        top = body[0] if body else 0
        self.grid = grid
        self.rows: list[Row] = [grid.rows[i] for i in body]
        self._above = [row for row in grid.rows[max(top - 3, 0) : top + 1] if any(row[1:])]
        self._columns = range(grid.width if body else 0)

    def cells(self, j: int) -> list[str]:
        return [row[j] for row in self.rows]

    def is_called(self, j: int, terms: words.Terms) -> bool:
        """Whether a short heading over the column has one of `terms`, and names no quantity."""
        return any(
            # After another word, as in "P (mm/day)", these are millimetres and not the month.
            terms.within(re.sub(r"(?i)(?<=\w)[\W_]+mm\b.*", "", name))
            and len(words.words(name)) <= 3
            and not words.QUANTITY.within(name)
            for name in (row[j] for row in self._above)
        )

    def called(self, terms: words.Terms, test: Callable[[str], object]) -> int | None:
        """The first column that is called one of `terms` and whose cells pass the test."""
        fitting = (j for j in self._columns if self.is_called(j, terms) and self.holds(j, test))
        return next(fitting, None)

    def numbered_years(self, stated: Sequence[int] = ()) -> int | None:
        """The column of years that count from 1 or so, as those of a synthetic record do."""
        for j in stated[:1] or self._columns:
            first = next(filter(None, self.cells(j)), "")
            is_year = stated or self.is_called(j, words.YEAR) or words.YEAR.within(first)
            if is_year and year_number(first) in range(10):
                return j if self.holds(j, lambda cell: year_number(cell) is not None) else None
        return None

    def holds(self, j: int, test: Callable[[str], object]) -> bool:
        return _mostly([test(cell) for cell in self.cells(j) if cell])

    def date_columns(self) -> list[int]:
        """The columns of dates, the most varied first, and a start before an end."""
        found = {}
        for j in self._columns:
            dates = [cell for cell in self.cells(j) if spelling(cell)]
            are_water_years = len(set(dates)) > 1 and all(map(year_label, dates))
            if dates and 2 * len(dates) >= len(self.rows) and not are_water_years:
                is_revised = self.is_called(j, words.REVISED)
                found[j] = (is_revised, -len(set(dates)), self.is_called(j, words.END))
        return sorted(found, key=found.__getitem__)

    def year_column(self, but: Sequence[int] = ()) -> int | None:
        """A calendar year is preferred to a water year, and of two, the earlier."""
        found = {}
        for j in self._columns:
            if j in but or not self.holds(j, year_label):
                continue
            years = [label[0] for cell in self.cells(j) if (label := year_label(cell))]
            is_full, called = self.holds(j, is_full_year), self.is_called(j, words.YEAR)
            runs_on = _counts_up(years, 100) and not self.is_called(j, words.COUNTER)
            # A year column that starts at 1 is a counter.
            short = self.cells(j)[0] not in ("0", "1") and (called or (runs_on and bool(but)))
            if (is_full and (called or runs_on or self._is_one_year(j))) or short:
                found[j] = (not is_full, self.is_called(j, words.WATER_YEAR), not called, years[0])
        return min(found, key=found.__getitem__, default=None)

    def _is_one_year(self, j: int) -> bool:
        """Whether a column holds one year beside the months, though no heading says so."""
        if len(set(self.cells(j))) > 1 or (month := self.month_column(j)) is None:
            return False
        filled = sum(map(bool, self.rows[0]))
        names = " ".join(row[j] for row in self._above if sum(map(bool, row)) == filled)
        if (words.SERIES_KEY | words.FLOW | words.WATER).within(names):
            return False
        has_days = abs(month - j) < 3 and self.day_column(words.DAY, month) is not None
        return not words.words(names) or has_days or (month == j + 1 and self._changes(month) > 0)

    def month_column(self, year: int | None) -> int | None:
        numbered = []
        for j in sorted(self._columns, key=lambda j: not self.is_called(j, words.MONTH)):
            if j == year or not self.holds(j, month_number) or self.is_called(j, words.DAY):
                continue
            if self.holds(j, words.month_named) or self.is_called(j, words.MONTH):
                return j
            one_month = len(self.rows) <= 31 and not self._changes(j)
            months = map(month_number, self.cells(j))
            if year in (j - 1, j + 1) and (one_month or _counts_up(months, 12)):
                numbered.append(j)
        # Days may count up on the other side of the year, but they change more often.
        years = self.cells(year) if year is not None else []
        repeats = len(set(years)) < len(years)
        return min(numbered, key=self._changes) if numbered and repeats else None

    def _changes(self, j: int) -> int:
        return sum(a != b for a, b in pairwise(self.cells(j)))

    def day_column(self, terms: words.Terms, month: int | None = None) -> int | None:
        """The column that is called one of `terms`, or that counts days next to the months."""
        for j in self._columns:
            if j != month and self.holds(j, whole_number):
                days = [whole_number(cell) for cell in self.cells(j)]
                counts = _counts_up(days) and max(day or 0 for day in days) <= 366
                repeats = month is not None and 2 * self._changes(month) < len(self.rows)
                beside = month is not None and abs(j - month) == 1
                is_called = self.is_called(j, terms)
                if (is_called and (counts or repeats)) or (counts and repeats and beside):
                    return j
        return None

    def spell_out_numeric_dates(self, notes: list[str], stated: Sequence[int], fewest: int) -> None:
        """Rewrite a column of dates that are written as numbers: 20240131, 202401 or 45322."""
        for j in stated or self._columns:
            cells = [cell for cell in self.cells(j) if is_number(cell)]
            called = bool(stated) or self.is_called(j, words.DATE | words.MONTH | words.DAY)
            if len(set(cells)) < fewest or self.grid.width == 1:
                continue
            for spell in (_unpacked, _from_serial):
                days = [spell(cell) for cell in cells]
                if _mostly(days, 0.9) and (called or _is_regular(days, spell is _unpacked)):
                    for row in self.grid.rows:
                        row[j] = spell(row[j]) or row[j]
                    if spell is _from_serial:
                        notes.append("Dates were read as spreadsheet serials, in the 1900 system.")
                    return


def _unpacked(cell: str) -> str | None:
    year_first = re.sub(r"^(\d\d)\.(\d{4})$", r"\2\1", cell.removesuffix(".0"))
    match = re.fullmatch(_PACKED, year_first)
    return match and f"{'-'.join(filter(None, match.groups()[:3]))} {match[4] or ''}".strip()


def _from_serial(cell: str) -> str | None:
    """Numbers up to 2200 are more likely years than days before 1906."""
    match = re.fullmatch(r"(\d{4,5})(?:[.,](\d{1,15}))?", cell)
    if not match or not 2200 < int(match[1]) < 80_000:
        return None
    minutes = min(round(float(f"0.{match[2] or 0}") * 1440), 1439)
    return f"{_SERIAL_ZERO + timedelta(int(match[1]))} {minutes // 60:02}:{minutes % 60:02}"


def _is_regular(dates: Sequence[str | None], packed: bool) -> bool:
    """Whether numbers with no heading step like dates. Serials before 1927 may be counters."""
    known = [text for text in dates if text]
    if len(known) < 3 or (not packed and min(known) < "1927"):
        return False
    days = [int(text[8:10] or 1) for text in known]
    months = [12 * int(text[:4]) + int(text[5:7]) for text in known]
    return _counts_up(days) or (_counts_up(months) and len(set(months)) == len(months))
