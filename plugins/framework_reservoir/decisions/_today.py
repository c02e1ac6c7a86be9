"""Today's date, storages and inflows, as an operator gives them."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import date as Date
from numbers import Real
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.toolkit import check_count, errors_in, listing, unknown_name
from framework_reservoir.files._periods import period_before
from framework_reservoir.files._sources import Source, converted
from framework_reservoir.model._labels import as_name
from framework_reservoir.model._reservoir import Reservoir, release_floor
from framework_reservoir.model._system import System
from framework_reservoir.model._units import parse_unit
from framework_reservoir.policies._basis import THIS_INFLOW, Before, pooled
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.results._operation import display_units

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)?")


def first_period(given: Any, system: System) -> Date | str | int:
    """The date, or else the number from 0 of a period that has none."""
    if system.labels:
        text = str(given).strip()  # which also serves for a period of pandas or NumPy
        if text.isdecimal():
            raise InputError(f"The date should be such as {system.labels[0]}, not {given!r}.")
        return given if isinstance(given, Date) else text
    number = int(given) if isinstance(given, str) and given.strip().isdecimal() else given
    check_count(f"{system.name} has no dates, so the date is the number of a period, and", number)
    return int(number) - 1


def storages(storage: Any, level: Any, system: System) -> Floats:
    """Each lake's storage, from that or its level. A junction needs neither."""
    lakes = [r for r in system.reservoirs if r.storage_max.max() > r.storage_min.min()]
    found = {r: _storage(x, r, system) for r, x in _by_lake("storage", storage, lakes, system)}
    for r, given in _by_lake("level", level, lakes, system):
        if r in found:
            raise InputError(f"{r.name} has both a storage and a level. Give one.")
        found[r] = _storage_at(given, r, system)
    if missing := [r.name for r in lakes if r not in found]:
        raise InputError(f"Give the storage or the level of {listing(missing)}.")
    return np.array([found.get(r, r.initial[0]) for r in system.reservoirs])


def _inflows(what: str, given: Any, system: System, days: Floats | None) -> Floats:
    """Each lake's own inflow in a period of so many days. It is NaN where none is given."""
    lakes = [r for r in system.reservoirs if r.inflow.any()]
    found = dict.fromkeys(lakes, math.nan)
    for r, own in _by_lake(what, given, lakes, system):
        with errors_in(f"The {what} of {r.name}"):
            found[r] = _converted("inflow", own, system.unit, system.unit, days)
            if found[r] < 0 <= r.inflow.min():
                raise InputError(f"it is {own}, and no recorded inflow is negative.")
    return np.array([found.get(r, 0.0) for r in system.reservoirs])


def _mean_inflow(rule: Policy, system: System, month: int) -> Floats:
    """Each lake's own mean inflow, in the years that the rule was fitted on."""
    mean = rule.basis.mean_inflow[:, month]
    return np.array([mean[k] - mean[system.above(k)].sum() for k in range(len(mean))])


def _or_mean(given: Floats, mean: Floats, what: str, today: Part, notes: list[str]) -> Floats:
    lakes = zip(today.system.reservoirs, given, mean, strict=True)
    if missing := [f"{x:.5g} at {r.name}" for r, own, x in lakes if np.isnan(own)]:
        notes.append(
            f"{what} inflow was not given, so it is taken to be its mean in {today.system.unit}: "
            f"{listing(missing)}."
        )
    return np.where(np.isnan(given), mean, given)


def last_period(given: Any, rule: Policy, today: Part, record: Part, notes: list[str]) -> Before:
    system = record.system
    if system.labels:
        month, length = period_before(today.system)
        days: Floats | None = np.array([length])
    else:
        last = int(record.seasons.at(today.seasons.phase[0])[0] - 1) % record.periods_in_year()
        month, days = record.seasons.months[last], record.take(slice(last, last + 1)).system.days
    own, mean = _inflows("last inflow", given, system, days), _mean_inflow(rule, system, month)
    own = _or_mean(own, mean, "The last", today, notes if rule.uses else [])
    return Before(pooled(system, own), month)


def this_inflow(given: Any, rule: Policy, today: Part, record: Part, notes: list[str]) -> Floats:
    """Each lake's own, as the rule is told it."""
    own = _inflows("inflow", given, record.system, today.system.days)
    mean = _mean_inflow(rule, record.system, today.seasons.months[0])
    matters = given is not None or rule.basis.sees == THIS_INFLOW
    return _or_mean(own, mean, "This period's", today, notes if matters else [])


def storage_notes(storage: Floats, today: System) -> Iterator[str]:
    for r, own in zip(today.reservoirs, storage, strict=True):
        if own < (floor := release_floor(r)[0]) - r.tolerance:
            yield f"{r.name} gives no water until it holds {floor:.6g} {today.unit} again."


def _by_lake(
    what: str, given: Any, lakes: Sequence[Reservoir], system: System
) -> Iterator[tuple[Reservoir, Any]]:
    """Values by name, or else one for each of `lakes` in their order."""
    if given is None:
        return
    if not isinstance(given := getattr(given, "to_dict", lambda: given)(), Mapping):
        values = np.ravel(np.array(given, dtype=object))
        if len(values) != len(lakes):
            raise InputError(
                f"Give one {what} for each of {listing([r.name for r in lakes] or ['none'])}, or "
                f"name the lakes, as in {system.reservoirs[0].name}=80."
            )
        yield from zip(lakes, values, strict=True)
        return
    known = {r.name: r for r in system.reservoirs}
    cased = {name.casefold(): r for name, r in known.items()}
    for name, value in given.items():
        if not (lake := known.get(name) or cased.get(as_name(name).casefold())):
            raise InputError(unknown_name("reservoir", str(name), known))
        yield lake, value


def _converted(key: str, given: Any, bare: str, target: str, days: Floats | None = None) -> float:
    """A number, which is in the unit `bare`, or a text such as '5 m3/s'."""
    number, unit = given, bare
    if isinstance(given, str) and (found := _QUANTITY.fullmatch(given)):
        number, unit = float(found[1]), (found[2] or bare).strip()
    if isinstance(number, bool) or not (isinstance(number, Real) and math.isfinite(number)):
        raise InputError(
            f"it should be a number, such as 1250.5 or '1250.5 {bare}', not {given!r}."
        )
    values = np.array([float(number)])
    if unit == target:
        return float(number)
    return float(converted(Source(key, values, "", parse_unit(unit)), values, target, days)[0])


def _storage(given: Any, r: Reservoir, system: System) -> float:
    with errors_in(f"The storage of {r.name}"):
        storage, top = _converted("storage", given, system.unit, system.unit), r.storage_max.max()
        if not 0 <= storage <= top + r.tolerance:
            raise InputError(
                f"{storage:.7g} {system.unit} lies outside the lake, which holds from 0 to "
                f"{top:.7g}."
            )
    return storage


def _storage_at(level: Any, r: Reservoir, system: System) -> float:
    units = display_units(system)
    with errors_in(f"The level of {r.name}"):
        if (curve := r.elevation) is None:
            raise InputError("the lake has no elevation curve. Give its storage.")
        metres = _converted("storage", level, units.length, "m")
        low, high = curve(np.array([0.0, r.storage_max.max()]))
        if not low - 1e-6 <= metres <= high + 1e-6:
            low, high, metres = (x * units.per_metre for x in (low, high, metres))
            raise InputError(
                f"{metres:.6g} {units.length} lies outside the lake, whose curve runs from "
                f"{low:.6g} to {high:.6g}."
            )
    return float(np.clip(curve.inverse(metres), max(curve.breaks[0], 0.0), r.storage_max.max()))
