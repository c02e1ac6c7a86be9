"""Check the numbers that users give, and refuse a size before memory is taken for it.

The limits are all far above real use.
"""

import math
from numbers import Integral, Real
from typing import Any

from framework.toolkit._errors import InputError

MAX_ANTS = 100_000
MAX_RUNS = 1_000_000
MAX_JOBS = 1024
MAX_THREADS = 256
MAX_FILE_BYTES = 100 * 2**20
MAX_CELLS = 100_000_000
"""Entries in one array: a trail, a cost table, or the paths of one iteration."""


def check_limit(what: str, count: int, limit: int = MAX_CELLS, advice: str = "") -> None:
    """Refuse a size before memory is taken for it.

    Parameters
    ----------
    what : str
        What is counted, in the plural.
    count : int
        How many are asked for.
    limit : int, default 100,000,000
        The most that are allowed.
    advice : str, optional
        A sentence that says what to do.

    Raises
    ------
    InputError
        If `count` is over `limit`.
    """
    if count > limit:
        raise InputError(
            f"Too many {what}: {count:,}, and the limit is {limit:,}. {advice}".strip()
        )


def check_count(name: str, value: object, least: int = 1, most: int = 2**62) -> None:
    """Refuse anything but a whole number in a range.

    Parameters
    ----------
    name : str
        What the message calls the value.
    value : object
        What the user gave.
    least, most : int, default 1 and 2 ** 62
        The range, with both ends included.

    Raises
    ------
    InputError
        If the value is not such a number.
    """
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        too_many = isinstance(value, Integral) and int(value) > most
        span = f"from {least} to {most:,}" if too_many else f"of {least} or more"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


def is_finite(value: object) -> bool:
    """Whether a value is a real number other than NaN and infinity."""
    return isinstance(value, Real) and math.isfinite(value)


def as_whole(value: Any) -> Any:
    """A number without a fraction as an `int`. Anything else stays as it is, to be refused."""
    whole = not isinstance(value, int) and is_finite(value) and int(value) == value
    return int(value) if whole else value
