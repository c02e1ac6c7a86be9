"""`Metric`: distances from coordinates, and signs that the wrong one is in use."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from framework.problems._arrays import plural
from framework.toolkit import unknown_name
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import InputError

_PI, _EARTH_KM = 3.141592, 6378.388  # TSPLIB's own values, on which its optima rest
_MEAN_EARTH_KM = 6371.0
_SAMPLED, _NEAREST = 200, 4
_TOLERATED = 0.1  # the share by which rounding may change short legs; on eil51 it is 0.03


def _squared(point: Floats, others: Floats) -> Floats:
    return np.asarray(sum((others[..., k] - point[..., k]) ** 2 for k in range(point.shape[-1])))


def _euclidean(point: Floats, others: Floats) -> Floats:
    return np.sqrt(_squared(point, others))


def _pseudo_euclidean(point: Floats, others: Floats) -> Floats:
    return np.sqrt(_squared(point, others) / 10.0)


def _manhattan(point: Floats, others: Floats) -> Floats:
    return np.asarray(np.abs(others - point).sum(axis=-1))


def _maximum(point: Floats, others: Floats) -> Floats:
    return np.asarray(np.abs(others - point).max(axis=-1))


def _decimal_degrees(coordinates: Floats) -> Floats:
    """Decimal degrees from the DDD.MM of `GEO`."""
    whole = np.trunc(coordinates)
    return np.asarray(whole + 5.0 * (coordinates - whole) / 3.0)


def _geographical(point: Floats, others: Floats) -> Floats:
    latitude, longitude = np.moveaxis(_PI * _decimal_degrees(point) / 180.0, -1, 0)
    latitudes, longitudes = np.moveaxis(_PI * _decimal_degrees(others) / 180.0, -1, 0)
    q1 = np.cos(np.abs(longitude - longitudes))
    q2, q3 = np.cos(np.abs(latitude - latitudes)), np.cos(latitude + latitudes)
    cosine = np.clip(0.5 * ((1.0 + q1) * q2 - (1.0 - q1) * q3), -1.0, 1.0)
    return np.asarray(_EARTH_KM * np.arccos(cosine))


def _haversine(point: Floats, others: Floats) -> Floats:
    """Kilometres along a great circle, from latitude and longitude in decimal degrees."""
    north, east = np.moveaxis(np.sin(np.radians(np.abs(others - point)) / 2), -1, 0) ** 2
    half = north + np.cos(np.radians(point[..., 0])) * np.cos(np.radians(others[..., 0])) * east
    return np.asarray(2 * _MEAN_EARTH_KM * np.arcsin(np.sqrt(np.minimum(half, 1.0))))


def _nearest_whole(lengths: Floats) -> Floats:
    return np.floor(lengths + 0.5)


class _Formula(NamedTuple):
    exact: Callable[[Floats, Floats], Floats]
    rounding: Callable[[Floats], Floats] | None = None
    dimensions: tuple[int, ...] = (2,)
    radius: float | None = None


TSPLIB_METRICS = {
    "EUC_2D": _Formula(_euclidean, _nearest_whole),
    "CEIL_2D": _Formula(_euclidean, np.ceil),
    "ATT": _Formula(_pseudo_euclidean, np.ceil),
    "GEO": _Formula(_geographical, lambda lengths: np.floor(lengths + 1.0), radius=_EARTH_KM),
    "MAN_2D": _Formula(_manhattan, _nearest_whole),
    "MAX_2D": _Formula(_maximum, _nearest_whole),
    "EUC_3D": _Formula(_euclidean, _nearest_whole, dimensions=(3,)),
    "MAN_3D": _Formula(_manhattan, _nearest_whole, dimensions=(3,)),
    "MAX_3D": _Formula(_maximum, _nearest_whole, dimensions=(3,)),
}
_METRICS = TSPLIB_METRICS | {
    "euclidean": _Formula(_euclidean, dimensions=(2, 3)),
    "haversine": _Formula(_haversine, radius=_MEAN_EARTH_KM),
}


class Metric:
    """A way to measure distances. Called with two arrays of points that broadcast, it gives theirs.

    Parameters
    ----------
    name : str
        'euclidean', or 'haversine' for kilometres along great circles from latitude and longitude
        in decimal degrees. Or one of TSPLIB 95's, which round, such as 'EUC_2D' or 'GEO'.

    Attributes
    ----------
    name : str
        In its usual spelling.
    dimensions : tuple of int
        How many coordinates a point may have.
    radius : float or None
        That of the globe, if the coordinates are latitude and longitude.

    Examples
    --------
    >>> Metric("euc_2d")(np.zeros(2), np.array([[3.0, 4.0], [2.5, 0.0]])).tolist()
    [5.0, 3.0]
    """

    def __init__(self, name: str) -> None:
        spellings = {known.lower(): known for known in _METRICS}
        if str(name).lower() not in spellings:
            raise InputError(unknown_name("metric", str(name), _METRICS))
        self.name = spellings[str(name).lower()]
        _, _, self.dimensions, self.radius = _METRICS[self.name]

    def __call__(self, point: Floats, others: Floats) -> Floats:
        exact, rounding, *_ = _METRICS[self.name]
        return rounding(exact(point, others)) if rounding else exact(point, others)

    def degrees(self, points: Floats) -> Floats:
        """Give latitudes and longitudes in decimal degrees, which those of 'GEO' are not.

        Parameters
        ----------
        points : ndarray
            A row for each point.
        """
        return _decimal_degrees(points) if self.name == "GEO" else points

    def radians(self, points: Floats) -> Floats:
        """Give latitudes and longitudes in radians, as the metric computes them.

        Parameters
        ----------
        points : ndarray
            A row for each point.
        """
        return _PI * self.degrees(points) / 180.0 if self.name == "GEO" else np.radians(points)

    def cautions(self, points: Floats, are_degrees: bool = False, noun: str = "node") -> list[str]:
        """Say what may be wrong with measuring some points by this metric.

        Parameters
        ----------
        points : ndarray
            A row for each point.
        are_degrees : bool, default False
            Whether they are known to be latitudes and longitudes.
        noun : str, default 'node'
            What to call a point.

        Returns
        -------
        list of str
            Each advises the flag ``--metric``, so a problem should have that option.
        """
        name, cautions = self.name, []
        if are_degrees and not self.radius:
            cautions.append(
                f"The coordinates are latitude and longitude, but {name} distances treat them as a "
                "plane. For kilometres on the globe, use --metric haversine."
            )
        minutes = np.round(np.abs(points) % 1 * 100, 6)
        if name == "GEO" and (fault := off_the_globe(points, noun)):
            cautions.append(f"{fault}, which is not on the globe. GEO takes the latitude first.")
        elif name == "GEO" and (minutes >= 60).any():
            cautions.append(
                f"GEO coordinates are degrees and minutes, so {points.flat[minutes.argmax()]:.10g} "
                f"is read as having {minutes.max():.6g} minutes. For decimal degrees, use "
                "--metric haversine."
            )
        elif name in TSPLIB_METRICS and (error := self._rounding_error(points)) > _TOLERATED:
            cautions.append(
                f"{name} rounds distances to whole numbers, which changes those between near "
                f"{plural(noun)} by {error:.0%}. For unrounded ones, use --metric "
                f"{'haversine' if self.radius else 'euclidean'}, or scale the coordinates up."
            )
        return cautions

    def _rounding_error(self, points: Floats) -> float:
        """The share by which rounding changes the legs to a point's nearest neighbours."""
        exact, error, total = _METRICS[self.name].exact, 0.0, 0.0
        for point in points[:: len(points) // _SAMPLED + 1]:
            away = exact(point, points)
            away[(points == point).all(axis=1)] = np.inf
            near = points[[k for k in away.argsort()[:_NEAREST] if away[k] < np.inf]]
            lengths = exact(point, near)
            error, total = error + np.abs(self(point, near) - lengths).sum(), total + lengths.sum()
        return float(error / total) if total else 0.0


def off_the_globe(points: Floats, noun: str) -> str:
    """Name the first point whose coordinates are no latitude and longitude, if there is one."""
    if not len(wrong := np.argwhere(np.abs(points) > (90, 360))):
        return ""
    point, axis = wrong[0]
    angle = ("latitude", "longitude")[axis]
    return f"{noun.capitalize()} {point + 1} has the {angle} {points[point, axis]:.10g}"
