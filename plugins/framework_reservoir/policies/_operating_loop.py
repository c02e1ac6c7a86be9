"""The simulation of a policy. The same loop runs compiled or in Python.

In each period, the policy first sets every target. The lakes are then operated from the river's
mouth upwards and back: a lake is entered, calls on each lake above it for what it lacks, and is
left once they have answered. Volumes in a lake are storage indications, as in `_balance_kernels`.
"""

import math
from collections import namedtuple
from collections.abc import Callable
from functools import cache, partial
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from framework import Floats, Indices
from framework.toolkit import inline, kernel
from framework_reservoir.model._balance_kernels import FIXED_PENALTY, _curve, _solve
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.policies._form import Conditions

_BAD_TARGET = "`target` returned NaN or no number"
AREA, ELEVATION, OUTLET = range(3)
_HEAD_ROUNDS = 5
_Function = TypeVar("_Function", bound=Callable[..., Any])

SERIES = np.dtype(
    [
        (name, np.float64)
        for name in (
            "gain",  # the lake's own inflow less its losses
            "half_depth",  # of evaporation
            "low",  # the indications at the release floor,
            "high",  # at the greatest storage,
            "safe",  # and at the storage to which floods are drawn down
            "least",  # release
            "most",
            "safe_release",
            "useful",  # the release beyond which water counts as spill, where it can
            "passed",  # the release that a surplus makes up; -1 for the plant's flow at capacity
            "per_head",  # the MW of a unit of volume that falls 1 m
            "turbines",  # their greatest volume
            "inflow",  # these four are what the policy sees
            "anomaly",
            "last_inflow",
            "safe_storage",
        )
    ]
)
LAKE = np.dtype(
    [
        *((name, np.int64) for name in ("below", "first_use", "last_use")),
        *(
            (name, np.float64)
            for name in ("floor", "per_active", "empty", "tolerance", "per_scale")
        ),
        *((name, np.float64) for name in ("per_storage_scale", "capacity_mw", "tailwater_m")),
        *((name, np.float64) for name in ("slope", "offset")),
        *(
            (name, np.bool_)
            for name in ("spills", "gated", "stores", "follows_plant", "runs_plant")
        ),
    ],
    align=True,
)
"""`floor` and `per_active` are of the lake with those above it, and `empty` is 1 if they hold
nothing. `follows_plant` says that the plant's flow at capacity stands in for a demand, and
`runs_plant` that no policy controls the plant, which runs at capacity. `slope` and `offset` give
the storage that the policy is shown, which differs from the true one in a resized lake."""
USE = np.dtype(
    [
        *((name, np.int64) for name in ("lake", "row", "withdrawal", "group_end")),
        ("returns", np.float64),
    ]
)
"""A lake's uses are in order of priority, and those of equal weight form a group. `row` is the
use's place among the policy's values, and `withdrawal` its row in a schedule; either may be -1."""
POOLED, WATER, MOST, OWN, WANTED, ASKED = STATE = range(6)
"""The columns of a lake's state: its storage with that above it, its water, the capacity of its
outlet, its own target, that with the calls from below, and the targets of its withdrawals."""


class SystemArrays(NamedTuple):
    """A system as the loop takes it."""

    series: Any
    """By period and lake."""
    demand: Floats
    minimum: Floats
    """Both are by period and use. A release's minimum is in `series`, and is 0 here."""
    months: Indices
    phase: Floats
    lakes: Any
    uses: Any
    visits: Indices
    """A lake's number where it is entered, and its complement where it is left."""
    sizes: Indices
    """The number of breaks of each lake's three curves, which is 0 where it has none."""
    breaks: Floats
    coefficients: Floats
    floor: float
    per_active: float
    """These two are of the whole system."""
    rows: int
    """The uses that the policy controls, or 0 where all the runs share one policy's values."""
    capacity_factor: float


