"""Try the ants' detours on one tour, and merge those that shorten it.

No ant copies the tour. It makes its detour and the local search's moves in place, and then undoes
them. So an ant's time hardly depends on the number of cities. Its log of reversals is kept, and
can be replayed on a tour that other ants have changed elsewhere.
"""

from typing import NamedTuple

import numpy as np

from framework import Flags, Floats, Indices
from framework.toolkit import helper, inline, kernel
from framework_tsp._exchanges import HEADING, WAITING, Neighbourhood, Work, improve_at, pop, push
from framework_tsp._lengths import distance
from framework_tsp._tour import Tour, after, read, reverse, undo, wide, write


class Trials(NamedTuple):
    """What became of each ant."""

    detours: Indices
    growth: Floats
    """The change in the tour's length."""
    made: Indices
    """The length of its log, or 0 if it came back to the source."""
    flips: Indices


@helper
def _splice(work: Work, detour: Indices) -> None:
    """Move the detour's cities to just after its first, a segment at a time."""
    tour, here, k = work.tour, detour[0], 1
    step = -1 if detour[1] == after(tour, here, wide(-1)) else 1
    while detour[k] >= 0:
        first, following = detour[k], after(tour, here, step)
        if first == following:
            here, k = first, k + 1
            continue
        # The segment goes on for as long as the detour follows the tour, in either direction.
        forwards = detour[k + 1] == after(tour, first, step)
        way, last = step if forwards else -step, first
        k += 1
        while detour[k] == after(tour, last, way):
            last, k = detour[k], k + 1
        before = after(tour, first if forwards else last, -step)
        for city in (
            here,
            following,
            first,
            last,
            after(tour, first, -way),
            after(tour, last, way),
        ):
            push(work, city)
        is_between = forwards or last != following  # whether other cities come before the segment
        step = reverse(tour, following, last if forwards else first, step)
        if forwards:
            step = reverse(tour, last, first, step)
        if is_between:
            step = reverse(tour, before, following, step)
        here = last


@inline
def _edge_hash(one: int, other: int) -> int:
    mixed = np.uint64(min(one, other) * 2**32 + max(one, other)) * np.uint64(0x9E3779B97F4A7C15)
    return np.int64((mixed ^ (mixed >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9))  # type: ignore[return-value]


@inline
def _changes(tour: Tour, since: int) -> int:
    """A hash of the edges that the log has changed. An edge that comes back cancels itself."""
    changes = 0
    for flip in tour.flips[since : tour.made[0]]:
        a, b, c, d = wide(flip[0]), wide(flip[1]), wide(flip[2]), wide(flip[3])
        changes ^= _edge_hash(a, b) ^ _edge_hash(c, d) ^ _edge_hash(a, c) ^ _edge_hash(b, d)
    return changes


@inline
def _growth(moves: Neighbourhood, flips: Indices) -> float:
    growth, between = 0.0, moves.distances
    for flip in flips:
        a, b, c, d = wide(flip[0]), wide(flip[1]), wide(flip[2]), wide(flip[3])
        growth += distance(between, a, c) + distance(between, b, d)
        growth -= distance(between, a, b) + distance(between, c, d)
    return growth


@kernel
def take_up(tour: Tour, source: Indices) -> None:
    """Get a thread's tour ready for `try_detours`."""
    read(tour, source)


@kernel
def try_detours(
    moves: Neighbourhood,
    work: Work,
    fixed: Indices,
    pinned: Flags,
    trials: Trials,
    first: int,
    last: int,
) -> None:
    """Fill the rows of `trials` from `first` to before `last`, and leave the tour as it was.

    A detour ends before it would move a city that is `pinned`, such as a fixed end.
    """
    tour, room = work.tour, trials.flips.shape[1] - 6 * len(work.chain)
    for ant in range(first, last):
        detour, length = trials.detours[ant], 0
        while detour[length] >= 0 and not pinned[detour[length]]:
            length += 1
        if length < 2:
            continue
        detour[length], work.state[HEADING] = -1, 1
        _splice(work, detour)
        changes = _changes(tour, wide(0))
        while work.state[WAITING]:
            city, before = pop(work), tour.made[0]
            if changes and before <= room:
                improve_at(moves, work, fixed, city)
                changes ^= _changes(tour, before)
        made = trials.made[ant] = tour.made[0] if changes else 0
        trials.growth[ant] = _growth(moves, tour.flips[:made])
        for k in range(made):
            for end in range(4):
                trials.flips[ant, k, end] = tour.flips[k, end]
        undo(tour, wide(0))


@kernel
def merge(tour: Tour, trials: Trials, ants: Indices, merged: Indices) -> None:
    """Replay the logs of `ants` in turn, and list the result in `merged`.

    An ant is left out if one before it has changed an edge that it needs.
    """
    for ant in ants:
        for flip in trials.flips[ant, : trials.made[ant]]:
            first, last = wide(flip[1]), wide(flip[2])
            step = 1 if after(tour, first, wide(-1)) == flip[0] else -1
            if after(tour, first, -step) != flip[0] or after(tour, last, step) != flip[3]:
                undo(tour, wide(0))
                break
            reverse(tour, first, last, step)
        tour.made[0] = 0
    write(tour, wide(1), merged)
