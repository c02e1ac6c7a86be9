"""`Instance`: what a reader finds, on its way to a `RoutingProblem`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from framework import Floats, Indices, InputError
from framework.problems import ArrayChecker, Distances, Metric
from framework.toolkit import check_limit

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


@dataclass
class Instance:
    """The notes and cautions are those of `between`."""

    name: str
    between: Distances
    demands: Any
    capacity: float
    limits: dict[str, Any] = field(default_factory=dict)
    """The keyword arguments of `RoutingProblem`, unchecked."""
    has_clock: bool = False
    """Whether the windows were clock times. They are now minutes since midnight."""
    is_cut: bool = False

    def __post_init__(self) -> None:
        check_limit("customers", len(self.demands) - 1, MAX_CUSTOMERS)  # before the matrix is made

    def replace_limits(self, options: dict[str, Any]) -> None:
        """None leaves a limit as it is, and 0 vehicles free the fleet."""
        self.limits |= {key: value for key, value in options.items() if value is not None}
        if self.limits.get("vehicles") == 0:
            del self.limits["vehicles"]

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
        if self.between.metric == "EUC_2D":
            self.between.notes.append(
                "Published costs of the CMT, Golden, Li and tai sets need --unrounded."
            )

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
    exact = between.matrix
    # In binary, 0.3 - 0.1 is just below 0.2. Such errors grow with the coordinates.
    error = 8 * np.finfo(float).eps * np.abs(between.coordinates).max()
    between.matrix = np.floor((exact + error) * 10) / 10
    legs = np.arange(len(exact)), np.where(exact > 0, exact, np.inf).argmin(axis=1)
    if (lost := (exact[legs] - between.matrix[legs]).sum()) > _TOLERATED * exact[legs].sum():
        between.cautions.append(
            "With time windows, distances are cut to one decimal, which shortens those between "
            f"near nodes by {lost / exact[legs].sum():.0%}. To keep them, give --unrounded."
        )
