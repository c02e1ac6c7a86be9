"""`Policy`: an operating rule with all its numbers, its schedule, and the standard policy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats, Objective
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.policies._basis import Basis, KnownInflows
from framework_reservoir.policies._built_in_forms import Standard
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._seasons import Seasons, calendar_of, step_of

if TYPE_CHECKING:
    from framework_reservoir.policies._simulator import PolicySimulator

FORMAT = 1  # of policy.json
_PLAIN = str | int | float | None


@dataclass(frozen=True, eq=False)
class Policy:
    """Each array of `parameters` has a row for each of the `uses`.

    A use is a reservoir's name, and that of a withdrawal or else None for the release.
    """

    form: PolicyForm
    system: System
    """The one that the policy was fitted on, or was read for."""
    basis: Basis
    uses: tuple[tuple[str, str | None], ...]
    parameters: Mapping[str, Floats]
    is_warm: bool = False
    """Whether its search began from another policy."""
    encroachment: Floats | None = None
    """By reservoir and month, how far the level to which floods are drawn down lies from the safe
    storage: 1 is at the greatest storage, and -1 at the least. None where that is not searched."""

    @classmethod
    def standard(cls, part: Part) -> "Policy":
        return cls(Standard(), part.system, Basis.of(part.system, part.seasons), (), {})

    def simulator(
        self,
        part: Part,
        objective: Objective | None,
        seen: Any = None,
        traces: Floats | None = None,
        loops: Any = None,
    ) -> "PolicySimulator":
        from framework_reservoir.policies._simulator import PolicySimulator

        if seen is None:
            seen = self.basis.seen(part.system, part.seasons, part.before, traces)
        shape = self.basis, self.form, self.uses
        return PolicySimulator(part, seen, *shape, objective, traces, loops)

    def loops(self, periods: float) -> Any:
        """The loops for many simulations to share, which have so many periods in all."""
        from framework_reservoir.policies._simulator import loops_for

        return loops_for(self.form, self.system, self.parameters, len(self.uses), periods)

    def operate(
        self, part: Part, objective: Objective, given: Floats | None = None, loops: Any = None
    ) -> "PolicySchedule":
        """What the policy does in some periods. `given` are targets for the first of them."""
        simulator = self.simulator(part, objective, loops=loops)
        run = simulator.run(self.parameters, encroachment=self.encroachment, given=given)
        return PolicySchedule.of(run.schedules[0], self)


@dataclass(frozen=True, eq=False)
class PolicySchedule(Schedule):
    """A schedule with the `policy` that gave it. In a batch, that is a tuple of them."""

    policy: Any = None

    @classmethod
    def of(cls, schedule: Schedule, policy: Any) -> "PolicySchedule":
        return cls(schedule.release, schedule.spill, schedule.storage, schedule.withdrawal, policy)

    def __getitem__(self, index: Any) -> "PolicySchedule":
        return PolicySchedule.of(super().__getitem__(index), self.policy[index])


def policy_json(policy: Policy) -> dict[str, Any]:
    """A policy as lists and numbers, which is what `policy.json` holds."""
    system, basis = policy.system, policy.basis
    names = [reservoir.name for reservoir in system.reservoirs]
    reservoirs = [
        {
            "name": reservoir.name,
            "releases_into": None if reservoir.below is None else names[reservoir.below],
            "withdrawals": [use.name for use in reservoir.withdrawals],
            "least": float(basis.least[index]),
            "greatest": float(basis.greatest[index]),
            "mean_inflow": basis.mean_inflow[index].tolist(),
        }
        for index, reservoir in enumerate(system.reservoirs)
    ]
    uses = [
        {
            "reservoir": reservoir,
            "withdrawal": withdrawal,
            "parameters": {
                name: values[row].tolist() for name, values in policy.parameters.items()
            },
        }
        for row, (reservoir, withdrawal) in enumerate(policy.uses)
    ]
    settings = [(k, v) for k, v in policy.form.settings.items() if isinstance(v, _PLAIN)]
    if policy.encroachment is not None:
        for table, shares in zip(reservoirs, policy.encroachment, strict=True):
            table["encroachment"] = shares.tolist()
    return {
        "format": FORMAT,
        "form": policy.form.name,
        # A release that lacks a setting refuses it, as it must unless the flood space is fixed.
        "settings": {k: v for k, v in settings if (k, v) != ("flood_space", "fixed")},
        "sees": basis.sees,
        "unit": system.unit,
        "step": step_of(system),
        "calendar": calendar_of(system),
        "reservoirs": reservoirs,
        "uses": uses,
    }


def standard_policy(
    system: System, initial: Floats, objective: Objective | None = None
) -> Schedule | None:
    """The standard policy's schedule, which may break limits. None if it has nothing to aim at."""
    aims = ((r.demand, r.plant, r.safe_release, r.safe_storage) for r in system.reservoirs)
    if not system.withdrawals and all(aim is None for each in aims for aim in each):
        return None
    return standard_schedule(system, initial, objective)


def standard_schedule(system: System, initial: Any, objective: Objective | None) -> Schedule:
    """What the objective has no use for counts as spill where it can, as in any schedule."""
    # The policy looks at neither the season nor the inflows.
    part = Part(system, Seasons(np.zeros(system.periods, np.int64), np.zeros(system.periods)))
    policy, seen = Policy.standard(part), KnownInflows(*np.zeros((3, 1, 1)))
    return policy.simulator(part, objective, seen).run({}, first=initial).schedules[0]
