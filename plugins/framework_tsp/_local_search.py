"""The local searches for tours. All are one compiled search, held to different moves."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from framework import (
    Flags,
    Floats,
    FocusedGraph,
    Indices,
    InputError,
    PermutationGraph,
    PluginError,
    parameter,
)
from framework.problems import PerAntSearch, Permutation, SearchTask
from framework.toolkit import LazyModule
from framework_tsp import _neighbours as lists
from framework_tsp._focused import FocusedTourGraph, MergedTourGraph
from framework_tsp._graph import TourGraph
from framework_tsp._problem import TourProblem, only_length_counts
from framework_tsp._reduction import reduced_distances
from framework_tsp._round_trip import needs_reduction

if TYPE_CHECKING:
    from framework_tsp import _exchanges
else:
    _exchanges = LazyModule("framework_tsp._exchanges")

_CITIES_IN_A_TASK = 1000  # small tours go to a thread several at a time


class _Exchange(PerAntSearch):
    """First improvement, with neighbour lists and don't-look bits."""

    problem_type = TourProblem
    is_random = False
    _arcs: ClassVar[int] = 3
    _reverses: ClassVar[bool | None] = True
    """Whether a move may turn a stretch round. None: where the distances allow it."""

    neighbours: int = parameter(20, "Cities tried at the end of a new arc.", ge=1, tune=(5, 40))
    directions: int = lists.directions(0)
    depth: int = parameter(1, "Moves in a chain, of which only the last must gain.", ge=1, le=100)
    focus: bool = parameter(False, "Start moves only at arcs that the best tour lacks.")

    def defaults(self, problem: TourProblem) -> Mapping[str, Any]:
        """Those of Stützle and Hoos (2000) for MMAS with local search."""
        parameters = {
            "rule.beta": 2.0,
            "mmas.persistence": 0.8,
            "mmas.p_best": 0.01,  # about their floor of 1 / 2n
            "mmas.schedule": "rising",
            "mmas.restart_branching": 1.00001,
        }
        return {"parameters": parameters}

    def start(self, graph: Any) -> None:
        from framework_tsp._lengths import for_kernels

        self._check(graph)
        trip = graph._trip if isinstance(graph, TourGraph) else None
        if isinstance(graph, FocusedTourGraph):
            distances = graph._neighbours.distances
            near, lengths = graph._neighbours.lists(self.neighbours, self.directions)
            near, lengths = np.array([near, near]), np.array([lengths, lengths])
        else:
            distances, near, lengths = self._from_matrix(
                graph.problem, trip.roads if trip else None
            )
        distances = trip.with_ends_kept(distances) if trip else distances
        reverses = graph.problem.symmetric if self._reverses is None else self._reverses
        source = for_kernels(distances)
        self._moves = _exchanges.Neighbourhood(source, near, lengths, self._arcs, reverses)
        if isinstance(graph, MergedTourGraph):
            graph._improve_with(self._moves, max(self.depth, 1))
        super().start(graph)

    def _from_matrix(
        self, problem: TourProblem, roads: Flags | None
    ) -> tuple[Floats, Indices, Floats]:
        """The distances to search on, the neighbours both ways, and the distances to those."""
        distances = np.ascontiguousarray(problem.distances, dtype=np.float64)
        if distances.shape != (problem.cities, problem.cities):
            raise PluginError(f"{problem.name} has no distances for its {problem.cities} cities.")
        if not problem.symmetric:
            distances = reduced_distances(distances)
        sizes = (self.neighbours, self.directions)
        back = onward = lists.neighbour_lists(distances, *sizes, roads)
        if not problem.symmetric:
            back = lists.neighbour_lists(distances.T, *sizes, None if roads is None else roads.T)
        city = np.arange(problem.cities)[:, None]
        lengths = np.array([distances[back, city], distances[city, onward]])
        return distances, np.array([back, onward]), lengths

    def improve(self, graph: Any, paths: Indices, best: Indices | None) -> Indices:
        if isinstance(graph, MergedTourGraph) and paths is graph._merged:
            return paths  # its ants were improved one by one
        tours, kept = self._checked(paths), None
        if best is not None and isinstance(graph, FocusedGraph):
            kept = graph.source  # whatever the search, it starts where the ant has made a change
        elif best is not None and self.focus:
            kept = self._checked(np.asarray(best)[None])[0]
        self.__fixed = _exchanges.fixed_arcs(tours.shape[1], kept)
        return super().improve(graph, tours, best)

    def new_workspace(self, graph: Any) -> dict[int, Any]:
        """By depth, since a subclass may change that during a run."""
        return {}

    def task_size(self, paths: Indices) -> int:
        return math.ceil(_CITIES_IN_A_TASK / int(paths.shape[1]))

    def improve_paths(self, graph: Any, paths: Indices, task: SearchTask) -> None:
        # Memory is kept only once its work is finished, since the kernel would take that up again.
        depth, done = max(self.depth, 1), 0
        work = task.workspace.pop(depth, None) or _exchanges.new_work(paths.shape[1], depth)
        while done < len(paths):  # the kernel returns now and then, so that the clock is read
            done = _exchanges.improve_tours(self._moves, work, self.__fixed, paths, done)
            if done < len(paths) and hasattr(self, "search") and self.search.out_of_time:
                return
        task.workspace[depth] = work

    def _check(self, graph: Any) -> None:
        if type(graph).decode not in (PermutationGraph.decode, TourGraph.decode):
            raise InputError(
                f"{self.name} needs a graph whose paths are tours, and '{graph.name}' is none. "
                "Use --local-search none."
            )
        if graph.allowed is not None or not only_length_counts(graph.problem, graph.objective):
            raise InputError(
                f"{self.name} knows only a tour's length, and more counts here: the objective "
                f"'{graph.objective.name}', or limits on the tour. Use --local-search none."
            )
        if needs_reduction(graph.problem):
            raise InputError(
                f"{self.name} needs the graph 'tour' for an open path, fixed ends or missing "
                f"roads, and '{graph.name}' is in use. Use --graph tour or --local-search none."
            )
        if self._reverses and not graph.problem.symmetric:
            raise InputError(
                f"{self.name} reverses stretches of a tour, and {graph.problem.name} is "
                "asymmetric. Use or-opt or lin-kernighan."
            )

    def _checked(self, paths: Indices) -> Indices:
        """Tours that the kernel can trust."""
        Permutation(self._moves.neighbours.shape[1], noun="city").check_paths(paths, self.name)
        return np.ascontiguousarray(paths, dtype=np.int32)


