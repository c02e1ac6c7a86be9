"""The greedy tour: take the shortest edges first, as long as they form paths."""

from collections.abc import Sequence

import numpy as np

from framework import Indices
from framework.toolkit import kernel
from framework_tsp._neighbours import Neighbours

_TRIED = 6  # the nearest ends that a round tries for each end of a path


def greedy_tour(
    neighbours: Neighbours,
    dummy: int | None,
    ends: Sequence[int],
    rng: np.random.Generator | None = None,
) -> Indices:
    """A first tour. Any `dummy` is joined to the fixed `ends`, and else closes the path.

    Each round tries only the edges between near ends, so this is close to the greedy tour of
    Bentley (1992, recalled), but not always the same. With `rng`, each edge counts as between one
    and two times as long as it is.
    """
    distances = neighbours.distances
    links, far_end = np.full((len(distances), 2), -1), np.arange(len(distances))
    _link(np.array([dummy] * len(ends), np.int64), np.array(ends, np.int64), links, far_end)
    while len(loose := np.flatnonzero(links[:dummy, 1] < 0)) > 1:
        others = neighbours.among(loose, min(_TRIED, len(loose) - 1)).astype(np.int64)
        lengths = distances[loose[:, None], others].ravel()
        order = (lengths * rng.uniform(1, 2, len(lengths)) if rng else lengths).argsort(
            kind="stable"
        )
        if not _link(loose[order // others.shape[1]], others.ravel()[order], links, far_end):
            break
    _list_paths(links, far_end, tour := np.empty(len(links), np.int64))
    return tour


@kernel
def _link(starts: Indices, ends: Indices, links: Indices, far_end: Indices) -> int:
    """Add each edge that joins two paths at their ends, and count them."""
    added = 0
    for k in range(len(starts)):
        a, b = starts[k], ends[k]
        if links[a, 1] < 0 and links[b, 1] < 0 and far_end[a] != b:
            links[a, int(links[a, 0] >= 0)], links[b, int(links[b, 0] >= 0)] = b, a
            first, last = far_end[a], far_end[b]
            far_end[first], far_end[last] = last, first
            added += 1
    return added


@kernel
def _list_paths(links: Indices, far_end: Indices, tour: Indices) -> None:
    at = 0
    for start in range(len(links)):
        if links[start, 1] < 0 and start <= far_end[start]:
            before, city = -1, start
            while city >= 0:
                tour[at], at = city, at + 1
                before, city = city, links[city, int(links[city, 0] == before)]
