"""The colony loop. `ColonyLoop._iterate` is the algorithm, and each of its stages is a method."""

import logging
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from framework.components._graph import Graph
from framework.components._heuristic import Heuristic
from framework.components._improvement import LocalSearch, Refinement
from framework.components._registry import defined_by_built_in
from framework.components._rule import Iteration, PheromoneRule
from framework.components._search import Search
from framework.pheromone._choice import ChoiceError
from framework.pheromone._trail import Trail
from framework.pheromone._weights import Weights
from framework.toolkit._aliasing import is_built_in
from framework.toolkit._arrays import Floats, Indices, checked_numbers, checked_paths
from framework.toolkit._errors import InputError, PluginError
from framework.toolkit._limits import check_limit

_TIDY_EVERY = 8
_FLAT_CHECK_AT = 47  # the iteration by which any sound rule has marked the trail
_IN_PLACE = "Change the trail in place, as in `trail *= 0.9` or `trail[:] = new`."
_log = logging.getLogger("framework")


class ColonyLoop:
    """A colony that works on a run, one iteration at a time. Several may share a run."""

    search: Search
    rule: PheromoneRule
    graph: Graph
    trail: Trail
    last_iteration: Iteration | None
    _length: int | None  # of a path, once a walk has shown it
    _walk_name: str  # the method that a message blames for faulty paths

    def __init__(
        self,
        search: Search,
        rule: PheromoneRule,
        graph: Graph,
        heuristic: Heuristic,
        local_search: LocalSearch | None = None,
        refinement: Refinement | None = None,
    ) -> None:
        self.search, self.rule = search, rule
        self._heuristic, self._local_search = heuristic, local_search
        graph.bind(search.problem, search.objective)
        self._rounds: Iterator[tuple[Graph, float]] = iter(
            refinement.rounds(graph, search) if refinement else [(graph, 1.0)]
        )
        self._asked = 0  # paths that are counted, and not yet scored
        self._fetch_round()
        if self._next_round:
            self._begin_round(*self._next_round)

    def _iterate(
        self, paths: Indices | None = None, scores: tuple[Floats, Floats] | None = None
    ) -> Iteration | None:
        """One iteration. `tell` brings its own paths, and their scores."""
        if paths is None:
            paths = self._construct()
            paths = self._improve(paths)
        if not len(paths):  # every ant met a dead end, so there is nothing to learn from
            self._notify(None)
            return None
        cost, violation = self.graph.score(paths) if scores is None else scores
        iteration = self._record_best(paths, cost, violation)
        self._update_trail(iteration)
        self._notify(iteration)
        return iteration

    @property
    def done(self) -> bool:
        """Whether the budget is spent, the run was stopped, or a refinement's rounds are over."""
        return self.search.done or self._out_of_rounds

    def step(self) -> Iteration | None:
        """Make one iteration: the ants walk, the objective scores them, and the trail learns.

        Returns
        -------
        Iteration or None
            The ants. None if all of them met dead ends.
        """
        return self._iterate()

    def ask(self) -> Indices:
        """Let the ants walk, and the local search improve their paths.

        Returns
        -------
        ndarray of int
            A row for each ant that completed its path. `graph.decode` turns them into solutions.
        """
        return self._improve(self._construct()).astype(np.int64)

    def tell(
        self, paths: Indices, cost: Floats | None = None, violation: Floats | None = None
    ) -> Iteration | None:
        """End the iteration, by letting the trail learn from paths.

        Parameters
        ----------
        paths : ndarray of int
            What `ask` gave, or any other paths of the graph.
        cost : array_like, optional
            A finite cost for each path. Less is better. Default: the objective's.
        violation : array_like, optional
            With `cost`, how far each path is from being feasible. That of the problem's own limits
            is added.

        Returns
        -------
        Iteration or None
            The ants. None if there are no paths.
        """
        if not self._asked:
            self._resume()
        if not len(paths):
            return self._iterate(paths)
        graph, search = self.graph, self.search
        paths = _told_paths(graph, paths, self._length)
        if search.affordable(unasked := max(len(paths) - self._asked, 0)) < unasked:
            raise InputError(f"The budget does not allow {unasked} more paths than were asked for.")
        if cost is None and violation is None:
            scores = graph.score(paths)
        else:
            scores = _told_scores(search.problem, graph.decode(paths), cost, violation)
        search.spend(unasked)
        return self._iterate(paths, scores)

    def _construct(self) -> Indices:
        """Let the ants walk, and count them against the budget."""
        self._resume()
        search, rule, graph, weights = self.search, self.rule, self.graph, self._weights
        ants = search.affordable(rule.ants)
        if not ants:
            raise InputError("The budget is spent on paths whose costs have yet to be told.")
        search.evaluations += ants  # now, so that `search.spend` cannot take their share
        weights.choice = rule.choice()
        try:
            paths = rule.construct_paths(graph, weights, search.rng, ants)
        except ChoiceError as error:
            raise PluginError(f"{rule.name}.{error}") from error
        paths = checked_paths(paths, ants, self._walk_name, or_fewer=True)
        if self.last_iteration is None:
            paths = _retrace(self._start, graph, paths)
            weights.symmetric = bool(len(paths)) and _is_symmetric(graph, paths[0])
        self._asked += len(paths)
        self._length = paths.shape[1]
        return paths

    def _improve(self, paths: Indices) -> Indices:
        """Apply the local search, if there is one and the budget allows it."""
        local_search, search, previous = self._local_search, self.search, self.last_iteration
        if not (local_search and len(paths)):
            return paths
        if search.affordable(extra := local_search.extra_evaluations) < extra:
            return paths
        search.evaluations += extra
        if not is_built_in(type(local_search).__module__):
            paths = paths.astype(np.int64, copy=False)  # a walk may give narrower integers
        improved = local_search.improve(self.graph, paths, previous.best.path if previous else None)
        return checked_paths(improved, len(paths), f"{local_search.name}.improve")

    def _record_best(self, paths: Indices, cost: Floats, violation: Floats) -> Iteration:
        """Add the penalty, and keep the run's best solution and the colony's best path."""
        search, graph, previous = self.search, self.graph, self.last_iteration
        penalised = search.keep_best(cost, violation, partial(_solution, graph, paths), len(paths))
        if previous and search.is_outdated(previous.best.cost):
            previous = None  # the rule starts again, since what it remembers is on another scale
        iteration = Iteration(graph, search.rng, paths, penalised, violation, previous)
        search.trail = self.trail
        search.last_iteration = self.last_iteration = iteration
        return iteration

    def _update_trail(self, iteration: Iteration) -> None:
        """Let the rule evaporate and deposit, and catch one that has missed the trail."""
        rule, trail = self.rule, self.trail
        if iteration.number == 1:
            rule.start(trail, iteration)
        update: Callable[..., object] = rule.update
        returned = update(trail, iteration)
        if returned is not None and returned is not trail:
            raise PluginError(
                f"{rule.name}.update returned a value, which would be lost. {_IN_PLACE}"
            )
        if iteration.number % _TIDY_EVERY == 0:
            trail.tidy()
        if iteration.number == _FLAT_CHECK_AT and _should_be_marked(rule, trail, iteration):
            _log.warning(f"{rule.name}.update has left the trail flat so far. {_IN_PLACE}")

    def _notify(self, iteration: Iteration | None) -> None:
        """Tell the stop rules, the observers, the history and the refinement."""
        search, self._asked = self.search, 0
        search.end_iteration(partial(self.trail.spread, iteration.best.path) if iteration else None)
        if search.progress >= self._until and not search.done:
            self._fetch_round()
        if iteration is None and self.done and search.best_solution is None:
            _log.warning(f"No ant completed a path on the graph '{self.graph.name}'.")

    def _resume(self) -> None:
        """Make this the colony at work, and begin its next round if one is due."""
        search = self.search
        if search.done or self._out_of_rounds:
            raise InputError(
                f"The run has ended ({search.status or 'no round is left'}). "
                "Check `done` first, or give a larger budget."
            )
        if self._next_round:
            self._begin_round(*self._next_round)
        search.trail, search.last_iteration = self.trail, self.last_iteration

    def _fetch_round(self) -> None:
        """The round begins only with the next iteration, so the last trail can still be read."""
        self._next_round = next(self._rounds, None)
        self._out_of_rounds = self._next_round is None

    def _begin_round(self, graph: Graph, until: float) -> None:
        self.graph, self._until, self._next_round = graph, until, None
        self._weights = _prepare(self.rule, graph, self._heuristic, self._local_search)
        self.trail, self.last_iteration = self._weights.trail, None
        self._start = self.search.best_solution
        self._length = None
        own = not defined_by_built_in(type(self.rule), "construct_paths")
        self._walk_name = f"{self.rule.name}.construct_paths" if own else f"{graph.name}.walk"


