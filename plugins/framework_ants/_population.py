"""Population-based ACO: Guntsch and Middendorf (2002)."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from framework import Ant, Iteration, PheromoneRule, parameter
from framework_ants._rule_parts import FEASIBLE_WALKS, lower_bound, p_best

if TYPE_CHECKING:
    from framework import Trail


class PopulationBasedACO(PheromoneRule):
    """Population-based ACO: the trail counts a few stored paths, and nothing evaporates.

    Each iteration's best path may enter the population. An arc's trail is tau0, plus (1 - tau0) / k
    for each member that uses the arc, so tau_max is 1 [1]_. `population` is k, and `floor` is tau0.

    References
    ----------
    .. [1] M. Guntsch and M. Middendorf (2002). "A population based approach for ACO". Applications
       of Evolutionary Computing, LNCS 2279, 72-81.
    """

    name = "p-aco"

    population: int = parameter(5, "Paths that make up the trail.", ge=1, le=10_000, tune=(1, 25))
    strategy: Literal["age", "quality", "elitist"] = parameter(
        "elitist", "Who leaves: the oldest, the worst, or the oldest but for the best so far."
    )
    p_best: float = p_best(0.05)
    floor: float | None = parameter(
        None,
        "The trail of an arc that no member uses, in place of p_best.",
        gt=0,
        le=1,
        replaces="p_best",
    )

    def defaults(self, problem: Any) -> Mapping[str, Any]:
        return FEASIBLE_WALKS

    def start(self, trail: Trail, iteration: Iteration) -> None:
        self._tau0 = self.floor or lower_bound(1.0, self.p_best, iteration.graph)
        self._deposit = (1 - self._tau0) / self.population
        self._members: list[Ant] = []  # from the oldest to the newest
        self._uses = np.zeros(trail.shape, dtype=np.int16)
        trail.fill(self._tau0)

    def update(self, trail: Trail, iteration: Iteration) -> None:
        self._members.append(iteration.leader)
        self._count(trail, iteration, iteration.leader, +1)
        if len(self._members) > self.population:
            self._count(trail, iteration, self._members.pop(self._leaving()), -1)

    def _leaving(self) -> int:
        """The place of the member that must go, which may be the one that has just come."""
        costs = [member.cost for member in self._members]
        if self.strategy == "quality":
            return int(np.argmax(costs))
        keeps_oldest = self.strategy == "elitist" and np.argmin(costs) == 0
        return 1 if keeps_oldest else 0

    def _count(self, trail: Trail, iteration: Iteration, ant: Ant, change: int) -> None:
        """Set the trail on an ant's arcs from whole numbers, so that rounding cannot build up."""
        arcs = iteration.graph.arcs(ant.path)
        self._uses[arcs] += change  # an arc that occurs twice on the path changes once
        trail[arcs] = self._tau0 + self._deposit * self._uses[arcs]
