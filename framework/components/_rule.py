"""`PheromoneRule`: say how ants choose, and how the trail learns from an `Iteration` of them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from framework.components._component import Component, parameter
from framework.components._graph import Graph
from framework.pheromone._choice import Choice
from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._limits import MAX_ANTS

if TYPE_CHECKING:
    from framework.pheromone._trail import Trail
    from framework.pheromone._weights import Weights

_Cost = TypeVar("_Cost", float, Floats)
_NEAR_ZERO = 1e-50
_WHOLE = np.dtype(np.int64)
_RHO = (
    "There is no parameter '{}', because the literature uses rho in two senses. Set "
    "'persistence', the share of the trail that stays: that is Moeini and Afshar's rho. Where rho "
    "is the share that evaporates, as in Dorigo and Stützle, persistence is 1 - rho."
)
_plain_choice = lru_cache(maxsize=1)(Choice)  # it is asked for in every iteration


class Ant(NamedTuple):
    """One ant's path and how it did.

    Parameters
    ----------
    path : ndarray of int
        The path.
    cost : float
        Its cost, with any penalty.
    quality : float
        What it deposits, which the literature calls delta tau. See `Iteration.quality_of`.
    """

    path: Indices
    cost: float
    quality: float


class Iteration:
    """The ants of one iteration, as a pheromone rule sees them.

    Attributes
    ----------
    cost : ndarray
        Each ant's cost, with the penalty of equation 23. Less is better.
    costs : ndarray
        A row for each ant, with its cost in each of several objectives and no penalty. With one
        objective, its only column is `cost`.
    violation : ndarray
        How far each ant is from being feasible.
    leader : Ant
        The iteration-best ant, s_ib in the literature.
    best : Ant
        The best-so-far or global-best ant, s_bs or s_gb in the literature.
    number : int
        Counts from 1. It and `best` start again with each round of a refinement.
    graph : Graph
        The graph that was walked.
    rng : numpy.random.Generator
        The run's generator. Draw only from it, or the seed will not replay the run.
    """

    __slots__ = (
        "_costs",
        "_paths",
        "best",
        "cost",
        "graph",
        "leader",
        "number",
        "rng",
        "violation",
    )
    _costs: Floats

    def __init__(
        self,
        graph: Graph,
        rng: np.random.Generator,
        paths: Indices,
        cost: Floats,
        violation: Floats,
        previous: "Iteration | None" = None,
    ) -> None:
        self.graph, self.rng = graph, rng
        self._paths, self.cost, self.violation = paths, cost, violation
        self.number: int = previous.number + 1 if previous else 1
        first = int(cost.argmin())
        least = float(cost.item(first))
        record = previous.best if previous and previous.best.cost <= least else None
        lowest = record.cost if record else least
        self.leader: Ant = Ant(paths[first].astype(_WHOLE), least, _quality(least, lowest))
        self.best: Ant = record or self.leader

    @property
    def paths(self) -> Indices:
        """A row for each ant."""
        # Widened only on demand, since most rules look at the best path alone.
        self._paths = self._paths.astype(np.int64, copy=False)
        return self._paths

    @paths.setter
    def paths(self, paths: Indices) -> None:
        self._paths = np.asarray(paths)

    @property
    def costs(self) -> Floats:
        return getattr(self, "_costs", self.cost[:, None])

    @property
    def quality(self) -> Floats:
        """What each ant deposits, delta tau: `quality_of(cost)`."""
        return self.quality_of(self.cost)

    def quality_of(self, cost: _Cost) -> _Cost:
        """Turn a cost into an amount of pheromone, delta tau.

        This is 1 / cost (equation 6) while the best cost is positive. After that it is ``s / (1 +
        (cost - best) / s)``, where s is ``-best``, or 1 if that is 0.

        Parameters
        ----------
        cost : float or ndarray
            Costs with their penalties.

        Returns
        -------
        float or ndarray
            Positive and finite.
        """
        return _quality(cost, self.best.cost)

    def ranked(self) -> Indices:
        """The ants' row numbers, from the best to the worst."""
        return np.argsort(self.cost, kind="stable")


def _quality(cost: _Cost, lowest: float) -> _Cost:
    if lowest > _NEAR_ZERO:
        return 1.0 / cost
    # The best ant earns its benefit, as is usual in maximisation, and the others earn less.
    scale = -lowest if lowest < -_NEAR_ZERO else 1.0
    return scale / (1.0 + (cost - lowest) / scale)


