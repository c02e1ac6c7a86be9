"""The data of an instance: as a reader finds it, and as a `RoutingProblem` holds it."""

import re
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from framework import Floats, Indices, InputError
from framework.problems import ArrayChecker, Distances, Metric
from framework.toolkit import check_limit, listing
from framework_cvrp._limits import RouteLimits

MAX_CUSTOMERS = 5000
LARGEST = 1e11
"""No number may be larger, so that sums of whole distances and demands stay exact."""
_MEASURED = {
    "EUC_2D": "Distances are Euclidean, and rounded to whole numbers.",
    "euclidean": "Distances are Euclidean, and not rounded.",
    "haversine": "Distances are kilometres along great circles.",
}
_CUT = "Distances are Euclidean, and cut to one decimal. Give --unrounded for exact ones."
_TOLERATED = 0.05  # the share that the cut may take from short legs; in Solomon's files it is 0.01


class Routing(Protocol):
    """A `RoutingProblem`, for the modules that it imports."""

    name: str
    customers: int
    capacity: int
    demands: Indices
    distances: Floats
    coordinates: Floats | None
    route_limits: RouteLimits | None
    _names: tuple[str, ...]


@dataclass
class Instance:
    """What a reader finds. The notes and cautions are those of `between`."""

    name: str
    between: Distances
    demands: Any
    capacity: float
    limits: dict[str, Any] = field(default_factory=dict)
    """Fields of `RouteLimits`, not yet checked."""
    is_cut: bool = False

    def __post_init__(self) -> None:
        check_limit("customers", len(self.demands) - 1, MAX_CUSTOMERS)  # before the matrix is made

    def take_column(self, heading: str) -> None:
        """A table's column is used after all, so no note may say that it was passed over."""
        between = self.between
        between.columns = [column for column in between.columns if column[0] != heading]
        for note in [note for note in between.notes if note.startswith("Passed over: ")]:
            between.notes.remove(note)
            parts = re.split(r"(?:^Passed over: |, | and )(?=the co|row \d)", note[:-1])[1:]
            if parts := [part for part in parts if part != f"the column '{heading}'"]:
                between.notes.append(f"Passed over: {listing(parts, 40)}.")

    def replace_limits(self, options: dict[str, Any]) -> None:
        """None leaves a limit as it is, and 0 lifts it."""
        self.limits |= {key: value for key, value in options.items() if value is not None}
        for key in ("vehicles", "max_length", "max_duration"):
            if self.limits.get(key) == 0:
                del self.limits[key]

    def choose_metric(self, unrounded: bool, metric: str | None) -> None:
        """Follow the options, or else the convention of the published costs."""
        between = self.between
        is_plane = between.metric in ("EUC_2D", "euclidean")
        if unrounded and not is_plane:
            raise InputError(
                f"--unrounded is for EUC_2D, and these distances are {between.metric}."
            )
        if unrounded or metric:
            self.between = between.with_metric(metric or "euclidean")
        elif is_plane and "time_windows" in self.limits:
            self.between, self.is_cut = between.with_metric("euclidean"), True
            _cut_to_one_decimal(self.between)

    def remarks(self) -> tuple[list[str], list[str]]:
        """The notes and the cautions, with those on the metric."""
        between = self.between
        if between.metric == "EXPLICIT" or between.coordinates is None:
            return between.notes, between.cautions
        metric = Metric(between.metric)
        note = _CUT if self.is_cut else _MEASURED.get(metric.name, f"Distances are {metric.name}.")
        cautions = metric.cautions(between.coordinates, between.degrees)
        return [note, *between.notes], between.cautions + cautions

    def map_points(self) -> Floats | None:
        """The coordinates as a plot takes them, with east to the right."""
        between, points = self.between, self.between.coordinates
        if points is None:
            return None
        if between.metric != "EXPLICIT" and (metric := Metric(between.metric)).radius:
            return metric.degrees(points)[:, ::-1]
        return points[:, :2]


def checked_demands(given: Any, checker: ArrayChecker, labels: Any = None) -> Indices:
    demands = checker.check(
        given, "demand", "node", least=0, most=LARGEST, whole=True, labels=labels
    )
    return demands.astype(np.int64)


def _cut_to_one_decimal(between: Distances) -> None:
    assert between.coordinates is not None
    matrix = between.matrix
    # In binary, 0.3 - 0.1 is just below 0.2. Such errors grow with the coordinates.
    error = 8 * np.finfo(float).eps * np.abs(between.coordinates).max()
    legs = np.arange(len(matrix)), [np.where(row > 0, row, np.inf).argmin() for row in matrix]
    exact = matrix[legs].sum()
    for row in matrix:  # in place, to save memory
        row[:] = np.floor((row + error) * 10) / 10
    if (lost := exact - matrix[legs].sum()) > _TOLERATED * exact:
        between.cautions.append(
            "With time windows, distances are cut to one decimal, which shortens those between "
            f"near nodes by {lost / exact:.0%}. To keep them, give --unrounded."
        )
