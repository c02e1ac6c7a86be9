"""The compiled local search: chains of sequential 2- and 3-exchanges.

Cities are named as by Lin and Kernighan: a move removes the arcs (t1, t2), (t3, t4) and (t5, t6),
and adds (t2, t3), (t4, t5) and (t6, t1). `step` is the way through the stored tour, 1 or -1,
that leads from t1 to t2. `side` is 0 where the salesman travels that way too, and 1 where he
travels against it.
"""

from typing import NamedTuple

import numpy as np

from framework import Floats, Indices
from framework.toolkit import helper, inline, kernel
from framework_tsp._distances import Places
from framework_tsp._lengths import Points, distance, for_kernels
from framework_tsp._tour import Tour, after, ahead, new_tour, read, reverse, undo, wide, write

# The kinds of move. A 2-opt move reverses one segment. A 3-opt move reverses two that overlap,
# reverses two that lie side by side, or swaps two without reversing either (or-opt).
_TWO_OPT, _OVERLAPPING, _SIDE_BY_SIDE, _OR_OPT = range(4)
MOVE_FIELDS = 6  # t2 to t6, and the kind
HEAD, WAITING, HEADING = range(3)
_EFFORT = 1000  # gains to make before returning to Python, which can look at the clock
_ROUNDING = 1e-14  # a gain below this share of its terms may be rounding, and lead to cycling


class Neighbourhood(NamedTuple):
    """The moves that the search may make."""

    distances: Floats | Points
    neighbours: Indices
    """The neighbour lists, by side, city and rank."""
    lengths: Floats
    """The distance to each of those neighbours, in rising order."""
    arcs: int
    """The most arcs that one move may exchange: 2 or 3."""
    reverses: bool
    """Whether a move may reverse a segment, which needs symmetric distances."""


def no_moves(distances: Floats | Places) -> Neighbourhood:
    """A neighbourhood that only measures."""
    shape = (2, len(distances), 0)
    return Neighbourhood(
        for_kernels(distances), np.empty(shape, np.int32), np.empty(shape), 2, True
    )


def fixed_arcs(cities: int, tour: Indices | None) -> Indices:
    """For each city, the next one on a tour at whose arcs no chain is to start. Without one, -1."""
    fixed = np.full(cities, -1, np.int32)
    if tour is not None:
        fixed[tour[:-1]], fixed[tour[-1]] = tour[1:], tour[0]
    return fixed


class Work(NamedTuple):
    """The tour that is being improved, and the search's own memory. Each thread needs its own."""

    tour: Tour
    chain: Indices
    queue: Indices
    """A circular queue of the cities whose don't-look bit is off."""
    queued: Indices
    state: Indices
    """The queue's `HEAD`, the cities `WAITING` in it, and the salesman's `HEADING` as a step."""


def new_work(cities: int, depth: int, flips: int = 0) -> Work:
    """Memory for chains of `depth` moves, whose log has room for `flips` and two chains."""
    chain, state = np.empty((depth, MOVE_FIELDS), np.int64), np.array([0, 0, 1], np.int64)
    queue, queued = np.zeros((2, cities), np.int32)
    return Work(new_tour(cities, flips + 6 * depth), chain, queue, queued, state)


@inline
def _length(moves: Neighbourhood, side: int, even: int, odd: int) -> float:
    """The arc between an even-numbered t and an odd-numbered one, in the direction of travel."""
    start, end = (even, odd) if side else (odd, even)
    return distance(moves.distances, start, end)


@helper
def _apply(tour: Tour, move: Indices, step: int) -> int:
    """Make a move by reversals, and return `step`."""
    t2, t3, t4, t5, t6, kind = move[0], move[1], move[2], move[3], move[4], move[5]
    if kind == _SIDE_BY_SIDE:
        return reverse(tour, t5, t3, reverse(tour, t2, t6, step))
    if kind == _OR_OPT:
        return reverse(tour, t5, t2, reverse(tour, t3, t6, reverse(tour, t2, t3, step)))
    step = reverse(tour, t2, t4, step)
    return step if kind == _TWO_OPT else reverse(tour, t4, t6, step)


@inline
def _was_added(chain: Indices, made: int, one: int, other: int) -> bool:
    """Whether the chain has added this arc. Lin and Kernighan forbid removing it again."""
    for move in range(made):
        for k in (0, 2):
            a, b = chain[move, k], chain[move, k + 1]
            if (a == one and b == other) or (a == other and b == one):
                return True
    return False


@inline
def _record(chain: Indices, made: int, move: tuple[int, ...]) -> None:
    for k in range(MOVE_FIELDS):
        chain[made, k] = move[k]


