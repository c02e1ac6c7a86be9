"""The compiled tabu search, on the graph in which each operation follows two others.

Those are the one before it in its job, and the one before it on its machine. A move to the left is
the mirror image of a move to the right, so each function is written once, for a given `side`.
"""

from typing import Any, NamedTuple

import numpy as np

from framework import Flags, Floats, Indices
from framework.toolkit import helper, inline, kernel, uniform

BEFORE, AFTER = 0, 1


class Shop(NamedTuple):
    """A schedule under search. A last operation of no time stands for 'no neighbour'."""

    times: Floats
    machines: Indices
    lasts: Indices  # the last operation of each job
    in_job: Indices  # by side and operation, the neighbour
    on_machine: Indices
    reach: Floats  # by side and operation, the longest chain that way, with the operation itself
    order: Indices  # every operation comes after both of those that it follows
    place: Indices  # the inverse of `order`
    column: Indices  # tells the operations of one machine apart
    tabu: Indices  # by operation and column, the step until which the two keep their order
    moves: Indices  # an operation, and the last one that it is to pass
    carried: Flags
    spare: Indices


def new_shop(problem: Any) -> Shop:
    none, lasts = len(problem.times), problem.firsts[1:] - 1
    # Unsigned indices spare the kernels a test for negative ones.
    in_job = (np.arange(none + 1) + np.array([[-1], [1]])).astype(np.uint32)
    in_job[BEFORE, problem.firsts] = in_job[AFTER, lasts] = none
    column = np.empty(none, np.uint32)
    for machine, load in enumerate(np.bincount(problem.machines)):
        column[problem.machines == machine] = np.arange(load)
    order, place, spare = np.zeros((3, none + 1), np.uint32)
    return Shop(
        np.append(problem.times, 0.0),
        problem.machines,
        lasts,
        in_job,
        np.empty_like(in_job),
        np.zeros(in_job.shape),
        order[:none],
        place,
        column,
        np.empty((none, column.max() + 1), np.int32),
        np.empty((4 * none, 2), np.uint32),
        np.zeros(none + 1, np.bool_),
        spare,
    )


@kernel
def load(shop: Shop, path: Indices) -> float:
    """Take up the schedule of a path, and return its makespan."""
    none, latest = len(path), shop.spare
    latest[:], shop.on_machine[:], shop.tabu[:] = none, none, 0
    for k, operation in enumerate(path):
        shop.order[k], shop.place[operation] = operation, k
        _link(shop, AFTER, latest[shop.machines[operation]], operation)
        latest[shop.machines[operation]] = operation
    _measure(shop, BEFORE, 0)
    _measure(shop, AFTER, none - 1)
    return _makespan(shop)


@kernel
def search(
    shop: Shop, best: Indices, least: float, first: int, last: int, tenure: float, stream: Indices
) -> float:
    """Make the steps from `first` to `last`. Keep the best path, and return its makespan."""
    makespan = _makespan(shop)
    for step in range(first, last):
        moves = _list_moves(shop, makespan, stream)
        if not moves:
            break
        chosen, lowest = int(uniform(stream) * moves), np.inf  # at random, if all are tabu
        for k in range(moves):
            estimate, tabu_until = _estimate(shop, shop.moves[k, 0], shop.moves[k, 1])
            if estimate < lowest and (tabu_until <= step or estimate < least):
                chosen, lowest = k, estimate
        until = step + 2 + int(2 * tenure * uniform(stream))
        _move(shop, shop.moves[chosen, 0], shop.moves[chosen, 1], until)
        makespan = _makespan(shop)
        if makespan < least:
            least = makespan
            for k, operation in enumerate(shop.order):
                best[k] = operation
    return least


@helper
def _list_moves(shop: Shop, makespan: float, stream: Indices) -> int:
    """Follow a random longest chain back, and list the moves in each block on one machine."""
    none, ends, moves, ties = len(shop.order), shop.reach[BEFORE], 0, 0
    for operation in shop.lasts:
        if ends[operation] == makespan:
            ties += 1
            if uniform(stream) * ties < 1:
                first = last = operation
    while first != none:
        in_job, on_machine = shop.in_job[BEFORE, first], shop.on_machine[BEFORE, first]
        lead = ends[on_machine] - ends[in_job]
        if on_machine != none and (lead > 0 or (lead == 0 and uniform(stream) < 0.5)):
            first = on_machine
            continue
        # Only a new first or last operation can shorten the chain, and not at the chain's own ends.
        if ends[last] < makespan:
            moves = _list_at_end(shop, AFTER, first, last, moves)
        if in_job != none:
            moves = _list_at_end(shop, BEFORE, last, first, moves)
        first = last = in_job
    return moves


