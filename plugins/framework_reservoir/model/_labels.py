"""Volumes that are labelled with reservoirs and dates, put in the order of a system."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from framework import InputError
from framework.toolkit import unknown_name
from framework_reservoir.model._system import System
from framework_reservoir.model._units import find_units, volume_factor


def by_label(system: System, given: Any) -> Any:
    """A Series, a DataFrame or a dict by reservoir as an array. Anything else stays as it is."""
    names = [reservoir.name for reservoir in system.reservoirs]
    if isinstance(given, Mapping):
        series = [*given.values()]
        return np.array([by_label(system, series[i]) for i in reservoir_order(names, [*given])])
    if not hasattr(given, "iloc"):
        return given
    if given.ndim == 1:
        if set(given.index) == set(names):  # one value for each, such as the first storage
            return given[names].to_numpy()
        values = given.to_numpy(dtype=float)[period_order(system, given.index)]
        return values * _factor(str(given.name), system.unit) if given.name not in names else values
    has_names = [bool({*map(str, axis)} & {*names}) for axis in (given.index, given.columns)]
    if has_names[1] or (given.shape[1] == len(names) == 1 and not has_names[0]):
        given = given.T
    rows = [row for _, row in given.iterrows()]
    order = reservoir_order(names, given.index) if any(has_names) else range(len(rows))
    return np.array([by_label(system, rows[i]) for i in order])


def _factor(heading: str, unit: str) -> float:
    """To `unit` from the one in a heading, if there is one."""
    found = find_units(heading)
    return volume_factor(found[0].name, unit) if found else 1.0


def as_name(label: object) -> str:
    """A label with its accents and spaces written as in the name of a reservoir."""
    return " ".join(unicodedata.normalize("NFC", str(label)).split())


def reservoir_order(names: Sequence[str], labels: Sequence[object]) -> list[int]:
    """The position of each reservoir among the labels, which must name all and no others."""
    theirs = [as_name(label) for label in labels]
    if set(labels) == set(names):
        theirs = [*map(str, labels)]
    else:
        cased = {name.casefold(): name for name in names}
        theirs = [name if name in names else cased.get(name.casefold(), name) for name in theirs]
    faults = [unknown_name("reservoir", name, names) for name in theirs if name not in names][:1]
    if len(theirs) != len(names):
        faults.insert(0, f"It has {len(theirs)} reservoir(s), and the problem has {len(names)}.")
    faults += [f"It lacks '{name}'." for name in names if name not in theirs][:1]
    if faults:
        raise InputError(" ".join(faults))
    return [theirs.index(name) for name in names]


def period_order(system: System, labels: Sequence[object]) -> list[int]:
    """The position of each period among labels that are dates. Other labels keep their order."""
    in_days = system.labels is not None and system.labels[0].count("-") == 2
    pattern = r"\d{4}-\d\d-\d\d(?!\d)" if in_days else r"\d{4}-\d\d(?!\d)"
    found = [re.match(pattern, str(label)) for label in labels]
    months = [match[0] for match in found if match]
    if len(set(months)) < len(labels):
        return list(range(len(labels)))
    place = {month: i for i, month in enumerate(months)}
    if system.labels and months:
        if set(system.labels) <= set(months):
            return [place[month] for month in system.labels]
        # Other years are a fair start, but other seasons are not what their labels say.
        if [date[5:] for date in sorted(months)] != [date[5:] for date in system.labels]:
            raise InputError(
                f"Its {'dates' if in_days else 'months'} run from {min(months)} to {max(months)}, "
                f"and the problem's from {system.labels[0]} to {system.labels[-1]}. "
                "Without dates it is taken in order."
            )
    return [place[month] for month in sorted(months)]
