"""One reservoir from its table and its series. The model trusts whatever passes these checks."""

from collections.abc import Container, Iterator, Mapping, Sequence

import numpy as np

from framework import Floats, InputError
from framework.toolkit import errors_in
from framework_reservoir.files._curves import Curves, slopes_of
from framework_reservoir.files._horizon import Horizon
from framework_reservoir.files._problem_file import (
    LARGEST,
    SMALLEST,
    OutletTable,
    PlantTable,
    QuantityTable,
    ReservoirTable,
    StorageTable,
    withdrawal_keys,
)
from framework_reservoir.files._sources import Source
from framework_reservoir.model._reservoir import Curve, Plant, Reservoir, Withdrawal, within_reach
from framework_reservoir.model._system import System
from framework_reservoir.model._units import FOOT, parse_unit, volume_factor, volume_per_mm_and_km2

_SIGNED = ("inflow", "loss", "evaporation", "benefit")
_AT_MOST = {
    "storage.min": "storage.max",
    "release.min": "release.max",
    "storage.dead": "storage.max",
}
_STEEPEST = 0.9
"""The kernels find a period's last storage by an iteration that needs this to be below 1."""
_MOST_EVAPORATION = 30  # mm a day, about twice that of a desert lake in summer


def check_series(key: str, values: Floats, horizon: Horizon) -> None:
    """Refuse values that the key cannot have, and sizes that double precision cannot balance."""
    size = np.abs(values).max()
    if not (size == 0 or SMALLEST <= size <= LARGEST):
        raise InputError(f"values of the size {size:g} cannot be used. Check their unit.")
    if key not in _SIGNED and values.min() < 0:
        period = horizon.period_name(int(np.argmax(values < 0)))
        raise InputError(f"it cannot be negative, and is {values[values < 0][0]:g} in {period}.")


def make_reservoir(
    name: str,
    below: int | None,
    table: ReservoirTable,
    series: Mapping[str, Floats],
    horizon: Horizon,
    unit: str,
    curves: Curves,
) -> Reservoir:
    """A reservoir whose greatest release is infinite if none is given."""
    zero = np.zeros(horizon.periods)
    limits = dict.fromkeys(("storage.min", "storage.max", "release.min"), zero)
    limits |= {"release.max": zero + np.inf, **series}
    outlet = None
    if table.release and isinstance(table.release.max, OutletTable):
        with errors_in("release.max"):
            high = float(limits["storage.max"].max())
            outlet, limits["release.max"] = _outlet(table.release.max, curves, high, horizon, unit)
    _check_order(limits, _AT_MOST, horizon, unit)
    low, high = float(limits["storage.min"].min()), float(limits["storage.max"].max())
    initial, final = (0.0, 0.0), (-np.inf, np.inf)
    if table.storage:
        storages = (limits["storage.min"], limits["storage.max"])
        initial, final = _ends(table.storage, *storages, unit, curves)
    elevation, area = curves.elevation(low, high), curves.area(table.area, low, high)
    if "price" in series and not table.plant:
        raise InputError("a price is that of a plant's energy, and there is no plant.")
    if "flood.release" in series and not series["flood.release"].any():
        raise InputError("flood.release is 0 throughout, so all water would be a flood.")
    # A junction holds nothing, so whatever it does not use must pass.
    spill = table.storage is None if table.spill is None else table.spill
    return Reservoir(
        name=name,
        below=below,
        inflow=series.get("inflow", zero),
        loss=series.get("loss", zero),
        storage_min=limits["storage.min"],
        storage_max=limits["storage.max"],
        release_min=limits["release.min"],
        release_max=limits["release.max"],
        initial=initial,
        final=final,
        spill=bool(spill),
        demand=series.get("demand"),
        benefit=series.get("benefit"),
        evaporation=_evaporation(series.get("evaporation"), area, unit),
        area=area,
        elevation=elevation,
        plant=_plant(table.plant, elevation, horizon) if table.plant else None,
        overflow=spill == "overflow" and high > 0,
        dead=series.get("storage.dead"),
        outlet=outlet,
        withdrawals=_withdrawals(table, series, horizon, unit),
        price=series.get("price"),
        safe_release=series.get("flood.release"),
        safe_storage=series.get("flood.storage"),
    )


