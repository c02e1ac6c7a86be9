"""Smooth stand-ins for curves with kinks, which a solver that follows gradients cannot cross.

A polynomial fitted to the whole curve finds the neighbourhood of the optimum. After that, each
storage is kept between two kinks, where the curve is exactly a polynomial.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from framework import Floats
from framework_reservoir.model._curve import Curve
from framework_reservoir.model._reservoir import Reservoir

_FIT_DEGREE = 5
_FIT_POINTS = 200
_ON_KINK = 1e-6  # of the capacity


class Ranges(NamedTuple):
    """The least and the greatest storage at each period boundary."""

    low: Floats
    high: Floats


def kinks_of(reservoir: Reservoir, curves: list[Curve]) -> Floats:
    """The storages, strictly within the reservoir's limits, at which any curve bends."""
    breaks = np.unique(np.concatenate([[], *(curve.breaks for curve in curves)]))
    return np.asarray(
        breaks[(breaks > reservoir.lowest.min()) & (breaks < reservoir.highest.max())]
    )


def ranges_around(reservoir: Reservoir, kinks: Floats, storage: Floats, side: int) -> Ranges:
    """The smooth range that holds each storage. One on a kink goes to `side`, 1 or -1."""
    nudged = storage + side * _ON_KINK * reservoir.storage_scale
    piece = np.searchsorted(kinks, nudged)
    edges = np.concatenate([[-np.inf], kinks, [np.inf]])
    low, high = np.minimum(edges[piece], storage), np.maximum(edges[piece + 1], storage)
    limits = (reservoir.lowest, reservoir.highest)
    return Ranges(np.clip(low, *limits), np.clip(high, *limits))


def exact_polynomials(curve: Curve, ranges: Ranges) -> Floats:
    """The curve's own coefficients in each smooth range, in rising powers of storage."""
    middle = (ranges.low + ranges.high) / 2
    coefficients = curve.coefficients[np.searchsorted(curve.breaks[1:-1], middle)]
    outside = (middle < curve.breaks[0]) | (middle > curve.breaks[-1])
    coefficients[outside] = 0.0
    coefficients[outside, 0] = curve(middle[outside])
    return coefficients


def concave_envelope(curve: Curve, low: float, high: float) -> tuple[Floats, bool]:
    """The lines whose least lies just above a table, and whether that is the table itself."""
    storage = np.union1d(curve.breaks.clip(low, high), [low, high])
    values, lines, corner = curve(storage), [], 0
    while corner < len(storage) - 1:
        slopes = (values[corner + 1 :] - values[corner]) / (storage[corner + 1 :] - storage[corner])
        lines.append([values[corner] - slopes.max() * storage[corner], slopes.max()])
        corner += 1 + int(slopes.argmax())
    envelope = np.array(lines or [[values[0], 0.0]])
    above = (envelope[:, :1] + envelope[:, 1:] * storage).min(axis=0) - values
    return envelope, bool(above.max() < 1e-12)


def fitted_polynomials(curve: Curve, ranges: Ranges) -> Floats:
    """One least-squares polynomial for all the ranges, in the form of `exact_polynomials`."""
    storage = np.linspace(ranges.low.min(), ranges.high.max(), _FIT_POINTS)
    fit = Polynomial.fit(storage, curve(storage), _FIT_DEGREE).convert()
    return np.tile(fit.coef, (len(ranges.low), 1))
