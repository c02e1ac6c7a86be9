"""The yield of a system: the greatest multiple of its demands that is met often enough."""

from typing import Any

import numpy as np

from framework import InputError, Objective
from framework_reservoir.decisions._factors import numbers, with_demand
from framework_reservoir.model._schedule import flows_of, uses_of
from framework_reservoir.model._system import System
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part

RUNS = 30
"""About as many simulations as one yield takes."""
_PRECISION = 1e-8
_MET_WITHIN = 1e-10  # rounding only, since any slack would be added to the yield
_LEAST, _MOST = 1e-6, 1e9  # multiples


def reliabilities(given: Any, system: System) -> list[float]:
    """A user's share of the periods, or several, checked."""
    shares = [] if given is None else numbers(given)
    if not all(0 < share <= 1 for share in shares):
        raise InputError(
            "The reliability of a yield is a share above 0 and up to 1, such as 0.95 for 95% of "
            f"the periods, and not {given!r}."
        )
    if shares and not total_demand(system).any():
        raise InputError(f"A yield is a multiple of the demand, and {system.name} has none.")
    return shares


def total_demand(system: System) -> Any:
    """Of all releases and withdrawals, by period."""
    demands = [r.demand for r in system.reservoirs] + [use.demand for _, use in system.withdrawals]
    return sum((x for x in demands if x is not None), np.zeros(system.periods))


def yield_of(
    policy: Policy, objective: Objective, part: Part, reliability: float, loops: Any
) -> float:
    """By bisection, since a greater demand leaves less water and so fails no less often."""

    def is_met(multiple: float) -> bool:
        scaled = with_demand(part, multiple)
        schedule, system = policy.operate(scaled, objective, loops=loops), scaled.system
        met = np.ones(system.periods, bool)
        for index, reservoir in enumerate(system.reservoirs):
            for use, delivered in uses_of(reservoir, flows_of(system, schedule, index)):
                met &= delivered >= (1 - _MET_WITHIN) * use.demand
        return bool(met.mean() >= reliability - 1e-12)

    low, high = 0.0, 1.0
    while is_met(high):
        low, high = high, 2 * high
        if low > _MOST:
            raise InputError(
                f"The yield at a reliability of {reliability:g} has no limit, since that share of "
                "the periods has no demand. Ask for a greater share."
            )
    while high - low > _PRECISION * high and high > _LEAST:
        middle = (low + high) / 2
        low, high = (middle, high) if is_met(middle) else (low, middle)
    return low
