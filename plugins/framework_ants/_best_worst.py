"""Best-Worst Ant System: Cordón, Fernández de Viana and Herrera (2002)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from framework import (
    FocusedGraph,
    Indices,
    Iteration,
    PermutationGraph,
    PheromoneRule,
    StatefulGraph,
    parameter,
)
from framework_ants._rule_parts import persistence

if TYPE_CHECKING:
    from framework import Trail

_TRACE = 1e-30  # the share of an entry that is left when a mutation would take it all


class BestWorstAntSystem(PheromoneRule):
    """Best-Worst Ant System: the best path gains, the worst loses, and the trail mutates.

    The best-so-far ant deposits, and the arcs of the iteration's worst ant that are not on that
    path evaporate twice. The trail restarts when those two paths are nearly the same [1]_.
    `persistence` is 1 - rho, where rho is the share that evaporates.

    References
    ----------
    .. [1] O. Cordón, I. Fernández de Viana and F. Herrera (2002). "Analysis of the best-worst ant
       system and its variants on the TSP". Mathware & Soft Computing 9. The year and the journal
       are from memory and have not been checked.
    """

    name = "best-worst"

    persistence: float = persistence(0.8)
    mutation_rate: float = parameter(
        0.3, "Chance that one entry of a trail's row mutates.", ge=0, le=1, tune=(0, 0.5)
    )
    mutation_power: float = parameter(
        4.0, "A full mutation, in mean trails of the best path.", ge=0, le=1e3, tune=(0.5, 8)
    )
    mutation_ramp: int = parameter(10_000, "Iterations from a restart to full mutations.", ge=1)
    restart_difference: float = parameter(
        0.05, "Restart when less than this share of the worst path is off the best.", ge=0, le=1
    )

    def start(self, trail: Trail, iteration: Iteration) -> None:
        trail.fill(iteration.best.quality / iteration.graph.steps)
        self._restarted = iteration.number

    def update(self, trail: Trail, iteration: Iteration) -> None:
        best = _entries(trail, iteration, iteration.best.path)
        worst = _entries(trail, iteration, iteration.paths[iteration.cost.argmax()])
        ordered = np.sort(best)  # two searches in it take a tenth of the time of `np.isin`
        worst_only = worst[ordered.searchsorted(worst) == ordered.searchsorted(worst, "right")]
        if not len(best) or len(worst_only) < self.restart_difference * len(worst):
            self.start(trail, iteration)
            return
        trail *= self.persistence
        trail.deposit(iteration.best.path, iteration.best.quality)
        trail[np.unravel_index(worst_only, trail.shape)] *= self.persistence
        self._mutate(trail, iteration, trail[np.unravel_index(best, trail.shape)].mean())

    def _mutate(self, trail: Trail, iteration: Iteration, threshold: float) -> None:
        rng, graph = iteration.rng, iteration.graph
        age = min((iteration.number - self._restarted) / self.mutation_ramp, 1.0)
        points = np.flatnonzero(rng.random(trail.shape[0]) < self.mutation_rate)
        options = rng.integers(trail.shape[1], size=len(points))
        signs = np.where(rng.random(len(points)) < 0.5, 1.0, -1.0)
        before = trail[points, options]
        after = np.maximum(before + signs * age * self.mutation_power * threshold, _TRACE * before)
        trail[points, options] = after
        # Both directions share a mutation. Of an arc that was drawn from both ends, one stands.
        if isinstance(graph, FocusedGraph):
            real = options < graph.lists.shape[1]  # all but the spare column
            pairs = np.column_stack([points[real], graph.lists[points[real], options[real]]])
            trail[graph.arcs(pairs)] = after[real, None]
        elif isinstance(graph, PermutationGraph | StatefulGraph) and graph.symmetric:
            real = points < trail.shape[1]  # all but a spare row
            low, high = np.minimum(points, options)[real], np.maximum(points, options)[real]
            trail[low, high] = after[real]
            trail[high, low] = trail[low, high]


def _entries(trail: Trail, iteration: Iteration, path: Indices) -> Indices:
    """The places of a path's arcs in the flattened trail."""
    return np.asarray(np.ravel_multi_index(iteration.graph.arcs(path), trail.shape))
