"""Smooth pieces of a problem with kinks and switches, which a gradient method cannot cross.

A polynomial fitted to a whole curve finds the neighbourhood of the optimum. After that, each
storage is kept between two kinks, where the curve is exactly a polynomial.

A switch is an either-or condition. A lake with an overflow spillway is full or does not spill, and
one with dead storage stays above it or lets nothing out. A relaxation drops both conditions. To
keep them, one side of each is fixed in each period, as a schedule shows.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from framework import Flags, Floats, Objective
from framework_reservoir import Reservoir, ReservoirProblem
from framework_reservoir.model._feasibility import check_reach
from framework_reservoir.model._repair import emptiest
from framework_reservoir.model._reservoir import Curve
from framework_reservoir.model._schedule import Flows, is_full, total_minimum
from framework_reservoir.objectives._base import release_range

_FIT_DEGREE = 5
_FIT_POINTS = 200
_ON_KINK = 1e-6  # of the capacity
_NEAR = 1e-6  # of the capacity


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


def relaxation(problem: ReservoirProblem, objective: Objective) -> ReservoirProblem | None:
    """The problem with gates on its spillways, and with a floor in place of its dead storage.

    None if it has neither. A lake that can never fill cannot spill in the relaxation either.
    """
    if not any(r.overflow or r.dead is not None for r in problem.reservoirs):
        return None
    fullest = check_reach(problem, release_range(problem, objective)[0])[:, 1, 1:]
    relaxed = (
        replace(
            reservoir,
            spill=bool(is_full(reservoir, most).any()) if reservoir.overflow else reservoir.spill,
            overflow=False,
            dead=None,
            storage_min=np.maximum(reservoir.storage_min, emptiest(problem, index)[1:]),
        )
        for index, (reservoir, most) in enumerate(zip(problem.reservoirs, fullest, strict=True))
    )
    return replace(problem, reservoirs=tuple(relaxed))


def switches_around(reservoir: Reservoir, flows: Flows, side: int | None) -> tuple[Flags, Flags]:
    """For each period of a schedule, whether the lake may spill, and whether it lets nothing out.

    Where the schedule is on both sides, `side` 1 takes the full or the closed one.
    """
    near, both = _NEAR * reservoir.storage_scale, side == 1
    spills = np.full(len(flows.end), reservoir.spill)
    if reservoir.overflow:
        spills = (flows.end >= reservoir.storage_max - near) & (both | (flows.spill > near))
        spills &= reservoir.highest[1:] >= reservoir.storage_max
    closed = np.zeros(len(flows.end), dtype=bool)
    if reservoir.dead is not None:
        at_edge = both & (flows.end <= reservoir.dead + near) & (flows.outflow <= near)
        may_close = reservoir.release_min + total_minimum(reservoir) <= 0
        closed = (at_edge | (flows.end < reservoir.dead - near)) & may_close
    return spills, closed
