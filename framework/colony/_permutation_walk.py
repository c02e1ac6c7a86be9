"""The walk through permutations, with candidate lists.

Once a trail has formed, two arcs hold nearly all the weight at a node. So an ant first draws as if
all its other candidates were unvisited, and looks at them only if the draw falls among them. If
it falls on the weight of visited ones, the ant draws again among the unvisited. This is rejection
sampling, and the distribution is exactly that of the random proportional rule.

For greedy steps, the candidates are sorted by a bound on their weight that no local update can
break. A step then weighs only the first few that are unvisited.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from framework.pheromone._transition import CLOSED, Packed, choose, from_fields, local_update, weigh
from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._compiling import helper, inline, kernel
from framework.toolkit._primitives import uniform

_NEGLIGIBLE = 1e-140  # below this, ranked weights may have underflowed, so they are recomputed
_MARGIN = 1 + 1e-12  # for rounding


class Ranking(NamedTuple):
    """Each node's candidates and their weights, with the two heaviest first, or their bounds."""

    nodes: Indices
    weights: Floats
    rest: Floats
    """The weight of all but those two."""


def walk_memory(ants: int, size: int) -> tuple[Indices, Indices, Floats, Indices, Indices]:
    """What `walk_permutations` calls `tours`, `places`, `free`, `spans` and `buffer`."""
    tours, places = np.empty((2, ants, size), np.int32)
    spans, buffer = np.empty((ants, 2), np.int64), np.empty(size + 1, np.int32)
    return tours, places, np.empty((ants, size)), spans, buffer


@helper
def _rank_candidates(packed: Packed, candidates: Indices, ranking: Ranking) -> None:
    """Fill `ranking`, for lists of two or more candidates."""
    nodes, weights, rest = ranking
    count = candidates.shape[1]
    for here in range(len(candidates)):
        weigh(packed, here, candidates[here], count)
        for k in range(count):
            nodes[here, k], weights[here, k] = candidates[here, k], packed.scratch[0, k]
        for front in range(2):  # two passes of selection sort
            top, greatest = front, weights[here, front]
            for k in range(front + 1, count):
                if weights[here, k] > greatest:
                    top, greatest = k, weights[here, k]
            nodes[here, front], nodes[here, top] = nodes[here, top], nodes[here, front]
            weights[here, front], weights[here, top] = greatest, weights[here, front]
        total = 0.0
        for k in range(2, count):
            total += weights[here, k]
        rest[here] = total
        if packed.heuristic[here, nodes[here, 0]] == CLOSED:  # then all of them are
            weights[here], rest[here] = 0.0, 0.0


@inline
def _weight(packed: Packed, tau: float, here: int, node: int) -> float:
    """For alpha 1. With a test of alpha here, the compiler would take the power in either case."""
    return float(tau * packed.heuristic_weight[np.uint64(here), np.uint32(node)])


@helper
def _sort_candidates(packed: Packed, ranking: Ranking) -> None:
    """Sort `ranking` by the greatest weight that each candidate can have during this walk.

    The local update moves the trail towards tau0. The order changes little from one walk to the
    next, so insertion sort is quick.
    """
    floor = packed.tau0 if packed.xi else 0.0
    for here in range(len(ranking.nodes)):
        nodes, bounds = ranking.nodes[here], ranking.weights[here]
        trail, is_sound, is_sorted = packed.rows.pool[packed.rows.slot[here]], True, True
        last = math.inf
        for k in range(len(nodes)):
            tau = trail[np.uint32(nodes[k])]
            is_sound &= (tau >= 0.0) & (tau < math.inf)
            bound = _weight(packed, tau if tau > floor else floor, here, nodes[k]) * _MARGIN
            is_sorted &= bound <= last
            bounds[k] = last = bound
        for k in range(0 if is_sorted else len(nodes)):
            node, bound, at = nodes[k], bounds[k], k
            while at and bounds[np.uint64(at - 1)] < bound:
                nodes[at], bounds[at] = nodes[at - 1], bounds[at - 1]
                at -= 1
            nodes[np.uint64(at)], bounds[np.uint64(at)] = node, bound
        if not is_sound:
            weigh(packed, here, nodes, len(nodes))  # which refuses the trail


@inline
def _heaviest(packed: Packed, ranking: Ranking, here: int, free: Floats) -> int:
    """The unvisited candidate of greatest weight, or -1 if none is, or rounding would decide."""
    row = np.uint64(here)
    nodes, bounds = ranking.nodes[row], ranking.weights[row]
    trail, heaviest, greatest, ties = packed.rows.pool[packed.rows.slot[row]], -1, _NEGLIGIBLE, 0
    # Mostly the first two are the way on and the way back. No branch has to guess which is which.
    one, other = np.uint32(nodes[0]), np.uint32(nodes[1])
    first = _weight(packed, trail[one], here, nodes[0]) * free[one]
    second = _weight(packed, trail[other], here, nodes[1]) * free[other]
    rival = max(min(first, second), bounds[2] if len(bounds) > 2 else 0.0, _NEGLIGIBLE)
    if rival < max(first, second) < math.inf:
        return int(np.int64(nodes[np.uint64(second > first)]))
    for k in range(len(nodes)):
        if bounds[k] < greatest:
            break
        node = int(np.int64(nodes[k]))
        weight = _weight(packed, trail[np.uint64(node)], here, node) * free[np.uint64(node)]
        if weight == greatest:  # each of the tied candidates ends up as likely as the others
            ties += 1
            heaviest = node if uniform(packed.stream) * ties < 1.0 else heaviest
        elif weight > greatest:
            heaviest, greatest, ties = node, weight, 1
    return heaviest if greatest < math.inf else -1


