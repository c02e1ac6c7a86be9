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
    # The paths of built-in code are neither copied nor checked.
    _trusts_walk: bool
    _trusts_local_search: bool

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
        self._first_shape = graph.trail_shape  # the rounds of a refinement have others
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
        cost, violation = scores or self.search._path_scores(self.graph, paths)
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
        if not self._trusts_walk:
            paths = checked_paths(paths, ants, self._walk_name, or_fewer=True)
            paths = _vetted(graph, paths, self._walk_name)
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
        best, source = previous.best.path if previous else None, f"{local_search.name}.improve"
        if self._trusts_local_search:
            return checked_paths(local_search.improve(self.graph, paths, best), len(paths), source)
        paths = paths.astype(np.int64, copy=False)  # a walk may give narrower integers
        improved = local_search.improve(self.graph, paths, None if best is None else best.copy())
        return _vetted(self.graph, checked_paths(improved, len(paths), source), source)

    def _record_best(self, paths: Indices, cost: Floats, violation: Floats) -> Iteration:
        """Add the penalty, and keep the run's best solution and the colony's best path."""
        search, graph, previous = self.search, self.graph, self.last_iteration
        penalised = search.keep_best(cost, violation, paths.__getitem__, len(paths), self.__decode)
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
            self._start_rule(iteration)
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

    def _start_rule(self, iteration: Iteration) -> None:
        self.rule.start(self.trail, iteration)

    def _notify(self, iteration: Iteration | None) -> None:
        """Tell the stop rules, the observers, the history and the refinement."""
        search, self._asked = self.search, 0
        search.end_iteration(self.__spread if iteration else None)
        if search.progress >= self._until and not search.done:
            self._fetch_round()
        if iteration is None and self.done and search.best_solution is None:
            _log.warning(f"No ant completed a path on the graph '{self.graph.name}'.")

    def __spread(self) -> tuple[float, float]:
        assert self.last_iteration
        return self.trail.spread(self.last_iteration.best.path)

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
        self._length, self.__decode = None, partial(solution_of, graph)
        own = not defined_by_built_in(type(self.rule), "construct_paths")
        self._walk_name = f"{self.rule.name}.construct_paths" if own else f"{graph.name}.walk"
        walks = (defined_by_built_in(type(graph), method) for method in ("walk", "extend"))
        self._trusts_walk = not own and all(walks)
        # A built-in local search does not know what a user's graph has closed.
        parts = (graph, self._local_search)
        self._trusts_local_search = all(is_built_in(type(part).__module__) for part in parts)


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


def _vetted(graph: Graph, paths: Indices, source: str) -> Indices:
    """A copy of a plugin's paths, since it may reuse their memory, unless one is impossible."""
    paths = paths.copy(order="K")
    if fault := impossible_path(graph, paths):
        raise PluginError(f"{source} returned {fault}")
    return paths


def impossible_path(graph: Graph, paths: Indices, violation: Floats | None = None) -> str:
    """Describe a path that no ant could build, if it would pass as feasible or is no path at all.

    `violation` is that of each path, if it is known.
    """
    try:
        doubtful = np.flatnonzero(~graph.walkable(paths)) if len(paths) else np.empty(0, int)
    except (IndexError, ValueError) as error:
        return f"a row that is no path of the graph '{graph.name}': {error}."
    if not len(doubtful):
        return ""
    violation = graph.score(paths[doubtful])[1] if violation is None else violation[doubtful]
    if np.all(violation):
        return ""
    path = np.array2string(paths[doubtful[np.argmin(violation)]], threshold=30)
    return (
        f"a path that no ant could build on the graph '{graph.name}', and that would pass as "
        f"feasible: {path}. If it is a valid solution, override the graph's `walkable`."
    )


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


def solution_of(graph: Graph, path: Indices) -> Any:
    """One that shares no memory with the path, nor with an array that the graph reuses."""
    solution = graph.decode(path[None].copy())[0]
    return solution.copy() if isinstance(solution, np.ndarray) else solution


def _should_be_marked(rule: PheromoneRule, trail: Trail, iteration: Iteration) -> bool:
    """A tiny graph may leave nothing to learn, or make the two bounds of `mmas` coincide."""
    return (
        not defined_by_built_in(type(rule), "update")
        and trail.min() == trail.max()
        and not np.allclose(iteration.cost, iteration.best.cost, rtol=1e-12, atol=0)
    )
