"""Curves of level, area and outlet capacity, checked over a reservoir's range of storage."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from framework import Floats, InputError
from framework.toolkit import errors_in
from framework_reservoir.files import _points as points
from framework_reservoir.files._problem_file import SMALLEST, CurveTable, OutletTable, PointsTable
from framework_reservoir.model._reservoir import Curve
from framework_reservoir.model._units import FOOT, Unit, parse_unit

_MAX_COEFFICIENTS = 8
_GREATEST = {"level_m": 1e4, "area_km2": 1e6}
"""Higher than any mountain, and wider than any lake."""


class Curves:
    """One reservoir's curves as they were given, before its limits of storage are known."""

    def __init__(self, elevation: CurveTable | None, unit: str, folder: Path) -> None:
        self._unit, self._folder = parse_unit(unit), folder
        self.doubts: list[str] = []
        with self._errors_in("elevation"):
            self._elevation = self._whole(elevation, points.LEVEL) if elevation else None
        self._is_polynomial = elevation is not None and elevation.polynomial is not None

    def elevation(self, low: float, high: float) -> Curve | None:
        with self._errors_in("elevation"):
            whole = self._elevation
            return whole and _checked(whole, self._is_polynomial, "level_m", low, high)

    def area(self, table: CurveTable | None, low: float, high: float) -> Curve | None:
        if table is None:
            return None
        with self._errors_in("area"):
            whole = self._whole(table, points.AREA)
            return _checked(whole, table.polynomial is not None, "area_km2", low, high)

    def outlet(self, table: OutletTable) -> tuple[Floats, Floats, Unit | None]:
        """Storages, and the outlet's capacity at each in its own unit."""
        storage, flow, unit = self._table(table, points.flow(table.unit))
        if flow.min() < 0 or not flow.any() or (np.diff(flow) < 0).any():
            raise InputError("the capacity must be 0 or more, and rise with the storage.")
        return storage, flow, unit

    def storage_at(self, levels: Floats) -> Floats:
        """The storages at water levels in metres."""
        if (curve := self._elevation) is None:
            raise InputError("a water level needs an elevation curve, which gives its storage.")
        distinct, where = np.unique(levels, return_inverse=True)
        if self._is_polynomial:
            storages = np.array([_first_root(curve.coefficients[0], level) for level in distinct])
            covered = "the polynomial does not reach it"
        else:
            known = curve(curve.breaks)
            slack = SMALLEST * np.abs(known).max()
            within = (distinct >= known[0] - slack) & (distinct <= known[-1] + slack)
            storages = np.where(within, np.interp(distinct, known, curve.breaks), np.nan)
            covered = f"the elevation table runs from {known[0]:g} to {known[-1]:g} m"
        for level in distinct[np.isnan(storages)]:
            raise InputError(f"the level is {level:g} m ({level / FOOT:g} ft), and {covered}.")
        return np.asarray(storages[where])

    @contextmanager
    def _errors_in(self, key: str) -> Iterator[None]:
        """The rows that were left out may be why a table is too short, so errors name them."""
        with errors_in(key):
            try:
                yield
            except InputError as error:
                raise InputError(" ".join([str(error), *dict.fromkeys(self.doubts)])) from None

    def _whole(self, table: CurveTable, quantity: points.Quantity) -> Curve:
        """A curve in m or in km². A polynomial has no range yet."""
        others = table.model_fields_set - {"polynomial"}
        if table.polynomial is None or any(getattr(table, key) is not None for key in others):
            storage, values, unit = self._table(table, quantity)
            assert unit
            size = unit.size / (1e6 if quantity is points.AREA else 1.0)
            return Curve.table(storage.tolist(), (values * size).tolist())
        if len(table.polynomial) > _MAX_COEFFICIENTS:
            raise InputError(
                f"a polynomial has at most {_MAX_COEFFICIENTS} coefficients. Use a table."
            )
        return Curve.polynomial(table.polynomial, 0.0, np.inf)

    def _table(
        self, table: PointsTable, quantity: points.Quantity
    ) -> tuple[Floats, Floats, Unit | None]:
        """Rising storages, and the values at them. The table may go by level."""
        side, key = points.storage(table), next(iter(quantity.keys))
        if quantity is not points.LEVEL and points.key_of(table, points.LEVEL):
            if table.storage is not None:
                raise InputError("the table goes by storage or by level. Keep one of them.")
            side = points.LEVEL
        lacking = table.file is None and not all(points.key_of(table, q) for q in (side, quantity))
        if lacking or getattr(table, "polynomial", None) is not None:
            other = "polynomial, or " if isinstance(table, CurveTable) else ""
            raise InputError(f"give either {other}storage and {key}, or a file.")
        (x, unit), (values, own) = points.read_points(
            table, (side, quantity), self._folder, self.doubts
        )
        if len(x) != len(values) or len(x) < 2:
            raise InputError(
                f"{side.name} has {len(x)} values and {points.key_of(table, quantity) or key} has "
                f"{len(values)}. They need the same number, and at least two."
            )
        for point in np.flatnonzero(np.diff(x) < SMALLEST * max(np.abs(x).max(), 1e-3)):
            raise InputError(f"{side.name} must rise, and {x[point + 1]:g} follows {x[point]:g}.")
        if side is not points.LEVEL:
            return x if unit is None else x * (unit.size / self._unit.size), values, own
        assert unit
        return *self._by_storage(x * unit.size, values), own

    def _by_storage(self, levels: Floats, values: Floats) -> tuple[Floats, Floats]:
        """A table by level, with a point for each bend of the elevation table too."""
        wanted = levels
        if self._elevation and not self._is_polynomial:
            known = self._elevation(self._elevation.breaks)
            low, high = max(levels[0], known[0]), min(levels[-1], known[-1])
            wanted = np.union1d(levels, known).clip(low, high) if low < high else levels
        storage = self.storage_at(wanted)
        apart = np.append(True, np.diff(storage) > SMALLEST * storage[-1])
        if apart.sum() < 2:
            raise InputError("the levels all have the same storage.")
        return storage[apart], np.interp(wanted, levels, values)[apart]