def run_colony(parts: Mapping[str, Any], search: Search) -> None:
    """What a rule does as a solver: one colony, stepped until the run ends."""
    colony = ColonyLoop(search, **parts)
    while not colony.done:
        colony.step()


def check_colony(parts: Mapping[str, Any], search: Search) -> None:
    """Raise what a colony would raise about its parts before any ant walks."""
    parts["graph"].bind(search.problem, search.objective)
    _prepare(parts["rule"], parts["graph"], parts["heuristic"], parts.get("local_search"))


def _prepare(
    rule: PheromoneRule, graph: Graph, heuristic: Heuristic, local_search: LocalSearch | None
) -> Weights:
    """A flat trail and the heuristic's values for a graph, on which the local search starts too."""
    check_limit("steps in an iteration", rule.ants * graph.steps, advice="Use fewer ants.")
    trail = Trail(graph.trail_shape, graph.arcs)
    weights = Weights(trail, heuristic_values(heuristic, graph), graph.allowed)
    if local_search:
        local_search.start(graph)
    return weights


def heuristic_values(heuristic: Heuristic, graph: Graph) -> Floats:
    """What a heuristic gives for a graph, checked and in the shape of the trail."""
    source, values = f"{heuristic.name}.values", heuristic.values(graph, graph.objective)
    if isinstance(values, np.ndarray):
        values = graph.fit_to_trail(values)
    values = checked_numbers(values, (int(graph.trail_shape[0]), int(graph.trail_shape[1])), source)
    if values.min() < 0:
        raise PluginError(f"{source} returned a negative value.")
    return values


