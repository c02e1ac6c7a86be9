"""Squared excess over a safe release or a safe level."""

from typing import Any

import numpy as np

from framework import Floats, InputError
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import PeriodObjective


class Flood(PeriodObjective):
    """Squared excesses over the safe release and the safe storage.

    Release and spill together count against the safe release, as a share of its greatest value.
    The storage at the end of a period counts against the safe storage, as a share of the greatest
    room above that.
    """

    includes_spill = True
    heading = "Flood cost"

    def counts(self, reservoir: Reservoir) -> bool:
        return reservoir.safe_release is not None or reservoir.safe_storage is not None

    def check(self, problem: Any) -> None:
        if not any(map(self.counts, problem.reservoirs)):
            raise InputError(
                f"The objective '{self.name}' needs a reservoir with `flood.release` or "
                f"`flood.storage`, and {problem.name} has none."
            )

    def period_cost(
        self, problem: System, reservoir: Reservoir, release: Floats, start: Floats, end: Floats
    ) -> Floats:
        cost: Any = 0.0
        safe = (reservoir.safe_release, reservoir.safe_storage)
        for values, limit, scale in zip((release, end), safe, flood_scales(reservoir), strict=True):
            if limit is not None:
                cost = cost + np.square(np.maximum(values - limit, 0.0) / scale)
        return np.asarray(cost)


def flood_scales(reservoir: Reservoir) -> tuple[float, float]:
    """The excess of outflow, and that of storage, which costs 1."""
    release, storage = reservoir.safe_release, reservoir.safe_storage
    room = 0.0 if storage is None else float((reservoir.storage_max - storage).max())
    return 1.0 if release is None else float(release.max()), room if room > 0 else 1.0
