"""The four kinds of variable that a function may take, and the `Space` that they span together.

A design is what the function takes: an array or a dict of values. Its point has a coordinate for
each variable: a real or whole number as itself, and any other value as its position among the
choices.
"""

import json
import logging
import math
import numbers
from collections.abc import Iterable, Mapping, Set, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._errors import InputError
from framework.toolkit._lazy import LazyModule
from framework.toolkit._limits import as_whole, check_limit

if TYPE_CHECKING:
    from framework.function import _rounding
else:
    _rounding = LazyModule("framework.function._rounding")

MAX_VARIABLES = 1000
MAX_CHOICES = 1_000_000
_MAX_WHOLE = 10**15  # a float holds such a number plus a half exactly
_MAX_REAL = 1e300
_KINDS = (
    "a pair of bounds, Real(low, high), Integer(low, high), Ordinal([...]) or Categorical([...])"
)
_ZIP_THEM = "If you have all the lower bounds and then all the upper ones, give zip(lows, highs)."
_log = logging.getLogger("framework")


@dataclass(frozen=True)
class Real:
    """A continuous variable.

    Parameters
    ----------
    low, high : float
        Finite bounds, both included. Equal bounds fix the variable.
    log : bool, default False
        Whether to search on a logarithmic scale, which needs bounds above 0. The function still
        gets the value itself.
    """

    low: float
    high: float
    log: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        _set_bounds(self, float, _MAX_REAL, "finite numbers")


@dataclass(frozen=True)
class Integer:
    """A whole number.

    Parameters
    ----------
    low, high : int
        The bounds, both included.
    log : bool, default False
        Whether to search on a logarithmic scale, which needs bounds above 0.
    """

    low: int
    high: int
    log: bool = field(default=False, kw_only=True)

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


def _extent(variable: Variable) -> tuple[float, float]:
    """The least and the greatest coordinate."""
    if isinstance(variable, _Choices):
        return 0, len(variable.values) - 1
    return variable.low, variable.high


def _coordinate_of(label: str, variable: Variable, value: Any) -> float:
    """The coordinate of a value, or of its JSON form."""
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(variable, _Choices):
        in_json = (_json_form(variable, k) for k in range(len(variable.values)))
        for position, choice in chain(enumerate(variable.values), enumerate(in_json)):
            if _same(choice, value):
                return position
        fault = "is none of its choices"
    elif not (isinstance(value, numbers.Real) and variable.low <= value <= variable.high):  # type: ignore[operator]
        fault = f"is no number from {variable.low} to {variable.high}"
    elif isinstance(variable, Integer) and value % 1:
        fault = "is no whole number"
    else:
        return float(value)
    raise InputError(f"The value {value!r:.60} of the variable {label} {fault}.")


def _value_of(variable: Variable, coordinate: float) -> Any:
    """What the function is given for a coordinate."""
    if isinstance(variable, _Choices):
        return variable.values[int(coordinate)]
    return int(coordinate) if isinstance(variable, Integer) else coordinate


def _json_form(variable: Variable, coordinate: float) -> Any:
    """A value as JSON has it. A choice that JSON cannot hold is named by its position, from 1."""
    value = _value_of(variable, coordinate)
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
    object.__setattr__(variable, "log", checked_flag("log", variable.log))
    if variable.log and variable.low <= 0:
        raise InputError(f"The bounds of {shown} must be above 0 for a logarithmic scale.")


def checked_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r:.60}.")
    return bool(value)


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


