"""`Variables`: a form's numbers for every use of a system, and the points that stand for them."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from framework import Floats, InputError, Objective, PluginError
from framework_reservoir.model._definition import Definition
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import turbine_limit
from framework_reservoir.objectives._sustainability import Sustainability
from framework_reservoir.objectives._water_supply import WaterSupply
from framework_reservoir.objectives._weighted_sum import terms_in
from framework_reservoir.policies._basis import Basis, pooled
from framework_reservoir.policies._form import PolicyForm, Use


class Variables:
    """A point has a coordinate for each number that is not fixed."""

    def __init__(self, form: PolicyForm, uses: list[Use]) -> None:
        controlled = [use for use in uses if form.controls(use)]
        if not controlled and not getattr(form, "_is_standard", False):
            raise InputError(
                f"The form '{form.name}' has nothing to control here: the training periods have no "
                "demand, and no plant that counts."
                + " Try the form rbf."
                * any(use.extra for use in uses)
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
        rows, values, at = len(points) * len(self.uses), {}, 0
        for name, shape in self.shapes.items():
            own = table.reshape(rows, -1)[:, at : (at := at + math.prod(shape))]
            values[name] = np.ascontiguousarray(own).reshape(rows, *shape)
        return values

    def point(self, values: Mapping[str, Floats]) -> Floats:
        """The point within the bounds that is nearest to one rule's values."""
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


def uses_in(
    system: Definition, basis: Basis, objective: Objective | None, idle_plants: bool = False
) -> list[Use]:
    """Every release and withdrawal, in the order of the reservoirs."""
    return list(
        _uses(system, basis, objective is not None and is_for_supply(objective), idle_plants)
    )


def is_for_supply(objective: Objective) -> bool:
    """Whether water beyond the demands is known to be worth nothing."""
    return all(type(term) in (WaterSupply, Sustainability) for term, _ in terms_in(objective))


def _uses(system: Definition, basis: Basis, only_supply: bool, idle_plants: bool) -> Iterator[Use]:
    ranges = np.column_stack([basis.least, basis.greatest])
    for index, (reservoir, above) in enumerate(
        zip(system.reservoirs, pooled(system, ranges), strict=True)
    ):
        stores = basis.greatest[index] > basis.least[index]
        least, greatest = (ranges[index] if stores else above).tolist()
        peak, extra = _peak_release(system, reservoir, (least + greatest) / 2), 0.0
        # A lake below calls for what it lacks, so supply alone needs no release beyond the demand.
        if not only_supply and greatest > least:
            extra = float(np.abs(basis.mean_inflow[index]).max())
        if idle_plants and reservoir.demand is None:
            peak = 0.0
        yield Use(reservoir.name, None, peak, extra, least, greatest)
        for use in reservoir.withdrawals:
            yield Use(reservoir.name, use.name, float(use.demand.max()), 0.0, least, greatest)


def _peak_release(system: Definition, reservoir: Reservoir, storage: float) -> float:
    """The greatest demand, or else the flow that runs the plant at capacity from this storage."""
    if reservoir.demand is not None:
        return float(reservoir.demand.max())
    if not (plant := reservoir.plant):
        return 0.0
    head = max(float(system.head(reservoir, storage, storage)), 1e-9)
    flow = plant.capacity_mw / (plant.mw_per_flow_and_head * head * system.flow_per_volume)
    return float(np.minimum(flow, turbine_limit(system, plant)).max())
