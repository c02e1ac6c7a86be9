"""`Space`: a function's variables together, and the way between points and designs.

A design is what the function takes: an array or a dict of values. A point is a row of coordinates.
"""

import numbers
from collections.abc import Iterator, Mapping, Sized
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.function._variables import (
    Categorical,
    Integer,
    Ordinal,
    Real,
    Variable,
    coordinate_of,
    extent,
    json_form,
    value_of,
)
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import InputError
from framework.toolkit._lazy import LazyModule
from framework.toolkit._limits import check_limit

if TYPE_CHECKING:
    from framework.function import _rounding
else:
    _rounding = LazyModule("framework.function._rounding")

MAX_VARIABLES = 1000
_KINDS = (
    "a pair of bounds, Real(low, high), Integer(low, high), Ordinal([...]) or Categorical([...])"
)


class Space:
    """The variables, with `names` if the function takes a dict."""

    def __init__(self, given: Any) -> None:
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
        self.low, self.high = np.array(list(map(extent, self.variables)), dtype=float).T.copy()
        self.discrete = np.array([not isinstance(v, Real) for v in self.variables])
        self._lay_out_choices()

    def _variable(self, label: str, entry: Any) -> Variable:
        if not isinstance(entry, Variable):
            if not (isinstance(entry, tuple | list | np.ndarray) and np.ndim(entry[:0]) == 1):
                raise InputError(f"The variable {label} must be {_KINDS}, not {entry!r:.60}.")
            if len(entry) != 2 or any(isinstance(x, str | bool | np.bool_) for x in entry):
                raise InputError(
                    f"The variable {label} is {entry!r:.60}, which is no pair of bounds. For a "
                    "list of choices, which must not be empty, use Ordinal or Categorical."
                )
            try:
                return Real(*(x.item() if isinstance(x, np.generic) else x for x in entry))
            except InputError as error:
                raise InputError(f"Variable {label}: {error}") from None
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

    def nearest(self, points: Any) -> Floats:
        """The nearest points that stand for designs, in an array of their own."""
        near = np.array(points, dtype=np.float64, order="C")
        if near.ndim != 2 or near.shape[1] != len(self.low):
            raise ValueError(f"points have the shape {near.shape}, not (any, {len(self.low)})")
        if not _rounding.move_to_nearest(near, self.low, self.high, self.discrete):
            raise ValueError("a point holds NaN")
        return near

    def designs(self, points: Floats) -> Any:
        """The design of each point, in an array or in dicts that nothing else holds."""
        if self.names is not None:
            rows = (map(value_of, self.variables, point) for point in points.tolist())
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
        point: Floats = np.array(list(map(_coordinate, self.labels, self.variables, design)))
        return point + 0.0

    def json_form(self, point: Floats) -> Any:
        """A point's design in lists, dicts and numbers."""
        values = list(map(json_form, self.variables, point.tolist()))
        return values if self.names is None else dict(zip(self.names, values, strict=True))

    def mention(self, point: Floats) -> str:
        """A sentence for a message about a call."""
        return f"The design was {self.json_form(point)!s:.1000}."

    def describe(self) -> dict[str, dict[str, list[Any]]]:
        """The variables as a problem file has them."""
        return dict(zip(self.labels, map(_described, self.variables), strict=True))


class Designs:
    """A batch of designs, which is kept as their `points`."""

    def __init__(self, space: Space, points: Floats) -> None:
        self._space, self.points = space, points

    def __len__(self) -> int:
        return len(self.points)

    def __getitem__(self, row: int) -> Any:
        return self._space.designs(self.points[row][None])[0]

    def __iter__(self) -> Iterator[Any]:
        yield from self._space.designs(self.points)


def _coordinate(label: str, variable: Variable, value: Any) -> float:
    value = value.item() if isinstance(value, np.generic) else value
    try:
        return coordinate_of(variable, value)
    except ValueError as error:
        raise InputError(f"The value {value!r:.60} of the variable {label} {error}.") from None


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


def _described(variable: Variable) -> dict[str, list[Any]]:
    kind = next(k for k in (Real, Integer, Ordinal, Categorical) if isinstance(variable, k))
    if isinstance(variable, Real | Integer):
        return {kind.__name__.lower(): [variable.low, variable.high]}
    return {kind.__name__.lower(): [json_form(variable, k) for k in range(len(variable.values))]}
