"""Distances: made from coordinates by a metric, or checked as given in a matrix."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_limit, unknown_name

MAX_CITIES = 250_000
MAX_MATRIX_CITIES = 10_000
LARGE = 2000
"""From so many cities on, distances stay as coordinates, and the default ants are focused."""
_LARGEST = 1e30  # a length's reciprocal is still a sound trail
_PI, EARTH_KM = 3.141592, 6378.388  # TSPLIB's own values, on which its optima rest
MEAN_EARTH_KM = 6371.0


def _squared(city: Floats, cities: Floats) -> Floats:
    return np.asarray(sum((cities[..., k] - city[..., k]) ** 2 for k in range(city.shape[-1])))


def _euclidean(city: Floats, cities: Floats) -> Floats:
    return np.sqrt(_squared(city, cities))


def _pseudo_euclidean(city: Floats, cities: Floats) -> Floats:
    return np.sqrt(_squared(city, cities) / 10.0)


def _manhattan(city: Floats, cities: Floats) -> Floats:
    return np.asarray(np.abs(cities - city).sum(axis=-1))


def _maximum(city: Floats, cities: Floats) -> Floats:
    return np.asarray(np.abs(cities - city).max(axis=-1))


def degrees(coordinates: Floats) -> Floats:
    """Decimal degrees from the DDD.MM of `GEO`."""
    whole = np.trunc(coordinates)
    return np.asarray(whole + 5.0 * (coordinates - whole) / 3.0)


def _geographical(city: Floats, cities: Floats) -> Floats:
    latitude, longitude = np.moveaxis(_PI * degrees(city) / 180.0, -1, 0)
    latitudes, longitudes = np.moveaxis(_PI * degrees(cities) / 180.0, -1, 0)
    q1 = np.cos(np.abs(longitude - longitudes))
    q2, q3 = np.cos(np.abs(latitude - latitudes)), np.cos(latitude + latitudes)
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.asarray(EARTH_KM * np.arccos(cosine))


def _haversine(city: Floats, cities: Floats) -> Floats:
    """Kilometres along a great circle, from latitude and longitude in decimal degrees."""
    north, east = np.moveaxis(np.sin(np.radians(np.abs(cities - city)) / 2), -1, 0) ** 2
    half = north + np.cos(np.radians(city[..., 0])) * np.cos(np.radians(cities[..., 0])) * east
    return np.asarray(2 * MEAN_EARTH_KM * np.arcsin(np.sqrt(np.minimum(half, 1.0))))


def _nearest_whole(lengths: Floats) -> Floats:
    return np.floor(lengths + 0.5)


class Metric(NamedTuple):
    """A function that gives the distances between two arrays of cities, which broadcast."""

    exact: Callable[[Floats, Floats], Floats]
    rounding: Callable[[Floats], Floats] | None = None
    axes: tuple[int, ...] = (2,)
    """How many coordinates a city may have."""
    spherical: bool = False
    """Whether the coordinates are latitude and longitude."""

    def __call__(self, city: Floats, cities: Floats) -> Floats:
        lengths = self.exact(city, cities)
        return self.rounding(lengths) if self.rounding else lengths


METRICS = {
    "EUC_2D": Metric(_euclidean, _nearest_whole),
    "CEIL_2D": Metric(_euclidean, np.ceil),
    "ATT": Metric(_pseudo_euclidean, np.ceil),
    "GEO": Metric(_geographical, lambda lengths: np.floor(lengths + 1.0), spherical=True),
    "MAN_2D": Metric(_manhattan, _nearest_whole),
    "MAX_2D": Metric(_maximum, _nearest_whole),
    "EUC_3D": Metric(_euclidean, _nearest_whole, axes=(3,)),
    "MAN_3D": Metric(_manhattan, _nearest_whole, axes=(3,)),
    "MAX_3D": Metric(_maximum, _nearest_whole, axes=(3,)),
}
"""Those of TSPLIB 95, whose distances are whole numbers."""

ALL_METRICS = METRICS | {
    "euclidean": Metric(_euclidean, axes=(2, 3)),
    "haversine": Metric(_haversine, spherical=True),
}


def metric_name(given: str) -> str:
    """A metric's name as `ALL_METRICS` spells it."""
    for name in ALL_METRICS:
        if name.lower() == str(given).lower():
            return name
    raise InputError(unknown_name("metric", str(given), ALL_METRICS))


