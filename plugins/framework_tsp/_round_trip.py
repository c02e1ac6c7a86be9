"""Reduce open paths, fixed ends and missing roads to a round trip over finite distances.

A missing road gets a length greater than that of any tour without one. A path is closed through a
dummy city, which is equally far from every city at which the path may end. Both changes keep the
order of the feasible tours, and a symmetric problem stays symmetric.
"""

import copy
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from framework import Flags, Floats, Indices
from framework_tsp._distances import Places, longest_road
from framework_tsp._ends import ROUND_TRIP, rotate
from framework_tsp._tour_options import TourOptions

_KEPT = -1e100  # no move gains enough to remove an arc of this length
_MOST_WORK = 1e9  # cities times roads; with more roads, tours are easy to find without detours
_RANK = 8  # the dummy is as far as a typical eighth neighbour; nearer, it tempts ants too soon
_SAMPLED = 25  # the cities from which that is judged, where there is no matrix


def needs_reduction(problem: TourOptions) -> bool:
    """Whether the problem is anything but a round trip on which every road exists."""
    return problem._ends != ROUND_TRIP or problem._lacks_roads


class RoundTrip:
    """A problem's equivalent round trip, and the way between the solutions of the two.

    Attributes
    ----------
    original, problem : TourOptions
        The problem that was asked, and its equivalent.
    dummy : int or None
        The dummy city, which comes after the others.
    ends : list of int
        The cities that must lie next to the dummy.
    roads : ndarray of bool or None
        With a matrix, the arcs of the equivalent that are roads of the original.
    reached : ndarray of bool
        With a matrix, the cities that may follow the dummy.
    """

    def __init__(self, original: TourOptions, distances: Floats | Places) -> None:
        self.original, self._ends = original, original._ends
        self.dummy = original.cities if self._ends.is_path else None
        self.ends = [city for city in self._ends[1:] if city is not None and self._ends.is_path]
        self.roads: Flags | None = None
        distances = self._placed(distances) if isinstance(distances, Places) else self._matrix()
        self.problem = problem = copy.copy(original)
        problem.distances, problem.cities, problem._ends = distances, len(distances), ROUND_TRIP
        if self.dummy is not None and (points := original.coordinates) is not None:
            problem.coordinates = np.vstack((points, points.mean(axis=0)))

    @property
    def dummy_legs(self) -> float:
        """The length that the dummy adds to each path whose ends are in place."""
        return self._leg * (2 - len(self.ends))

    def decode(self, paths: Indices) -> Indices:
        """Cut round trips at the dummy, and move a fixed end that has strayed into its place."""
        if self.dummy is None:
            return self._ends.rotated(paths)
        _, first, last = self._ends
        tours = rotate(paths, self.dummy)[:, 1:]
        if self.original.symmetric:
            backwards = self._ends.misplaced(tours[:, ::-1]) < self._ends.misplaced(tours)
            tours = np.where(backwards[:, None], tours[:, ::-1], tours)
        for tour in np.flatnonzero(self._ends.misplaced(tours)):
            place = (tours[tour] == last).astype(np.int8) - (tours[tour] == first)
            tours[tour] = tours[tour, place.argsort(kind="stable")]
        return np.ascontiguousarray(tours)

    def encode(self, tours: Indices) -> Indices:
        """Close paths through the dummy."""
        return tours if self.dummy is None else np.insert(tours, 0, self.dummy, axis=-1)

    def with_ends_kept(self, distances: Floats | Places) -> Floats | Places:
        """Distances under which a local search never parts a fixed end from the dummy."""
        if not self.ends:
            return distances
        if isinstance(distances, Places):
            to_dummy = distances.to_dummy.copy()
            to_dummy[self.ends] = _KEPT
            return replace(distances, to_dummy=to_dummy)
        distances = distances.copy()
        for arc in ((self.dummy, self._ends.first), (self._ends.last, self.dummy)):
            if None not in arc:
                distances[arc] = _KEPT
                if self.original.symmetric:
                    distances[arc[::-1]] = _KEPT
        return distances

    def _placed(self, places: Places) -> Places:
        if self.dummy is None:
            return places
        cities = np.arange(len(places))
        sampled = cities[:: len(cities) // _SAMPLED + 1]
        self._leg = _usual_leg(places[city, cities] for city in sampled)
        toll = (len(cities) + 1) * (longest_road(places) or 1.0)
        to_dummy = np.full(len(cities) + 1, toll if len(self.ends) == 2 else self._leg)
        to_dummy[[*self.ends, self.dummy]] = 0.0
        return replace(places, to_dummy=to_dummy)

    def _matrix(self) -> Floats:
        original = self.original
        matrix = original.distances.copy() if self.dummy is None else self._with_dummy()
        self.roads = roads = matrix < np.inf
        self.reached = roads[-1, :-1].copy()
        toll = len(matrix) * (longest_road(matrix) or 1.0)
        matrix[~roads] = toll
        _add_detours(matrix[: original.cities, : original.cities], original, toll)
        if self.dummy is not None:
            roads[-1] = roads[:, -1] = False
        return matrix

    def _with_dummy(self) -> Floats:
        distances, (_, first, last) = self.original.distances, self._ends
        self._leg = _usual_leg(distances)
        matrix = np.pad(distances, (0, 1), constant_values=self._leg)
        if self.original.symmetric:
            if len(self.ends) == 2:
                matrix[-1] = matrix[:, -1] = np.inf
            matrix[-1, self.ends] = matrix[self.ends, -1] = 0.0
        else:
            for city, arcs in ((first, matrix), (last, matrix.T)):
                if city is not None:
                    arcs[-1] = arcs[:, city] = np.inf
                    arcs[-1, city] = 0.0
        np.fill_diagonal(matrix, 0.0)
        return matrix


def _add_detours(matrix: Floats, problem: TourOptions, most: float) -> None:
    """Lengthen each missing road by the shortest route between its ends.

    A local search then draws the two sides of a gap together until a road closes it. With all
    missing roads alike, it left a gap in a third of its runs on sparse maps of 1,000 cities.
    """
    missing = problem.distances == np.inf
    if not missing.any() or len(matrix) * np.count_nonzero(~missing) > _MOST_WORK:
        return
    from scipy.sparse import csgraph

    detours = csgraph.dijkstra(csgraph.csgraph_from_dense(problem.distances, null_value=np.inf))
    if problem.symmetric:  # but for rounding, they are equal already
        detours = np.minimum(detours, detours.T)
    matrix[missing] += np.minimum(detours[missing], most)


def _usual_leg(distances: Iterable[Floats]) -> float:
    """The dummy's distance. Any would rank paths alike, but ants should take it like any leg."""
    legs = np.array([np.sort(row[row < np.inf])[: _RANK + 1][-1] for row in distances])
    return float(np.median(legs))
