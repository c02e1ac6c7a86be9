"""Delimited text as spreadsheets save it: its separator, its cells and their numbers.

`Grid` is built on these. A reader that knows more of its own kind of file, such as how to
recognise a good row, calls them too.
"""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence

from framework.toolkit._errors import InputError

_SIGNS = str.maketrans(
    "−–—‐‑٫٬،؛’يك", "-----.',;'یک", "\u200b\u200c\u200e\u200f\u202a\u202b\u202c\ufeff"
)


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ']\d{{3}})+"
    if thousands == ",":  # lakhs and crores, as in 1,23,456
        grouped += r"|[1-9]\d?(?:,\d\d)+,\d{3}"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_NO_GROUPING = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class TypedNumber(str):
    """A float from a workbook or a DataFrame, whose point can only be a decimal point."""


def find_separator(
    samples: Sequence[str], fits: Callable[[str, str], bool], separators: Iterable[str] = "\t;|,"
) -> str | None:
    """Find the character that separates a table's cells.

    Parameters
    ----------
    samples : sequence of str
        Lines of the table, or longer pieces of it.
    fits : callable
        ``fits(sample, separator)`` says whether splitting a sample gives what the reader expects.
    separators : iterable of str, default tab, semicolon, bar and comma
        The candidates. Those that are least likely to occur inside a cell come first.

    Returns
    -------
    str or None
        The first candidate that fits at least half as many samples as any other. None if no
        candidate fits any sample.
    """
    scores = {s: sum(fits(sample, s) for sample in samples) for s in separators}
    best = max(scores.values())
    return next((s for s, score in scores.items() if score and 2 * score >= best), None)


def split_rows(text: str, separator: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Split delimited text into rows of cells.

    Parameters
    ----------
    text : str
        The table, with Unix line ends.
    separator : str
        One character.
    strict : bool, default True
        Whether a quote that is never closed raises `InputError`.

    Yields
    ------
    row : int
        The row's number from 1, as a spreadsheet counts it.
    cells : list of str
        Its cells, without their quotes and the spaces around them.
    """
    row = 0
    # Strict reading finds a quote that is never closed, but allows no space after one that is.
    text = re.sub(rf'" +(?=[{re.escape(separator)}\n]|\Z)', '"', text)
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    try:
        for row, cells in enumerate(reader, 1):
            yield row, [cell.strip().strip("\ufeff\u200b\x1a") for cell in cells]
    except csv.Error as error:
        raise InputError(f"Row {row + 1} is not CSV: {error}. Is a quote left open?") from error


def plain_cell(text: str) -> str:
    """Give a cell ASCII digits and signs, and single plain spaces.

    Parameters
    ----------
    text : str
        A cell, which may have the digits of another script, a typographic minus or invisible marks.

    Returns
    -------
    str
    """
    if isinstance(text, TypedNumber):
        return text
    if not text.isascii():
        text = re.sub(r"\d", lambda digit: str(int(digit[0])), text.translate(_SIGNS))
        text = re.sub("[\uff01-\uff5e]", lambda wide: chr(ord(wide[0]) - 0xFEE0), text)
        text = unicodedata.normalize("NFC", text)
    return " ".join(text.split())


def plain_name(text: str) -> str:
    """Give a heading or a name the form in which to compare it: without letter case or accents.

    Parameters
    ----------
    text : str
        A cell, or what a user typed.

    Returns
    -------
    str
    """
    if text.isascii():
        return plain_cell(text).lower()
    letters = unicodedata.normalize("NFKD", plain_cell(text)).casefold().replace("ı", "i")
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def read_number(cell: str, decimal: str) -> float | None:
    """Read a number that may have separators of thousands.

    Parameters
    ----------
    cell : str
        Text from `plain_cell`.
    decimal : {'.', ','}
        The decimal mark.

    Returns
    -------
    float or None
        None if the cell is not a number with that decimal mark.

    Examples
    --------
    >>> read_number("1.234,5", ","), read_number("1.234,5", ".")
    (1234.5, None)
    """
    if isinstance(cell, TypedNumber):
        decimal = "."
    if _GRAMMARS[decimal].fullmatch(cell):
        return float(cell.translate(_NO_GROUPING[decimal]))
    return None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark.

    Parameters
    ----------
    cell : str
        Any text.

    Returns
    -------
    bool
    """
    text = plain_cell(cell)
    return any(grammar.fullmatch(text) for grammar in _GRAMMARS.values())


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Find the decimal mark that most cells show.

    Parameters
    ----------
    cells : iterable of str
        Texts from `plain_cell`.

    Returns
    -------
    {'.', ',', None}
        None if no cell is a number with one mark only. '12' and '1,234' fit both.
    """
    shown = {".": 0, ",": 0}
    for cell in cells:
        fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
        if len(fitting) == 1 and not isinstance(cell, TypedNumber):
            shown[fitting[0]] += 1
    return max(shown, key=shown.__getitem__) if any(shown.values()) else None


def choose_mark(cells: Collection[str], separator: str, stated: str | None) -> tuple[str, set[str]]:
    """The decimal mark of some plain cells, and those among them that leave it in doubt."""
    if mark := stated or decimal_mark(cells):
        return mark, set()
    # Only numbers such as 1.234 and 1,234 leave it open. Semicolons go with a decimal comma.
    usual, other = (",", ".") if separator == ";" else (".", ",")
    return usual, {cell for cell in cells if other in cell and is_number(cell)}
