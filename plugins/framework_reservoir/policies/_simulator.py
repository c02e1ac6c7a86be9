"""`PolicySimulator`: runs policies of one form on one system."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from framework import Floats, Objective, PluginError
from framework_reservoir.model._reservoir import Reservoir, Withdrawal, release_floor
from framework_reservoir.model._schedule import decision_rows, withdrawal_rows
from framework_reservoir.model._system import System, turbine_limit
from framework_reservoir.objectives._base import release_range, takes_surplus
from framework_reservoir.policies import _operating_loop as loop
from framework_reservoir.policies._basis import Basis, KnownInflows, pooled
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._seasons import MONTHS

UseName = tuple[str, str | None]
"""A reservoir's name, and that of a withdrawal or else None for the release."""
_WORTH_COMPILING = 20_000  # decisions of a single policy, which take about a second in Python
_WORTH_A_THREAD = 8000  # decisions, which take about 0.2 ms
_NO_VALUES = "_"  # the one field of a form that has no variables


class PolicySimulator:
    """`controlled` are the uses whose targets the form sets, in the order of its values' rows.

    The objective says which part of the outflow counts as release, and has no other effect.
    `traces` are inflows in place of the system's, by trace, reservoir and period. There is then
    only one policy, whose runs are divided evenly among the traces, in order.
    """

    def __init__(
        self,
        part: Part,
        seen: KnownInflows,
        basis: Basis,
        form: PolicyForm,
        controlled: Sequence[UseName],
        objective: Objective | None,
        traces: Floats | None = None,
        loops: Any = None,
    ) -> None:
        system, seasons = part.system, part.seasons
        self.system, self._form, self._loops = system, form, loops
        self.names, uses, demand, minimum = _uses(system, controlled)
        active = float((basis.greatest - basis.least).sum())
        lakes = _lakes(part, basis, uses, form.idle_plants)
        inflows = np.array([[r.inflow for r in system.reservoirs]]) if traces is None else traces
        series = _series(system, inflows, seen, form.keeps_safe_storage, objective)
        series["safe_storage"] = series["safe_storage"] * lakes["slope"] + lakes["offset"]
        self._controlled = len(controlled)
        arrays = loop.SystemArrays(
            series[0],
            demand,
            minimum,
            np.ascontiguousarray(seasons.months),
            np.ascontiguousarray(seasons.phase),
            lakes,
            uses,
            np.array([*_visits(system, None)]),
            *_curves(system),
            float(basis.least.sum()),
            1 / active if active else 0.0,
            len(controlled) if traces is None else 0,  # a table is too large to repeat for each run
            float(part.capacity_factor),
        )
        self._arrays = [arrays._replace(series=own) for own in series]

    @property
    def threads(self) -> int:
        """The run's threads, once a first simulation has shown that the policies are compiled."""
        is_ready = self._loops and self._loops.is_compiled and hasattr(self._form, "search")
        return int(self._form.search.threads) if is_ready else 1

    def run(
        self,
        values: Mapping[str, Floats],
        policies: int = 1,
        first: Any = None,
        restart: bool = False,
        threaded: bool = False,
        encroachment: Floats | None = None,
        given: Floats | None = None,
    ) -> loop.Trajectories:
        """Simulate policies, each of which has a row of `values` for each use that it controls.

        `first` are the first storages, by policy and reservoir. With `restart`, every period starts
        from them. `threaded` shares the policies among the threads. `encroachment` is by policy,
        reservoir and month. `given` are targets for the first periods, by policy, use and period.
        """
        system, arrays = self.system, self._arrays[0]
        lakes, periods, uses = len(system.reservoirs), system.periods, len(arrays.uses)
        if first is None:
            first = [reservoir.initial[0] for reservoir in system.reservoirs]
        columns = {name: _read_only(column) for name, column in values.items()}
        rows = policies * arrays.rows or self._controlled
        columns = columns or {_NO_VALUES: np.zeros(rows)}
        if any(len(column) != rows for column in columns.values()):
            raise ValueError("the values do not have a row for each rule and use")
        worth = min(policies, policies * periods * uses // _WORTH_A_THREAD) if threaded else 1
        threads, traces = max(min(self.threads, worth), 1), len(self._arrays)
        tasks = traces if traces > 1 else threads
        if self._loops is None:
            self._loops = loops_for(self._form, system, values, self._controlled, periods)
        release, spill = np.empty((2, policies, lakes, periods))
        targets, demands = np.empty((2, policies, uses, periods if restart else 1))
        shares = np.zeros((policies, lakes, MONTHS))
        shares[:] = 0.0 if encroachment is None else encroachment
        run = loop.Trajectories(
            release,
            spill,
            np.empty((policies, lakes, periods + 1)),
            np.empty((policies, len(system.withdrawals), periods)),
            np.empty(policies),
            targets,
            demands,
            shares,
            np.empty((policies, uses, 0)) if given is None else np.array(given, order="C"),
            restart,
            np.zeros((lakes, len(loop.STATE))),
            np.empty((2, lakes)),
        )

        def simulate_some(task: int, thread: int) -> None:
            start, end = task * policies // tasks, (task + 1) * policies // tasks
            some = loop.some_of(run, slice(start, end))
            values = [column[start * arrays.rows :] for column in columns.values()]

            def arguments() -> tuple[Any, ...]:
                some.storage[:, :, 0], some.violation[:] = starts[start:end], 0.0
                return self._arrays[task % traces], some, tuple(values)

            self._loops.run(self._form, 0, arguments)

        starts, before = np.broadcast_to(first, (policies, lakes)), _state(self._form)
        if threads == 1:
            for task in range(tasks):
                simulate_some(task, 0)
        else:
            self._form.search.in_threads(simulate_some, tasks)
        if _state(self._form) != before:
            raise PluginError(
                f"{self._form.name}.target changed `self`. A rule can keep no memory, since it "
                "would carry later periods into the next simulation."
            )
        return run


def loops_for(
    form: PolicyForm, system: System, values: Mapping[str, Any], controlled: int, periods: float
) -> Any:
    """The standard policy is compiled only for many periods, and every other policy always."""
    uses = decision_rows(system)
    compiled = controlled > 0 or periods * uses > _WORTH_COMPILING
    fields = tuple(values) or (_NO_VALUES,)
    return form._loops(loop.GENERAL if uses > 1 else loop.SINGLE, fields, compiled)


def _state(form: PolicyForm) -> dict[str, Any]:
    """A form's attributes, in a form that shows whether they change."""
    return {
        name: value.tobytes() if isinstance(value, np.ndarray) else repr(value)
        for name, value in vars(form).items()
    }


def _read_only(values: Floats) -> Floats:
    """A policy must not keep a memory in its values."""
    view = np.ascontiguousarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def _uses(
    system: System, controlled: Sequence[UseName]
) -> tuple[list[UseName], Any, Floats, Floats]:
    """The names, the table, the demands and the minimums of all uses. A release weighs 1."""
    names: list[UseName] = []
    table, rows = [], {name: row for row, name in enumerate(controlled)}
    demands, minimums = np.zeros((2, system.periods, decision_rows(system)))
    for index, reservoir in enumerate(system.reservoirs):
        demand = np.zeros(system.periods) if reservoir.demand is None else reservoir.demand
        withdrawals = zip(withdrawal_rows(system, index), reservoir.withdrawals, strict=True)
        own = sorted([(-1, Withdrawal("", demand)), *withdrawals], key=lambda x: -x[1].weight)
        first = len(names)
        for row, use in own:
            demands[:, len(names)] = use.demand
            minimums[:, len(names)] = use.least
            names.append((reservoir.name, None if row < 0 else use.name))
            end = first + sum(other.weight >= use.weight for _, other in own)
            table.append((index, rows.get(names[-1], -1), row, end, use.returns))
    return names, np.array(table, loop.USE), demands, minimums


def _lakes(part: Part, basis: Basis, uses: Any, idle_plants: bool) -> Any:
    system, factor = part.system, part.capacity_factor
    lakes, reservoirs = np.zeros(len(system.reservoirs), loop.LAKE), system.reservoirs
    active = pooled(system, basis.greatest - basis.least)
    lakes["floor"], lakes["empty"] = pooled(system, basis.least), active <= 0
    lakes["per_active"] = (active > 0) / np.where(active > 0, active, 1.0)
    lakes["stores"] = basis.greatest > basis.least
    lakes["offset"] = basis.greatest  # a lake that has been resized to nothing is always full
    for side, name in (("left", "first_use"), ("right", "last_use")):
        lakes[name] = uses["lake"].searchsorted(np.arange(len(lakes)), side)
    for lake, r in zip(lakes, reservoirs, strict=True):
        lake["below"] = -1 if r.below is None else r.below
        lake["spills"], lake["gated"] = r.spill, not r.overflow
        lake["tolerance"], lake["per_scale"] = r.tolerance, 1 / r.release_scale
        lake["per_storage_scale"] = 1 / r.storage_scale
        # The inverse of the resizing, so the policy sees the same share of the lake that it knows.
        if factor:
            lake["slope"], lake["offset"] = 1 / factor, release_floor(r).min() * (1 - 1 / factor)
        if r.plant:
            lake["capacity_mw"], lake["tailwater_m"] = r.plant.capacity_mw, r.plant.tailwater_m
            own = uses[lake["first_use"] : lake["last_use"]]
            is_free = own["row"][own["withdrawal"] < 0][0] < 0 and not idle_plants
            lake["follows_plant"] = r.demand is None
            # The standard policy keeps the water for the withdrawals, if there are any.
            lake["runs_plant"] = r.demand is None and is_free and not r.withdrawals
    return lakes


def _series(
    system: System,
    traces: Floats,
    seen: KnownInflows,
    draws_down: bool,
    objective: Objective | None,
) -> Any:
    """By trace, period and lake."""
    series = np.zeros((len(traces), system.periods, len(system.reservoirs)), loop.SERIES)
    for name, values in seen._asdict().items():
        series[name] = values.swapaxes(-1, -2)
    useful = None if objective is None else release_range(system, objective)[1]
    for index, r in enumerate(system.reservoirs):
        own, floor = series[..., index], release_floor(r)
        own["gain"] = traces[:, index] - r.loss
        own["least"], own["most"] = r.release_min, r.release_max
        own["half_depth"] = 0.0 if r.evaporation is None else r.evaporation / 2
        own["low"], own["high"] = _indication(r, floor), _indication(r, r.storage_max)
        own["safe"] = np.inf
        own["safe_storage"] = r.storage_max if r.safe_storage is None else r.safe_storage
        if draws_down and r.safe_storage is not None:
            own["safe"] = _indication(r, np.maximum(r.safe_storage, floor))
        own["safe_release"] = np.inf if r.safe_release is None else r.safe_release
        own["useful"], own["passed"] = (np.inf, -1.0) if useful is None else (useful[index],) * 2
        if useful is not None:
            own["passed"] *= takes_surplus(r, useful[index])
        if r.plant:
            own["per_head"] = r.plant.mw_per_flow_and_head * system.flow_per_volume
            own["turbines"] = turbine_limit(system, r.plant)
    return series


def _indication(reservoir: Reservoir, end: Floats) -> Floats:
    if reservoir.evaporation is None or reservoir.area is None:
        return end
    return end + reservoir.evaporation / 2 * reservoir.area(end)


def _visits(system: System, lower: int | None) -> Iterator[int]:
    for index, reservoir in enumerate(system.reservoirs):
        if reservoir.below == lower:
            yield from (index, *_visits(system, index), ~index)


def _curves(system: System) -> tuple[Any, Floats, Floats]:
    """Each reservoir's curves, padded to one size."""
    curves = [
        (None if r.evaporation is None else r.area, r.elevation, r.outlet)
        for r in system.reservoirs
    ]
    shapes = [curve.coefficients.shape for own in curves for curve in own if curve]
    pieces, powers = np.max([(1, 1), *shapes], axis=0)
    sizes = np.zeros((len(curves), 3), np.int64)
    breaks = np.zeros((*sizes.shape, pieces + 1))
    coefficients = np.zeros((*sizes.shape, pieces, powers))
    for index, which in np.ndindex(sizes.shape):
        if curve := curves[index][which]:
            rows, columns = curve.coefficients.shape
            sizes[index, which], breaks[index, which, : rows + 1] = rows + 1, curve.breaks
            coefficients[index, which, :rows, :columns] = curve.coefficients
    return sizes, breaks, coefficients
