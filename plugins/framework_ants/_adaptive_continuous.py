"""The default solver for functions: ACO_R with restarts, an adaptive xi and a local search."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from framework import Floats, Indices, parameter
from framework_ants._continuous import Archive, ContinuousACO

if TYPE_CHECKING:
    from framework import Search

_XI_RANGE = (0.6, 1.1)
_XI_STEP = 0.003  # on a logarithmic scale, for each ant
_ENTERING = 0.3  # the share of ants that should be good enough for the archive
_MOST_GROWTH = 4.0  # of the archive, over all restarts
_RESOLUTION = 1e-12  # of the archive's costs, relative to their size
_HOPELESS = 1e-3  # the range of the archive's costs, relative to their distance from the best
_LONGEST_STEP = 0.3  # the deviation of a local step, as a share of the variable's range
_CHECK_EVERY = 5  # iterations, if there is no local search to set the pace


class AdaptiveContinuousACO(ContinuousACO):
    """ACO_R that needs no tuning: it restarts, adapts xi, and improves its guides locally.

    It adds three things to `acor` [1]_. `xi` rises while many ants enter the archive, and falls
    while few do. Every few iterations, the ants each change only one variable of their guide,
    and replace it if they are better. When the archive has settled, a larger one is drawn anew, as
    IPOP-CMA-ES does with its population [2]_. The combination is this project's own.

    References
    ----------
    .. [1] K. Socha and M. Dorigo (2008). "Ant colony optimization for continuous domains". European
       Journal of Operational Research 185(3), 1155-1173.
    .. [2] A. Auger and N. Hansen (2005). "A restart CMA evolution strategy with increasing
       population size". IEEE Congress on Evolutionary Computation, 1769-1776.
    """

    name = "adaptive-acor"

    ants: int = 16
    archive: int = 50
    q: float = 0.05
    axes: int = 10
    interval: int = parameter(
        4, "Iterations between two of local search; 0: none.", ge=0, tune=(1, 20)
    )
    patience: float = parameter(
        20.0, "Restart after this many ants a member bring no gain.", gt=0, tune=(10, 100)
    )
    growth: float = parameter(
        1.5, "A restart multiplies the archive by this, and the ants by its root.", ge=1, le=4
    )

    def solve(self, search: Search) -> None:
        self.check(search.problem, search.objective)
        first_xi, first_ants, scale, start = self.xi, self.ants, 1.0, search.best_solution
        self._xi_range = min(_XI_RANGE[0], first_xi), max(_XI_RANGE[1], first_xi)
        while not search.done:
            self.xi, self.ants = first_xi, round(math.sqrt(scale) * first_ants)
            self._converge(self._first_archive(round(scale * self.archive), start))
            scale, start = min(scale * self.growth, _MOST_GROWTH), None
            search.reset_penalty()

    def _converge(self, archive: Archive) -> None:
        """Iterate until the archive has converged, or has stopped gaining."""
        record, idle = archive[0], 0
        while not self.search.done and idle <= self.patience * len(archive):
            calls = self.search.evaluations
            for _ in range(self.interval or _CHECK_EVERY):
                if not self.search.done:
                    archive = self._iterate(archive)
                idle += self.ants
            if self.interval and not self.search.done:
                archive = self._search_locally(archive)
            if self.search.evaluations == calls:  # every ant has repeated a design
                return
            cost = archive.cost
            if cost[0] < record.cost[0]:
                record, idle = archive[0], 0
            best, worst = float(cost[0]), float(cost[-1])
            behind = best - self.search.best_cost
            if not worst - best > max(_RESOLUTION * abs(best), _HOPELESS * behind):
                return

    def _next_archive(self, archive: Archive, ants: Archive, guides: Indices) -> Archive:
        # Too many good ants mean that the archive creeps along a slope in steps that are too short.
        surplus = np.count_nonzero(ants.cost < archive.cost[-1]) - _ENTERING * len(ants)
        low, high = self._xi_range
        self.xi = min(max(self.xi * math.exp(_XI_STEP * surplus), low), high)
        return super()._next_archive(archive, ants, guides)

    def _search_locally(self, archive: Archive) -> Archive:
        """An iteration in which each ant changes one variable of its guide.

        Such an ant replaces its guide if it is better, since the two together would narrow the
        archive.
        """
        guides = np.asarray(self.choose_guides(archive, self.ants))
        ants = Archive.of(self.search, self._neighbours(archive.points, guides))
        cost, rows = (both := archive + ants).cost.tolist(), list(range(len(archive)))
        new = self._unseen(ants).tolist() if self._any_discrete else range(len(ants))
        for ant in new:
            if cost[len(archive) + ant] < cost[rows[guides[ant]]]:
                rows[guides[ant]] = len(archive) + ant
        return both[np.array(rows)].ranked()

    def _neighbours(self, members: Floats, guides: Indices) -> Floats:
        """Half of the steps have the size of the archive, and half are long enough to leave it."""
        rng, points, ants = self.search.rng, members[guides], np.arange(len(guides))
        pick, far, length, uniform = rng.random((4, len(guides)))
        i = (pick * members.shape[1]).astype(np.int64)
        value, low, span = points[ants, i], self._low[i], self._high[i] - self._low[i]
        near = np.abs(members[:, i] - value).mean(axis=0)
        deviation = np.where(far < 0.5, _LONGEST_STEP * span * 0.1**length, near)
        step = deviation * rng.standard_normal(len(guides))
        step = np.copysign(np.maximum(np.abs(step), self._discrete[i]), step)  # at least one value
        points[ants, i] = np.where(self._categorical[i], low + uniform * span, value + step)
        return points
