"""The compiled step of ACO_R: a normal about the guide, along axes that the archive suggests."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from framework import Floats, Indices
from framework.toolkit import helper, kernel

_Function = TypeVar("_Function", bound=Callable[..., Any])
_NOTHING_LEFT = 1e-24  # of the first squared distance; what remains below it is rounding


def _summing(function: _Function) -> _Function:
    """A helper whose sums may be taken in any order, so that they use the processor's vectors."""
    return helper(function, fastmath={"reassoc", "nsz", "contract"}, forceinline=True)


@kernel
def scatter(
    archive: Floats,
    guides: Indices,
    span: Floats,
    xi: float,
    picks: Floats,
    normals: Floats,
    offsets: Floats,
    scratch: Floats,
    points: Floats,
) -> None:
    """Move each row of `points` away from its guide.

    `span` is each variable's range, or 0 to leave the variable out. An ant has a uniform number in
    `picks` for each axis of its own, and in `normals` one for each such axis and each variable.
    `offsets` is memory by variable and member, and `scratch` has two more such rows.
    """
    distance, along = scratch[0], scratch[1]
    for ant in range(len(guides)):
        guide, point = archive[guides[ant]], points[ant]
        first = spread = _offsets_from(guide, archive, span, offsets, distance)
        for axis in range(picks.shape[1]):
            if spread <= max(_NOTHING_LEFT * first, 1e-300):
                break
            member = _pick(distance, spread, picks[ant, axis])
            unit = 1 / math.sqrt(distance[member])
            step = xi * normals[ant, axis] * _project(offsets, member, unit, along)
            for i in range(len(span)):
                point[i] += step * offsets[i, member] * unit * span[i]
            spread = _remove(offsets, member, unit, along, distance)
        # The variables' own axes cover whatever space the ant's axes have left.
        if spread > _NOTHING_LEFT * first:
            for i in range(len(span)):
                normal = normals[ant, picks.shape[1] + i]
                point[i] += xi * normal * _mean_offset(offsets[i]) * span[i]


@_summing
def _offsets_from(
    guide: Floats, archive: Floats, span: Floats, offsets: Floats, distance: Floats
) -> float:
    """Fill in the members' offsets and squared distances from the guide, and return their sum.

    They are in shares of each range, so that the axes do not depend on the variables' units.
    """
    for j in range(len(distance)):
        distance[j] = 0.0
    for i in range(len(span)):
        scale = 1 / span[i] if span[i] else 0.0
        for j in range(len(distance)):
            offset = offsets[i, j] = (archive[j, i] - guide[i]) * scale
            distance[j] += offset * offset
    return _sum(distance)


@_summing
def _remove(offsets: Floats, member: int, unit: float, along: Floats, distance: Floats) -> float:
    """Take a member's direction out of the offsets (Gram-Schmidt), and measure them anew."""
    for j in range(len(distance)):
        distance[j] = 0.0
    for i in range(len(offsets)):
        direction, row = offsets[i, member] * unit, offsets[i]
        for j in range(len(distance)):
            offset = row[j] = row[j] - direction * along[j]
            distance[j] += offset * offset
    return _sum(distance)


@_summing
def _pick(distance: Floats, spread: float, uniform: float) -> int:
    """Draw a member in proportion to the fourth power of its distance."""
    total, scale = 0.0, 1 / spread
    for j in range(len(distance)):
        total += (distance[j] * scale) ** 2
    left, member = uniform * total, 0
    for j in range(len(distance)):
        if distance[j] > 0.0:
            member, left = j, left - (distance[j] * scale) ** 2
            if left < 0.0:
                break
    return member


@_summing
def _project(offsets: Floats, member: int, unit: float, along: Floats) -> float:
    """Fill in each member's offset in the direction of one, and return their mean size."""
    for j in range(len(along)):
        along[j] = 0.0
    for i in range(len(offsets)):
        direction, row = offsets[i, member] * unit, offsets[i]
        for j in range(len(along)):
            along[j] += direction * row[j]
    return _mean_offset(along)


@_summing
def _mean_offset(offsets: Floats) -> float:
    """The mean absolute offset of the members other than the guide, whose own is 0."""
    return _sum(offsets) / max(len(offsets) - 1, 1)


@_summing
def _sum(values: Floats) -> float:
    """The sum of the absolute values."""
    total = 0.0
    for j in range(len(values)):
        total += abs(values[j])
    return total
