"""`Policy`: an operating rule with all its numbers, and the schedule that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from framework import Floats, Objective
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.policies._basis import Basis
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._record import Part

if TYPE_CHECKING:
    from framework_reservoir.policies._operator import Operator


@dataclass(frozen=True, eq=False)
class Policy:
    """Each array of `parameters` has a row for each of the `uses`.

    A use is a reservoir's name, and that of a withdrawal or else None for the release.
    """

    form: PolicyForm
    system: System
    """The one that the rule was fitted on, or was read for."""
    basis: Basis
    uses: tuple[tuple[str, str | None], ...]
    parameters: Mapping[str, Floats]
    is_warm: bool = False
    """Whether its search began from another rule."""

    def operator(self, part: Part, objective: Objective | None, seen: Any = None) -> "Operator":
        from framework_reservoir.policies._operator import Operator

        seen = self.basis.seen(*part) if seen is None else seen
        return Operator(
            part.system, part.seasons, seen, self.basis, self.form, self.uses, objective
        )

    def operate(self, part: Part, objective: Objective) -> "PolicySchedule":
        """What the rule does in some periods."""
        from framework_reservoir.policies._operator import schedules_of

        own = schedules_of(self.operator(part, objective).run(self.parameters))[0]
        return PolicySchedule(own.release, own.spill, own.storage, own.withdrawal, self)


@dataclass(frozen=True, eq=False)
class PolicySchedule(Schedule):
    """A schedule with the `policy` that gave it. In a batch, that is a tuple of them."""

    policy: Any = None

    def __getitem__(self, index: Any) -> "PolicySchedule":
        own = super().__getitem__(index)
        return PolicySchedule(
            own.release, own.spill, own.storage, own.withdrawal, self.policy[index]
        )
