"""Run a policy through a record with forecasts, choosing each period's targets by rollout."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from framework import InputError, Objective
from framework.toolkit import check_count, count
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._rollout import YEARS_AFTER, Rollout, futures, starting

_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Forecasting:
    """Forecasts of so many `periods`, whose `error` is a coefficient of variation."""

    periods: int
    error: float
    seed: int

    @classmethod
    def of(cls, periods: int | None, error: float, seed: int) -> "Forecasting | None":
        """From a user's arguments. None stands for no forecasts."""
        check_count("seed", seed, least=0)
        if not (isinstance(error, Real) and 0 <= error <= 5):
            raise InputError(f"The forecast error is a share, such as 0.3 for 30%, not {error!r}.")
        if periods is None and error:
            raise InputError("A forecast error needs forecasts. Set --foresee too.")
        if periods is None:
            return None
        check_count("foresee", periods)
        return cls(int(periods), float(error), int(seed))

    def note(self, history: Part) -> str:
        kind = f"with errors of {self.error:.0%} (seed {self.seed})" if self.error else "perfect"
        never = ", but never by those that really came next" if history.years > 1 else ""
        return (
            f"Each period's targets are chosen by rollout, with a forecast of "
            f"{count(self.periods, 'period')}, {kind}. It is followed by {YEARS_AFTER} of the "
            f"record's first {count(history.years, 'year')}{never}."
        )

    def operate(
        self, policy: Policy, objective: Objective, part: Part, history: Part, loops: Any
    ) -> Schedule:
        """`history` lends the years that follow each forecast."""
        from framework_reservoir.files._other_dates import periods_like

        periods, after = part.system.periods, YEARS_AFTER * history.periods_in_year()
        longer, _ = periods_like(part, 0, periods + after)
        inflow = np.array([reservoir.inflow for reservoir in part.system.reservoirs])
        storage = np.array([reservoir.initial[0] for reservoir in part.system.reservoirs])
        rng, sigma = np.random.default_rng(self.seed), math.sqrt(math.log1p(self.error**2))
        chosen = []
        for t in with_progress(range(periods), periods, "Periods"):
            known = inflow[:, t : t + self.periods]
            # The errors are lognormal with a mean of 1, and all the lakes share them.
            forecast = known * rng.lognormal(-(sigma**2) / 2, sigma, known.shape[1])
            ahead = starting(longer.take(slice(t, t + known.shape[1] + after)), storage)
            inflows = futures(history, ahead, forecast[None], now=t)
            chosen.append(Rollout(policy, objective, ahead, inflows, loops).best_targets())
            today = starting(part.take(slice(t, t + 1)), storage)
            storage = policy.operate(today, objective, chosen[-1][None, :, None], loops).storage[
                :, 1
            ]
        return policy.operate(part, objective, np.transpose(chosen)[None], loops)


def with_progress(items: Iterable[_Item], total: int, title: str) -> Iterable[_Item]:
    """Show a bar in a terminal, unless one is showing already."""
    from rich.console import Console
    from rich.progress import track

    if not sys.stderr.isatty() or type(sys.stderr).__module__.startswith("rich"):
        return items
    return track(items, title, total, console=Console(stderr=True), transient=True)