class Space:
    """The variables, with `names` if the function takes a dict."""

    def __init__(self, given: Any) -> None:
        if hasattr(given, "lb") and hasattr(given, "ub"):  # `scipy.optimize.Bounds`
            given = np.column_stack(np.broadcast_arrays(given.lb, given.ub)).tolist()
        elif _may_be_lows_and_highs(given):
            _log.warning(
                f"The bounds are read as x[0] from {given[0][0]} to {given[0][1]}, and x[1] from "
                f"{given[1][0]} to {given[1][1]}. {_ZIP_THEM} If not, write Real(low, high)."
            )
        if isinstance(given, str | bytes | set) or not np.iterable(given):
            raise InputError(f"The variables must be a list or a dict, not {given!r:.60}.")
        given = given if isinstance(given, Sized) else list(given)  # such as zip(lows, highs)
        check_limit("variables", len(given), MAX_VARIABLES)
        if not len(given):
            raise InputError("There must be at least one variable.")
        self.names = tuple(given) if isinstance(given, Mapping) else None
        if wrong := [name for name in self.names or () if not isinstance(name, str)]:
            raise InputError(f"The name of a variable must be text, not {wrong[0]!r:.60}.")
        self.labels = self.names or tuple(f"x[{k}]" for k in range(len(given)))
        entries = given.values() if isinstance(given, Mapping) else given
        self.variables = tuple(map(self._variable, self.labels, entries))
        self.low, self.high = np.array(list(map(_extent, self.variables)), dtype=float).T.copy()
        self.discrete = np.array([not isinstance(v, Real) for v in self.variables])
        self._lay_out_choices()

    def _variable(self, label: str, entry: Any) -> Variable:
        if not isinstance(entry, Variable):
            if not (isinstance(entry, tuple | list | np.ndarray) and np.ndim(entry[:0]) == 1):
                raise InputError(f"The variable {label} must be {_KINDS}, not {entry!r:.60}.")
            advice = f" {_ZIP_THEM}" if len(self.labels) == 2 else ""
            if len(entry) != 2 or any(isinstance(x, str | bool | np.bool_) for x in entry):
                raise InputError(
                    f"The variable {label} is {entry!r:.60}, which is no pair of bounds. For a "
                    f"list of choices, which must not be empty, use Ordinal or Categorical.{advice}"
                )
            try:
                return Real(*(x.item() if isinstance(x, np.generic) else x for x in entry))
            except InputError as error:
                raise InputError(f"Variable {label}: {error}{advice}") from None
        variable: Variable = entry
        choices = getattr(variable, "values", ()) if self.names is None else ()
        if not all(map(_is_float, choices)):
            raise InputError(
                f"An array of floats cannot hold the choices of {label}. Give the variables as a "
                "dict by name, and the function gets a dict."
            )
        return variable

    def _lay_out_choices(self) -> None:
        """Put the choices of an array's variables in one table, so that a batch takes one step."""
        lists = {
            k: variable.values
            for k, variable in enumerate(self.variables)
            if self.names is None and isinstance(variable, Ordinal | Categorical)
        }
        self._listed = np.array(list(lists), dtype=np.int64)
        self._offsets = np.cumsum([0, *map(len, lists.values())])[:-1]
        self._choices = np.array([x for values in lists.values() for x in values], dtype=float)

    @cached_property
    def logarithmic(self) -> Indices:
        """The places of the variables with `log`."""
        return np.flatnonzero([getattr(variable, "log", False) for variable in self.variables])

    def as_points(self, points: Any) -> Floats:
        """A copy of a solver's points, whose shape is checked."""
        copy = np.array(points, dtype=np.float64, order="C")
        if copy.ndim != 2 or copy.shape[1] != len(self.low):
            raise ValueError(f"points have the shape {copy.shape}, not (any, {len(self.low)})")
        return copy

    def nearest(self, points: Any) -> Floats:
        """The nearest points that stand for designs, in an array of their own."""
        near = self.as_points(points)
        if not _rounding.move_to_nearest(near, self.low, self.high, self.discrete):
            raise ValueError("a point holds NaN")
        return near

    def designs(self, points: Floats) -> Any:
        """The design of each point, in an array or in dicts that nothing else holds."""
        if self.names is not None:
            rows = (map(_value_of, self.variables, point) for point in points.tolist())
            return [dict(zip(self.names, row, strict=True)) for row in rows]
        values = points.copy()
        if len(self._listed):
            places = self._offsets + points[:, self._listed].astype(np.int64)
            values[:, self._listed] = self._choices[places]
        return values

    def columns(self, points: Floats) -> Any:
        """All the designs as a vectorized function takes them."""
        if self.names is None:
            return self.designs(points)
        return dict(zip(self.names, map(_column, self.variables, points.T), strict=True))

    def point_of(self, design: Any) -> Floats:
        """The point of a design or of its JSON form, checked."""
        if self.names is not None:
            if not (isinstance(design, Mapping) and design.keys() == set(self.names)):
                raise InputError(
                    f"A design must be a dict with the keys {', '.join(self.names):.200}, "
                    f"not {design!r:.200}."
                )
            design = [design[name] for name in self.names]
        elif isinstance(design, str | Mapping) or not np.iterable(design):
            raise InputError(f"A design must be a list of numbers, not {design!r:.60}.")
        if len(design := list(design)) != len(self.labels):
            raise InputError(f"A design must have {len(self.labels)} values, not {len(design)}.")
        point: Floats = np.array(list(map(_coordinate_of, self.labels, self.variables, design)))
        return point + 0.0

    def json_form(self, point: Floats) -> Any:
        """A point's design in lists, dicts and numbers."""
        values = point.tolist()
        for k in np.flatnonzero(self.discrete).tolist():
            forms = self._json_forms[k]
            values[k] = int(values[k]) if forms is None else forms[int(values[k])]
        return values if self.names is None else dict(zip(self.names, values, strict=True))

    @cached_property
    def _json_forms(self) -> list[list[Any] | None]:
        """Those of each variable's choices, if it has any."""
        return [
            [_json_form(v, k) for k in range(len(v.values))] if isinstance(v, _Choices) else None
            for v in self.variables
        ]

    def mention(self, point: Floats) -> str:
        """A sentence for a message about a call."""
        return f"The design was {self.json_form(point)!s:.1000}."

    def describe(self) -> dict[str, dict[str, Any]]:
        """The variables as a problem file has them."""
        return dict(zip(self.labels, map(_described, self.variables), strict=True))


