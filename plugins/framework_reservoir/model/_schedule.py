"""`Schedule`, which is a solution or a batch of them, and how it divides each lake's outflow.

The outflow goes to the lake's withdrawals, through its outlet and over its spillway.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from framework import Flags, Floats
from framework_reservoir.model._reservoir import Reservoir, Withdrawal, has_gates
from framework_reservoir.model._system import System


@dataclass(frozen=True, eq=False)
class Schedule:
    """A solution of a reservoir problem, or a batch of them.

    A batch has one more axis in front, and indexing it gives a single schedule.

    Parameters
    ----------
    release, spill : ndarray
        By reservoir and period.
    storage : ndarray
        By reservoir and period boundary, from the first storage to the final one.
    withdrawal : ndarray, optional
        What is delivered, by withdrawal and period, in the order of the problem's `withdrawals`.
        None if it has none.
    """

    release: Floats
    spill: Floats
    storage: Floats
    withdrawal: Floats | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A study knows a warm start by its state, which was once without `withdrawal`."""
        return {name: value for name, value in vars(self).items() if value is not None}

    def __len__(self) -> int:
        return len(self.release)

    def __getitem__(self, index: Any) -> "Schedule":
        withdrawal = None if self.withdrawal is None else self.withdrawal[index]
        return Schedule(self.release[index], self.spill[index], self.storage[index], withdrawal)

    def periods_of(self, reservoir: int) -> tuple[Floats, Floats, Floats]:
        """Take one reservoir's series, in the form that period costs need.

        Parameters
        ----------
        reservoir : int
            Its number.

        Returns
        -------
        release, start, end : ndarray
            Each period's release, and the storage at its start and at its end.
        """
        storage = self.storage[..., reservoir, :]
        return self.release[..., reservoir, :], storage[..., :-1], storage[..., 1:]


def stack(schedules: Sequence[Schedule]) -> Schedule:
    """A batch of single schedules."""
    fields = ["release", "spill", "storage"]
    if any(schedule.withdrawal is not None for schedule in schedules):
        fields.append("withdrawal")
    return Schedule(*(np.array([getattr(s, field) for s in schedules]) for field in fields))


def by_period(batch: Floats) -> Floats:
    """A batch with its first axis last in memory, so that kernels work on many ants at once."""
    return np.ascontiguousarray(batch.transpose(*range(1, batch.ndim), 0), dtype=np.float64)


def by_ant(array: Floats) -> Floats:
    """The inverse of `by_period`, as a view."""
    return array.transpose(-1, *range(array.ndim - 1))


class Flows(NamedTuple):
    """One reservoir's part of a schedule. The arrays broadcast, and end in the period's axis."""

    release: Floats
    spill: Floats
    start: Floats
    end: Floats
    withdrawn: Sequence[Floats] = ()

    @property
    def outflow(self) -> Floats:
        """All that leaves the lake, apart from losses."""
        return sum(self.withdrawn, self.release + self.spill)


class Sharing(NamedTuple):
    """How the withdrawals follow when the flow left for the river departs from a schedule's."""

    centre: Schedule
    shares: Floats
    """Of the departure, by withdrawal and period. The river takes the rest."""
    looks_down: bool
    """Whether the withdrawals also make up for what the lakes below store."""

    def wanted(
        self,
        system: System,
        index: int,
        outflow: Floats,
        targets: Sequence[Floats],
        ends: Sequence[tuple[Floats, Floats]],
    ) -> list[Floats]:
        """One reservoir's target withdrawals. `ends` has every lake's first and last storages."""
        change = outflow - sum(targets) - (self.centre.release[index] + self.centre.spill[index])
        for lower in sorted(system.course(index) - {index}) if self.looks_down else ():
            start, end = ends[lower]
            change = change - (end - start - np.diff(self.centre.storage[lower]))
        uses = system.reservoirs[index].withdrawals
        shares = self.shares[withdrawal_rows(system, index)]
        return [
            np.clip(target + share * change, use.least, use.demand)
            for use, target, share in zip(uses, targets, shares, strict=True)
        ]


def flows_of(system: System, schedule: Schedule, index: int) -> Flows:
    """One reservoir's flows in a schedule or a batch."""
    release, start, end = schedule.periods_of(index)
    withdrawn = []
    if system.reservoirs[index].withdrawals:
        if schedule.withdrawal is None:
            raise ValueError("the problem has withdrawals, and the schedule has no `withdrawal`")
        withdrawn = [schedule.withdrawal[..., row, :] for row in withdrawal_rows(system, index)]
    return Flows(release, schedule.spill[..., index, :], start, end, withdrawn)


def uses_of(reservoir: Reservoir, flows: Flows) -> list[tuple[Withdrawal, Floats]]:
    """Each demand with what it gets. That on the release comes first, as a use with no name."""
    uses = list(zip(reservoir.withdrawals, flows.withdrawn, strict=True))
    if reservoir.demand is None:
        return uses
    return [(Withdrawal("", reservoir.demand, returns=1.0), flows.release), *uses]