class Trajectories(NamedTuple):
    """The results, by policy, lake or use, and period, and working memory."""

    release: Floats
    spill: Floats
    storage: Floats
    withdrawal: Floats
    violation: Floats
    targets: Floats
    demands: Floats
    encroachment: Floats
    """As in `Policy`. It is given, and no result."""
    given: Floats
    """Targets that replace the policy's in the first periods, by policy, use and period."""
    restarts: bool
    """Whether each period starts from the first storage. Only then are all targets kept."""
    state: Floats
    seen: Floats
    """Two rows for `Conditions`: the storages and the inflows."""

    @property
    def schedules(self) -> Schedule:
        withdrawal = self.withdrawal if self.withdrawal.size else None
        return Schedule(self.release, self.spill, self.storage, withdrawal)


def some_of(run: Trajectories, policies: slice) -> Trajectories:
    """Some policies of a run, with working memory of their own, for a thread to simulate."""
    results = (array[policies] for array in run[:-3])
    return Trajectories._make([*results, run.restarts, run.state.copy(), run.seen.copy()])


@kernel
def _value(breaks: Floats, coefficients: Floats, size: int, storage: float) -> float:
    return _curve(breaks[:size], coefficients, storage)


@kernel
def _storage(breaks: Floats, coefficients: Floats, size: int, depth: float, water: float) -> float:
    return _solve(breaks[:size], coefficients, depth, water)


def _as_it_is(function: _Function) -> _Function:
    return function


