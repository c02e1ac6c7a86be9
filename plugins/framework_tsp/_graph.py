"""The tour graph and its heuristic."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats, Heuristic, Indices, InputError, Objective, PermutationGraph, parameter
from framework_tsp import _neighbours as neighbours
from framework_tsp._distances import Places, longest_road
from framework_tsp._problem import TourProblem, only_length_counts
from framework_tsp._round_trip import RoundTrip, needs_reduction

if TYPE_CHECKING:
    from framework import Weights
    from framework_tsp._lengths import TourMeasure


class TourGraph(PermutationGraph):
    """An ant goes from city to city, choosing among the nearest that it has not visited."""

    name = "tour"
    problem_type = TourProblem

    candidates: int = parameter(20, "Length of a city's candidate list; 0: no lists.", ge=0)
    directions: int = neighbours.directions(0)

    _trip: RoundTrip | None = None
    _lists: Indices | None = None
    __measure: "TourMeasure | None" = None

    def bind(self, problem: Any, objective: Objective) -> None:
        """With fixed or open ends or missing roads, `self.problem` is an equivalent round trip.

        Heuristics and local searches then need to know of neither.
        """
        from framework_tsp._lengths import TourMeasure

        distances = self._distances_of(problem)
        is_built_in = type(self).__module__.partition(".")[0] == __package__
        is_plain = is_built_in and only_length_counts(problem, objective)
        self.__measure = TourMeasure(distances) if is_plain else None
        self._trip = trip = RoundTrip(problem, distances) if needs_reduction(problem) else None
        self._distances = trip.problem._between if trip else distances
        is_cut = trip is not None and trip.dummy is not None
        self._last_walks = np.empty((0, len(distances) + 1), np.int64) if is_cut else None
        super().bind(trip.problem if trip else problem, objective)

    def _distances_of(self, problem: TourProblem) -> Floats | Places:
        return problem.distances

    def build(self) -> None:
        problem, roads = self.problem, self._trip.roads if self._trip else None
        self._lists = neighbours.neighbour_lists(
            problem.distances, self.candidates, self.directions, roads
        )
        self.lay_out(problem.cities, problem.symmetric, self._lists)

    def walk(self, weights: "Weights", rng: np.random.Generator, ants: int) -> Indices:
        trip, lists = self._trip, self._lists
        if trip is None or trip.dummy is None:
            return super().walk(weights, rng, ants)
        if lists is not None:
            # No city is nearer to the dummy than another, so its candidates follow the trail.
            worth = weights.trail[trip.dummy][:-1] * trip.reached
            order = np.lexsort((rng.random(len(worth)), -worth))
            lists[trip.dummy] = order[: lists.shape[1]]
            self.lay_out(self.steps, self.symmetric, lists)
        self._last_walks = super().walk(weights, rng, ants)
        return trip.encode(trip.decode(self._last_walks))

    def decode(self, paths: Indices) -> Any:
        return self._trip.decode(paths) if self._trip else paths

    def encode(self, solution: Any) -> Indices | None:
        return super().encode(self._trip.encode(np.asarray(solution)) if self._trip else solution)

    def score(self, paths: Indices) -> tuple[Floats, Floats]:
        """One pass over the tours, unless a subclass has changed what is scored."""
        if self._trip:
            graph = copy.copy(self)
            graph.problem = self._trip.original
            return PermutationGraph.score(graph, paths)
        if self.__measure:
            lengths, faults, are_tours = self.__measure(paths)
            if are_tours:
                return lengths, faults
        return super().score(paths)

    def defaults(self, problem: Any, objective: Objective) -> Mapping[str, Any]:
        return {"heuristic": "inverse-distance"}


class InverseDistance(Heuristic):
    """One over the distance. A distance of 0 counts as a tenth of the shortest other one."""

    problem_type = TourProblem

    def values(self, graph: Any, objective: Any) -> Floats:
        if not isinstance(graph, PermutationGraph):
            raise InputError(f"The heuristic '{self.name}' does not fit the graph '{graph.name}'.")
        distances = getattr(graph, "_list_lengths", None)
        if not (is_listed := distances is not None):
            distances = graph.problem.distances
        longest = longest_road(distances) if distances.size else 0.0
        shortest = distances.min(where=distances > 0, initial=longest or 1.0)
        values: Floats = np.maximum(distances, max(shortest / 10, 1e-300))
        np.reciprocal(values, out=values)
        if not is_listed:
            np.fill_diagonal(values, 0.0)
        return values