def _may_be_lows_and_highs(given: Any) -> bool:
    """Whether two pairs of bounds look more like ``[lows, highs]``, which two variables allow."""
    with suppress(TypeError, ValueError):
        if isinstance(given, list | tuple | np.ndarray) and np.shape(given) == (2, 2):
            lows, highs = np.array(given, dtype=float)
            are_arrays = not isinstance(given, np.ndarray) and isinstance(given[0], np.ndarray)
            has_fixed = lows[0] == lows[1] or highs[0] == highs[1]
            is_valid = lows[0] <= lows[1] and highs[0] <= highs[1]
            return bool(is_valid and (lows < highs).all() and (are_arrays or has_fixed))
    return False


def _is_float(value: Any) -> bool:
    """Whether a float can stand for a value."""
    with suppress(OverflowError):
        return isinstance(value, numbers.Real) and float(value) == value
    return False


def _column(variable: Variable, coordinates: Floats) -> Any:
    if isinstance(variable, Real | Integer):
        return coordinates.astype(float if isinstance(variable, Real) else np.int64)
    choices = variable.values
    # NumPy would turn numbers among text into text, and tuples into rows.
    plain = set(map(type, choices)) in ({str}, {bool}, {int}, {float}, {int, float})
    table = np.array(choices) if plain else np.fromiter(choices, dtype=object)
    return table[coordinates.astype(np.int64)]


def _described(variable: Variable) -> dict[str, Any]:
    kind = next(k for k in (Real, Integer, Ordinal, Categorical) if isinstance(variable, k))
    if isinstance(variable, Real | Integer):
        scale = {"log": True} if variable.log else {}
        return {kind.__name__.lower(): [variable.low, variable.high], **scale}
    return {kind.__name__.lower(): [_json_form(variable, k) for k in range(len(variable.values))]}