@inline
def _draw_ranked(packed: Packed, ranking: Ranking, here: int, free: Floats) -> int:
    """Draw an unvisited candidate, or return -1 if their total weight is negligible."""
    nodes, weights, rest = ranking
    row, cumulative = np.uint64(here), packed.scratch
    first = weights[row, 0] * free[np.uint32(nodes[row, 0])]
    both = first + weights[row, 1] * free[np.uint32(nodes[row, 1])]
    target = uniform(packed.stream) * (both + rest[row])
    if target < both and both > _NEGLIGIBLE:
        return int(nodes[row, np.uint64(target >= first)])
    # The draw fell beyond the first two, so the other candidates' true weights are needed.
    total = 0.0
    for k in range(nodes.shape[1]):
        total += weights[row, k] * free[np.uint32(nodes[row, k])]
        cumulative[0, k] = total
    if total <= _NEGLIGIBLE:
        return -1
    if target >= total:  # rejected: it fell on the weight of visited candidates
        target = uniform(packed.stream) * total
    position = 0
    for k in range(nodes.shape[1] - 1):
        position += cumulative[0, k] <= target
    return int(nodes[row, position])


@inline
def _choose_in_general(
    packed: Packed,
    here: int,
    listed: Indices,
    unvisited: Indices,
    free: Floats,
    buffer: Indices,
    q0: float,
) -> int:
    """The next node under any transition rule, from the unvisited candidates in `listed`."""
    count = 0
    for node in listed:
        buffer[np.uint64(count)] = node
        at = np.uint32(node)
        count += (free[at] > 0.0) & (packed.heuristic[here, at] != CLOSED)
    # When every candidate has been visited, the ant takes the best of the other nodes.
    q0 = 1.0 if len(listed) and not count else q0
    return choose(packed, here, buffer if count else unvisited, count or len(unvisited), q0)


@inline
def _visit(tour: Indices, place: Indices, free: Floats, step: int, node: int) -> None:
    """Swap a node to the front of the unvisited tail."""
    displaced, vacated = np.uint32(tour[step]), np.uint32(place[np.uint64(node)])
    tour[vacated], place[displaced] = displaced, vacated
    tour[step], place[np.uint64(node)] = node, step
    free[np.uint64(node)] = 0.0


@kernel
def walk_permutations(
    rows: Any,
    rest: Any,
    candidates: Indices,
    fields: Any,
    symmetric: bool,
    given: Indices,
    steps: int,
    memory: Any,
) -> None:
    """Fill `tours`, a row an ant, with the nodes that are `given` and up to `steps` more.

    `rows` and `rest` are what `from_fields` takes, and `fields` are those of a `Ranking`.
    `given` has -1 for no node. An ant that is given none starts from a random one. `spans` gets
    the first position that each ant chooses for itself, and the one at which it stops.

    While a tour is built, the tail of its row holds the unvisited nodes, and `places` gives each
    node's position in the row. `free` is 1.0 for an unvisited node and 0.0 for a visited one, so
    that a product can replace a branch.
    """
    packed, ranking = from_fields(rows, rest), Ranking(*fields)
    tours, places, free, spans, buffer = memory
    ants, size = tours.shape
    fits = packed.alpha == 1.0 if packed.q0 else not packed.xi
    ranked = candidates.shape[1] >= 2 and not packed.transition and fits
    if ranked and packed.q0:
        _sort_candidates(packed, ranking)
    elif ranked:
        _rank_candidates(packed, candidates, ranking)
    for ant in range(ants):
        for node in range(size):
            tours[ant, node] = places[ant, node] = node
            free[ant, node] = 1.0
        known = 0
        for node in given[ant]:
            if node >= 0:
                _visit(tours[ant], places[ant], free[ant], known, node)
                known += 1
        spans[ant, 0], spans[ant, 1] = known, known + steps
        if not known:
            _visit(tours[ant], places[ant], free[ant], 0, int(uniform(packed.stream) * size))
    # Ants move in parallel, as the local update requires. The last step closes the tour.
    for step in range(1, size + 1):
        for ant in range(ants):
            # The ant that chose the last node also closes the tour.
            if not spans[ant, 0] <= min(step, size - 1) < spans[ant, 1]:
                continue
            tour, place = tours[ant], places[ant]
            here, there = int(np.int64(tour[step - 1])), int(np.int64(tour[0]))
            if step < size:
                there, q0 = -1, packed.q0
                if ranked and q0:
                    q0 = 1.0 if uniform(packed.stream) < q0 else 0.0
                    there = _heaviest(packed, ranking, here, free[ant]) if q0 else -1
                elif ranked:
                    there = _draw_ranked(packed, ranking, here, free[ant])
                if there < 0:
                    choices = candidates[here], tour[step:], free[ant], buffer
                    there = _choose_in_general(packed, here, *choices, q0)
                _visit(tour, place, free[ant], step, there)
            local_update(packed, here, there)
            if symmetric:
                local_update(packed, there, here)
