"""A tour's distances: a matrix or, for many cities, `Places` that compute them when needed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from framework import Floats
from framework.problems import Distances, Metric
from framework.toolkit import check_limit

MAX_MATRIX_CITIES = 10_000
LARGE = 2000
"""From so many cities on, distances stay as coordinates, and the default ants are focused."""
_FARTHEST = 1e29  # beyond this, only a matrix shows whether the distances are within bounds


@dataclass(frozen=True, eq=False)
class Places:
    """Distances that are computed when needed. It is indexed by two arrays, like a matrix."""

    coordinates: Floats
    metric: str
    to_dummy: Floats = field(default_factory=lambda: np.empty(0))
    """If there is a dummy city, which comes after the others, the distance from each city to it."""

    def __len__(self) -> int:
        return max(len(self.coordinates), len(self.to_dummy))

    def __getitem__(self, ends: tuple[Any, Any]) -> Floats:
        start, end = ends
        last = len(self.coordinates) - 1
        points = (self.coordinates[np.minimum(cities, last)] for cities in ends)
        lengths = np.where(start == end, 0.0, Metric(self.metric)(*points))
        if len(self.to_dummy):
            to_dummy = self.to_dummy[np.minimum(start, end)]
            return np.where(np.maximum(start, end) > last, to_dummy, lengths)
        return lengths

    def matrix(self) -> Floats:
        """The distance between every two cities."""
        advice = (
            "For more, use nothing that needs the matrix: not the graph 'tour', not --no-road, and "
            "no plugin that reads `distances`."
        )
        what = "cities for a full matrix of distances"
        check_limit(what, len(self.coordinates), MAX_MATRIX_CITIES, advice)
        matrix = Distances("city", self.metric, self.coordinates).matrix
        if len(self.to_dummy):
            matrix = np.pad(matrix, (0, 1))
            matrix[-1] = matrix[:, -1] = self.to_dummy
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def gives(self, matrix: Floats) -> bool:
        """Whether a matrix holds just these distances."""
        cities = np.arange(len(self))
        return all(np.array_equal(row, self[city, cities]) for city, row in enumerate(matrix))


def matrix_or_places(given: Distances) -> Floats | Places:
    points = given.coordinates
    if given.metric == "EXPLICIT" or points is None or len(points) < LARGE:
        return given.matrix
    return given.matrix if np.abs(points).max() > _FARTHEST else Places(points.copy(), given.metric)


def longest_road(matrix: Floats | Places) -> float:
    """The greatest distance that is finite. Of `Places`, it is the farthest from the farthest."""
    if isinstance(matrix, Places):
        cities = np.arange(len(matrix.coordinates))
        return float(matrix[matrix[0, cities].argmax(), cities].max())
    longest = matrix.max()
    return float(longest if longest < np.inf else matrix.max(where=matrix < np.inf, initial=0))
