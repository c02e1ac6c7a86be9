"""What is kept of each scenario of a stress test, and the tables that are made of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from framework import Floats
from framework_reservoir.decisions._yield import total_demand
from framework_reservoir.model._reservoir import release_floor
from framework_reservoir.objectives._water_supply import MET_WITHIN
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._seasons import MONTHS
from framework_reservoir.results._indicators import MOSTLY
from framework_reservoir.results._operation import Operation
from framework_reservoir.results._workbook import Table

MET, MOSTLY_MET = "Demand met (%)", f"Periods with {MOSTLY:.0%} met (%)"
ENERGY, FLOODS = "Energy (GWh a year)", "Periods in flood (%)"
BROKEN, LOWEST = "Periods that break a limit (%)", "Lowest storage"
LEVELS = 201
"""Storages are counted at so many shares of the active storage, from 0 to 1."""


class Group:
    """The scenarios that have the same factors.

    A scenario leaves a few figures and a row for each year. Its storages are only counted,
    by month and level.
    """

    def __init__(self, part: Part) -> None:
        lakes, starts = part.system.reservoirs, part.seasons.year_starts()
        self.least = sum(release_floor(r).min() for r in lakes)
        self.active = sum(r.storage_max.max() for r in lakes) - self.least
        # Less than a year is taken as a whole.
        self.starts = starts if len(starts) > 1 else np.array([0, part.system.periods])
        self.demand = float(self._by_year(total_demand(part.system)).mean())
        """In a year."""
        self.scenarios: list[dict[str, Any]] = []
        self.figures: dict[str, list[float]] = {}
        self.years: dict[str, list[Floats]] = {}
        self._months, self.levels = part.seasons.months, np.zeros((MONTHS, LEVELS), np.int32)

    def add(self, scenario: dict[str, Any], operations: list[Operation]) -> None:
        self.scenarios.append(scenario)
        above = np.sum([own.last_storage for own in operations], axis=0) - self.least
        filled = np.clip(above / self.active, 0, 1) if self.active > 0 else 0 * above
        np.add.at(self.levels, (self._months, np.rint((LEVELS - 1) * filled).astype(int)), 1)
        lowest = LOWEST, 100 * self._by_year(filled, np.minimum)
        for name, value in (lowest, *self._figures(operations)):
            if np.ndim(value):
                self.years.setdefault(name, []).append(value.astype(np.float32))
            else:
                self.figures.setdefault(name, []).append(float(value))

    def _by_year(self, values: Any, total: np.ufunc = np.add) -> Any:
        return total.reduceat(values[: self.starts[-1]], self.starts[:-1])

    def _figures(self, operations: list[Operation]) -> Iterator[tuple[str, Any]]:
        """For all the uses and lakes together: single figures, and arrays by year."""
        uses = [use for own in operations for use in own.uses]
        if self.demand:
            demand, lack = np.sum([(use.demand, use.shortfall) for use in uses], axis=0)
            worst = np.max([use.shortfall_share for use in uses], axis=0)
            yield MET, 100 * (1 - lack.sum() / demand.sum())
            yield MOSTLY_MET, 100 * np.mean(worst <= 1 - MOSTLY + MET_WITHIN)
            yield "Worst shortfall (%)", 100 * worst.max()
            yield MET, 100 * (1 - self._by_year(lack) / np.maximum(self._by_year(demand), 1e-300))
        if energies := [own.energy for own in operations if own.energy is not None]:
            yield ENERGY, (yearly := self._by_year(np.sum(energies, axis=0)))
            yield ENERGY, yearly.mean()
        if excesses := [own.flood_excess for own in operations if own.flood_excess is not None]:
            yield FLOODS, 100 * np.mean(is_in_flood(operations))
            yield FLOODS, self._by_year(np.sum(excesses, axis=0))
        yield BROKEN, 100 * np.mean(np.any([own.breaks_limit for own in operations], axis=0))


def is_in_flood(operations: list[Operation]) -> Any:
    """Whether any lake lets more than its safe release go, in each period."""
    excesses = ((own.flood_excess, own.reservoir.tolerance) for own in operations)
    return np.any([excess > slack for excess, slack in excesses if excess is not None], axis=0)


@dataclass(eq=False)
class StressReport:
    """Scenarios are added as they are run. `part` is the first, whose periods all of them have."""

    rule: str
    maximise: bool
    keys: list[str]
    """Of the factors."""
    shares: list[float]
    """The reliabilities of the yields."""
    is_synthetic: bool
    notes: list[str]
    scenarios: list[dict[str, Any]] = field(default_factory=list)
    groups: dict[tuple[float, ...], Group] = field(default_factory=dict)

    def add(self, scenario: dict[str, Any], part: Part, operations: list[Operation]) -> None:
        if not self.scenarios:
            self.part = part
        if (factors := tuple(scenario["vary"].values())) not in self.groups:
            self.groups[factors] = Group(part)
        self.groups[factors].add(scenario, operations)
        self.scenarios.append(scenario)

    @property
    def traces(self) -> int:
        return len(self.scenarios) // len(self.groups)

    def summary(self) -> Table:
        """A row for each combination of the factors, with the means over its traces."""
        rows = []
        for factors, group in self.groups.items():
            costs = [-own["cost"] if self.maximise else own["cost"] for own in group.scenarios]
            row = self._factors(factors) | {"Benefit" if self.maximise else "Cost": np.mean(costs)}
            for name, values in group.figures.items():
                row[name] = np.mean(values)
                if name == MET and self.traces > 1:
                    row["Demand met in 19 of 20 traces (%)"] = np.percentile(values, 5)
            if self.traces > 1:
                broken = [not own["feasible"] for own in group.scenarios]
                row["Traces that break a limit (%)"] = 100 * np.mean(broken)
            rows.append(row)
        return _table(rows)

    def yields(self) -> Table:
        """A row for each combination and reliability. Of several traces, it has the median."""
        rows, unit = [], self.part.system.unit
        span = "a year" if self.part.years else "in all"
        for factors, group in self.groups.items():
            for share in self.shares:
                found = [own["yields"][f"{share:g}"] for own in group.scenarios]
                row = self._factors(factors) | {
                    f"Active storage ({unit})": group.active,
                    "Reliability (%)": 100 * share,
                    "Yield (times the demand)": np.median(found),
                    f"Yield ({unit} {span})": np.median(found) * group.demand,
                }
                if self.traces > 1:
                    least = np.percentile(found, 5) * group.demand
                    row[f"Yield in 19 of 20 traces ({unit} {span})"] = least
                rows.append(row)
        return _table(rows)

    def _factors(self, factors: tuple[float, ...]) -> dict[str, Any]:
        return {f"{key.title()} factor": x for key, x in zip(self.keys, factors, strict=True)}

    def _every_scenario(self) -> Table:
        return _table(
            [
                self._factors(tuple(own["vary"].values()))
                | {"Trace": own["trace"] or "record", "Cost": own["cost"]}
                | {"Feasible": "yes" if own["feasible"] else "no"}
                | {f"Yield at {share}": found for share, found in own.get("yields", {}).items()}
                | own["indicators"]
                for own in self.scenarios
            ]
        )

    def definitions(self) -> Iterator[str]:
        """How to read the summary."""
        if self.traces > 1:
            median = ", and yields are medians" if self.shares else ""
            yield f"Figures are means over the {self.traces:,} traces{median}."
        if any(MET in group.figures for group in self.groups.values()):
            yield (
                "Demand met is the share of all the demands' volume. The other figures of supply "
                "are those of the use that lacks most in each period."
            )

    def sheets(self) -> dict[str, Table]:
        scenarios = self._every_scenario()
        notes = [["What was assumed"], *([text] for text in (*self.definitions(), *self.notes))]
        sheets = {"Stress test": self.summary(), "Yield": self.yields(), "Scenarios": scenarios}
        return sheets | {"Stress test notes": notes}


def _table(rows: list[dict[str, Any]]) -> Table:
    """An indicator that only some scenarios have is blank in the others."""
    headings = [*dict.fromkeys(heading for row in rows for heading in row)]
    cells = ([row.get(heading) for heading in headings] for row in rows)
    return [headings, *([float(x) if isinstance(x, float) else x for x in own] for own in cells)]
