"""A problem as it was read, for `framework inspect`."""

from dataclasses import asdict
from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.files._problem_file import withdrawal_keys
from framework_reservoir.files._sources import bare_unit, is_stock
from framework_reservoir.model._reservoir import Reservoir
from framework_reservoir.model._system import System
from framework_reservoir.model._units import volume_per_mm_and_km2

_SERIES = ("inflow", "demand", "loss", "evaporation", "benefit", "price")
_LIMITS = ("storage.min", "storage.max", "release.min", "release.max")
_RENAMED = {
    "storage.dead": "dead",
    "flood.release": "safe_release",
    "flood.storage": "safe_storage",
}


def describe(problem: System, kind: str) -> dict[str, Any]:
    """The horizon, and each series in the unit in which it is used."""
    labels, days = problem.labels, problem.days
    return {
        "name": problem.name,
        "kind": kind,
        "objective": problem.objective,
        "unit": problem.unit,
        "periods": problem.periods,
        "first": labels[0] if labels else None,
        "last": labels[-1] if labels else None,
        "period_days": None if days is None else _range(days),
        "reservoirs": [_reservoir(problem, reservoir) for reservoir in problem.reservoirs],
        "notes": problem.notes(),
    }


def _reservoir(problem: System, reservoir: Reservoir) -> dict[str, Any]:
    found: dict[str, Any] = {"name": reservoir.name}
    if reservoir.below is not None:
        found["releases_into"] = problem.reservoirs[reservoir.below].name
    for key in (*_SERIES, *_LIMITS, *_RENAMED):
        if (values := getattr(reservoir, _RENAMED.get(key, key.replace(".", "_")))) is not None:
            found[key] = _series(problem, f"{reservoir.name} {key}", key, values)
    (low, high), (least, most) = reservoir.initial, reservoir.final
    found["storage.initial"] = low if low == high else f"free, from {low:g} to {high:g}"
    if least == most or least == -np.inf:
        found["storage.final"] = least if least == most else "free"
    else:
        found["storage.final_min"] = least
    found["spill"] = "overflow" if reservoir.overflow else reservoir.spill
    if reservoir.outlet:
        storages = [reservoir.lowest.min(), reservoir.highest.max()]
        empty, full = (_range(reservoir.outlet_capacity(storage)) for storage in storages)
        found["release.max"] = {
            "read from": "the outlet's curve",
            "unit": f"{problem.unit} a period",
            "at least storage": empty,
            "at greatest storage": full,
        }
    for key, curve in (("level_m", reservoir.elevation), ("area_km2", reservoir.area)):
        if curve:
            empty, full = curve(curve.breaks[[0, -1]]).tolist()
            found[key] = {"at least storage": empty, "at greatest storage": full}
    if reservoir.plant:
        found["plant"] = {k: v for k, v in asdict(reservoir.plant).items() if v is not None}
    for use in reservoir.withdrawals:
        key, min_key = withdrawal_keys(use.name)
        demand = _series(problem, f"{reservoir.name} {key}", key, use.demand)
        is_fixed = np.array_equal(use.demand, use.least) and use.minimum is not None
        table = {"name": use.name, "demand": "the same as min" if is_fixed else demand}
        if use.minimum is not None:
            table["min"] = _series(problem, f"{reservoir.name} {min_key}", min_key, use.minimum)
        table |= {"weight": use.weight, "returns": use.returns}
        found.setdefault("withdrawals", []).append(table)
    return found


def _series(problem: System, place: str, key: str, values: Floats) -> Any:
    """A number for a series that is one, or else its origin and its figures."""
    origin, *notes = (problem.sources or {}).get(place, (None,))
    if key == "release.max" and problem.sources and origin is None:
        return "no limit"
    if key == "evaporation":
        values = values / volume_per_mm_and_km2(problem.unit)
    elif origin in (None, "a number") and np.ptp(values) == 0:
        return float(values[0])
    own = bare_unit(key, problem.unit)
    unit = own or (
        "value of each MWh" if key == "price" else f"value of each {problem.unit} released"
    )
    return {
        "read from": origin,
        "unit": f"{unit} a period" if own and not is_stock(key) else unit,
        "first": float(values[0]),
        "last": float(values[-1]),
        "mean": float(values.mean()),
        "range": _range(values),
        "notes": notes,
    }


def _range(values: Floats) -> str:
    return " to ".join(dict.fromkeys(f"{value:.8g}" for value in (values.min(), values.max())))
