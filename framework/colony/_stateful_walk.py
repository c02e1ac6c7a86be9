"""The walk with state. The same loops run compiled, or in Python if the graph's methods need it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from framework.pheromone._likelihood import follow_by_worth
from framework.pheromone._transition import (
    BAD_WORTH,
    CLOSED,
    Packed,
    check_worths,
    choose_by_worth,
    local_update,
)
from framework.pheromone._transition import for_thread as for_thread
from framework.toolkit._arrays import Flags, Floats, Indices
from framework.toolkit._compiling import inline, inline_kernel
from framework.toolkit._method_loops import Loops, MethodLoops

WALKING, COMPLETE, STUCK, PAUSED = range(4)
"""How an ant stands. `STUCK` is at a dead end, and `PAUSED` has used the steps it was allowed."""
_GIVEN, _CANDIDATES, _ALL = range(3)  # where an ant looks for an open option, in this order
WALK, REPLAY = 0, 1
BAD_POINT = "`point` must give a row of the trail"
BAD_LIST = "`list_open_options` must list columns of the trail, and return how many"


class Layout(NamedTuple):
    """What `StatefulGraph.lay_out` was told."""

    points: int
    repeats: Flags
    candidates: Indices
    symmetric: bool
    must_finish: bool
    """Whether a path is complete only when the graph's `finished` says so."""


class Ants(NamedTuple):
    """The core's own record of each ant, and working memory."""

    paths: Indices
    """Before the walk, the steps that are given, with -1 for each of the others."""
    length: Indices
    limit: Indices
    """The length at which the ant pauses."""
    status: Indices
    left: Indices
    untaken: Indices
    """The options that can still be taken come first in the ant's row, and `left` counts them."""
    place: Indices
    """The inverse of `untaken`."""
    listed: Indices
    worths: Floats
    offered: Indices
    """The sum of the open options at all steps. It is -1 if that is not to be counted."""


def new_ants(count: int, max_steps: int, options: int) -> Ants:
    """Memory that can serve one walk after another."""
    paths, counts = np.empty((count, max_steps), np.int64), np.empty((4, count), np.int64)
    lists = np.empty((2, count, options), np.int32)
    scratch = np.empty(options, np.int32), np.empty(options), np.empty(1, np.int64)
    return Ants._make([paths, *counts, *lists, *scratch])


def some_of(ants: Ants, rows: slice) -> Ants:
    """Some of the ants, with working memory of their own, so that a thread can walk them."""
    shared, scratch = ants[:-3], ants[-3:]
    return Ants._make([*(array[rows] for array in shared), *map(np.empty_like, scratch)])


@inline_kernel
def _reset(ants: Ants, given: Indices, steps: int, counting: bool) -> None:
    """Get the ants ready to take the steps that are `given`, and then up to `steps` more."""
    options, ants.offered[0] = len(ants.listed), 0 if counting else -1
    for k in range(len(ants.paths)):
        known, ants.paths[k] = 0, -1
        for position in range(given.shape[1]):
            if given[k, position] >= 0:
                ants.paths[k, known] = given[k, position]
                known += 1
        ants.length[k], ants.limit[k] = 0, known + steps
        ants.status[k], ants.left[k] = WALKING, options
        untaken, place = ants.untaken[k], ants.place[k]
        for option in range(options):
            untaken[option] = place[option] = option


