"""Grid refinement for cascades, real outlets and long horizons."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from framework import Flags, Floats, Graph
from framework_reservoir.graphs._grid_graph import GridGraph
from framework_reservoir.graphs._refinement import GridRefinement, renewals
from framework_reservoir.model._repair import decisions_of, to_schedules, with_demands
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._schedule import Flows, Schedule, flows_of, total_minimum
from framework_reservoir.model._system import System
from framework_reservoir.objectives._hydropower import PlantObjective
from framework_reservoir.objectives._weighted_sum import has_term
from framework_reservoir.policies._policy import standard_policy

if TYPE_CHECKING:
    from framework import Search

# The chance of each feature in a round. No single corridor suits all problems, so they take turns.
_FOLLOWS, _SPREADS, _RENEWS, _WIDENS = 0.45, 0.6, 0.5, 0.3
_RAMPS = ((500, 5000), (0.15, 0.6))  # by the number of periods, since droughts then span more
_ROUNDS = 4000  # beyond which they grow with the fourth root of the budget
_COARSE_ARCS = 1_000_000  # of the first grid, over a long horizon


class ActiveSetRefinement(GridRefinement):
    """Like `grid`, with corridors that keep to the limits which the best schedule lies on.

    Holding an offset from the best schedule should break no limit and cost no more than it must.
    So an outflow that is on a limit stays on it, even where the limit depends on the level, and
    one that is free takes up what the offset changes in evaporation. Some corridors widen and
    narrow gradually, which spreads a change over many periods. The standard policy is one start.
    """

    name = "active-set"
    _withdrawal_rounds = 0.15

    def defaults(self, problem: System) -> Mapping[str, Any]:
        defaults = super().defaults(problem)
        levels = int(np.clip(np.sqrt(_COARSE_ARCS / problem.periods), 5, 19))
        own = {"grid-graph.levels": levels, "grid.momentum": 0.15, "grid.finest": 2e-4}
        return {**defaults, "parameters": defaults["parameters"] | own}

    def rounds(self, graph: Any, search: "Search") -> Iterator[tuple[Graph, float]]:
        if isinstance(graph, GridGraph):
            try_plain_schedules(graph, search)
        yield from super().rounds(graph, search)

    def _iterations(self, search: "Search") -> float:
        """A round's table costs far more than its ants, so a large budget buys few more rounds."""
        rounds = (search.budget.evaluations or 0) * search.iterations / search.evaluations
        return float(self.round_length * max(1.0, rounds / (self.round_length * _ROUNDS)) ** 0.75)

    def corridors(self, graph: GridGraph, search: "Search") -> Callable[[float], GridGraph]:
        corridor, rng = super().corridors(graph, search), search.rng
        # Fine steps open the way for wide ones again, so some rounds go back to an earlier spacing.
        return lambda age: corridor(age * rng.random() if rng.random() < _WIDENS else age)

    def _shape(
        self, graph: GridGraph, best: Schedule, offsets: Floats, stretch: float, rng: Generator
    ) -> None:
        """Let offsets rise and fall in ramps, or else keep the outflows on their limits."""
        system = graph.problem
        if rng.random() < np.interp(system.periods, *_RAMPS):
            offsets *= _ramps(system.periods, rng)[:, None]
        else:
            anew = renewals(system, stretch, rng) & (rng.random() < _RENEWS)
            _carry(graph, best, offsets, anew, rng.random() < _FOLLOWS, rng.random() < _SPREADS)


def try_plain_schedules(graph: GridGraph, search: "Search") -> None:
    """Score the fullest schedule and the standard policy's, each repaired to keep the limits.

    A corridor moves one step of water in a round, so a start that wastes much takes long to mend.
    """
    system = graph.problem
    targets = [with_demands(system, np.array([r.highest for r in system.reservoirs]), 1)]
    if policy := standard_policy(system, targets[0][: len(system.reservoirs), 0]):
        targets.append(decisions_of(policy))
    if affordable := targets[: search.affordable(len(targets))]:
        limits = (graph.useful_release, graph.least_release)
        search.evaluate(to_schedules(system, np.array(affordable), *limits))


def _ramps(periods: int, rng: Generator) -> Floats:
    """A triangular wave by boundary. Its height grows with the root of its random width."""
    width = round(2 * (periods / 3) ** rng.random()) or 1
    phase = (np.arange(periods + 1) + rng.integers(2 * width)) % (2 * width)
    return np.asarray((width - np.abs(phase - width)) / np.sqrt(width))


def _carry(
    graph: GridGraph, best: Schedule, offsets: Floats, anew: Flags, follows: bool, spreads: bool
) -> None:
    """Let each offset change from period to period as the water would, from upstream down.

    If it `follows`, an outflow stays on a limit that depends on the level. If it `spreads`, the
    last lake releases in each period what all lakes save in evaporation, and not in one lump.
    """
    from framework_reservoir.model._balance_kernels import carry_offsets, evaporation_of

    system, designed = graph.problem, offsets.copy()
    has_power = has_term(graph.objective, PlantObjective)
    step, slopes = np.abs(designed[:, 0]).max(), np.zeros(system.periods)
    flow = np.zeros((len(system.reservoirs), system.periods, offsets.shape[2]))
    for index in system.order:
        reservoir, flows = system.reservoirs[index], flows_of(system, best, index)
        flow[index] = flow[system.above(index)].sum(axis=0)
        storage = np.array([best.storage[index], graph.low[index], graph.high[index]])
        if (storage[1] == storage[2]).all():  # a junction passes the change on
            continue
        if follows:
            slopes = _slopes(system, reservoir, flows, step, has_power)
        restart = anew
        if spreads and reservoir.below is None:
            basin = [k for k in range(len(flow)) if k != index and index in system.course(k)]
            offsets[index] += (designed[basin] - offsets[basin]).sum(axis=0)
            restart = anew | (_is_free(reservoir, flows, step / 100) & (slopes == 0))
        evaporation = evaporation_of(reservoir)
        carry_offsets(evaporation, storage, slopes, restart, offsets[index], flow[index])


def _is_free(reservoir: Reservoir, flows: Flows, margin: float) -> Flags:
    """Whether the outflow of each period is clear of its limits."""
    room = flows.release + flows.spill - reservoir.outlet_capacity(flows.start)
    least = reservoir.release_min + total_minimum(reservoir)
    return (flows.outflow > least + margin) & (np.abs(room) > margin)


def _slopes(
    system: System, reservoir: Reservoir, flows: Flows, step: float, has_power: bool
) -> Floats:
    """How the outflow follows the storage, where a step would take it across a slanting limit."""
    release, spill, start, end, _ = flows
    limits: list[Callable[[float], Floats]] = []
    if has_power and (plant := reservoir.plant):
        needed = plant.capacity_mw / (plant.mw_per_flow_and_head * system.flow_per_volume)
        limits.append(lambda s: needed / system.head(reservoir, start + s, end + s).clip(1e-9))
    if reservoir.outlet:
        limits.append(lambda s: reservoir.outlet_capacity(start + s))
    slopes, small = np.zeros(len(release)), 1e-6 * reservoir.storage_scale
    for limit in limits:
        slope = ((here := limit(0.0)) - limit(-small)) / small
        slopes = np.where(np.abs(release + spill - here) <= step * np.abs(slope), slope, slopes)
    return slopes
