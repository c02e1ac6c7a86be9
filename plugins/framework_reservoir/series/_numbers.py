"""Cells to numbers: decimal marks, thousands separators and the ways to say "missing"."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache

import numpy as np

from framework import Floats, InputError
from framework.toolkit import Grid, decimal_mark, plain_cell, read_number
from framework_reservoir.model._units import Unit
from framework_reservoir.series._read_options import Doubt, ReadOptions, how_to_state, written
from framework_reservoir.series._words import NO_FLOW, fold

# Agencies mark estimated and provisional values with a letter or a star.
_FLAGS = re.compile(r"^'| ?(?:\*+|[eEAPR])$")
_MISSING_CODE = re.compile(r"-(?:999+[0-9]?|8888+|7777+|32768|32767)(?:\.[09]+)?|-99\.99*")
_HUGE = 1e19  # netCDF and GIS tools fill gaps with 1e20 and more.
_FAR, _IMPOSSIBLE = 5, 100
"""A negative value of this many times the size of all others may be a code, or surely is one."""


def _without_flags(cell: str) -> str:
    # `sub` would make plain text of a workbook's number, which no decimal mark may change.
    return _FLAGS.sub("", cell) if _FLAGS.search(cell) else cell


def _value(cell: str, decimal: str) -> float | None:
    return read_number(_without_flags(cell), decimal)


def _plain_value(cell: str, decimal: str) -> float:
    """A quick reading of the usual cell. NaN leaves a cell to `_value`."""
    if "_" in cell or not cell[-1:].isdigit() or (decimal == "," and "." in cell):
        return np.nan
    try:
        return float(cell if decimal == "." else cell.replace(",", "."))
    except ValueError:
        return np.nan


@lru_cache(maxsize=2**16)
def is_number(cell: str) -> bool:
    """Whether a cell is a number with either decimal mark, and perhaps a flag."""
    return _value(cell, ".") is not None or _value(cell, ",") is not None


def is_blank(cell: str) -> bool:
    """Whether a cell has no figure: empty, "NA", "Ice", "---" or a spreadsheet's error."""
    return cell.startswith("#") or not re.search(r"\d", cell)


def is_missing(cell: str) -> bool:
    return is_blank(cell) or bool(_MISSING_CODE.fullmatch(cell.replace(",", ".")))


def whole_number(cell: str) -> int | None:
    match = re.fullmatch(r"(\d{1,14})(?:[.,]00?)?", cell, re.ASCII)
    return int(match[1]) if match else None


def _depends_on_mark(cell: str) -> bool:
    return _value(cell, ".") != _value(cell, ",")


def _evidence(cells: Iterable[str]) -> Iterator[str]:
    """The cells that may show the file's decimal mark, without their flags."""
    for cell in cells:
        if "." in cell or "," in cell:
            # -999.000 is a code for a missing value, so its mark sets off decimals.
            is_code = cell[:-4] == "-999" and _depends_on_mark(cell)
            yield cell[:-1] if is_code else _without_flags(cell)


def choose_decimal_mark(
    cells: Sequence[str], others: Iterable[str], separator: str, unit: Unit | None
) -> str:
    """The decimal mark of a column: from its own cells, or else from the `others` in its file."""
    if shown := decimal_mark(_evidence(cells)):
        return shown
    if not (unclear := [cell for cell in cells if _depends_on_mark(cell)]):
        return "."
    if len(elsewhere := {mark for c in _evidence(others) if (mark := decimal_mark([c]))}) == 1:
        return elsewhere.pop()
    # Every mark is followed by three digits. Among whole numbers, it looks like grouping.
    among_whole = sum(bool(re.fullmatch(r"[1-9]\d{0,2}", cell)) for cell in cells) > 1
    if any("," in cell for cell in unclear):
        is_american = unit is not None and unit.name in ("cfs", "acre-feet")
        if (among_whole or is_american) and separator != ";":
            return "."
    elif separator == "," or not (among_whole or separator == ";"):
        return "."
    example = unclear[0]
    raise InputError(
        f"'{example}' may be {_value(example, '.'):g} or {_value(example, ','):g}, and nothing "
        f"in the file shows its decimal mark. {how_to_state('decimal', '.', ',')}"
    )


