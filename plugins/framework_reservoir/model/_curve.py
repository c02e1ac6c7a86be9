"""`Curve`: water level, surface area or outlet capacity as a function of storage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from framework import Floats

_BISECTIONS = 60


@dataclass(frozen=True, eq=False)
class Curve:
    """A piecewise polynomial in storage, which keeps its end values outside its range.

    Piece k lies between `breaks[k]` and `breaks[k + 1]`, with `coefficients[k]` in rising powers.
    """

    breaks: Floats
    coefficients: Floats

    @classmethod
    def polynomial(cls, coefficients: Sequence[float], low: float, high: float) -> Self:
        """A polynomial in storage (equation 20), valid from `low` to `high`."""
        return cls(np.array([low, high], dtype=float), np.array([coefficients], dtype=float))

    @classmethod
    def table(cls, storage: Sequence[float], values: Sequence[float]) -> Self:
        """Straight lines between points of rising storage."""
        x, y = np.array(storage, dtype=float), np.array(values, dtype=float)
        slopes = np.diff(y) / np.diff(x)
        return cls(x, np.column_stack([y[:-1] - slopes * x[:-1], slopes]))

    def inverse(self, values: Any) -> Floats:
        """The least storage at which a rising curve reaches each value.

        It is minus infinity where the curve is never lower, and infinity where it stays lower.
        """
        low, high = (np.full(np.shape(values), edge) for edge in self.breaks[[0, -1]])
        first, last = self(self.breaks[[0, -1]])
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            reached = self(middle) >= values
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        beyond = values > last + 1e-12 * abs(last)
        return np.where(values <= first, -np.inf, np.where(beyond, np.inf, high))

    def __call__(self, storage: Any) -> Floats:
        x = np.clip(storage, self.breaks[0], self.breaks[-1])
        piece = np.searchsorted(self.breaks[1:-1], x) if len(self.breaks) > 2 else 0
        constant, *others = (coefficient[piece] for coefficient in self.coefficients.T)
        value: Floats = x * (others.pop() if others else 0.0)
        for coefficient in reversed(others):
            value += coefficient
            value *= x
        value += constant
        return value
