"""The compiled step of ACO_R: a normal about the guide, along axes that the archive suggests."""

import math

from framework import Floats, Indices
from framework.toolkit import inline, kernel

_NOTHING_LEFT = 1e-24  # of the first squared distance; what remains below it is rounding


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
    members, variables = archive.shape
    distance, along = scratch[0], scratch[1]
    for ant in range(len(guides)):
        guide, point = archive[guides[ant]], points[ant]
        # In shares of each range, so that the axes do not depend on the variables' units.
        for i in range(variables):
            scale = 1 / span[i] if span[i] else 0.0
            for j in range(members):
                offsets[i, j] = (archive[j, i] - guide[i]) * scale
        first = farthest = _measure(offsets, distance)
        for axis in range(picks.shape[1]):
            if farthest <= max(_NOTHING_LEFT * first, 1e-300):
                break
            member = _pick(distance, farthest, picks[ant, axis])
            unit = 1 / math.sqrt(distance[member])
            step = xi * normals[ant, axis] * _project(offsets, member, unit, along)
            for i in range(variables):
                direction, row = offsets[i, member] * unit, offsets[i]
                point[i] += step * direction * span[i]
                for j in range(members):  # Gram-Schmidt
                    row[j] -= direction * along[j]
            farthest = _measure(offsets, distance)
        # The variables' own axes cover whatever space the ant's axes have left.
        if farthest > _NOTHING_LEFT * first:
            for i in range(variables):
                normal = normals[ant, picks.shape[1] + i]
                point[i] += xi * normal * _mean_offset(offsets[i]) * span[i]


@inline
def _measure(offsets: Floats, distance: Floats) -> float:
    """Fill in each member's squared distance from the guide, and return the greatest."""
    for j in range(len(distance)):
        distance[j] = 0.0
    for i in range(len(offsets)):
        for j in range(len(distance)):
            distance[j] += offsets[i, j] * offsets[i, j]
    farthest = 0.0
    for j in range(len(distance)):
        farthest = max(farthest, distance[j])
    return farthest


@inline
def _pick(distance: Floats, farthest: float, uniform: float) -> int:
    """Draw a member in proportion to the fourth power of its distance."""
    total, scale = 0.0, 1 / farthest
    for j in range(len(distance)):
        total += (distance[j] * scale) ** 2
    left, member = uniform * total, 0
    for j in range(len(distance)):
        if distance[j] > 0.0:
            member, left = j, left - (distance[j] * scale) ** 2
            if left < 0.0:
                break
    return member


@inline
def _project(offsets: Floats, member: int, unit: float, along: Floats) -> float:
    """Fill in each member's offset in the direction of one, and return their mean size."""
    for j in range(len(along)):
        along[j] = 0.0
    for i in range(len(offsets)):
        direction, row = offsets[i, member] * unit, offsets[i]
        for j in range(len(along)):
            along[j] += direction * row[j]
    return _mean_offset(along)


@inline
def _mean_offset(offsets: Floats) -> float:
    """The mean absolute offset of the members other than the guide, whose own is 0."""
    total = 0.0
    for j in range(len(offsets)):
        total += abs(offsets[j])
    return total / max(len(offsets) - 1, 1)