def read_numbers(
    cells: Sequence[str], lines: Sequence[int], decimal: str, options: ReadOptions, notes: list[str]
) -> Floats:
    """The value of each cell, with NaN for each one that stands for a missing value."""
    values, dry = np.array([_plain_value(cell, decimal) for cell in cells]), []
    stated = [] if options.missing is None else list(options.missing)
    texts = {fold(code) for code in stated if isinstance(code, str)}
    for i in range(len(cells)) if texts else np.flatnonzero(np.isnan(values)).tolist():
        cell = cells[i]
        if texts and fold(cell) in texts:
            values[i] = np.nan
            continue
        if cell == Grid.UNSAVED:
            raise InputError(f"row {lines[i]} has no value.")  # `naming_formulas` says why.
        if is_blank(cell):
            if fold(cell).strip("*.") in NO_FLOW:
                dry.append(i)
        elif (value := _value(cell, decimal)) is None:
            like = f" with '{decimal}' as its decimal mark" if is_number(cell) else ""
            raise InputError(
                f"row {lines[i]} has '{cell:.40}', which is not a number{like}. "
                f"Correct it, or make it a gap with {written('missing', [cell])}."
            )
        else:
            values[i] = value
    unmatched = [code for code in stated if not _drop_code(code, values, cells)]
    notes += [Doubt(f"The stated missing value {code} matches no cell.") for code in unmatched]
    known = [v for v in np.unique(values[values < 0]) if _MISSING_CODE.fullmatch(f"{v:.10g}")]
    values[np.isin(values, known) | (np.abs(values) >= _HUGE)] = np.nan
    if options.missing is None or stated:
        _drop_likely_codes(values, stated, unmatched, notes)
    if dry:
        values[dry] = 0.0
        notes.append(f"Cells that say '{cells[dry[0]]}' were read as zero: {len(dry):,}.")
    if decimal == ",":
        notes.append("The decimal mark is a comma.")
    elif grouped := next((cell for cell in cells if "," in cell and is_number(cell)), None):
        notes.append(f"Commas separate thousands, as in '{grouped}'.")
    if (negative := np.flatnonzero(values < 0)).size:
        notes.append(
            f"Negative values were kept: {negative.size:,}, "
            f"the first being {values[negative[0]]:g} in row {lines[negative[0]]}."
        )
    return values


def _drop_code(code: float | str, values: Floats, cells: Sequence[str]) -> bool:
    """Make a gap of each value that a stated code stands for, and say whether there was one."""
    is_written = isinstance(code, str) and fold(code) in map(fold, cells)
    number = read_number(plain_cell(code).replace(",", "."), ".") if isinstance(code, str) else code
    if number is None:
        return is_written
    # A code that was converted with the flows has more digits than anyone types.
    close = np.isclose(values, number, rtol=1e-5, atol=0) & (number < 0)
    matches = values == number if number in values else close
    values[matches] = np.nan
    return is_written or bool(matches.any())


def _drop_likely_codes(
    values: Floats, stated: Sequence[object], unmatched: Sequence[object], notes: list[str]
) -> None:
    """Deal with numbers that are real in some records and stand for "missing" in others."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 2:
        return
    low, high = distinct[0], distinct[-1]
    if re.fullmatch(r"999+(\.9+)?", f"{high:.10g}") and high > 1000 and high > 5 * distinct[-2]:
        values[values == high], distinct = np.nan, distinct[:-1]
    # How many times each negative value exceeds the size of all that lie above it.
    sizes = np.maximum(np.abs(distinct[1:]), distinct[-1])
    excess = -distinct[:-1] / np.where(sizes > 0, sizes, np.inf)
    if (impossible := np.flatnonzero(excess >= _IMPOSSIBLE)).size and impossible[-1] < 3:
        values[values <= distinct[impossible[-1]]] = np.nan
        notes.append(
            Doubt(
                f"{low:.15g} lies far beyond all other values, and was read as a missing value. "
                f"If it is real, state {written('missing', [])}."
            )
        )
        _drop_likely_codes(values, stated, unmatched, notes)
        return
    is_alone, count = len(distinct) > 1 and distinct[1] >= 0, int((values == low).sum())
    repeats = is_alone and count > 2 and (low in (-1, -9, -9.9, -9.99) or low <= -77)
    if is_alone and low in (-99, -777, -888):
        values[values == low] = np.nan
    elif repeats or (excess[:3] >= _FAR).any():
        why = "no other value is negative" if repeats else "lies far beyond the other values"
        often = "once" if count == 1 else f"{count:,} times"
        doubt = f"{low:.15g} occurs {often} and {why}, so it may stand for a missing value."
        # A code stands alone, and a user who has named the file's codes has left this one out.
        if len(stated) > len(unmatched) or not (repeats or excess[0] >= _FAR):
            notes.append(Doubt(f"{doubt} It was kept."))
        else:
            raise InputError(
                f"{doubt} If it does, state {written('missing', [float(low)])}, "
                f"and if it is real, {written('missing', [])}."
            )