@inline
def _list_at_end(shop: Shop, side: int, inner: int, end: int, moves: int) -> int:
    """Each operation of a block may go to its end, and the one at the end to each other's place."""
    while inner != end:
        following = shop.on_machine[side, inner]
        moves = _list_if_safe(shop, side, inner, end, moves)
        if following != end:
            moves = _list_if_safe(shop, 1 - side, end, inner, moves)
        inner = following
    return moves


@inline
def _list_if_safe(shop: Shop, side: int, moved: int, passed: int, moves: int) -> int:
    """A chain from the job's next operation to `passed` would become a cycle. It would be long."""
    then = shop.in_job[side, moved]
    if then == passed or shop.reach[side, then] >= shop.reach[side, passed] + shop.times[then]:
        return moves
    shop.moves[moves, 0], shop.moves[moves, 1] = moved, passed
    return moves + 1


@inline
def _estimate(shop: Shop, moved: int, passed: int) -> tuple[float, int]:
    """The longest chain through the operations that a move shifts, and until when it is tabu."""
    side = AFTER if shop.place[moved] < shop.place[passed] else BEFORE
    behind, ahead = shop.reach[1 - side], shop.reach[side]
    end, longest, tabu_until, other = behind[shop.on_machine[1 - side, moved]], 0.0, 0, moved
    while other != passed:
        other = shop.on_machine[side, other]
        end = max(end, behind[shop.in_job[1 - side, other]]) + shop.times[other]
        longest = max(longest, end + ahead[shop.in_job[side, other]])
        tabu_until = max(tabu_until, shop.tabu[moved, shop.column[other]])
    end = max(end, behind[shop.in_job[1 - side, moved]]) + shop.times[moved]
    rest = max(ahead[shop.in_job[side, moved]], ahead[shop.on_machine[side, passed]])
    return max(longest, end + rest), tabu_until


@helper
def _move(shop: Shop, moved: int, passed: int, until: int) -> None:
    """Put an operation just beyond another on its machine, and forbid the way back."""
    here, there = np.int64(shop.place[moved]), np.int64(shop.place[passed])
    side, other = AFTER if here < there else BEFORE, moved
    while other != passed:
        other = shop.on_machine[side, other]
        shop.tabu[moved, shop.column[other]] = shop.tabu[other, shop.column[moved]] = until
    _link(shop, side, shop.on_machine[1 - side, moved], shop.on_machine[side, moved])
    _link(shop, side, moved, shop.on_machine[side, passed])
    _link(shop, side, passed, moved)

    # In `order`, it carries along whatever must follow it. The others close up.
    stride, free, carried = 1 if side == AFTER else -1, here, 0
    for k in range(here, there + stride, stride):
        other = shop.order[k]
        in_job, on_machine = shop.in_job[1 - side, other], shop.on_machine[1 - side, other]
        if other == moved or shop.carried[in_job] or shop.carried[on_machine]:
            shop.carried[other], shop.spare[carried] = True, other
            carried += 1
        else:
            shop.order[free], shop.place[other] = other, free
            free += stride
    for other in shop.spare[:carried]:
        shop.order[free], shop.place[other], shop.carried[other] = other, free, False
        free += stride
    _measure(shop, BEFORE, min(here, there))
    _measure(shop, AFTER, max(here, there))


@inline
def _link(shop: Shop, side: int, operation: int, neighbour: int) -> None:
    shop.on_machine[side, operation], shop.on_machine[1 - side, neighbour] = neighbour, operation


@inline
def _measure(shop: Shop, side: int, changed: Any) -> None:
    """Work out `reach` again, from the first place in `order` at which it may have changed."""
    reach, in_job, on_machine = shop.reach[side], shop.in_job[side], shop.on_machine[side]
    for k in range(changed, len(shop.order)) if side == BEFORE else range(changed, -1, -1):
        operation = shop.order[np.uint32(k)]
        longer = max(reach[in_job[operation]], reach[on_machine[operation]])
        reach[operation] = longer + shop.times[operation]


@inline
def _makespan(shop: Shop) -> float:
    makespan = 0.0
    for operation in shop.lasts:
        makespan = max(makespan, shop.reach[BEFORE, operation])
    return makespan
