"""The parts that the published rules share with each other, and with the composed rule."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Ant, Floats, Graph, Indices, Iteration, parameter
from framework.toolkit import MAX_ANTS

if TYPE_CHECKING:
    from framework import Trail

FEASIBLE_WALKS = {"parameters": {"feasible_only": True}}
"""A rule that settles early would, if led by penalties, do so before any ant is feasible.

The key reaches any graph that has such a parameter. A plan warns if no installed one does.
"""
# Up to each age since a restart, the restart's best ant deposits once in so many iterations.
_SCHEDULE = ((25, 25), (75, 5), (125, 3), (250, 2))
_CHECK_EVERY = 50
_RECALL_AFTER = 50


def persistence(default: float, **more: Any) -> Any:
    """Declare the share of the trail that survives an iteration: rho of equation 2."""
    text = "Share of the trail that stays."
    return parameter(default, text, gt=0, lt=1, tune=(0.5, 0.99), **more)


def p_best(default: float, **more: Any) -> Any:
    """Declare the probability from which `lower_bound` follows."""
    text = "Chance that a settled ant retraces the best path."
    return parameter(default, text, gt=0, le=1, tune=(0.005, 0.9), **more)


def floor(**more: Any) -> Any:
    text = "The lower bound as a share of the upper one, in place of p_best."
    return parameter(None, text, ge=0, le=1, replaces="p_best", **more)


def ranks(**more: Any) -> Any:
    text = "Weight of the best so far; the r-th ant has r less."
    return parameter(6, text, ge=1, le=MAX_ANTS, tune=(2, 20), **more)


def t_gb() -> Any:
    return parameter(0, "The best so far also deposits every T_gb iterations; 0: never.", ge=0)


def restart_patience(default: int = 250, **more: Any) -> Any:
    return parameter(default, "Iterations without gain that count as stalled.", ge=0, **more)


def population(**more: Any) -> Any:
    return parameter(5, "Paths that make up the trail.", ge=1, le=10_000, tune=(1, 25), **more)


def strategy(**more: Any) -> Any:
    text = "Who leaves: the oldest, the worst, or the oldest but for the best so far."
    return parameter("elitist", text, **more)


def lower_bound(high: float, p_best: float, graph: Graph) -> float:
    """The trail off the best path at which an ant retraces that path with the chance `p_best`.

    The path's own arcs are at `high` (Moeini and Afshar 2009, equation 4).
    """
    root: float = p_best ** (1 / graph.steps)
    others = graph.mean_options - 1 if graph.mean_options > 2 else 1
    low = high * (1 - root) / (others * root)
    return low if low < high else high


def max_min(high: float, floor: float | None, p_best: float, graph: Graph) -> tuple[float, float]:
    """The two bounds of MMAS, given the upper one."""
    return (lower_bound(high, p_best, graph) if floor is None else floor * high), high


def best_so_far_interval(age: int) -> int:
    """The schedule of MMAS: at this age of the trail, the best so far deposits once in so many."""
    return next((every for until, every in _SCHEDULE if age < until), 1)


def by_rank(iteration: Iteration, ranks: int) -> tuple[Indices, Indices]:
    """The rows of the best w - 1 ants, and their weights: w - r for the ant of rank r."""
    rows = iteration.ranked()[: ranks - 1]
    return rows, ranks - 1 - np.arange(len(rows))


def move_towards(
    trail: Trail, graph: Graph, paths: Indices, amounts: float | Floats, persistence: float
) -> None:
    """The global update of ACS, in which only the arcs that get a deposit evaporate."""
    arcs = graph.arcs(paths)
    if paths.ndim == 1:
        trail[arcs] = persistence * trail[arcs] + (1 - persistence) * amounts
    else:  # a shared arc evaporates once, and gets each path's amount
        trail[arcs] = persistence * trail[arcs]
        trail.deposit(paths, (1 - persistence) * amounts)


class RestartMemory:
    """The best ant since the last restart, and the schedule and the restarts of MMAS."""

    restart_patience: int

    def _forget(self, iteration: Iteration) -> None:
        self._restarted = self._gained = iteration.number
        self._restart_best: Ant | None = None

    def _remember(self, iteration: Iteration) -> Ant:
        if self._restart_best is None or iteration.leader.cost < self._restart_best.cost:
            self._restart_best, self._gained = iteration.leader, iteration.number
        return self._restart_best

    def _scheduled(self, iteration: Iteration, restart_best: Ant) -> Ant:
        """The iteration's best, or ever more often the restart's, and at last the run's."""
        every = best_so_far_interval(iteration.number - self._restarted)
        if iteration.number % every:
            return iteration.leader
        stalled = iteration.number - self._gained > _RECALL_AFTER
        return iteration.best if every == 1 and stalled else restart_best

    def _is_stalled(self, iteration: Iteration) -> bool:
        return iteration.number - self._gained > self.restart_patience

    def _has_converged(self, trail: Trail, iteration: Iteration, ant: Ant, below: float) -> bool:
        """Whether the branching factor along an ant's path is low. It is seldom measured."""
        return iteration.number % _CHECK_EVERY == 0 and trail.spread(ant.path)[0] < below


class Population:
    """The stored paths of P-ACO, and the trail that counts them."""

    population: int
    strategy: str
    p_best: float

    def _empty_population(self, trail: Trail, iteration: Iteration, floor: float | None) -> None:
        self._tau0 = max_min(1.0, floor, self.p_best, iteration.graph)[0]
        self._deposit = (1 - self._tau0) / self.population
        self._members: list[Ant] = []  # from the oldest to the newest
        self._uses = np.zeros(trail.shape, dtype=np.int16)
        trail.fill(self._tau0)

    def _stored_paths(self) -> list[Indices]:
        return [member.path for member in getattr(self, "_members", ())]

    def _store_only(self, trail: Trail, iteration: Iteration) -> None:
        self._members, self._uses = [], np.zeros_like(self._uses)
        trail.fill(self._tau0)
        for member in zip(iteration.paths, iteration.cost, iteration.quality, strict=True):
            self._join(trail, iteration, Ant(*member))

    def _join(self, trail: Trail, iteration: Iteration, ant: Ant) -> None:
        self._members.append(ant)
        self._count(trail, iteration, ant, +1)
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
