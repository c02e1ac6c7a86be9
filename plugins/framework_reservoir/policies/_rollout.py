"""Rollout: choose one period's targets by what it costs to follow a policy afterwards.

The future is a forecast followed by recorded years. What the water that is left is worth then
comes from the policy itself, so no final storage is needed, and any objective will do.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from framework import Floats, Indices, Objective
from framework_reservoir.model._reservoir import release_floor
from framework_reservoir.objectives._weighted_sum import terms_in
from framework_reservoir.policies._basis import pooled
from framework_reservoir.policies._form import is_for_supply
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._seasons import MONTHS

YEARS_AFTER = 2
"""The recorded years that follow a forecast."""
_FUTURES = 128  # pairs of a trace and recorded years, if there are as many
_TOGETHER = 64  # futures that are simulated at once, which bounds the memory
_POINTS = 11  # of each grid of targets
_ZOOMS = 2
_ROUNDING = 1e-12
_YEARS_FOR_PERSISTENCE = 10  # with fewer, the slopes would be mere noise
_LEAST_SHARE = 0.02  # of the mean, so that a dry period has a logarithm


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
    overlap = min(known, max(history.periods_in_year() // MONTHS, 1))  # the forecast's last month
    first = known - overlap
    skip = None if now is None else now + first
    years = recorded_years(history, float(ahead.seasons.phase[first]), overlap + rest, skip)
    each = min(len(years), -(-_FUTURES // traces))
    spread = np.arange(traces * each) * max(len(years) / (traces * each), 1)
    forecast, chosen = forecast.repeat(each, 0), spread.astype(int) % len(years)
    after = years[chosen, :, overlap:]
    if overlap and len(years) >= _YEARS_FOR_PERSISTENCE:
        after *= _persistence(years, chosen, forecast[..., first:])[:, None]
    return np.concatenate([forecast, after], -1)


def _persistence(years: Floats, chosen: Indices, last: Floats) -> Floats:
    """By future and period, the factors that make the chosen years follow on from a forecast.

    `last` is the end of each future's forecast, and the years begin with the same periods. The
    logarithm of each later period's inflow is regressed on that of those periods, and each year
    keeps its residuals. Without this, a rule that knows that droughts persist beats the rollout.
    """
    total, overlap = np.maximum(years.sum(axis=1), 0.0), last.shape[-1]
    flows = np.column_stack([total[:, :overlap].sum(axis=1), total[:, overlap:]])
    least = np.maximum(_LEAST_SHARE * flows.mean(axis=0), 1e-300)
    logs = np.log(np.maximum(flows, least))
    lead, departures = logs[:, 0], logs - logs.mean(axis=0)
    slopes = departures[:, 0] @ departures[:, 1:] / max(departures[:, 0] @ departures[:, 0], 1e-12)
    # A river's memory only fades, so a slope that rises again is noise.
    slopes = np.minimum.accumulate(slopes.clip(0.0, 1.0))
    # The regression is not trusted beyond the recorded range.
    foreseen = np.log(np.maximum(last.sum(axis=(1, 2)), least[0])).clip(lead.min(), lead.max())
    return np.asarray(np.exp(np.outer(foreseen - lead[chosen], slopes)))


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
            given = np.tile(candidates, (traces, 1))[..., None]
            run = simulator.run(
                policy.parameters, runs, encroachment=policy.encroachment, given=given
            )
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