def withdrawal_rows(system: System, index: int) -> list[int]:
    """The rows of a schedule's `withdrawal` that belong to one reservoir."""
    return [row for row, (owner, _) in enumerate(system.withdrawals) if owner == index]


def decision_rows(system: System) -> int:
    """The number of decisions in each period: one for each reservoir and for each withdrawal."""
    return len(system.reservoirs) + len(system.withdrawals)


def return_flow(reservoir: Reservoir, withdrawn: Sequence[Floats]) -> Any:
    """What the withdrawals give back to the river."""
    pairs = zip(reservoir.withdrawals, withdrawn, strict=True)
    return sum((use.returns * delivered for use, delivered in pairs if use.returns), 0.0)


def total_demand(reservoir: Reservoir) -> Floats:
    """The most that the withdrawals take in each period."""
    return sum((use.demand for use in reservoir.withdrawals), np.zeros_like(reservoir.inflow))


def total_minimum(reservoir: Reservoir) -> Floats:
    """The least that the withdrawals must get in each period."""
    return sum((use.least for use in reservoir.withdrawals), np.zeros_like(reservoir.inflow))


def least_return(reservoir: Reservoir) -> Any:
    """What the withdrawals' minimums give back to the river."""
    return return_flow(reservoir, [use.least for use in reservoir.withdrawals])


def is_full(reservoir: Reservoir, end: Floats) -> Flags:
    return end >= reservoir.storage_max - reservoir.tolerance


def share_outflow(
    reservoir: Reservoir,
    outflow: Floats,
    start: Floats,
    end: Floats,
    wanted_release: Any,
    wanted_withdrawals: Sequence[Floats] = (),
) -> Flows:
    """Divide all that leaves a lake.

    The withdrawals get what is wanted for them, but less where the least release would go short,
    and more where the outlet could not pass the rest. All their minimums come before the rest.
    """
    withdrawn: Sequence[Floats] = ()
    if reservoir.withdrawals:
        withdrawn = _withdrawn(reservoir, outflow, start, end, wanted_withdrawals)
        outflow = outflow - sum(withdrawn)
    release, spill = split_outflow(reservoir, outflow, wanted_release, start, end)
    return Flows(release, spill, start, end, withdrawn)


def _withdrawn(
    reservoir: Reservoir, outflow: Floats, start: Floats, end: Floats, wanted: Sequence[Floats]
) -> list[Floats]:
    spare = outflow - reservoir.release_min
    if any(use.minimum is not None for use in reservoir.withdrawals):
        least = [use.least for use in reservoir.withdrawals]
        firm, first = _alike(spare, least)
        more = [np.maximum(volume - own, 0.0) for volume, own in zip(wanted, least, strict=True)]
        further, second = _alike(spare - firm, more)
        available, withdrawn = firm + further, [*map(np.add, first, second)]
    else:
        available, withdrawn = _alike(spare, wanted)
    if has_gates(reservoir):
        return withdrawn
    excess = outflow - available - reservoir.outlet_capacity(start)
    if reservoir.overflow:
        excess = np.where(is_full(reservoir, end), 0.0, excess)
    if excess.max() <= 0:
        return withdrawn
    unmet = np.maximum(total_demand(reservoir) - available, np.finfo(float).tiny)
    raised = np.clip(excess, 0.0, unmet) / unmet
    pairs = zip(reservoir.withdrawals, withdrawn, strict=True)
    return [volume + raised * (use.demand - volume) for use, volume in pairs]


def _alike(water: Floats, claims: Sequence[Floats]) -> tuple[Floats, list[Floats]]:
    """What the claims take of the water, in all and one by one. Each gets the same share."""
    total = sum(claims)
    taken = np.clip(water, 0.0, total)
    served = taken / np.maximum(total, np.finfo(float).tiny)
    return taken, [served * volume for volume in claims]


def split_outflow(
    reservoir: Reservoir, outflow: Floats, wanted: Any, start: Floats, end: Floats
) -> tuple[Floats, Floats]:
    """Release and spill. Where water can spill, all that is beyond the wanted release does.

    The storages matter only to an overflow spillway, and to an outlet that depends on the level.
    """
    if not reservoir.spill:
        return outflow, np.zeros_like(outflow)
    release = np.minimum(outflow, wanted)
    if reservoir.outlet is not None:
        release = np.minimum(release, reservoir.outlet_capacity(start))
    if reservoir.overflow:
        release = np.where(is_full(reservoir, end), release, outflow)
    return release, outflow - release


def with_useful_release(system: System, schedule: Schedule, useful: Floats) -> Schedule:
    """The same water, with all that is beyond the useful release as spill where it can be."""
    release, spill = schedule.release.copy(order="K"), schedule.spill.copy(order="K")
    for index, reservoir in enumerate(system.reservoirs):
        (released, start, end), spilled = schedule.periods_of(index), spill[..., index, :]
        release[..., index, :], spill[..., index, :] = split_outflow(
            reservoir, released + spilled, useful[index], start, end
        )
    return Schedule(release, spill, schedule.storage, schedule.withdrawal)
