"""Move points to the nearest ones that stand for designs."""

import math

import numpy as np

from framework.toolkit._arrays import Flags, Floats
from framework.toolkit._compiling import kernel


@kernel
def move_to_nearest(points: Floats, low: Floats, high: Floats, discrete: Flags) -> bool:
    """Clip and round in place. Returns False if a coordinate is NaN."""
    for row in range(len(points)):
        for i in range(len(low)):
            if math.isnan(points[row, i]):
                return False
            value = min(max(points[row, i], low[i]), high[i])
            points[row, i] = (np.rint(value) if discrete[i] else value) + 0.0  # -0.0 becomes 0.0
    return True
