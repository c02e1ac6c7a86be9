"""`Operation`: all that a schedule means for one reservoir, period by period."""

import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from framework import Flags, Floats, Objective
from framework_reservoir.model._flows import flows_of, return_flow, uses_of
from framework_reservoir.model._limits import broken_limits
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System, gwh_per_mw
from framework_reservoir.objectives._energy import Energy, power_of
from framework_reservoir.policies._standard import standard_policy

_Problem = TypeVar("_Problem", bound=System)
SCHEDULE, RULE, STANDARD, RECORDED = "Schedule", "Rule", "Standard policy", "Recorded"


class Use(NamedTuple):
    """A withdrawal or, with no name, the demand on the release."""

    name: str
    demand: Floats
    delivered: Floats

    @property
    def shortfall(self) -> Floats:
        return np.clip(self.demand - self.delivered, 0.0, self.demand)

    @property
    def shortfall_share(self) -> Floats:
        return self.shortfall / np.where(self.demand > 0, self.demand, 1.0)


@dataclass(frozen=True, eq=False)
class Operation:
    """Volumes in the problem's unit. What a reservoir cannot have, such as power, is None."""

    reservoir: Reservoir
    inflow: Floats
    from_upstream: Floats | None
    uses: list[Use]
    release: Floats
    spill: Floats
    withdrawn: Floats | None
    return_flow: Floats | None
    loss: Floats
    """Evaporation included."""
    evaporation: Floats | None
    first_storage: Floats
    last_storage: Floats
    last_level: Floats | None
    """In m, as the head is."""
    head: Floats | None
    through_turbines: Floats | None
    power: Floats | None
    """In MW, while the plant runs."""
    energy: Floats | None
    """In GWh."""
    under_floor: Flags | None
    """Whether the plant is below its least power or turbine flow, if it has either."""
    broken: dict[str, Flags]

    @property
    def demand(self) -> Floats | None:
        return self.reservoir.demand

    @property
    def shortfall(self) -> Floats | None:
        return None if self.demand is None else self.uses[0].shortfall

    @property
    def shortfall_share(self) -> Floats:
        """That of the use which lacks the most, in each period."""
        return np.asarray(np.max([use.shortfall_share for use in self.uses], axis=0))

    @property
    def outflow(self) -> Floats:
        """What goes down the river."""
        return self.release + self.spill

    @property
    def revenue(self) -> Floats | None:
        price = self.reservoir.price
        return None if price is None or self.energy is None else 1000 * price * self.energy

    @property
    def flood_excess(self) -> Floats | None:
        safe = self.reservoir.safe_release
        return None if safe is None else np.maximum(self.outflow - safe, 0.0)

    @property
    def breaks_limit(self) -> Flags:
        return np.asarray(np.any([np.zeros(len(self.release)), *self.broken.values()], axis=0))


@dataclass(frozen=True, eq=False)
class Comparison:
    """A schedule beside the standard policy, which starts from the same storages."""

    system: System
    solution: Schedule
    objective: Objective | None = None
    label: str = SCHEDULE
    """What tables and plots call the solution."""

    @cached_property
    def policy_solution(self) -> Schedule | None:
        if self.label == STANDARD:
            return None
        return standard_policy(self.system, self.solution.storage[:, 0], self.objective)

    @cached_property
    def schedule(self) -> list[Operation]:
        return operations_of(self.system, self.solution)

    @cached_property
    def policy(self) -> list[Operation]:
        """Empty where nothing gives the policy anything to aim at."""
        solution = self.policy_solution
        return [] if solution is None else operations_of(self.system, solution)

    @property
    def has_foresight(self) -> bool:
        return self.label == SCHEDULE

    @property
    def policy_name(self) -> str:
        broken = any(operation.broken for operation in self.policy)
        return STANDARD + " (breaks limits)" * broken


def compare(system: System, schedule: Schedule) -> Comparison:
    """Set the standard policy beside a schedule. A result's problem has its own at hand."""
    known: Comparison | None = getattr(system, "_comparison", None)
    if known and known.solution is schedule:
        return known
    return Comparison(system, schedule, known.objective if known else None)


def showing(
    problem: _Problem, schedule: Schedule, objective: Objective | None, label: str
) -> _Problem:
    """A copy of a problem that has this comparison at hand."""
    shown = copy.copy(problem)
    vars(shown)["_comparison"] = Comparison(problem, schedule, objective, label)
    return shown


def operations_of(system: System, schedule: Schedule) -> list[Operation]:
    return [_operation(system, schedule, index) for index in range(len(system.reservoirs))]


def _operation(system: System, schedule: Schedule, index: int) -> Operation:
    reservoir, flows = system.reservoirs[index], flows_of(system, schedule, index)
    release, spill, start, end, withdrawn = flows
    arriving = []
    for upper in system.above(index):
        theirs = flows_of(system, schedule, upper)
        returned = return_flow(system.reservoirs[upper], theirs.withdrawn)
        arriving.append(theirs.release + theirs.spill + returned)
    head = through = power = energy = under = None
    if (plant := reservoir.plant) and system.days is not None:
        head = system.head(reservoir, start, end)
        power = power_of(system, reservoir, release + spill, start, end)
        energy = power * gwh_per_mw(system, plant)
        per_volume = plant.mw_per_flow_and_head * system.flow_per_volume * head
        through = power / np.where(head > 0, per_volume, 1.0)
        lacking = Energy().period_violation(system, reservoir, release + spill, start, end)
        under = np.greater(lacking, 0) if np.ndim(lacking) else None
    loss = reservoir.losses(start, end)
    returns = any(use.returns for use in reservoir.withdrawals)
    return Operation(
        reservoir=reservoir,
        inflow=reservoir.inflow,
        from_upstream=np.sum(arriving, axis=0) if arriving else None,
        uses=[Use(use.name, use.demand, got) for use, got in uses_of(reservoir, flows)],
        release=release,
        spill=spill,
        withdrawn=np.sum(withdrawn, axis=0) if withdrawn else None,
        return_flow=return_flow(reservoir, withdrawn) if returns else None,
        loss=loss,
        evaporation=None if reservoir.evaporation is None else loss - reservoir.loss,
        first_storage=start,
        last_storage=end,
        last_level=reservoir.elevation(end) if reservoir.elevation else None,
        head=head,
        through_turbines=through,
        power=power,
        energy=energy,
        under_floor=under,
        broken=broken_limits(reservoir, flows),
    )
