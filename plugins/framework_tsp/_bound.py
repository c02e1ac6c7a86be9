"""A length that no tour of a problem can beat, whatever its ends and roads."""

import numpy as np

from framework import Floats
from framework_tsp._distances import Places
from framework_tsp._greedy import greedy_tour
from framework_tsp._held_karp import held_karp
from framework_tsp._neighbours import Neighbours
from framework_tsp._round_trip import RoundTrip, needs_reduction
from framework_tsp._tour_options import TourOptions

_NEIGHBOURS, _DIRECTIONS = 6, 4
_ROUNDING = 1e-12  # the share by which sums may be off


def lower_bound(problem: TourOptions) -> float:
    """That of the equivalent round trip, less what the dummy city adds."""
    if problem.cities == 1:
        return 0.0
    own = distances = problem._leanest()
    trip = RoundTrip(problem, own) if needs_reduction(problem) else None
    if trip:
        distances = trip.problem._between
    is_symmetric = problem.symmetric and len(distances) > 2
    bound = _by_trees(distances, trip) if is_symmetric else _by_assignment(np.array(distances))
    bound -= _ROUNDING * abs(bound)
    if trip and trip.dummy is not None:
        bound -= trip.dummy_legs
        _, first, last = problem._ends
        bound += 0.0 if problem._ends.open else float(own[last, first])
    return max(0.0, float(np.ceil(bound)) if _is_whole(own) else bound)


def _by_trees(distances: Floats | Places, trip: RoundTrip | None) -> float:
    neighbours = Neighbours(distances, trip.roads if trip else None)
    tour = greedy_tour(neighbours, *((trip.dummy, trip.ends) if trip else (None, [])))
    return held_karp(distances, neighbours.lists(_NEIGHBOURS, _DIRECTIONS)[0], tour)


def _by_assignment(distances: Floats) -> float:
    from scipy.optimize import linear_sum_assignment

    np.fill_diagonal(distances, np.inf)
    return float(distances[linear_sum_assignment(distances)].sum())


def _is_whole(distances: Floats | Places) -> bool:
    if isinstance(distances, Places):
        return distances.metric not in ("euclidean", "haversine")
    return all((row == np.floor(row)).all() for row in distances)