def _first_root(coefficients: Floats, level: float) -> float:
    """The least storage at which a polynomial rises through a level, or NaN."""
    shifted: Any = polynomial.Polynomial(coefficients).trim() - level
    roots = [r.real for r in shifted.roots() if abs(r.imag) <= 1e-9 * abs(r) and r.real > -1e-9]
    return float(max(min((r for r in roots if shifted.deriv()(r) >= 0), default=np.nan), 0.0))


def _checked(whole: Curve, is_polynomial: bool, key: str, low: float, high: float) -> Curve:
    """The curve of `key` between two storages. It never falls, and is of a size found on Earth."""
    ends = np.array([low, high])
    curve = Curve(ends, whole.coefficients) if is_polynomial else _cut(whole, low, high)
    order = " Coefficients go from the constant upwards." if is_polynomial else ""
    for storage in (low, high):
        value = float(curve(storage))
        if not (-_GREATEST[key] if key == "level_m" else 0) <= value <= _GREATEST[key]:
            raise InputError(f"{key} cannot be {value:g}, at a storage of {storage:g}.{order}")
    storages, slopes = slopes_of(curve)
    if slopes.min() < -1e-12 * np.abs(slopes).max():
        raise InputError(
            f"{key} falls as storage rises, near {storages[slopes.argmin()]:g}.{order}"
        )
    return replace(curve, _whole=whole)


def extended(curve: Curve | None, key: str, high: float) -> Curve | None:
    """A lake's curve of `key` up to a greater storage, or as far as it was given."""
    if curve is None or (whole := curve._whole) is None or high <= curve.breaks[-1]:
        return curve
    end = whole.breaks[-1]
    return _checked(whole, bool(np.isinf(end)), key, curve.breaks[0], min(high, end))


def _cut(whole: Curve, low: float, high: float) -> Curve:
    storage = whole.breaks
    slack = SMALLEST * high  # for limits that were converted from another unit
    if storage[0] > low + slack or storage[-1] < high - slack:
        raise InputError(
            f"the table covers storages from {storage[0]:g} to {storage[-1]:g}, and the reservoir "
            f"can hold from {low:g} to {high:g}. Extend the table, in the problem's unit."
        )
    # What lies outside the limits is dropped: an area table is often too steep near the bottom.
    first = int(np.searchsorted(storage[1:-1], low, side="right"))
    last = max(first, int(np.searchsorted(storage[1:-1], high)))
    return Curve(
        np.r_[low, storage[first + 1 : last + 1], high], whole.coefficients[first : last + 1]
    )


def slopes_of(curve: Curve) -> tuple[Floats, Floats]:
    """Storages all along a curve, and its slope at each."""
    straight = curve.coefficients.shape[1] <= 2
    storages = np.linspace(curve.breaks[:-1], curve.breaks[1:], 1 if straight else 2001)
    slopes = polynomial.polyval(storages, polynomial.polyder(curve.coefficients.T), tensor=False)
    return storages.ravel(), np.ravel(slopes)
