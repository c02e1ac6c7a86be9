"""A tour's distances, and the options that change them or its ends."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal, Self, cast

import numpy as np

from framework import Floats, InputError, ProblemOption
from framework.problems import CombinatorialProblem, Distances, Metric, label_key, without_roads
from framework.toolkit import check_limit, errors_in
from framework_tsp._distances import LARGE, MAX_MATRIX_CITIES, Places, matrix_or_places
from framework_tsp._ends import ROUND_TRIP, Ends
from framework_tsp._labels import Labels


class TourOptions(CombinatorialProblem):
    """The part of `TourProblem` that holds the distances. An option gives a changed copy."""

    cities: int
    coordinates: Floats | None
    metric: str
    symmetric: bool

    known_options: ClassVar[Mapping[str, ProblemOption]] = {
        "metric": ProblemOption(
            str, "Measure the distances anew: euclidean or haversine.", method="_with_metric"
        ),
        "open": ProblemOption(bool, "Do not return to the first city.", method="_with_open"),
        "from": ProblemOption(
            int | str, "The first city: its number from 1, or its name.", method="_with_first"
        ),
        "to": ProblemOption(
            int | str, "The last city: its number from 1, or its name.", method="_with_last"
        ),
        "no_road": ProblemOption(
            float, "The distance that stands for a missing road.", ge=0, method="_without_roads"
        ),
        "also": ProblemOption(
            list[Path | CombinatorialProblem],
            "A file of other distances between the same cities, for a Pareto front. Repeatable.",
            method="_with_others",
        ),
        "coordinates": ProblemOption(str, "The columns of a CSV file of cities to use, as in 2,3."),
        "decimal": ProblemOption(Literal[".", ","], "The decimal mark in a CSV file of cities."),
    }

    _ends = ROUND_TRIP  # on the class, so that a plain round trip keeps the key of its stored runs

    _places: Places | None = None
    _has_released_defaults = False

    also: tuple[Any, ...] = ()
    """Other problems with the same cities, whose lengths are further objectives."""

    @property
    def distances(self) -> Floats:
        """The full matrix. From 2,000 cities with coordinates, it is made when first asked for."""
        if self._places is not None and "distances" not in vars(self):
            vars(self)["distances"] = self._places.matrix()
        return cast(Floats, vars(self)["distances"])

    @distances.setter
    def distances(self, distances: Floats | Places) -> None:
        vars(self).pop("distances", None)
        vars(self).pop("_places", None)
        vars(self)["_places" if isinstance(distances, Places) else "distances"] = distances

    @classmethod
    def _as_expected(cls, distances: Floats | Places) -> Floats | Places:
        """A subclass that takes the distances into its own hands expects a matrix."""
        theirs = cls.__mro__[: cls.__mro__.index(TourOptions) - 1]  # those before `TourProblem`
        own = any({"__init__", "distances"} & vars(base).keys() for base in theirs)
        if own and isinstance(distances, Places) and len(distances) <= MAX_MATRIX_CITIES:
            return distances.matrix()
        return distances

    @property
    def _between(self) -> Floats | Places:
        """The distances, without making a matrix. One that exists counts, as it may be edited."""
        return self._places if self._places and "distances" not in vars(self) else self.distances

    @property
    def _lacks_roads(self) -> bool:
        between = self._between
        return not isinstance(between, Places) and between.max() == np.inf

    def _leanest(self) -> Floats | Places:
        """`Places` if they still hold, so that looking at the matrix changes no later run."""
        places, between = self._places, self._between
        if places and not isinstance(between, Places) and places.gives(between):
            return places
        return between

    def _keyed_state(self) -> Any:
        """Release 1.0.0 always held the matrix, so a study knows the problem by that."""
        state = super()._keyed_state()
        if self._places and self.cities <= MAX_MATRIX_CITIES and isinstance(state, dict):
            state = {**state, "distances": copy.copy(self).distances}
            state.pop("_places", None)
        return state

    @cached_property
    def _labels(self) -> Labels:
        """As a cached property, it is left out of the key of stored runs, like the name."""
        return Labels()

    def _copy(self) -> Self:
        problem, labels = copy.copy(self), self._labels
        problem._labels = replace(labels, notes=[*labels.notes], cautions=[*labels.cautions])
        return problem

    def _with_released_defaults(self) -> Self:
        problem = copy.copy(self)
        problem._has_released_defaults = True
        return problem

    def _with_metric(self, metric: str) -> Self:
        if Metric(metric).name == self.metric:
            return self
        problem = self._copy()
        labels = problem._labels
        old = Distances("city", self.metric, self.coordinates, (), labels.north, labels.degrees)
        with errors_in(self.name):
            new = old.with_metric(metric)
        labels.north, labels.degrees = new.north, new.degrees
        labels.notes += new.notes
        labels.cautions += new.cautions
        problem.coordinates = new.coordinates
        problem.distances = self._as_expected(matrix_or_places(new))
        if self._lacks_roads:
            problem.distances = np.where(self.distances == np.inf, np.inf, problem.distances)
        problem.metric = new.metric
        return problem

    def _with_open(self, is_open: bool) -> Self:
        return self._with_ends(self._ends._replace(open=is_open), [])

    def _with_first(self, given: int | str) -> Self:
        city, doubts = self._labels.find(given, self.cities, "from")
        return self._with_ends(self._ends._replace(first=city), doubts)

    def _with_last(self, given: int | str) -> Self:
        city, doubts = self._labels.find(given, self.cities, "to")
        return self._with_ends(self._ends._replace(last=city), doubts)

    def _with_ends(self, ends: Ends, doubts: list[str]) -> Self:
        if ends.open and ends.first is not None and ends.first == ends.last and self.cities > 1:
            raise InputError(
                f"An open path cannot both start and end at city {self._labels.call(ends.first)}. "
                "For a round trip, leave out --open."
            )
        if ends == self._ends:
            return self
        problem = self._copy()
        problem._ends = ends
        problem._labels.cautions += doubts
        return problem

    def _with_others(self, given: list[Any]) -> Self:
        others = [x if isinstance(x, CombinatorialProblem) else self.from_file(x) for x in given]
        check_limit("cities for a front", self.cities, LARGE - 1)
        for other in others:
            if not isinstance(other, TourOptions) or other.also:
                raise InputError(f"--also takes a plain tour problem, and {other.name} is none.")
            if other.cities != self.cities:
                raise InputError(
                    f"--also needs the same cities: {self.name} has {self.cities:,}, and "
                    f"{other.name} has {other.cities:,}."
                )
            pairs = zip(self._labels.names, other._labels.names, strict=False)
            for city, (own, its) in enumerate(pairs, 1):
                if label_key(own) != label_key(its):
                    raise InputError(
                        f"--also needs the same cities in the same order: city {city} is '{own}' "
                        f"in {self.name}, and '{its}' in {other.name}."
                    )
        problem = self._copy()
        problem.also = (*self.also, *others)
        for other in cast(list[Any], others):
            doubts = [*other.cautions, *other._missing_road_codes().values()]
            problem._labels.cautions += [f"In {other.name}: {doubt}" for doubt in doubts]
        return problem

    def _without_roads(self, code: float) -> Self:
        problem = self._copy()
        with errors_in(self.name):
            problem.distances = without_roads(self.distances, code)
        return problem
