"""The walk through layers for the Ant Colony System, most of whose steps are greedy.

A greedy step needs only a decision point's heaviest option. That is found once, together with the
level to which the local update may wear its trail down before another option could catch up. Until
then, a greedy step looks at no other option. The distribution is that of `walk_step_by_step`.

The greedy steps between two draws are counted off by one geometric random number. Where all ants
stand at one point, those steps are taken together, since n local updates have a closed form.
"""

import math
from typing import Any

import numpy as np

from framework.colony._layered_walk import accumulate, invert
from framework.pheromone._trail_kernels import own_slot
from framework.pheromone._transition import UNDERFLOW, Packed, choose, from_fields, weigh
from framework.toolkit._arrays import Flags, Floats, Indices
from framework.toolkit._compiling import helper, inline, kernel
from framework.toolkit._primitives import uniform

_HEAVIEST = np.dtype([("version", np.int32), ("option", np.int32), ("limit", np.float64)])
_SHARED_ROW = -1  # the version of a record that is valid as long as its trail row is flat
_TIED = math.inf  # a limit that no trail is above
_ABOVE, _BELOW = 1 + 1e-12, 1 - 1e-12  # margins for rounding


def heaviest_memory(points: int) -> Any:
    """A record for each point, and one for the current version.

    A point's `option` is heavier than all others while its trail is above `limit`.
    """
    return np.zeros(points + 1, _HEAVIEST)


@kernel
def walk_greedily(
    rows: Any, rest: Any, heaviest: Any, kept: Floats, width: int, linked: Flags, paths: Indices
) -> None:
    """Fill `paths`, which has a row a layer and a column an ant.

    `rows` and `rest` are what `from_fields` takes.
    `heaviest` is from `heaviest_memory`, and lasts from call to call.
    `kept[n]` gets the share of an entry's excess over tau0 that is left after n local updates.
    """
    packed = from_fields(rows, rest)
    version = heaviest[-1]["version"] = heaviest[-1]["version"] % 2**30 + 1
    ants = int(paths.shape[1])
    for n in range(ants + 1):
        kept[n] = kept[n - 1] * (1.0 - packed.xi) if n else 1.0
    per_log = 1.0 / math.log(packed.q0) if packed.q0 < 1.0 else -math.inf
    greedy = _greedy_steps(packed, per_log)
    for layer in range(len(paths)):
        before, taken, first = paths[layer - 1], paths[layer], layer * width
        link, ant = int(linked[layer]), 0
        while True:
            end = min(ant + greedy, ants)
            greedy -= end - ant
            if not link and end > ant:
                record = heaviest[first]
                _refresh(packed, first, record, version, kept[ants])
                option = int(np.int64(record["option"]))
                if _stays_above(packed, first, option, kept[end - ant - 1], record["limit"]):
                    _local_updates(packed, first, option, kept[end - ant])
                    taken[ant:end], ant = option, end
            for other in range(ant, end):
                point = first + int(np.int64(before[np.uint64(other)])) * link
                record = heaviest[np.uint64(point)]
                _refresh(packed, point, record, version, kept[ants])
                option = int(np.int64(record["option"]))
                if not packed.rows.pool[_slot(packed, point), np.uint64(option)] > record["limit"]:
                    option = _greedy_in_general(packed, point, record)
                _local_updates(packed, point, option, kept[1])
                taken[np.uint64(other)] = option
            if end == ants:
                break
            point = first + int(np.int64(before[end])) * link
            taken[end] = option = _draw(packed, point)
            if packed.rows.pool[_slot(packed, point), option] < packed.tau0:
                heaviest[point]["version"] = 0  # the local update will raise this option
            _local_updates(packed, point, option, kept[1])
            ant, greedy = end + 1, _greedy_steps(packed, per_log)


@inline
def _slot(packed: Packed, point: int) -> Any:
    return np.uint64(packed.rows.slot[np.uint64(point)])


