"""`Archive`: the solutions that ACO_R keeps in place of a trail."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats

if TYPE_CHECKING:
    from framework import Search


class Archive:
    """Points with their scores: the archive of `acor`, or one iteration's ants.

    Index it with a slice or with row numbers to take some members, and join two with ``+``.

    Attributes
    ----------
    points : ndarray
        A row for each member, as `FunctionProblem` has them.
    cost : ndarray
        Their costs with the penalty as it stands now. That of a failed call is infinite.
    violation : ndarray
        How far each is from being feasible.
    """

    __slots__ = ("_ranked_at", "_search", "_table")

    def __init__(self, search: Search, table: Floats, ranked_at: int = -1) -> None:
        self._search, self._table = search, table  # the last two columns hold the scores
        self._ranked_at = ranked_at  # the iteration under whose penalty the rows are in order

    @classmethod
    def of(cls, search: Search, points: Floats) -> Archive:
        """Evaluate as many points as the budget allows, as one iteration."""
        designs = search.problem.decode(points[: search.affordable(len(points))])
        table = np.empty((len(designs), points.shape[1] + 2))
        table[:, :-2] = designs.points
        table[:, -2], table[:, -1] = search.score(designs)
        return cls(search, table)

    @property
    def points(self) -> Floats:
        return self._table[:, :-2]

    @property
    def cost(self) -> Floats:
        return self._search.penalised(self._table[:, -2], self.violation)

    @property
    def violation(self) -> Floats:
        return self._table[:, -1]

    def ranked(self) -> Archive:
        """The same members, from the best to the worst. Of two equals, the earlier comes first."""
        if self._ranked_at == (now := self._search.iterations):
            return self
        order = self.cost.argsort(kind="stable")
        return Archive(self._search, self._table.take(order, axis=0), now)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, rows: Any) -> Archive:
        table = self._table[rows]
        ranked_at = self._ranked_at if isinstance(rows, slice) and rows.step is None else -1
        return Archive(self._search, table if table.ndim == 2 else table[None], ranked_at)

    def __add__(self, other: Archive) -> Archive:
        return Archive(self._search, np.concatenate((self._table, other._table)))
