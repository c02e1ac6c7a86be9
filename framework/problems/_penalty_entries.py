"""`shrink_penalties`: keep the huge entries of an array from drowning all the others."""

import numpy as np

from framework.toolkit._arrays import Floats

_PART = 2**16
_BIAS = 1074  # no exponent is below its negative


def shrink_penalties(values: Floats, ratio: float) -> tuple[Floats, float]:
    """Scale down entries such as 1e15, which forbid a choice, for a local search's own tables.

    A search that adds up changes in cost loses the ordinary entries in the rounding of such a
    penalty. Score its results with the true values.

    Parameters
    ----------
    values : ndarray
        Finite numbers of any sign.
    ratio : float
        The most that an entry may be times the next smaller one. Choose it so that no saving
        elsewhere can make up for a penalty.

    Returns
    -------
    values : ndarray
        The same array if it has no penalties. Sizes keep their order, and whole numbers stay whole.
    largest : float
        The greatest size of an entry that is no penalty.
    """
    if _lacks_leaps(values, ratio):
        return values, float(max(values.max(), -values.min()))
    sizes = abs(values)
    levels, counts = np.unique(sizes[sizes > 0], return_counts=True)
    # A leap below the middle, of both the entries and their sizes, sets off what is nearly 0.
    middle = min(counts.cumsum().searchsorted(counts.sum() / 2), (len(levels) - 1) // 2)
    levels = levels[middle:]
    leaps = np.flatnonzero(levels[1:] > ratio * levels[:-1])
    if not len(leaps):
        return values, float(levels[-1])
    shrunk, factor = values.copy(), 1.0
    for k in leaps:
        factor *= ratio * levels[k] / levels[k + 1]
        above = sizes > levels[k]
        shrunk[above] = factor * values[above]
    return shrunk if (values % 1).any() else shrunk.round(), float(levels[leaps[0]])


def _lacks_leaps(values: Floats, ratio: float) -> bool:
    """Whether the binary exponents alone rule out a penalty. This needs little memory."""
    exponents: set[int] = set()
    for part in np.array_split(np.ravel(values), np.size(values) // _PART + 1):
        exponents.update(np.flatnonzero(np.bincount(np.frexp(part[part != 0])[1] + _BIAS)))
    return bool((np.diff(sorted(exponents)) + 1 <= np.log2(ratio)).all())
