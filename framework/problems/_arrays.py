"""`ArrayChecker`: turn what a user gave into arrays that fit together, and that kernels trust."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from framework.toolkit import check_limit, listing
from framework.toolkit._arrays import Flags, Floats
from framework.toolkit._errors import InputError

_LARGEST = 1e100  # no sum of products can overflow
_MAX_NUMBERS = 100_000_000
ROUNDING = 1e-13
"""The relative error that arithmetic may have left in a number."""


class _Labels(NamedTuple):
    texts: list[str]
    owner: str
    """What they label, such as 'weight' or 'row'."""
    are_positions: bool
    """Whether they are the 0, 1, 2 that pandas gives to what has no labels."""


class ArrayChecker:
    """Checks the arrays of one problem, and matches them to one another.

    Each axis has a name, such as 'item'. The first array with that axis fixes its length, and the
    first with labels on it, as pandas objects have, fixes their order. Later arrays are put in that
    order. So are the columns of a matrix whose two axes have one name.

    Parameters
    ----------
    first : int, default 1
        The number from which messages count along an axis.
    **limits : int
        The greatest length of an axis, by its name.

    Attributes
    ----------
    cautions : list of str
        What was assumed, for `CombinatorialProblem.cautions`.

    Examples
    --------
    >>> checker = ArrayChecker(item=1000)
    >>> checker.check([60, 100], "value", "item", least=0)
    array([ 60., 100.])
    >>> checker.check([10, 20], "weight", "constraint", "item")
    array([[10., 20.]])
    """

    def __init__(self, *, first: int = 1, **limits: int) -> None:
        self.cautions: list[str] = []
        self._first, self._limits = first, limits
        self._lengths: dict[str, int] = {}
        self._labels: dict[str, _Labels] = {}

    def check(
        self,
        given: Any,
        name: str,
        *axes: str,
        least: float = -_LARGEST,
        most: float = _LARGEST,
        whole: bool = False,
        finite: bool = True,
        labels: Sequence[Sequence[object]] | None = None,
    ) -> Floats:
        """Check one array.

        Parameters
        ----------
        given : array-like
            A list, an array, a Series or a DataFrame. Leading axes of length 1 may be left out.
        name : str
            What one entry is called, such as 'weight'.
        *axes : str
            What each axis runs over, in the singular. A single number has none.
        least, most : float, default -1e100 and 1e100
            The bounds of the entries.
        whole : bool, default False
            Whether entries must be whole numbers. An error in the last bits is rounded away.
        finite : bool, default True
            If False, NaN and infinity pass. A blank in a pandas object is NaN.
        labels : sequence of sequences, optional
            The labels of each axis, or an empty list for one that has none. Default: those of a
            pandas object.

        Returns
        -------
        ndarray
            A copy, of floats in C order.

        Raises
        ------
        InputError
            It names the entry or the label at fault.
        """
        values = self._numbers(given, name, axes)
        own = [list(map(str, side)) for side in labels or _pandas_axes(given)]
        sides = ("row", "column") if _is_square(axes) else [name] * len(axes)
        for k, texts in enumerate(own, len(axes) - len(own)):
            are_positions = labels is None and texts == list(map(str, range(len(texts))))
            if texts and (order := self._order(axes[k], _Labels(texts, sides[k], are_positions))):
                values = np.ascontiguousarray(values.take(order, axis=k))
        wrong = ~((values >= least) & (values <= most))
        if not finite:
            wrong &= np.isfinite(values)
        self.refuse(values, wrong, name, *axes, fault=f"it must be from {least:g} to {most:g}")
        if whole:
            rounded = np.round(values, out=np.empty_like(values))
            wrong = abs(values - rounded) > np.minimum(ROUNDING * abs(values), 1e-3)
            self.refuse(values, wrong, name, *axes, fault="it must be whole. Use a smaller unit")
            return rounded
        return values

    def refuse(self, values: Floats, wrong: Flags, name: str, *axes: str, fault: str) -> None:
        """Raise an `InputError` that names the first wrong entry, if there is one.

        Parameters
        ----------
        values : ndarray
            What `check` returned.
        wrong : ndarray of bool
            Which entries are wrong.
        name : str
            As for `check`.
        *axes : str
            As for `check`.
        fault : str
            The end of the sentence 'The weight of item 3 is 7, and ...'.
        """
        if not np.any(wrong):
            return
        index = np.unravel_index(np.argmax(wrong), values.shape)
        places = [self._place(axis, int(k)) for axis, k in zip(axes, index, strict=True)]
        if _is_square(axes):
            name = f"{name} from {places[0]} to {places[1]}"
        elif axes:
            name = f"{name} of {', '.join(places)}"
        raise InputError(f"The {name} is {values[index]:.16g}, and {fault}.")

    def _place(self, axis: str, index: int) -> str:
        known = self._labels.get(axis)
        label = f" ('{known.texts[index]}')" if known and not known.are_positions else ""
        return f"{axis} {index + self._first}{label}"

    def _numbers(self, given: Any, name: str, axes: tuple[str, ...]) -> Floats:
        """Sizes are checked first, since a broadcast array may be too large to copy."""
        each = f" of each {' and '.join(axes)}" if axes else ""
        if _is_square(axes):
            each = f" between each two {plural(axes[0])}"
        try:
            array = np.asarray(given)
            if array.dtype.kind not in "biufO" or np.ma.is_masked(given):
                raise TypeError
            shape = (1,) * (len(axes) - array.ndim) + array.shape
            self._check_shape(shape, f"The {name}{each}", axes)
            check_limit(f"numbers as the {name}{each}", math.prod(shape), _MAX_NUMBERS)
            if array.dtype == object and _pandas_axes(given):  # nullable columns have pandas.NA
                array = np.where(given.isna(), np.nan, array)
            return np.array(array, dtype=np.float64, order="C").reshape(shape)
        except InputError:
            raise
        except (TypeError, ValueError, OverflowError):
            shown = " ".join(f"{given!r:.60}".split())
            raise InputError(
                f"There must be a real number as the {name}{each}, unlike in {shown}."
            ) from None

    def _check_shape(self, shape: tuple[int, ...], wanted: str, axes: tuple[str, ...]) -> None:
        if len(shape) > len(axes):
            raise InputError(f"{wanted} cannot have the shape {shape}, which has too many axes.")
        for axis, length in reversed(list(zip(axes, shape, strict=True))):
            if length == 0:
                raise InputError(f"There must be at least one {axis}.")
            check_limit(plural(axis), length, self._limits.get(axis, length))
        needed = tuple(map(self._lengths.setdefault, axes, shape))
        if shape != needed:
            raise InputError(f"{wanted} calls for the shape {needed}, not {shape}.")

    def _order(self, axis: str, own: _Labels) -> list[int] | None:
        """The order in which to take an array's entries along an axis, if it must change."""
        known = self._labels.setdefault(axis, own)
        if (order := label_order(own.texts, known.texts)) is not None:
            return order
        if known.are_positions:
            self._labels[axis] = own
        elif not own.are_positions:
            if {*map(label_key, own.texts)} & {*map(label_key, known.texts)}:
                raise InputError(mismatch(known.texts, own.texts, known.owner, own.owner))
            self.cautions.append(
                f"The {plural(known.owner)} and the {plural(own.owner)} have other labels, and "
                "are matched in order."
            )
        return None


