"""The factors of a stress test, and what each does to a problem."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from framework import InputError
from framework.toolkit import errors_in, unknown_name
from framework_reservoir.files._curves import extended
from framework_reservoir.model._reservoir import Reservoir, Withdrawal, release_floor
from framework_reservoir.model._system import System
from framework_reservoir.policies._record import Part

KEYS = ("inflow", "demand", "evaporation", "capacity")
_MOST = 20.0  # so that 90, meant as a percentage, is refused
Factors = dict[str, float]


def combinations(vary: Mapping[str, Any], system: System) -> list[Factors]:
    """Every combination of a user's factors. The last key changes fastest."""
    if not isinstance(vary, Mapping):
        raise InputError("vary is a dict of factors, such as {'inflow': [0.8, 0.9, 1]}.")
    lists = {}
    for key, given in vary.items():
        if key not in KEYS:
            raise InputError(unknown_name("factor", str(key), KEYS))
        lists[key], least = numbers(given), "above 0 and" if key == "demand" else "from 0"
        if not all(0 <= x <= _MOST and (key, x) != ("demand", 0) for x in lists[key]):
            raise InputError(
                f"The factors for {key} are numbers {least} up to {_MOST:g}, such as 0.9 for 10% "
                f"less, and not {given!r}."
            )
        if not any(_has(key, reservoir) for reservoir in system.reservoirs):
            raise InputError(f"{system.name} has no {key} to vary.")
    return [dict(zip(lists, own, strict=True)) for own in itertools.product(*lists.values())]


def numbers(given: Any) -> list[float]:
    """A user's number or numbers, each once. NaN stands for anything else, and for none at all."""
    values = np.ravel(np.array(given, dtype=object))
    found = (
        math.nan if isinstance(x, bool) or not isinstance(x, Real) else float(x) for x in values
    )
    return [*dict.fromkeys(found)] or [math.nan]


def _has(key: str, r: Reservoir) -> bool:
    return bool(
        {
            "inflow": True,
            "demand": r.demand is not None or r.withdrawals,
            "evaporation": r.evaporation is not None or r.loss.any(),
            "capacity": r.storage_max.max() > release_floor(r).min(),
        }[key]
    )


def varied(part: Part, factors: Factors) -> Part:
    """The part as a problem file with those multiples would give it."""
    inflow, demand, evaporation, capacity = (factors.get(key, 1.0) for key in KEYS)
    lakes, system = [], part.system
    for r in system.reservoirs:
        if not _loses_by_area(system):
            r = replace(r, loss=evaporation * r.loss)
        elif r.evaporation is not None:
            r = replace(r, evaporation=evaporation * r.evaporation)
        lakes.append(r if capacity == 1 else _resized(r, capacity))
    part = part._replace(system=replace(system, reservoirs=tuple(lakes)), capacity_factor=capacity)
    return with_demand(part, demand).with_inflows(inflow * np.array([r.inflow for r in lakes]))


def with_demand(part: Part, factor: float) -> Part:
    """Every demand times a factor. A withdrawal's minimum stays, unless it then exceeds that."""

    def scaled(owner: Reservoir | Withdrawal) -> dict[str, Any]:
        series = {"demand": owner.demand, "_peak_demand": owner._peak_demand}
        return {name: None if x is None else factor * x for name, x in series.items()}

    def withdrawal(use: Withdrawal) -> Withdrawal:
        least = None if use.minimum is None else np.minimum(use.minimum, factor * use.demand)
        return replace(use, **scaled(use), minimum=least)

    lakes = tuple(
        replace(r, **scaled(r), withdrawals=tuple(map(withdrawal, r.withdrawals)))
        for r in part.system.reservoirs
    )
    return part._replace(system=replace(part.system, reservoirs=lakes))


def _loses_by_area(system: System) -> bool:
    return any(reservoir.evaporation is not None for reservoir in system.reservoirs)


def _resized(r: Reservoir, factor: float) -> Reservoir:
    """Every storage above the least keeps its share of the active storage."""
    least = release_floor(r).min()

    def moved(storage: Any) -> Any:
        return None if storage is None else storage + (factor - 1) * np.maximum(storage - least, 0)

    series = ("storage_min", "storage_max", "dead", "safe_storage")
    ends: Any = {
        name: tuple(float(moved(x)) if math.isfinite(x) else x for x in getattr(r, name))
        for name in ("initial", "final")
    }
    r = replace(r, **{name: moved(getattr(r, name)) for name in series}, **ends)
    top = r.storage_max.max()
    with errors_in(f"{r.name} with {factor:g} times its capacity"):
        area, level = extended(r.area, "area_km2", top), extended(r.elevation, "level_m", top)
    if r.outlet and (share := float(r.outlet(top))) > 1:  # of `release_max`, which is at the top
        outlet = replace(r.outlet, coefficients=r.outlet.coefficients / share)
        r = replace(r, outlet=outlet, release_max=share * r.release_max)
    return replace(r, area=area, elevation=level)


def factor_notes(each: list[Factors], system: System) -> Iterator[str]:
    """What the factors assume."""
    if "demand" in each[0]:
        yield (
            "A supply cost is scaled by the scenario's own greatest demand, so compare demands by "
            "the share that is met."
        )
    if "demand" in each[0] and any(use.minimum is not None for _, use in system.withdrawals):
        yield "A withdrawal's `min` stays as it is, unless its demand falls below it."
    if "evaporation" in each[0] and not _loses_by_area(system):
        yield "The problem has no `evaporation`, so that factor multiplies its `loss`."
    if "capacity" not in each[0]:
        return
    yield (
        "The factor for capacity multiplies the active storage. The first storage, the flood "
        "curve and the storages in the rule keep their shares of it."
    )
    for r in system.reservoirs:
        lake = _resized(r, max(own["capacity"] for own in each))
        top, curves = lake.storage_max.max(), (lake.area, lake.elevation, lake.outlet)
        ends = [curve.breaks[-1] for curve in curves if curve]
        if ends and top > max(min(ends), r.storage_max.max()) + r.tolerance:
            yield (
                f"The curves of {r.name} end at {min(ends):.6g} {system.unit}, and the greatest "
                f"lake holds {top:.6g}. Above that they keep their last values, so extend them."
            )
