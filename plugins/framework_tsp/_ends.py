"""`Ends`: where a tour starts and stops, and whether it returns."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from framework import Floats, Indices
from framework_tsp._distances import Places


class Ends(NamedTuple):
    """The default is a round trip that may start anywhere. Cities are numbered from 0."""

    open: bool = False
    first: int | None = None
    last: int | None = None

    @property
    def is_path(self) -> bool:
        """Whether the ends bear on the length. A round trip with both fixed is a path and a leg."""
        return self.open or (None not in (self.first, self.last) and self.first != self.last)

    def in_words(self, call: Callable[[int], str]) -> str:
        """A sentence, or '' for the default. `call` names a city."""
        first = "" if self.first is None else f" from city {call(self.first)}"
        if self.open:
            last = "" if self.last is None else f" to city {call(self.last)}"
            return f"It is an open path{first}{last}, with no leg back."
        if self.last is None or self.last == self.first:
            return first and f"It is a round trip{first}."
        return (
            f"It is a round trip{first}, which visits city {call(self.last)} last and then "
            "returns. To end there, add --open."
        )

    def stops(self, tours: Indices) -> Indices:
        """The cities in the order of travel, with the first again if the tour returns."""
        return tours if self.open else np.concatenate((tours, tours[..., :1]), axis=-1)

    def legs(self, distances: Floats | Places, tours: Indices) -> Floats:
        """The length of each leg."""
        stops = self.stops(tours)
        return np.asarray(distances[stops[..., :-1], stops[..., 1:]])

    def misplaced(self, tours: Indices) -> Indices:
        """How many of each path's fixed ends are not in their places."""
        faults = np.zeros(len(tours), dtype=np.int64)
        for place, city in ((0, self.first), (-1, self.last)):
            if self.is_path and city is not None:
                faults += tours[:, place] != city
        return faults

    def rotated(self, tours: Indices) -> Indices:
        """Round trips, listed from the first city or else up to the last."""
        if self.open or self == ROUND_TRIP:
            return tours
        return rotate(tours, self.last, 1) if self.first is None else rotate(tours, self.first)


ROUND_TRIP = Ends()


def rotate(tours: Indices, city: int | None, offset: int = 0) -> Indices:
    """Each round trip, listed from `offset` places after the city."""
    size = tours.shape[-1]
    start = (tours == city).argmax(axis=-1, keepdims=True) + offset
    return np.take_along_axis(tours, (start + np.arange(size)) % size, axis=-1)