class PheromoneRule(Component, ABC):
    """An ant algorithm: how ants choose, and how the trail learns from them.

    Only `update` has to be written. In the literature, `ants` is m.

    Attributes
    ----------
    finds_fronts : bool
        Whether it takes several objectives at once, and only then. It reads `Iteration.costs` and
        `Weights.heuristics`. Any other rule is run on one weighted problem after another.

    Examples
    --------
    >>> class BestOnly(PheromoneRule):
    ...     def update(self, trail, iteration):
    ...         trail *= 0.9
    ...         trail.deposit(iteration.best.path, iteration.best.quality)
    """

    kind = "pheromone-rule"
    name = "rule"
    finds_fronts: ClassVar[bool] = False
    misnomers: ClassVar[Mapping[str, str]] = {k: _RHO.format(k) for k in ("rho", "evaporation")}

    ants: int = parameter(25, "Ants in each iteration.", ge=1, le=MAX_ANTS, tune=(5, 200))
    alpha: float = parameter(1.0, "Power of the trail in equation 1.", ge=0, le=1e3, tune=(0.5, 2))
    beta: float = parameter(2.0, "Power of the heuristic in equation 1.", ge=0, le=1e3, tune=(0, 5))

    def defaults(self, problem: Any) -> Mapping[str, Any]:
        """Suggest the `parameters` that this rule needs of other components.

        Parameters
        ----------
        problem : Problem
            The problem being solved.

        Returns
        -------
        mapping
            In the form of `Problem.defaults`.
        """
        return {}

    def _model(self) -> "PheromoneRule | None":
        """A new object of another rule, if this one takes the defaults that that one would get."""
        return None

    def _values_like(self, model: Any) -> Mapping[str, Any]:
        """The parameters that make this rule work as its model does."""
        return {}

    def _idle_on(self, graph: Graph) -> dict[str, str]:
        """The parameters that can have no effect on a graph, with the reasons."""
        return {}

    def _in_words(self, idle: Iterable[str]) -> str | None:
        """What this rule does, if its name does not tell. `idle` parameters have no effect."""
        return None

    def _can_take_over(self) -> bool:
        """Whether it can go on from another colony's trail, of which it knows no more."""
        return True

    def _stored_paths(self) -> list[Indices]:
        """If it cannot take over a trail: the paths that make up its own, from the oldest on."""
        return []

    def _store_only(self, trail: "Trail", iteration: Iteration) -> None:
        """Make the trail anew from some of those paths, which have been scored again."""

    def _only_walks(self) -> bool:
        """Whether all its ants take the graph's `walk`, under its `choice`."""
        return type(self).construct_paths is PheromoneRule.construct_paths

    def choice(self) -> Choice:
        """Say how ants choose in the coming iteration.

        Returns
        -------
        Choice
            By default, the random proportional rule with `alpha` and `beta`.
        """
        return _plain_choice(self.alpha, self.beta)

    def construct_paths(
        self, graph: Graph, weights: "Weights", rng: np.random.Generator, ants: int
    ) -> Indices:
        """Send out one iteration's ants. By default they all take the graph's own walk.

        Parameters
        ----------
        graph : Graph
            Its `walk` makes whole paths, and its `extend` walks on from parts of paths.
        weights : Weights
            What guides the ants. Assign another `Choice` to its `choice` to change that for some.
        rng : numpy.random.Generator
            The run's generator.
        ants : int
            The number of ants. Each counts as an evaluation, and `search.spend` counts more.

        Returns
        -------
        ndarray of int
            A row for each complete path, and at most `ants` rows.
        """
        return graph.walk(weights, rng, ants)

    def start(self, trail: "Trail", iteration: Iteration) -> None:
        """Set the initial trail, tau0, and any state of the rule.

        The first ants walk a flat trail, so that their costs can give tau0 its scale. This is
        called after them, just before the first `update`, and again in each round of a refinement.

        Parameters
        ----------
        trail : Trail
            The pheromone, to be changed in place.
        iteration : Iteration
            The ants that have just walked.
        """
        trail.fill(iteration.best.quality)

    @abstractmethod
    def update(self, trail: "Trail", iteration: Iteration) -> None:
        """Evaporate and deposit, after each iteration.

        Parameters
        ----------
        trail : Trail
            The pheromone, to be changed in place.
        iteration : Iteration
            The ants that have just walked.
        """