@cache
def _lake_steps(general: bool, compiled: bool) -> tuple[Any, Any, Any]:
    """The parts of the loop that no form changes, so that a process compiles them only once."""
    part = inline if compiled else _as_it_is

    @part
    def curve(arrays: SystemArrays, k: int, which: int, storage: float) -> float:
        size = arrays.sizes[k, which]
        return _value(arrays.breaks[k, which], arrays.coefficients[k, which], size, storage)

    @part
    def storage_of(arrays: SystemArrays, k: int, depth: float, water: float) -> float:
        size = arrays.sizes[k, AREA]
        if not size:
            return water
        return _storage(arrays.breaks[k, AREA], arrays.coefficients[k, AREA], size, depth, water)

    @part
    def at_capacity(arrays: SystemArrays, k: int, period: Any, start: float, end: float) -> float:
        """The release that runs the plant at capacity between two storages."""
        lake = arrays.lakes[k]
        level = (curve(arrays, k, ELEVATION, start) + curve(arrays, k, ELEVATION, end)) / 2
        per_volume = period.per_head * max(level - lake.tailwater_m, 1e-9)
        return float(min(lake.capacity_mw / per_volume, period.turbines))

    @part
    def full_power(arrays: SystemArrays, k: int, period: Any, start: float, water: float) -> float:
        """`at_capacity`, given that the release lowers the head that it depends on."""
        release = 0.0
        for _ in range(_HEAD_ROUNDS if arrays.lakes[k].capacity_mw else 0):
            end = storage_of(arrays, k, period.half_depth, min(water - release, period.high))
            release = at_capacity(arrays, k, period, start, end)
        return release

    @part
    def enter(arrays: SystemArrays, run: Trajectories, ant: int, t: int, k: int) -> None:
        lake, period, state = arrays.lakes[k], arrays.series[t][k], run.state[k]
        start, kept = run.storage[ant, k, 0 if run.restarts else t], t if run.restarts else 0
        water, most, called_for, asked, aim = start + period.gain, period.most, 0.0, 0.0, 0.0
        if arrays.sizes[k, AREA]:
            water -= period.half_depth * curve(arrays, k, AREA, start)
        if arrays.sizes[k, OUTLET]:
            most *= curve(arrays, k, OUTLET, start)
        if general and lake.below >= 0:
            lower = run.state[lake.below]
            left = lower[WATER] - lower[WANTED] - lower[ASKED]
            called_for = arrays.series[t][lake.below].low - left
        for u in range(lake.first_use, lake.last_use) if general else range(1):
            if not general or arrays.uses[u].withdrawal < 0:
                aim = run.targets[ant, u, kept]
            else:
                asked += run.targets[ant, u, kept]
        own = min(max(aim, period.least), most)
        state[WATER], state[MOST], state[OWN], state[ASKED] = water, most, own, asked
        state[WANTED] = min(max(own, called_for), most)

    @part
    def withdraw(
        arrays: SystemArrays, run: Trajectories, ant: int, t: int, k: int, water: float
    ) -> float:
        """Serve the least release, the minimums, and then each group of uses. Each shares alike."""
        lake, state, kept = arrays.lakes[k], run.state[k], t if run.restarts else 0
        least = min(arrays.series[t][k].least, state[MOST])
        first, drawn, needed, water = lake.first_use, 0.0, 0.0, water - least
        for u in range(first, lake.last_use):
            needed += arrays.minimum[t, u]
        met = min(max(water, 0.0) / needed, 1.0) if needed else 0.0
        water -= needed
        while first < lake.last_use:
            last, total = arrays.uses[first].group_end, 0.0
            for u in range(first, last):
                if arrays.uses[u].withdrawal < 0:
                    total += state[OWN] - least
                else:
                    total += run.targets[ant, u, kept] - arrays.minimum[t, u]
            served = min(max(water, 0.0) / total, 1.0) if total else 0.0
            for u in range(first, last):
                row, minimum = arrays.uses[u].withdrawal, arrays.minimum[t, u]
                if row >= 0:
                    volume = met * minimum + served * (run.targets[ant, u, kept] - minimum)
                    run.withdrawal[ant, row, t] = volume
                    drawn += volume
                    if minimum - volume > lake.tolerance:
                        run.violation[ant] += (minimum - volume) * lake.per_scale + FIXED_PENALTY
                    if lake.below >= 0:
                        run.state[lake.below, WATER] += arrays.uses[u].returns * volume
            first, water = last, water - total
        return drawn

    @part
    def leave(arrays: SystemArrays, run: Trajectories, ant: int, t: int, k: int) -> None:
        lake, period, state = arrays.lakes[k], arrays.series[t][k], run.state[k]
        water, wanted, most = state[WATER], state[WANTED], state[MOST]
        passed, runs_plant = period.passed, lake.runs_plant and t >= run.given.shape[2]
        if passed < 0 or runs_plant:
            start = run.storage[ant, k, 0 if run.restarts else t]
            turbines = full_power(arrays, k, period, start, water - state[ASKED])
            passed = turbines if passed < 0 else passed
            wanted = max(wanted, min(turbines, most)) if runs_plant else wanted
        if general and lake.last_use - lake.first_use > 1:
            water -= withdraw(arrays, run, ant, t, k, max(water - period.low, 0.0))
        release = max(min(wanted, water - period.low), 0.0)
        safe, share = period.safe, run.encroachment[ant, k, arrays.months[t]]
        if share and safe < math.inf:
            safe += share * (period.high - safe if share > 0 else safe - period.low)
        release = max(release, min(water - safe, period.safe_release, most))
        water -= release
        # What a full lake cannot release goes over the dam, whether that is allowed or not.
        surplus = max(water - period.high, 0.0)
        outflow = release + surplus
        if lake.spills:
            release = max(release, min(outflow, passed, most))
            if lake.gated or water >= period.high:
                release = min(release, period.useful)
        else:
            release = min(outflow, most) if period.passed < 0 else outflow
        end = storage_of(arrays, k, period.half_depth, min(water, period.high))
        run.release[ant, k, t], run.spill[ant, k, t] = release, outflow - release
        run.storage[ant, k, t + 1] = end
        if general and lake.below >= 0:
            run.state[lake.below, WATER] += outflow
        broken = max(period.least - release, 0.0 if lake.spills else outflow - most)
        if broken > lake.tolerance:
            run.violation[ant] += broken * lake.per_scale + FIXED_PENALTY
        if end < -lake.tolerance:  # the losses took water that was not there
            run.violation[ant] += FIXED_PENALTY - end * lake.per_storage_scale

    return at_capacity, enter, leave


