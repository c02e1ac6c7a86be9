"""`PolicyForm`: the shape of a policy, all that a policy is told, and the numbers it is given."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from framework import Floats, Form, InputError, Objective, PluginError, parameter
from framework.toolkit import unknown_name
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System, turbine_limit
from framework_reservoir.objectives._water_supply import Sustainability, WaterSupply
from framework_reservoir.objectives._weighted_sum import terms_in
from framework_reservoir.policies._basis import Basis, pooled

MAX_SYNTHETIC_YEARS = 100_000


class Use(NamedTuple):
    """A release or a withdrawal, as `PolicyForm.variables` sees it."""

    reservoir: str
    withdrawal: str | None
    peak: float
    extra: float
    least: float
    greatest: float


class Conditions(NamedTuple):
    """What `PolicyForm.target` is told. The future is not in it, and nor is the problem."""

    month: int
    season: float
    demand: float
    storage: float
    filled: float
    system_filled: float
    inflow: float
    anomaly: float
    last_inflow: float
    safe_storage: float
    storages: Floats
    inflows: Floats
    capacity_factor: float = 1.0


class PolicyForm(Form, ABC):
    """The form of an operating rule, which sets targets from what is known as a period begins.

    Write `variables` and `target`. Each use of water, which is a reservoir's release or one of its
    withdrawals, gets its own values of the variables. The targets are then delivered as the
    standard policy delivers demands: within every limit, in order of priority, and with water from
    upstream where a lake runs out.

    Attributes
    ----------
    keeps_safe_storage : bool
        Whether water above `flood.storage` is released whatever the target, as far as the safe
        release allows.
    """

    problem_type = System
    keeps_safe_storage: ClassVar[bool] = True
    _is_standard = False  # only the standard policy may control nothing
    _advice = "To search for an operating rule, add a [policy] table to its file."

    synthetic_years: int = parameter(
        0, "Synthetic years to train on, beside the record.", ge=0, le=MAX_SYNTHETIC_YEARS
    )

    idle_plants: bool = parameter(
        False, "Plants that serve no demand release only when a lake below calls."
    )

    flood_space: Literal["fixed", "searched"] = parameter(
        "fixed", "Whether floods are drawn down to flood.storage, or to a searched level near it."
    )

    def controls(self, use: Any) -> bool:
        """Say whether the rule sets a use's target. If not, the standard policy does.

        By default, a rule controls the uses that have a demand or a plant.

        Parameters
        ----------
        use : object
            As for `variables`.

        Returns
        -------
        bool
        """
        return bool(use.peak)

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        """Give the numbers that the search chooses for one use. This method runs in Python.

        Parameters
        ----------
        use : object
            It has the names `reservoir` and `withdrawal` (None for a release), and these volumes
            from the training periods: `peak`, its greatest demand; `extra`, how much more may be
            worth releasing; and `least` and `greatest`, the range of its storage.

        Returns
        -------
        mapping
            For each name, ``(low, high)`` or ``(low, high, first)``. They may be arrays that
            broadcast together, in the same shape for every use. Equal bounds fix a number. The rule
            of the `first` values is scored before the search, so that the result is no worse.
        """
        return {}

    @abstractmethod
    def target(self, rule: Any, now: Any) -> float:
        """Give the volume that one use should get in this period. Numba compiles this method.

        Parameters
        ----------
        rule : object
            The use's values, with an attribute for each of `variables`.
        now : object
            What is known: `month`, `season`, `demand`, `storage`, `filled`, `system_filled`,
            `inflow`, `anomaly`, `last_inflow`, `safe_storage`, `storages`, `inflows` and
            `capacity_factor`.

        Returns
        -------
        float
        """


def loaded_form(name: str) -> type[PolicyForm]:
    """The last form of that name that this process has defined, registered or not."""
    forms: list[Any] = [PolicyForm]
    for cls in forms:
        forms += cls.__subclasses__()
    known = {cls.name: cls for cls in forms if not inspect.isabstract(cls)}
    if name not in known:
        raise InputError(unknown_name("form", name, known))
    return known[name]  # type: ignore[no-any-return]


class Variables:
    """A point has a coordinate for each number that is not fixed."""

    def __init__(self, form: PolicyForm, uses: list[Use]) -> None:
        controlled = [use for use in uses if form.controls(use)]
        if not controlled and not form._is_standard:
            advice = " Try the form rbf." if any(use.extra for use in uses) else ""
            raise InputError(
                f"The form '{form.name}' has nothing to control here: the training periods have no "
                f"demand, and no plant that counts.{advice}"
            )
        self.uses = tuple((use.reservoir, use.withdrawal) for use in controlled)
        each = [ranges_of(form, use) for use in controlled]
        self.shapes = {name: own.shape[1:] for name, own in each[0].items()} if each else {}
        if any({n: own.shape[1:] for n, own in other.items()} != self.shapes for other in each):
            raise PluginError(f"{form.name}.variables must give the same shapes for every use.")
        parts = [own[name].reshape(3, -1) for own in each for name in self.shapes]
        low, high, self._all = np.concatenate([np.empty((3, 0)), *parts], axis=1)
        self._free = high > low
        self.bounds, self.first = (low[self._free], high[self._free]), self._all[self._free]

    def values(self, points: Floats) -> dict[str, Floats]:
        """For each name, an array with a row for each point and use."""
        table = np.tile(self._all, (len(points), 1))
        table[:, self._free] = points
        rows, values, end = len(points) * len(self.uses), {}, 0
        for name, shape in self.shapes.items():
            start, end = end, end + math.prod(shape)
            own = table.reshape(rows, -1)[:, start:end]
            values[name] = np.ascontiguousarray(own).reshape(rows, *shape)
        return values

    def point(self, values: Mapping[str, Floats]) -> Floats:
        """The point within the bounds that is nearest to one policy's values."""
        columns = [values[name].reshape(len(self.uses), -1) for name in self.shapes]
        flat = np.column_stack([np.empty((len(self.uses), 0)), *columns]).ravel()
        return np.asarray(flat[self._free].clip(*self.bounds))