def _check_order(
    limits: Mapping[str, Floats], at_most: Mapping[str, str], horizon: Horizon, unit: str
) -> None:
    for key, other in at_most.items():
        least, most = limits.get(key, -np.inf), limits[other]
        for period in np.flatnonzero(least > most).tolist():
            raise InputError(
                f"{key} is above {other} in {horizon.period_name(period)}: "
                f"{limits[key][period]:g} against {most[period]:g} {unit}."
            )


def _outlet(
    table: OutletTable, curves: Curves, high: float, horizon: Horizon, unit: str
) -> tuple[Curve, Floats]:
    """The share of its greatest capacity that an outlet has at each storage, and that capacity."""
    storage, flow, own = curves.outlet(table)
    if not (peak := float(np.interp(high, storage, flow))):
        raise InputError(
            f"the outlet passes nothing up to the greatest storage, {high:g} {unit}. Check the "
            "unit of its storages."
        )
    source = Source("release.max", np.array([peak]), "the outlet", own)
    capacity, _ = horizon.totals(source, unit)
    check_series("release.max", capacity, horizon)
    return Curve.table(storage.tolist(), (flow / peak).tolist()), capacity


def _withdrawals(
    table: ReservoirTable, series: Mapping[str, Floats], horizon: Horizon, unit: str
) -> tuple[Withdrawal, ...]:
    names, uses = table.withdrawal_names, []
    for name, use in zip(names, table.withdrawal, strict=True):
        if [other.casefold() for other in names].count(name.casefold()) > 1:
            raise InputError(f"two withdrawals are named '{name}'. Give each its own name.")
        key, min_key = withdrawal_keys(name)
        demand, least = series[key if use.demand else min_key], series.get(min_key)
        if least is not None:
            # One volume in two units may differ in its last digits.
            least = np.where(np.abs(least - demand) <= 1e-12 * demand, demand, least)
            pair = {min_key: least, "its demand": demand}
            _check_order(pair, {min_key: "its demand"}, horizon, unit)
        uses.append(Withdrawal(name, demand, use.weight, use.returns, minimum=least))
    return tuple(uses)


def _ends(
    table: StorageTable, least: Floats, most: Floats, unit: str, curves: Curves
) -> tuple[tuple[float, float], tuple[float, float]]:
    """The range of the first storage, and that of the final one."""
    if table.final is not None and table.final_min is not None:
        raise InputError("storage.final fixes the final storage. Leave out it or final_min.")
    low, high = least.min(), most.max()
    ends = {}
    for key in ("initial", "final", "final_min"):
        value = getattr(table, key)
        if isinstance(value, QuantityTable):
            with errors_in(f"storage.{key}"):
                value = _storage(value, unit, curves)
        if not isinstance(value, float):
            continue
        # Limits that were converted from another unit may be off in their last digit.
        ends[key] = float(np.clip(value, low, high))
        slack = min(1e-12 * high, 1e-6 * ends[key])
        if abs(ends[key] - value) > slack and not (key == "final_min" and 0 <= value < low):
            raise InputError(
                f"storage.{key} is {value:.10g}, outside the storage limits of {low:.10g} to "
                f"{high:.10g} {unit}."
            )
    initial = (ends.get("initial", float(least[0])), ends.get("initial", float(most[0])))
    return initial, (ends.get("final", ends.get("final_min", -np.inf)), ends.get("final", np.inf))


def _storage(given: QuantityTable, unit: str, curves: Curves) -> float:
    """One storage, from a volume in any unit or from a water level."""
    own = parse_unit(given.unit)
    if own.kind == "depth" and not own.per:
        return float(curves.storage_at(np.array([given.value * own.size]))[0])
    return given.value * volume_factor(given.unit, unit)


def _evaporation(depth: Floats | None, area: Curve | None, unit: str) -> Floats | None:
    if depth is None and area is None:
        return None
    if depth is None or area is None:
        raise InputError(
            "evaporation is a depth that acts on the area, so each needs the other. "
            "Give evaporated volumes as loss."
        )
    evaporation = depth * volume_per_mm_and_km2(unit)
    storages, slopes = slopes_of(area)
    if np.abs(evaporation).max() / 2 * slopes.max() >= _STEEPEST:
        raise InputError(
            f"near a storage of {storages[slopes.argmax()]:g} {unit}, the area grows by "
            f"{slopes.max():.3g} km² for each {unit}, which is too steep for an evaporation of "
            f"{np.abs(depth).max():g} mm. Check that areas are in km², or raise storage.min."
        )
    return evaporation