@inline
def _refresh(packed: Packed, point: int, record: Any, version: int, kept: float) -> None:
    needed = version if _slot(packed, point) else _SHARED_ROW
    if record["version"] != needed:
        record["version"] = needed
        if needed == _SHARED_ROW or not _is_still_heaviest(packed, point, record, kept):
            _find_heaviest(packed, point, record)


@inline
def _stays_above(packed: Packed, point: int, option: int, kept: float, limit: float) -> bool:
    tau = packed.rows.pool[_slot(packed, point), np.uint64(option)]
    return bool((tau > limit) & (packed.tau0 + (tau - packed.tau0) * kept > limit))


@inline
def _local_updates(packed: Packed, point: int, option: int, kept: float) -> None:
    """Local updates, after which so much is `kept` of the entry's excess over tau0."""
    tau = packed.rows.pool[_slot(packed, point), np.uint64(option)]
    if packed.xi and tau != packed.tau0:  # a row that does not change can stay shared
        slot = _slot(packed, point) or np.uint64(own_slot(packed.rows, point))
        packed.rows.pool[slot, np.uint64(option)] = packed.tau0 + (tau - packed.tau0) * kept


@inline
def _greedy_steps(packed: Packed, per_log: float) -> int:
    """How many steps are greedy before the next draw. `per_log` is 1 / log(q0)."""
    steps = math.log(1.0 - uniform(packed.stream)) * per_log
    return int(steps) if steps < 2.0**62 else 2**62


@inline
def _is_still_heaviest(packed: Packed, point: int, record: Any, kept: float) -> bool:
    """Whether the last heaviest option stays so even if all ants take it. The loop vectorises."""
    option = np.uint64(record["option"])
    trail = packed.rows.pool[_slot(packed, point)]
    weights = packed.heuristic_weight[np.uint64(point)]
    limit = min(trail[option], packed.tau0 + (trail[option] - packed.tau0) * kept) * _BELOW
    least, rivals = limit * weights[option] * _BELOW, 0
    for k in range(len(trail)):
        rivals += (not trail[k] * weights[k] < least) | (trail[k] < 0.0)
    record["limit"] = limit
    return bool(rivals == 1 and packed.alpha == 1.0 and UNDERFLOW < least < math.inf)


@helper
def _find_heaviest(packed: Packed, point: int, record: Any) -> None:
    weigh(packed, point, packed.options, len(packed.options))
    weights, top, runner_up = packed.scratch[0], 0, 0.0
    for k in range(1, len(weights)):
        runner_up = max(runner_up, min(weights[k], weights[top]))
        top = k if weights[k] > weights[top] else top
    record["option"], slot = top, packed.rows.slot[point]
    if runner_up == weights[top]:
        record["limit"] = _TIED
    elif slot and packed.alpha:
        share = max(runner_up / weights[top], 1e-300) ** (1.0 / packed.alpha)
        record["limit"] = packed.rows.pool[slot, top] * share * _ABOVE
    else:  # the trail's level does not matter
        record["limit"] = -math.inf


@helper
def _greedy_in_general(packed: Packed, point: int, record: Any) -> int:
    """A greedy step where options tie, or the heaviest one has been worn down to its limit."""
    weights = packed.heuristic_weight[point]
    if not packed.rows.slot[point] and weights[record["option"]] == 1.0:
        # On a flat row, the options of the greatest heuristic weight tie. That weight is 1.
        while True:
            option = int(uniform(packed.stream) * len(weights))
            if weights[option] == 1.0:
                return option
    if record["limit"] != _TIED:
        _find_heaviest(packed, point, record)
        if packed.rows.pool[packed.rows.slot[point], record["option"]] > record["limit"]:
            return int(np.int64(record["option"]))
    record["version"] = 0
    return choose(packed, point, packed.options, len(packed.options), 1.0)


@inline
def _draw(packed: Packed, point: int) -> int:
    """An option by the random proportional rule."""
    accumulate(packed, point)
    return invert(packed.scratch[0], uniform(packed.stream) * packed.scratch[0, -1])
