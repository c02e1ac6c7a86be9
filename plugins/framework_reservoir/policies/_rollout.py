"""Rollout: choose one period's targets by what it costs to follow a policy afterwards.

The future is a forecast followed by recorded years. What the water that is left is worth then
comes from the policy itself, so no final storage is needed, and any objective will do.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from framework import Floats, Objective
from framework_reservoir.model._reservoir import release_floor
from framework_reservoir.objectives._weighted_sum import terms_in
from framework_reservoir.policies._basis import pooled
from framework_reservoir.policies._form import is_for_supply
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part

YEARS_AFTER = 2
"""The recorded years that follow a forecast."""
_FUTURES = 128  # pairs of a trace and recorded years, if there are as many
_TOGETHER = 64  # futures that are simulated at once, which bounds the memory
_POINTS = 11  # of each grid of targets
_ZOOMS = 2
_ROUNDING = 1e-12


def recorded_years(history: Part, phase: float, periods: int, skip: int | None = None) -> Floats:
    """The inflows that followed a time of year in each year, by year, reservoir and period.

    `skip` is a period at which none may begin, as long as there are others.
    """
    system, whole = history.system, int(history.seasons.year_starts()[-1])
    starts = history.seasons.at(phase)
    starts = starts[np.diff(starts, prepend=-2) > 1]  # two weeks may be equally near
    others = starts[starts != skip]
    starts = others if len(others) else starts
    complete = starts[starts + periods <= system.periods]
    # Only a very short record has to run on from its end into its beginning.
    source = np.add.outer(complete if len(complete) > 1 else starts, np.arange(periods))
    source = np.where(source < system.periods, source, source % whole)
    return np.array([r.inflow for r in system.reservoirs])[:, source].swapaxes(0, 1)


def futures(history: Part, ahead: Part, forecast: Floats, now: int | None = None) -> Floats:
    """Each trace of a forecast, continued to the end of `ahead` by each of several recorded years.

    `now` is the place of today in the history, whose own future is then left out.
    """
    traces, _, known = forecast.shape
    if (rest := ahead.system.periods - known) <= 0:
        return forecast[..., : ahead.system.periods]
    skip = None if now is None else now + known
    years = recorded_years(history, float(ahead.seasons.phase[known]), rest, skip)
    each = min(len(years), -(-_FUTURES // traces))
    spread = np.arange(traces * each) * max(len(years) / (traces * each), 1)
    return np.concatenate([forecast.repeat(each, 0), years[spread.astype(int) % len(years)]], -1)


def starting(part: Part, storage: Floats) -> Part:
    """The same periods from other storages, with a free end."""
    lakes = tuple(
        replace(r, initial=(first, first), final=(-np.inf, np.inf))
        for r, first in zip(part.system.reservoirs, storage.tolist(), strict=True)
    )
    return part._replace(system=replace(part.system, reservoirs=lakes))


def first_targets(policy: Policy, today: Part, loops: Any) -> tuple[Any, Floats, Floats]:
    """The names of all uses, and their targets and demands in a part of one period.

    A release's target is within the limits of its outlet, as in any simulation.
    """
    simulator = policy.simulator(today, None, loops=loops)
    run = simulator.run(policy.parameters, encroachment=policy.encroachment)
    targets, demands = run.targets[0, :, 0], run.demands[0, :, 0]
    for r in today.system.reservoirs:
        u = simulator.names.index((r.name, None))
        # Only a plant that runs at capacity has a demand with no policy to set its target.
        aim = targets[u] if (r.name, None) in policy.uses else demands[u]
        targets[u] = min(max(aim, r.release_min[0]), r.outlet_capacity(r.initial[0])[0])
    return simulator.names, targets, demands


class Rollout:
    """A policy's mean cost over some futures, as a function of the first period's targets.

    `ahead` begins today, from today's storages. `inflows` are by future, reservoir and period.
    """

    def __init__(
        self, policy: Policy, objective: Objective, ahead: Part, inflows: Floats, loops: Any
    ) -> None:
        self._policy, self._objective, self._futures = policy, objective, len(inflows)
        self._first_inflow = inflows[..., :1].max(axis=0)
        self._today = ahead.take(slice(1)).with_inflows(inflows[..., :1].mean(axis=0))
        self._names, self._own, self._demands = first_targets(policy, self._today, loops)
        # A user's objective may read the inflows, and so needs a system for each future.
        modules = (type(term).__module__ for term, _ in terms_in(objective))
        size = _TOGETHER if all(m.startswith("framework_reservoir.") for m in modules) else 1
        self._groups = []
        for group in np.split(inflows, range(size, len(inflows), size)):
            wettest = ahead.with_inflows(group.max(axis=0))  # an open outlet must pass them all
            simulator = policy.simulator(wettest, objective, traces=group, loops=loops)
            self._groups.append((simulator, len(group)))

    def best_targets(self) -> Floats:
        """By a search along one use at a time, on ever finer grids, from the policy's own targets.

        A target changes only for a lower cost, so on these futures the policy is never better.
        """
        best, grids = self._own, self._grids()
        for zoom in [False] * min(len(grids), 2) + [True] * _ZOOMS:
            for use, grid in grids.items():
                if zoom:
                    grid = grid[~np.isclose(grid, best[use], rtol=1e-9, atol=0)]
                    lower, higher = grid[grid < best[use]][-1:], grid[grid > best[use]][:1]
                    ends = [*lower, best[use], *higher]
                    grid = grids[use] = np.linspace(ends[0], ends[-1], _POINTS)
                candidates = np.tile(best, (1 + len(grid), 1))
                candidates[1:, use] = grid
                costs = self.costs(candidates)
                if costs.min() < costs[0] - _ROUNDING * abs(costs[0]):
                    best = candidates[costs.argmin()]
        return best

    def costs(self, candidates: Floats) -> Floats:
        """The mean cost of each row of targets, with the penalty for any limit that is broken."""
        from framework_reservoir.policies._training import score_run

        total, policy = np.zeros(len(candidates)), self._policy
        for simulator, traces in self._groups:
            runs = traces * len(candidates)
            values = {k: np.concatenate([x] * runs) for k, x in policy.parameters.items()}
            given = np.tile(candidates, (traces, 1))[..., None]
            run = simulator.run(values, runs, encroachment=policy.encroachment, given=given)
            cost, violation = score_run(self._objective, simulator.system, run)
            # Of several objectives, the first counts.
            penalty = self._objective.penalty_weight(simulator.system) * violation
            total += (cost.reshape(runs, -1)[:, 0] + penalty).reshape(traces, -1).sum(axis=0)
        return total / self._futures

    def _grids(self) -> dict[int, Floats]:
        """The first grid of targets for each use that has a choice."""
        system, grids = self._today.system, {}
        spare = [r.initial[0] - release_floor(r)[0] for r in system.reservoirs]
        water = pooled(system, np.maximum(spare + self._first_inflow[:, 0], 0.0))
        for index, r in enumerate(system.reservoirs):
            u, most = self._names.index((r.name, None)), r.outlet_capacity(r.initial[0])[0]
            if not system._limits_release(r):
                most = np.inf
            # A lake below calls for what it lacks, so supply needs no release beyond the demand.
            beyond = 0.0 if is_for_supply(self._objective) else water[index]
            ranges = {u: np.clip([0.0, self._demands[u], beyond], r.release_min[0], most)}
            for use in r.withdrawals:
                ranges[self._names.index((r.name, use.name))] = [use.least[0], use.demand[0], 0.0]
            for u, (least, demand, greatest) in ranges.items():
                grid = np.linspace([least, demand], [demand, max(demand, greatest)], _POINTS)
                if np.ptp(grid):
                    grids[u] = np.unique(grid)
        return grids