def check_cities(count: int, matrix: bool = False) -> None:
    """Refuse an instance that would not fit, or whose `matrix` of distances would not."""
    if count < 1:
        raise InputError("A tour needs at least one city.")
    check_limit("cities", count, MAX_CITIES)
    if matrix:
        advice = (
            "For more, give coordinates, and use nothing that needs the matrix: not the graph "
            "'tour', not --no-road, and no plugin that reads `distances`."
        )
        check_limit("cities for a full matrix of distances", count, MAX_MATRIX_CITIES, advice)


def checked_coordinates(coordinates: Any, axes: int = 2) -> Floats:
    """A copy of the cities' places, with a row of finite numbers for each."""
    points = _rows(coordinates, "Coordinates")
    if points.shape[1] != axes:
        raise InputError(
            f"Coordinates need the shape (cities, {axes}), not {points.shape}. Leave out other "
            "columns, or give a DataFrame whose columns include x and y, or x, y and z."
        )
    if len(wrong := np.argwhere(~(np.abs(points) <= _LARGEST))):
        raise InputError(
            f"City {wrong[0, 0] + 1} has the coordinate {points[*wrong[0]]:g}. "
            f"Coordinates lie between {-_LARGEST:g} and {_LARGEST:g}."
        )
    return points


def off_the_globe(points: Floats) -> str:
    """Name the first city whose coordinates are no latitude and longitude, if there is one."""
    if not len(wrong := np.argwhere(np.abs(points) > (90, 360))):
        return ""
    city, axis = wrong[0]
    return f"City {city + 1} has the {('latitude', 'longitude')[axis]} {points[city, axis]:.10g}"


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
        lengths = np.where(start == end, 0.0, ALL_METRICS[self.metric](*points))
        if len(self.to_dummy):
            to_dummy = self.to_dummy[np.minimum(start, end)]
            return np.where(np.maximum(start, end) > last, to_dummy, lengths)
        return lengths

    def matrix(self) -> Floats:
        """The distance between every two cities."""
        matrix = measure(self.coordinates, self.metric)
        if len(self.to_dummy):
            matrix = np.pad(matrix, (0, 1))
            matrix[-1] = matrix[:, -1] = self.to_dummy
        np.fill_diagonal(matrix, 0.0)
        return matrix

    def gives(self, matrix: Floats) -> bool:
        """Whether a matrix holds just these distances."""
        cities = np.arange(len(self))
        return all(np.array_equal(row, self[city, cities]) for city, row in enumerate(matrix))

    def radians(self) -> Floats:
        """Latitudes and longitudes."""
        points = self.coordinates
        return _PI * degrees(points) / 180.0 if self.metric == "GEO" else np.radians(points)


def distances_of(points: Floats, metric: str) -> Floats | Places:
    """The distances between the points: a checked matrix if they are few, and else `Places`."""
    if len(points) < LARGE or np.abs(points).max() > _LARGEST / 10:
        return checked_distances(measure(points, metric))
    return Places(points.copy(), _fitting_metric(points, metric))


def measure(points: Floats, metric: str) -> Floats:
    """The distance between every two cities."""
    function = ALL_METRICS[_fitting_metric(points, metric)]
    check_cities(len(points), matrix=True)
    matrix = np.empty((len(points), len(points)))
    for row, city in zip(matrix, points, strict=True):
        row[:] = function(city, points)
    return matrix


