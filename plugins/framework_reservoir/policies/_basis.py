"""`Basis`: what a policy takes from the periods that it was fitted on, and what it then sees."""

from typing import NamedTuple, Self

import numpy as np

from framework import Floats, Indices
from framework_reservoir.model._reservoir import release_floor
from framework_reservoir.model._system import System
from framework_reservoir.policies._seasons import MONTHS, Seasons, by_group, step_of

LAST_INFLOW, THIS_INFLOW = "last-inflow", "this-inflow"


class KnownInflows(NamedTuple):
    """The inflows as a policy knows them, by reservoir and period."""

    inflow: Floats
    anomaly: Floats
    last_inflow: Floats


class Before(NamedTuple):
    """The period before the first."""

    inflow: Floats
    """Of each reservoir's whole catchment."""
    month: int


class Basis(NamedTuple):
    """The arrays have a row for each reservoir."""

    sees: str
    least: Floats
    greatest: Floats
    mean_inflow: Floats
    """For each month, the mean inflow of a period to the reservoir and those above it."""

    @classmethod
    def of(cls, system: System, seasons: Seasons, sees: str = LAST_INFLOW) -> Self:
        return cls(
            sees,
            np.array([release_floor(r).min() for r in system.reservoirs]),
            np.array([r.storage_max.max() for r in system.reservoirs]),
            np.array([by_group(flow, seasons.months) for flow in catchment_inflow(system)]),
        )

    def seen(
        self, system: System, seasons: Seasons, before: Before | None, traces: Floats | None = None
    ) -> KnownInflows:
        """Where the period `before` is not known, its inflow is taken to be the mean.

        `traces` replace the system's inflows, and give the result their first axis.
        """
        inflow, months = catchment_inflow(system), seasons.months
        if traces is not None:
            inflow = pooled(system, traces.swapaxes(0, 1)).swapaxes(0, 1)
        month = before.month if before else (months[0] - (step_of(system) == "month")) % MONTHS
        last = np.roll(inflow, 1, axis=-1)
        last[..., 0] = before.inflow if before else self.mean_inflow[:, month]
        if self.sees == THIS_INFLOW:
            return self.seen_as(inflow, months, last)
        return self.seen_as(last, np.append(month, months[:-1]), last)

    def seen_as(self, inflow: Floats, months: Indices, last_inflow: Floats) -> KnownInflows:
        """`inflow` is the newest that is known, and `months` are those in which it came."""
        mean = self.mean_inflow[:, months]
        excess = inflow - mean
        anomaly = np.divide(excess, np.abs(mean), out=np.zeros_like(excess), where=mean != 0)
        return KnownInflows(inflow, anomaly, last_inflow)


def pooled(system: System, own: Floats) -> Floats:
    """For each reservoir, the sum of its own row and the rows of all those above it."""
    total = np.array(own, dtype=np.float64)
    for index in system.order:
        if (below := system.reservoirs[index].below) is not None:
            total[below] += total[index]
    return total


def catchment_inflow(system: System) -> Floats:
    return pooled(system, np.array([reservoir.inflow for reservoir in system.reservoirs]))


def inflow_words(sees: str, system: System) -> str:
    """Such as "last month's inflow"."""
    period = step if (step := step_of(system)) in ("month", "week", "day") else "period"
    return f"{'this' if sees == THIS_INFLOW else 'last'} {period}'s inflow"