def _loops(general: bool, steps: tuple[Any, ...], compiler: Any) -> tuple[Any]:
    """The function `operate` for a form's `target`, compiled if there is a compiler.

    Unless `general`, it is for one lake without withdrawals. That is a constant to the compiler,
    which then drops the loops over lakes and uses, and the run takes half the time.
    """
    own_target, as_form, load, _ = steps
    target = own_target if compiler else partial(_as_number, own_target)
    at_capacity, enter, leave = _lake_steps(general, bool(compiler))
    part = inline if compiler else _as_it_is

    @part
    def decide(
        arrays: SystemArrays, run: Trajectories, form: Any, values: Any, ant: int, t: int
    ) -> None:
        total, now, kept = 0.0, 0 if run.restarts else t, t if run.restarts else 0
        for k in range(len(arrays.lakes) if general else 1):
            shown = run.storage[ant, k, now] * arrays.lakes[k].slope + arrays.lakes[k].offset
            run.seen[0, k] = run.state[k, POOLED] = shown
            run.seen[1, k] = arrays.series[t][k].inflow
            total += shown
        for visit in arrays.visits[: len(arrays.visits) if general else 0]:
            if visit < 0 and arrays.lakes[~visit].below >= 0:
                run.state[arrays.lakes[~visit].below, POOLED] += run.state[~visit, POOLED]
        for u in range(len(arrays.uses) if general else 1):
            use = arrays.uses[u]
            k, is_release = (use.lake, use.withdrawal < 0) if general else (0, True)
            lake, period, pooled = arrays.lakes[k], arrays.series[t][k], run.state[k, POOLED]
            aim = demand = arrays.demand[t, u]
            if lake.follows_plant and is_release and (use.row >= 0 or lake.runs_plant):
                start = run.storage[ant, k, now]
                demand = at_capacity(arrays, k, period, start, start)
            if t < run.given.shape[2]:
                aim = run.given[ant, u, t]
            elif use.row >= 0:
                conditions = Conditions(
                    arrays.months[t],
                    arrays.phase[t],
                    demand,
                    run.seen[0, k] if lake.stores else pooled,
                    (pooled - lake.floor) * lake.per_active + lake.empty,
                    (total - arrays.floor) * arrays.per_active,
                    period.inflow,
                    period.anomaly,
                    period.last_inflow,
                    period.safe_storage,
                    run.seen[0],
                    run.seen[1],
                    arrays.capacity_factor,
                )
                aim = float(target(form, load(values, ant * arrays.rows + use.row), conditions))
                if math.isnan(aim):
                    raise ValueError(_BAD_TARGET)
            aim = max(aim, 0.0) if is_release else max(min(aim, demand), arrays.minimum[t, u])
            run.targets[ant, u, kept] = aim
            run.demands[ant, u, kept] = demand

    def operate(arrays: SystemArrays, run: Trajectories, constants: Any, values: Any) -> None:
        form = as_form(constants)
        for t in range(len(arrays.months)):
            # A policy's periods depend on one another, so the processor overlaps several policies.
            for ant in range(len(run.violation)):
                decide(arrays, run, form, values, ant, t)
                if not general:
                    enter(arrays, run, ant, t, 0)
                    leave(arrays, run, ant, t, 0)
                    continue
                for visit in arrays.visits:
                    if visit >= 0:
                        enter(arrays, run, ant, t, visit)
                    else:
                        leave(arrays, run, ant, t, ~visit)

    def in_python(arrays: SystemArrays, *others: Any) -> None:
        tables: Any = {name: _rows(getattr(arrays, name)) for name in ("series", "lakes", "uses")}
        operate(arrays._replace(**tables), *others)

    operate.__name__ += f"_{general:d}"
    return (compiler(operate) if compiler else in_python,)


SINGLE, GENERAL = (
    (partial(_loops, general), ("target",), "rule", "run", (_BAD_TARGET,))
    for general in (False, True)
)
"""The two versions of the loop, as `Form._loops` takes them."""


def _as_number(target: Any, *arguments: Any) -> float:
    returned = target(*arguments)
    return float(returned) if isinstance(returned, Real) else math.nan


def _rows(table: Any) -> list[Any]:
    """A table's records with their fields as attributes, as Numba has them."""
    row: Any = namedtuple("row", table.dtype.names)  # type: ignore[misc]
    make, rows = row._make, table.tolist()
    return [*map(make, rows)] if table.ndim == 1 else [[*map(make, own)] for own in rows]