def _fitting_metric(points: Floats, metric: str) -> str:
    function = ALL_METRICS[metric := metric_name(metric)]
    if points.shape[1] not in function.axes:
        raise InputError(
            f"The metric {metric} takes {function.axes[0]} coordinates, "
            f"and these cities have {points.shape[1]}. In a CSV file, --coordinates chooses them."
        )
    if metric == "haversine" and (fault := off_the_globe(points)):
        raise InputError(
            f"{fault}, which is not on the globe. The metric haversine takes decimal degrees, with "
            "the latitude first unless the columns are labelled. For a plane, use euclidean."
        )
    return metric


def square_matrix(distances: Any) -> Floats:
    """A copy of a square table of numbers."""
    matrix = _rows(distances, "Distances", matrix=True)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(
            f"Distances need a square matrix, not the shape {matrix.shape}. "
            "For points, use TourProblem.from_coordinates."
        )
    return matrix


def mirror_triangle(matrix: Floats) -> bool:
    """If only one triangle is filled in, copy it onto the other, which is NaN or 0."""
    given = matrix > 0
    np.fill_diagonal(given, False)
    if len(matrix) < 3 or not given.any() or (given & given.T).any() or (matrix < 0).any():
        return False
    # Zeros may be true distances, so they count as blanks only across from a well-filled triangle.
    pairs = len(matrix) * (len(matrix) - 1) // 2
    if not (np.isnan(matrix.T[given]).all() or 2 * given.sum() > pairs):
        return False
    from scipy.sparse.csgraph import connected_components

    # Entries that form no cycle are a triangle, in some order of the cities.
    if connected_components(given, connection="strong")[0] < len(matrix):
        return False
    np.fmax(matrix, matrix.T, out=matrix)
    return True


def checked_distances(distances: Any) -> Floats:
    """A copy of a square matrix with 0 on its diagonal, whatever stood there."""
    matrix = square_matrix(distances)
    np.fill_diagonal(matrix, 0.0)
    if not 0 <= matrix.min() <= matrix.max() <= _LARGEST:
        sound = ((matrix >= 0) & (matrix <= _LARGEST)) | (matrix == np.inf)
        if not sound.all():
            start, end = divmod(int(sound.argmin()), len(matrix))
            raise InputError(
                f"The distance from city {start + 1} to city {end + 1} is {matrix[start, end]:g}. "
                f"Distances lie between 0 and {_LARGEST:g}; write a missing road as inf."
            )
    # Rounding errors must not make an instance asymmetric, and cost it the moves that reverse.
    pairs = zip(matrix, matrix.T, strict=True)
    if first_asymmetry(matrix) and all(np.allclose(*pair, rtol=1e-13, atol=0) for pair in pairs):
        return np.asarray(np.minimum(matrix, matrix.T, order="C"))
    return matrix


def first_asymmetry(matrix: Floats) -> tuple[int, int] | None:
    """Two cities whose distance depends on the direction, if there are any."""
    differs = matrix != matrix.T
    return divmod(int(differs.argmax()), len(matrix)) if differs.any() else None


def longest_road(matrix: Floats | Places) -> float:
    """The greatest distance that is finite. Of `Places`, it is the farthest from the farthest."""
    if isinstance(matrix, Places):
        cities = np.arange(len(matrix.coordinates))
        return float(matrix[matrix[0, cities].argmax(), cities].max())
    longest = matrix.max()
    return float(longest if longest < np.inf else matrix.max(where=matrix < np.inf, initial=0))


def _rows(values: Any, what: str, matrix: bool = False) -> Floats:
    try:
        check_cities(len(values), matrix)
        array = np.asarray(values)
        if array.ndim != 2 or array.dtype.kind not in "iufO" or np.ma.is_masked(values):
            raise TypeError
        check_cities(array.shape[1], matrix)
        return np.array(array, dtype=np.float64, order="C")
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a full table of numbers, with a row a city.") from None