@helper
def _find(
    moves: Neighbourhood,
    tour: Tour,
    chain: Indices,
    made: int,
    t1: int,
    step: int,
    side: int,
    gain: float,
    sums: float,
) -> tuple[bool, float, float]:
    """Record in `chain[made]` the first move that shortens the tour, or else the most promising.

    `gain` is what the chain has saved with (t1, t2) removed, and `sums` is the size of its terms.
    Returns whether the tour is shorter, the gain with (t6, t1) still open, which is 0 if no move
    has promise, and the new `sums`.
    """
    t2, best, best_sums = after(tour, t1, step), 0.0, sums
    beyond, last = after(tour, t2, step), made == len(chain) - 1
    for i in range(moves.neighbours.shape[2]):
        t3, g1 = wide(moves.neighbours[side, t2, i]), gain - moves.lengths[side, t2, i]
        if g1 <= 0.0:  # the gain criterion: every partial sum of gains must be positive
            break
        if t3 == t1 or (t3 == beyond and moves.reverses):
            continue
        reach = ahead(tour, t2, t3, step)
        # With t4 before t3 the tour can be closed at once. With t4 after it, the cities from t2
        # to t3 form a subtour, which the third exchange must break.
        for subtour in range(0 if moves.reverses else 1, moves.arcs - 1):
            t4 = after(tour, t3, step if subtour else -step)
            g2 = g1 + _length(moves, side, t4, t3)
            if not subtour:
                shorter = g2 - _length(moves, side, t4, t1) > _ROUNDING * (sums + g2)
                promising = moves.arcs == 2 and not last and g2 > best
                if shorter or (promising and not _was_added(chain, made, t3, t4)):
                    _record(chain, made, (t2, t3, t4, t3, t4, _TWO_OPT))
                    best, best_sums = g2, sums + g2
                    if shorter:
                        return True, best, best_sums
            if moves.arcs != 3:
                continue
            for j in range(moves.neighbours.shape[2]):
                t5, g3 = wide(moves.neighbours[side, t4, j]), g2 - moves.lengths[side, t4, j]
                if g3 <= 0.0:
                    break
                inside = ahead(tour, t2, t5, step) < reach
                if t5 in (t1, t3) or (subtour and not inside):
                    continue
                for reversed_too in range(2 if subtour and moves.reverses and t5 != t2 else 1):
                    t6 = after(tour, t5, step if inside and not reversed_too else -step)
                    if t6 == t4:
                        continue
                    g4 = g3 + _length(moves, side, t6, t5)
                    shorter = g4 - _length(moves, side, t6, t1) > _ROUNDING * (sums + g2 + g4)
                    promising = not last and g4 > best and g4 > moves.lengths[side, t6, 0]
                    if shorter or (promising and not _was_added(chain, made, t5, t6)):
                        kind = (
                            _SIDE_BY_SIDE if reversed_too else _OR_OPT if subtour else _OVERLAPPING
                        )
                        _record(chain, made, (t2, t3, t4, t5, t6, kind))
                        best, best_sums = g4, sums + g2 + g4
                        if shorter:
                            return True, best, best_sums
    return False, best, best_sums


@inline
def _try_chain(moves: Neighbourhood, work: Work, t1: int, step: int, side: int) -> tuple[int, int]:
    """Make moves until the tour is shorter, or undo them all. Returns their number, and `step`."""
    tour, chain, kept = work.tour, work.chain, work.tour.made[0]
    gain = sums = _length(moves, side, after(tour, t1, step), t1)
    made = wide(0)  # a literal would be a type of its own
    while made < len(chain):
        shorter, gain, sums = _find(moves, tour, chain, made, t1, step, side, gain, sums)
        if not shorter and gain == 0.0:
            break
        step = _apply(tour, chain[made], step)
        made += 1
        if shorter:
            return made, step
    return 0, step * undo(tour, kept)


@inline
def push(work: Work, city: int) -> None:
    """Turn off a city's don't-look bit."""
    if not work.queued[city]:
        at, size = work.state[HEAD] + work.state[WAITING], len(work.queue)
        work.queue[at if at < size else at - size], work.queued[city] = city, 1
        work.state[WAITING] += 1


@inline
def pop(work: Work) -> int:
    """Take the first city from the queue."""
    head = work.state[HEAD]
    city = wide(work.queue[head])
    work.state[HEAD], work.queued[city] = head + 1 if head + 1 < len(work.queue) else 0, 0
    work.state[WAITING] -= 1
    return city


@helper
def improve_at(moves: Neighbourhood, work: Work, fixed: Indices, t1: int) -> None:
    """Try a chain from each of a city's arcs, and queue the cities of those that gain.

    No chain starts at the arc from `city` to `fixed[city]`. The log must have room for two chains.
    """
    for side in range(2):
        way = 1 - 2 * side
        step = work.state[HEADING] * way
        t2 = after(work.tour, t1, step)
        start, end = (t2, t1) if side else (t1, t2)
        if fixed[start] == end or (moves.reverses and fixed[end] == start):
            continue
        made, step = _try_chain(moves, work, t1, step, side)
        work.state[HEADING] = step * way
        for move in range(made):
            for field in range(MOVE_FIELDS - 1):
                push(work, work.chain[move, field])
            push(work, t1)


@kernel
def improve_tours(
    moves: Neighbourhood, work: Work, fixed: Indices, tours: Indices, done: int
) -> int:
    """Shorten tours in place, from row `done` on, until no chain from any city improves them.

    It pauses now and then, and returns the number of rows that are done. Call it again with that.
    """
    effort = _EFFORT
    while done < len(tours) and effort > 0:
        if not work.state[WAITING]:
            read(work.tour, tours[done])
            work.state[HEADING] = 1
            for city in tours[done]:
                push(work, wide(city))
        while work.state[WAITING] and effort > 0:
            work.tour.made[0] = 0
            improve_at(moves, work, fixed, pop(work))
            effort -= 1 if work.tour.made[0] else 0
        write(work.tour, work.state[HEADING], tours[done])
        done += not work.state[WAITING]
    return done