def _plant(table: PlantTable, elevation: Curve | None, horizon: Horizon) -> Plant:
    given = dict(table)
    if (feet := given.pop("tailwater_ft")) is not None:
        given["tailwater_m"] = feet * FOOT
    if (cfs := given.pop("max_turbine_cfs")) is not None:
        given["max_turbine_m3s"] = cfs * FOOT**3
    plant = Plant(**given)
    if elevation is None:
        raise InputError("a plant needs an elevation curve, which gives its head.")
    if horizon.days is None:
        raise InputError("a plant needs the periods' lengths: set period_days or start.")
    lowest, highest = elevation(elevation.breaks[[0, -1]])
    if lowest < plant.tailwater_m - SMALLEST or highest <= plant.tailwater_m:
        raise InputError(
            f"plant.tailwater_m is {plant.tailwater_m:g}, and the lowest water level is "
            f"{lowest:g} m, which leaves no head. Measure both from one datum."
        )
    if plant.min_power_mw > plant.capacity_mw:
        raise InputError(f"plant.min_power_mw is above the capacity, {plant.capacity_mw:g} MW.")
    if plant.min_turbine_m3s > plant.plant_factor * (plant.max_turbine_m3s or np.inf):
        raise InputError("plant.min_turbine_m3s is more than the turbines can take.")
    for key in ("min_power_mw", "min_turbine_m3s"):
        if 0 < getattr(plant, key) < SMALLEST:
            raise InputError(f"plant.{key} is too small to use. Leave it out.")
    return plant


def cautions(
    system: System, entries: Sequence[ReservoirTable], stepped: Container[str]
) -> Iterator[str]:
    """Notes on input that is valid, and may not say what its author meant.

    `stepped` has the places of the limits whose values each last for several periods.
    """
    reservoirs, shared = system.reservoirs, []
    for index, (reservoir, entry) in enumerate(zip(reservoirs, entries, strict=True)):
        name, outlet = reservoir.name, reservoir.outlet
        lower = [reservoirs[k] for k in sorted(system.course(index) - {index})]
        if reservoir.demand is not None:
            shared += [(name, r.name) for r in lower if r.demand is not None or r.withdrawals]
        if entry.storage is None:
            yield f"{name} has no storage, so it is a junction."
        ceilings = {"storage.max": reservoir.storage_max, "flood.storage": reservoir.safe_storage}
        for key, limit in ceilings.items():
            if limit is not None and f"{name} {key}" in stepped:
                falls = np.append(0.0, -np.diff(within_reach(reservoir, limit)))
                if falls.max() > max(reservoir._flow, reservoir.tolerance):
                    yield (
                        f"{name} {key}: it steps down by {falls.max():g} {system.unit} in "
                        f"{system.period_name(int(falls.argmax()))}, more than a period's usual "
                        "flow, which may make a flood. For a gradual fall, set interpolate = true."
                    )
        floor = (reservoir.lowest if reservoir.dead is None else reservoir.dead).min()
        if outlet and outlet.breaks[0] > floor + reservoir.tolerance and outlet(floor) > 0:
            yield (
                f"{name} release.max: the outlet keeps its first capacity below the table's first "
                f"storage, {outlet.breaks[0]:g} {system.unit}."
            )
        if reservoir.evaporation is not None and system.days is not None:
            daily = (reservoir.evaporation / system.days).max() / volume_per_mm_and_km2(system.unit)
            if daily > _MOST_EVAPORATION:
                yield (
                    f"{name} evaporation: it reaches {daily:.0f} mm a day. A bare number is for "
                    'each period, so a monthly one needs unit = "mm/month".'
                )
    for upper, lower_name in shared[:1]:
        yield (
            f"The release of {upper} meets its demand and flows on, so the same water meets a "
            f"demand at {lower_name} too. Enter water that leaves the river as a withdrawal."
        )