def _told_paths(graph: Graph, paths: Any, length: int | None) -> Indices:
    """A copy of the paths, since the caller may reuse their memory."""
    try:
        told: Indices = np.asarray(paths).astype(np.int64, casting="same_kind")
        if told.ndim != 2 or length not in (None, told.shape[1]):
            raise ValueError(f"their shape is {told.shape}")
        np.ravel_multi_index(np.broadcast_arrays(*graph.arcs(told)), graph.trail_shape)
    except (IndexError, TypeError, ValueError) as error:
        raise InputError(
            f"`tell` takes a row for each path of the graph '{graph.name}', as `ask` gives them: "
            f"{error}."
        ) from None
    return told


def _told_scores(problem: Any, solutions: Any, cost: Any, violation: Any) -> tuple[Floats, Floats]:
    count = len(solutions)
    try:
        scores = np.array([cost, np.zeros(count) if violation is None else violation], float)
    except (TypeError, ValueError):
        scores = np.empty(0)
    if scores.shape != (2, count) or not np.isfinite(scores).all() or scores[1].min() < 0:
        raise InputError(
            f"`tell` needs a finite cost for each of {count} paths, and as many violations of "
            "0 or more if it is given any. Give a path that failed a violation, or leave it out."
        )
    return scores[0], scores[1] + problem.violation(solutions)


def _is_symmetric(graph: Graph, path: Indices) -> bool:
    """Whether both directions of an arc share a trail, as they do if `arcs` gives both."""
    if graph.trail_shape[0] != graph.trail_shape[1]:
        return False
    points, options = (x.ravel().tolist() for x in np.broadcast_arrays(*graph.arcs(path)))
    arcs = set(zip(points, options, strict=True))
    # An assignment may be its own inverse by chance, but then it has only one arc a step.
    return len(points) > len(path) and all(arc[::-1] in arcs for arc in arcs)


def _retrace(solution: Any, graph: Graph, paths: Indices) -> Indices:
    """The first ant retraces a warm start, or the best solution of the rounds before."""
    if solution is not None and (path := graph.encode(solution)) is not None:
        if not len(paths):
            return np.array([path])
        paths[0] = path
    return paths


def _solution(graph: Graph, paths: Indices, ant: int) -> Any:
    return graph.decode(paths[ant : ant + 1])[0]


def _should_be_marked(rule: PheromoneRule, trail: Trail, iteration: Iteration) -> bool:
    """A tiny graph may leave nothing to learn, or make the two bounds of `mmas` coincide."""
    return (
        not defined_by_built_in(type(rule), "update")
        and trail.min() == trail.max()
        and not np.allclose(iteration.cost, iteration.best.cost, rtol=1e-12, atol=0)
    )