def loops(steps: tuple[Any, ...], compiler: Callable[[Any], Any] | None) -> tuple[Any, Any]:
    """The functions `walk` and `replay` for a graph's methods, compiled if there is a compiler."""
    point, list_open_options, worth, move, finished, as_graph, load, store = steps

    def next_option(
        packed: Packed,
        layout: Layout,
        ants: Ants,
        k: int,
        graph: Any,
        ant: Any,
        row: int,
        likelihood: Any,
    ) -> int:
        """The option that ant k takes, or -1 if none is open."""
        step, worths, left = ants.length[k], ants.worths, ants.left[k]
        count = list_open_options(graph, ant, ants.listed)
        if count != -1:
            left = _bring_forward(ants, k, count)
        given = ants.paths[k, step] >= 0
        first = _GIVEN if given else _CANDIDATES if layout.candidates.shape[1] else _ALL
        for source in range(first, _ALL + 1):
            options = ants.untaken[k, :left]
            if source != _ALL:
                wanted = (
                    ants.paths[k, step : step + 1] if source == _GIVEN else layout.candidates[row]
                )
                options = ants.listed[: _untaken(wanted, ants.place[k], left, ants.listed)]
            for position in range(len(options)):
                # The casts tell the compiler that no index is negative.
                worths[position] = worth(graph, ant, np.int64(np.uint32(options[position])))
            if likelihood is None:
                taken = _choose(packed, ants, row, options, source == _GIVEN)
            else:
                own = likelihood.paths[k, step]
                taken = follow_by_worth(
                    packed, likelihood, k, row, options, worths, ants.listed, own
                )
            if taken >= 0:
                return taken
        return -1

    def walk(
        packed: Packed, layout: Layout, ants: Ants, task: Any, constants: Any, states: Any
    ) -> None:
        """Fill `ants.paths`. `task` has the ants' random streams, and arguments of `_reset`.

        It ends with None, or with a `Likelihood` whose paths the ants follow as far as they can.
        """
        streams, given, steps, counting, likelihood = task
        _reset(ants, given, steps, counting)
        graph, walking = as_graph(constants), len(ants.paths)
        # Under a local update, ants move in parallel. Otherwise each walks to its end in turn.
        stretch = 1 if packed.xi > 0.0 else ants.paths.shape[1] + 1
        while walking:
            for k in range(len(ants.paths)):
                if ants.status[k] != WALKING:
                    continue
                ant, status, packed.stream[0] = load(states, k), WALKING, streams[k]
                for _ in range(stretch):
                    step = ant.step = ants.length[k]
                    if finished(graph, ant):
                        status = COMPLETE
                        break
                    option = -1
                    if step < ants.paths.shape[1]:
                        if step >= ants.limit[k]:
                            status = PAUSED
                            break
                        row = ant.point = point(graph, ant)
                        if not 0 <= row < layout.points:
                            raise IndexError(BAD_POINT)
                        option = next_option(packed, layout, ants, k, graph, ant, row, likelihood)
                    if option < 0:
                        status = STUCK if layout.must_finish else COMPLETE
                        break
                    _take(packed, layout, ants, k, row, option)
                    move(graph, ant, option)
                store(states, k, ant)
                streams[k] = packed.stream[0]
                if status == COMPLETE:  # perhaps before it came to all the given steps
                    ants.paths[k, ants.length[k] :] = -1
                ants.status[k] = status
                walking -= status != WALKING

    def replay(points: int, paths: Indices, rows: Indices, constants: Any, states: Any) -> None:
        """Put into `rows` the decision point at which each step of `paths` was taken."""
        graph = as_graph(constants)
        for k in range(len(paths)):
            ant, step = load(states, k), 0
            for position in range(paths.shape[1]):
                if paths[k, position] >= 0:
                    ant.step = step
                    rows[k, position] = row = ant.point = point(graph, ant)
                    if not 0 <= row < points:
                        raise IndexError(BAD_POINT)
                    move(graph, ant, paths[k, position])
                    step += 1

    if not compiler:
        return walk, replay
    next_option = inline(next_option)
    return compiler(walk), compiler(replay)


def walker(graph: Any, fields: tuple[str, ...]) -> MethodLoops:
    """The loops for one graph, whose ants have the attributes `fields`."""
    methods = ("point", "list_open_options", "worth", "move", "finished")
    faults = (BAD_POINT, BAD_LIST, BAD_WORTH)
    return MethodLoops(Loops(loops, methods, "ant", "walk", faults), graph, fields)


@inline_kernel
def _bring_forward(ants: Ants, k: int, count: int) -> int:
    """Move the first `count` of `listed` to the front of the ant's `untaken`, and count them.

    An option that is taken, or is listed for the second time, is passed over.
    """
    if not 0 <= count <= len(ants.listed):
        raise IndexError(BAD_LIST)
    front = 0
    for position in range(count):
        option = ants.listed[position]
        if not 0 <= option < len(ants.listed):
            raise IndexError(BAD_LIST)
        if front <= ants.place[k, option] < ants.left[k]:
            _put(ants, k, option, front)
            front += 1
    return front


@inline_kernel
def _put(ants: Ants, k: int, option: int, position: int) -> None:
    """Swap an option with the one at a position of the ant's `untaken`."""
    gap, moved = ants.place[k, option], ants.untaken[k, position]
    ants.untaken[k, gap], ants.place[k, moved] = moved, gap
    ants.untaken[k, position], ants.place[k, option] = option, position


@inline_kernel
def _untaken(wanted: Indices, place: Indices, left: int, listed: Indices) -> int:
    """Put those of `wanted` that can still be taken into `listed`, and count them."""
    count = 0
    for option in wanted:
        listed[np.uint64(count)] = option
        count += (option >= 0) & (place[np.uint64(max(option, 0))] < left)
    return count


@inline_kernel
def _choose(packed: Packed, ants: Ants, row: int, options: Indices, given: bool) -> int:
    """One of `options` by the transition rule, or -1. A step that is `given` is taken if open."""
    if given:
        is_open = check_worths(ants.worths, len(options)) > 0
        is_open = is_open and packed.heuristic[row, options[0]] != CLOSED
        return int(np.int64(options[0])) if is_open else -1
    if ants.offered[0] >= 0:
        ants.offered[0] += check_worths(ants.worths, len(options))
    return choose_by_worth(packed, row, options, ants.worths, ants.listed)


@inline_kernel
def _take(packed: Packed, layout: Layout, ants: Ants, k: int, row: int, option: int) -> None:
    """Record a step, and close its option unless that may be repeated."""
    step = ants.length[k]
    if ants.paths[k, step] != option:  # a step that was given leaves the trail as it is
        local_update(packed, row, option)
        if layout.symmetric:
            local_update(packed, option, row)
    ants.paths[k, step], ants.length[k] = option, step + 1
    if not layout.repeats[option]:
        ants.left[k] -= 1
        _put(ants, k, option, ants.left[k])
