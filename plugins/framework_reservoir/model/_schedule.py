"""`Schedule`: a solution of a reservoir problem, or a batch of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from framework import Floats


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
    fields += ["withdrawal"] * any(schedule.withdrawal is not None for schedule in schedules)
    return Schedule(*(np.array([getattr(s, field) for s in schedules]) for field in fields))


def by_period(batch: Floats) -> Floats:
    """A batch with its first axis last in memory, so that kernels work on many ants at once."""
    return np.ascontiguousarray(batch.transpose(*range(1, batch.ndim), 0), dtype=np.float64)


def by_ant(array: Floats) -> Floats:
    """The inverse of `by_period`, as a view."""
    return array.transpose(-1, *range(array.ndim - 1))
