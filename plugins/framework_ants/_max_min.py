"""MAX-MIN Ant System: Stützle and Hoos (2000). Equation numbers are Moeini and Afshar's."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

from framework import Ant, Iteration, PheromoneRule, parameter
from framework_ants._rule_parts import lower_bound, p_best, persistence

if TYPE_CHECKING:
    from framework import Trail

# Up to each age since a restart, the restart's best ant deposits once in so many iterations.
_SCHEDULE = ((25, 25), (75, 5), (125, 3), (250, 2))
_CHECK_EVERY = 50
_RECALL_AFTER = 50


class MaxMinAntSystem(PheromoneRule):
    """MAX-MIN Ant System: the best ant deposits, and the trail stays between two bounds.

    The leader, which is the iteration-best ant, deposits. The trail is held between tau_min and
    tau_max [1]_, as in equations 3 to 6 of [2]_. `persistence` is rho in both papers, `floor` is
    tau_min / tau_max, and `t_gb` is T_gb.

    References
    ----------
    .. [1] T. Stützle and H. H. Hoos (2000). "MAX-MIN Ant System". Future Generation Computer
       Systems 16(8), 889-914.
    .. [2] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    name = "mmas"

    persistence: float = persistence(0.9)
    p_best: float = p_best(0.15)
    floor: float | None = parameter(
        None,
        "The lower bound as a share of the upper one, in place of p_best.",
        ge=0,
        le=1,
        replaces="p_best",
    )
    t_gb: int = parameter(0, "The best so far also deposits every T_gb iterations; 0: never.", ge=0)
    schedule: Literal["fixed", "rising"] = parameter(
        "fixed", "With 'rising', the best since a restart replaces the leader ever more often."
    )
    restart_branching: float | None = parameter(
        None, "Restart when the branching factor is below this and the search has stalled.", ge=1
    )
    restart_patience: int = parameter(250, "Iterations without gain that count as stalled.", ge=0)

    def bounds(self, iteration: Iteration) -> tuple[float, float]:
        """Compute the trail's limits, by equations 3 and 4.

        Parameters
        ----------
        iteration : Iteration
            The ants that have just walked.

        Returns
        -------
        tau_min, tau_max : float
        """
        high = iteration.best.quality / (1 - self.persistence)  # equation 3
        if self.floor is not None:
            return self.floor * high, high
        return lower_bound(high, self.p_best, iteration.graph), high  # equation 4

    def start(self, trail: Trail, iteration: Iteration) -> None:
        trail.fill(self.bounds(iteration)[1])
        self._restarted = self._gained = iteration.number
        self._restart_best: Ant | None = None

    def update(self, trail: Trail, iteration: Iteration) -> None:
        if self._restart_best is None or iteration.leader.cost < self._restart_best.cost:
            self._restart_best, self._gained = iteration.leader, iteration.number
        ant = self._depositor(iteration, self._restart_best)
        trail *= self.persistence  # equations 5 and 6
        trail.deposit(ant.path, iteration.quality_of(ant.cost))
        if self.t_gb and iteration.number % self.t_gb == 0:
            trail.deposit(iteration.best.path, iteration.best.quality)
        trail.clip(*self.bounds(iteration), out=trail)
        if self._stagnant(trail, iteration, self._restart_best):
            self.start(trail, iteration)

    def _depositor(self, iteration: Iteration, restart_best: Ant) -> Ant:
        if self.schedule == "fixed":
            return iteration.leader
        age = iteration.number - self._restarted
        every = next((every for until, every in _SCHEDULE if age < until), 1)
        if iteration.number % every:
            return iteration.leader
        stalled = iteration.number - self._gained > _RECALL_AFTER
        return iteration.best if every == 1 and stalled else restart_best

    def _stagnant(self, trail: Trail, iteration: Iteration, restart_best: Ant) -> bool:
        return (
            self.restart_branching is not None
            and iteration.number % _CHECK_EVERY == 0
            and iteration.number - self._gained > self.restart_patience
            and trail.spread(restart_best.path)[0] < self.restart_branching
        )
