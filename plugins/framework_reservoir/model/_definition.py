"""`Definition`: all the data of a reservoir problem, with none of the framework's methods."""

from collections.abc import Mapping
from dataclasses import dataclass

from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System


@dataclass(eq=False, repr=False)
class Definition(System):
    """A system with a name and a purpose. Files and cases make one, and results describe one."""

    name: str = "reservoir"
    objective: str = "water-supply"
    remarks: tuple[str, ...] = ()
    default_periods: int | None = None
    sources: Mapping[str, tuple[str, ...]] | None = None
    """For each series that a user gave, where it came from, and then notes on its reading."""

    def _limits_release(self, reservoir: Reservoir) -> bool:
        """Whether a greatest release was given. If not, it is all the water that there can be."""
        stated = not self.sources or f"{reservoir.name} release.max" in self.sources
        return stated or reservoir.outlet is not None

    def notes(self) -> list[str]:
        """The horizon, and the assumptions that a reader of the results must know."""
        spilling = [reservoir.name for reservoir in self.reservoirs if reservoir.spill]
        where = "" if len(spilling) == len(self.reservoirs) else f" at {', '.join(spilling)}"
        dates = f", {self.labels[0]} to {self.labels[-1]}" if self.labels else ""
        spill = f"allowed{where}" if spilling else "not allowed"
        ungated = ", ".join(reservoir.name for reservoir in self.reservoirs if reservoir.overflow)
        return [
            f"{self.periods} periods{dates}. Spill is {spill}."
            + f" Water spills from {ungated} only when full." * bool(ungated),
            *self.remarks,
            "A schedule assumes that all inflows are known in advance.",
        ]