def ranges_of(form: PolicyForm, use: Use) -> dict[str, Floats]:
    """For each of a use's variables, three rows: the least, the greatest and the first values."""
    given, ranges = form.variables(use), {}
    if not isinstance(given, Mapping):
        raise PluginError(f"{form.name}.variables returned {type(given).__name__}, not a dict.")
    for name, bounds in given.items():
        fault = f"{form.name}.variables must give (low, high) or (low, high, first) for {name!r}"
        if not (isinstance(name, str) and name.isidentifier() and not name.startswith("_")):
            raise PluginError(f"{form.name}.variables cannot use the name {name!r}.")
        try:
            low, high, *rest = np.array(np.broadcast_arrays(*bounds), dtype=np.float64)
            (first,) = rest or [(low + high) / 2]
        except (TypeError, ValueError):
            raise PluginError(f"{fault}, as numbers or as arrays that broadcast.") from None
        ranges[name] = np.array([low, high, first])
        if not (np.isfinite(ranges[name]).all() and ((low <= first) & (first <= high)).all()):
            raise PluginError(f"{fault}, all finite and with low <= first <= high.")
    return ranges


def is_for_supply(objective: Objective) -> bool:
    """Whether water beyond the demands is known to be worth nothing."""
    return all(type(term) in (WaterSupply, Sustainability) for term, _ in terms_in(objective))


def uses_in(
    system: System, basis: Basis, objective: Objective | None, idle_plants: bool = False
) -> list[Use]:
    """Every release and withdrawal, in the order of the reservoirs."""
    only_supply = objective is not None and is_for_supply(objective)
    ranges, uses = np.column_stack([basis.least, basis.greatest]), []
    with_upstream = pooled(system, ranges)
    for index, reservoir in enumerate(system.reservoirs):
        stores = basis.greatest[index] > basis.least[index]
        least, greatest = (ranges if stores else with_upstream)[index].tolist()
        peak, extra = _peak_release(system, reservoir, (least + greatest) / 2), 0.0
        # A lake below calls for what it lacks, so supply alone needs no release beyond the demand.
        if not only_supply and greatest > least:
            extra = float(np.abs(basis.mean_inflow[index]).max())
        if idle_plants and reservoir.demand is None:
            peak = 0.0
        uses.append(Use(reservoir.name, None, peak, extra, least, greatest))
        for use in reservoir.withdrawals:
            uses.append(
                Use(reservoir.name, use.name, float(use.demand.max()), 0.0, least, greatest)
            )
    return uses


def _peak_release(system: System, reservoir: Reservoir, storage: float) -> float:
    """The greatest demand, or else the flow that runs the plant at capacity from this storage."""
    if reservoir.demand is not None:
        return float(reservoir.demand.max())
    if not (plant := reservoir.plant):
        return 0.0
    head = max(float(system.head(reservoir, storage, storage)), 1e-9)
    flow = plant.capacity_mw / (plant.mw_per_flow_and_head * head * system.flow_per_volume)
    return float(np.minimum(flow, turbine_limit(system, plant)).max())
