"""The sheets of a workbook that say what went in."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from framework_reservoir.model._definition import Definition
from framework_reservoir.model._units import volume_per_mm_and_km2
from framework_reservoir.results._columns import scaled, stacked, time_columns
from framework_reservoir.results._measures import measures_of
from framework_reservoir.results._workbook import Table


def input_values(described: Mapping[str, Any]) -> Table:
    """What `framework inspect` shows, with a row for each value."""

    def rows(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, Mapping):
            for name, part in value.items():
                yield from rows(f"{key}, {name}" if key else name, part)
        elif isinstance(value, list):
            for part in value:
                named = isinstance(part, Mapping) and {k: v for k, v in part.items() if k != "name"}
                yield from rows(f"{key} '{part['name']}'", named) if named else rows(key, part)
        elif value is not None:
            yield key, str(value).lower() if isinstance(value, bool) else value

    own = {k: v for k, v in described.items() if k not in ("reservoirs", "notes", "objective")}
    table: list[Sequence[Any]] = [["Problem", "Value"], *rows("", own)]
    for reservoir in described["reservoirs"]:
        table += [[], [reservoir["name"], "Value"], *[*rows("", reservoir)][1:]]
    return table


def input_series(problem: Definition) -> Table:
    """The series that the sheet of the schedule does not show."""
    unit, each = problem.unit, []
    for r in problem.reservoirs:
        volumes = {
            "storage.min": r.storage_min,
            "storage.dead": r.dead,
            "storage.max": r.storage_max,
            "release.min": r.release_min,
            "release.max": r.release_max if problem._limits_release(r) else None,
            "flood.release": r.safe_release,
            "flood.storage": r.safe_storage,
            "loss": r.loss if r.loss.any() else None,
        }
        depth = scaled(r.evaporation, 1 / volume_per_mm_and_km2(unit))
        others = {"evaporation (mm)": depth, "benefit": r.benefit, "price": r.price}
        each.append({f"{key} ({unit})": values for key, values in volumes.items()} | others)
    return stacked(problem, time_columns(problem), each)


def curve_points(problem: Definition) -> Table:
    """Each curve at its own points, or at eleven if it is a polynomial."""
    measures = measures_of(problem)
    headings = [f"level ({measures.length})", "area (km2)", "outlet (share of release.max)"]
    table: list[Sequence[Any]] = [["reservoir", f"storage ({problem.unit})", *headings]]
    for r in problem.reservoirs:
        curves = (r.elevation, r.area, r.outlet)
        points = [
            np.linspace(c.breaks[0], c.breaks[-1], 11) if c.coefficients.shape[1] > 2 else c.breaks
            for c in curves
            if c
        ]
        storages = np.concatenate([[], *points]).clip(r.lowest.min(), r.highest.max())
        for storage in np.unique(storages).tolist():
            pairs = zip(curves, (measures.per_metre, 1.0, 1.0), strict=True)
            table.append([r.name, storage, *(c and float(c(storage)) * k for c, k in pairs)])
    return table
