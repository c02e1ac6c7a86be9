"""The four kinds of variable that a function may take.

A solver sees each as one coordinate: a real or whole number as itself, and any other value as its
position among the choices.
"""

import json
import math
import numbers
from collections.abc import Iterable, Mapping, Set
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from framework.toolkit._errors import InputError
from framework.toolkit._limits import check_limit
from framework.toolkit._numbers import as_whole

MAX_CHOICES = 1_000_000
_MAX_WHOLE = 10**15  # a float holds such a number plus a half exactly
_MAX_REAL = 1e300


@dataclass(frozen=True)
class Real:
    """A continuous variable.

    Parameters
    ----------
    low, high : float
        Finite bounds, both included. Equal bounds fix the variable.
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        _set_bounds(self, float, _MAX_REAL, "finite numbers")


@dataclass(frozen=True)
class Integer:
    """A whole number.

    Parameters
    ----------
    low, high : int
        The bounds, both included.
    """

    low: int
    high: int

    def __post_init__(self) -> None:
        _set_bounds(self, int, _MAX_WHOLE, "whole numbers of up to 15 digits")


@dataclass(frozen=True, init=False)
class _Choices:
    values: tuple[Any, ...]

    def __init__(self, values: Iterable[Any]) -> None:
        kind = type(self).__name__
        if isinstance(values, str | bytes | Mapping | Set) or not np.iterable(values):
            raise InputError(f"{kind} takes a list of choices, not {values!r:.60}.")
        if isinstance(values, range):
            check_limit("choices", len(values[: MAX_CHOICES + 1]), MAX_CHOICES, "Use Integer.")
        choices = tuple(x.item() if isinstance(x, np.generic) else x for x in values)
        if not choices:
            raise InputError(f"{kind} needs at least one choice, and its list is empty.")
        check_limit("choices", len(choices), MAX_CHOICES)
        if any(isinstance(x, float) and math.isnan(x) for x in choices):
            raise InputError(f"{kind} cannot have NaN as a choice. Use None.")
        if repeated := _repeated(choices):
            raise InputError(f"{kind} has the choice {repeated[0]!r:.60} twice.")
        object.__setattr__(self, "values", choices)


class Ordinal(_Choices):
    """One of a list of values in which neighbours are alike, such as pipe sizes.

    Parameters
    ----------
    values : sequence
        The choices, in their order. The search uses that order, and not their distances.
    """


class Categorical(_Choices):
    """One of a list of values that have no order, such as materials.

    Parameters
    ----------
    values : sequence
        The choices, which may be any objects.
    """


Variable: TypeAlias = Real | Integer | Ordinal | Categorical


def extent(variable: Variable) -> tuple[float, float]:
    """The least and the greatest coordinate."""
    if isinstance(variable, _Choices):
        return 0, len(variable.values) - 1
    return variable.low, variable.high


def coordinate_of(variable: Variable, value: Any) -> float:
    """The coordinate of a value, or of its JSON form. Raises ValueError if there is none."""
    if isinstance(variable, _Choices):
        for form in (
            variable.values,
            (json_form(variable, k) for k in range(len(variable.values))),
        ):
            for position, choice in enumerate(form):
                if _same(choice, value):
                    return position
        raise ValueError("is none of its choices")
    if not (isinstance(value, numbers.Real) and variable.low <= value <= variable.high):  # type: ignore[operator]
        raise ValueError(f"is no number from {variable.low} to {variable.high}")
    if isinstance(variable, Integer) and value % 1:
        raise ValueError("is no whole number")
    return float(value)


def value_of(variable: Variable, coordinate: float) -> Any:
    """What the function is given for a coordinate."""
    if isinstance(variable, _Choices):
        return variable.values[int(coordinate)]
    return int(coordinate) if isinstance(variable, Integer) else coordinate


def json_form(variable: Variable, coordinate: float) -> Any:
    """A value as JSON has it. A choice that JSON cannot hold is named by its position, from 1."""
    value = value_of(variable, coordinate)
    if value is None or isinstance(value, int) or type(value) is str:
        return value
    with suppress(TypeError, ValueError, RecursionError):
        return json.loads(json.dumps(value, allow_nan=False))
    return f"choice {int(coordinate) + 1}"


def _set_bounds(variable: Real | Integer, kind: type, most: float, wanted: str) -> None:
    given = variable.low, variable.high
    shown = f"{type(variable).__name__}({given[0]!r:.30}, {given[1]!r:.30})"
    for name, bound in zip(("low", "high"), given, strict=True):
        fit = isinstance(bound, numbers.Real) and abs(bound) < most
        if not fit or (kind is int and not isinstance(as_whole(bound), int)):
            raise InputError(f"The bounds of {shown} must be {wanted}.")
        object.__setattr__(variable, name, kind(bound))
    if variable.low > variable.high:
        raise InputError(f"The bounds of {shown} are reversed: the lower one comes first.")


def _repeated(choices: tuple[Any, ...]) -> list[Any]:
    with suppress(TypeError):  # the comparison of all pairs is for choices that have no hash
        last = {choice: position for position, choice in enumerate(choices)}
        return [choice for position, choice in enumerate(choices) if last[choice] != position]
    return [x for k, x in enumerate(choices) if any(_same(x, other) for other in choices[:k])]


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray) or isinstance(other, np.ndarray):
        return np.array_equal(one, other)
    with suppress(TypeError, ValueError):  # tables compare cell by cell
        return one is other or bool(one == other)
    return False
