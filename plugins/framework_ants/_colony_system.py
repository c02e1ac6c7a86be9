"""Ant Colony System: Dorigo and Gambardella (1997)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from framework import Choice, Iteration, PheromoneRule, parameter
from framework_ants._shared import persistence

if TYPE_CHECKING:
    from framework import Trail


class AntColonySystem(PheromoneRule):
    """Ant Colony System: greedy ants weaken the arcs that they cross, and the best path gains.

    Ants follow the pseudo-random proportional rule, with the local update after each step. The
    global update changes only the best-so-far path [1]_. In the notation of [2]_, `persistence` is
    1 - rho and `local_persistence` is 1 - xi.

    References
    ----------
    .. [1] M. Dorigo and L. M. Gambardella (1997). "Ant colony system: a cooperative learning
       approach to the traveling salesman problem". IEEE Transactions on Evolutionary Computation
       1(1), 53-66.
    .. [2] M. Dorigo and T. Stützle (2004). Ant Colony Optimization. MIT Press.
    """

    name = "acs"

    ants: int = 10
    persistence: float = persistence(0.9)
    q0: float = parameter(0.9, "Chance of taking the best option.", ge=0, le=1, tune=(0.5, 0.99))
    local_persistence: float = parameter(
        0.9, "Share of an arc's trail that stays when an ant crosses.", ge=0, le=1, tune=(0.5, 1)
    )

    _tau0 = 1.0

    def choice(self) -> Choice:
        return Choice(self.alpha, self.beta, self.q0, 1 - self.local_persistence, self._tau0)

    def start(self, trail: Trail, iteration: Iteration) -> None:
        self._tau0 = iteration.best.quality / iteration.graph.steps
        trail.fill(self._tau0)

    def update(self, trail: Trail, iteration: Iteration) -> None:
        best = iteration.best
        arcs = iteration.graph.arcs(best.path)
        trail[arcs] = self.persistence * trail[arcs] + (1 - self.persistence) * best.quality