def label_key(label: object) -> str:
    """Give the form in which labels are compared.

    Parameters
    ----------
    label : object
        A label or a heading.

    Returns
    -------
    str
        Its text without case and extra spaces, and with 1.0 or 01 as 1.
    """
    text = " ".join(unicodedata.normalize("NFKC", str(label)).casefold().split())
    return re.sub(r"^0*([0-9]+)(\.0*)?$", r"\1", text)


def label_order(own: Sequence[str], wanted: Sequence[str]) -> list[int] | None:
    """Where each wanted label is among `own`. Empty if in its place, and None if they differ."""
    keys, wanted_keys = list(own), list(wanted)
    if sorted(own) != sorted(wanted):
        keys, wanted_keys = [*map(label_key, own)], [*map(label_key, wanted)]
    if keys == wanted_keys:
        return []
    if sorted(keys) != sorted(wanted_keys):
        return None
    place = {key: k for k, key in enumerate(keys)}
    for k, key in enumerate(keys):
        if place[key] != k:
            raise InputError(f"The label '{own[k]}' is there twice. Make the labels differ.")
    return [place[key] for key in wanted_keys]


def mismatch(
    first: Sequence[str], second: Sequence[str], one: str = "row", other: str = "column"
) -> str:
    """Say which labels are on one side only."""
    faults = []
    for own, across, lacking in ((first, second, other), (second, first, one)):
        keys = set(map(label_key, across))
        if lone := [f"'{label}'" for label in own if label_key(label) not in keys]:
            faults.append(f"no {lacking} for {listing(lone)}")
    return (
        f"There is {' and '.join(faults) or 'a label twice'}. "
        f"Give the {plural(one)} and the {plural(other)} the same labels, in any order."
    )


def plural(noun: str) -> str:
    return re.sub("(?<=[^aeiou])y$", "ie", noun) + "s"


def _is_square(axes: tuple[str, ...]) -> bool:
    return len(axes) == 2 and axes[0] == axes[1]


def _pandas_axes(given: Any) -> list[Any]:
    return list(given.axes) if hasattr(given, "iloc") else []  # pandas is slow to import