class TwoOpt(_Exchange):
    """Replace two arcs, which reverses a segment of the tour.

    This is 2-opt [1]_, by first improvement, with neighbour lists and don't-look bits.

    References
    ----------
    .. [1] G. A. Croes (1958). "A method for solving traveling-salesman problems". Operations
       Research 6(6), 791-812.
    """

    name = "2-opt"
    _arcs = 2


class OrOpt(_Exchange):
    """Move a segment of any length elsewhere, unreversed. It fits asymmetric instances.

    These are the moves of 3-opt [1]_ that reverse no segment.

    References
    ----------
    .. [1] S. Lin (1965). "Computer solutions of the traveling salesman problem". Bell System
       Technical Journal 44(10), 2245-2269.
    """

    name = "or-opt"
    _reverses = False


class ThreeOpt(_Exchange):
    """Replace two or three arcs, in every way that leaves a tour.

    This is 3-opt [1]_, by first improvement, with neighbour lists and don't-look bits.

    References
    ----------
    .. [1] S. Lin (1965). "Computer solutions of the traveling salesman problem". Bell System
       Technical Journal 44(10), 2245-2269.
    """

    name = "3-opt"


class LinKernighan(_Exchange):
    """Chains of 3-opt moves, or of or-opt moves if the instance is asymmetric.

    This is a variable-depth search after [1]_. A chain goes on while its partial gain is positive,
    and is undone if it never shortens the tour.

    References
    ----------
    .. [1] S. Lin and B. W. Kernighan (1973). "An effective heuristic algorithm for the
       traveling-salesman problem". Operations Research 21(2), 498-516.
    """

    _reverses = None

    neighbours: int = 8
    directions: int = 5
    depth: int = 10
    focus: bool = True

    def defaults(self, problem: TourProblem) -> Mapping[str, Any]:
        return {"parameters": {**super().defaults(problem)["parameters"], "tour.directions": 6}}
