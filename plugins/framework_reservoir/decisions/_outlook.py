"""The outlook: what may happen in the coming months, counted over some traces."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from framework import Flags, Floats, Indices
from framework_reservoir.decisions._stress_report import is_in_flood
from framework_reservoir.model._reservoir import release_floor, within_reach
from framework_reservoir.objectives._water_supply import MET_WITHIN
from framework_reservoir.policies._record import Part
from framework_reservoir.results._indicators import MOSTLY
from framework_reservoir.results._operation import Operation
from framework_reservoir.results._workbook import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CASES = {5: "very dry", 25: "dry", 50: "median", 75: "wet", 95: "very wet"}
PERCENTILES = tuple(_CASES)
EVENTS = {
    "shortage": "Any shortage",
    "deep_shortage": f"Shortage over {1 - MOSTLY:.0%}",
    "spill": "Spill",
    "flood": "Flood",
    "broken_limit": "Broken limit",
}
_COLOURS = ("#e0b04e", "#c0392b", "#1f5fa8", "#6a3d9a", "#333333")
_MOST_LAKES = 6  # in the plot


class Case(NamedTuple):
    """What is kept of one possible year."""

    flows: dict[tuple[str, str | None], float]
    """In the first period, for each withdrawal, and for each release with its spill."""
    events: dict[str, Flags]
    """By month."""
    storage: list[Floats]
    """Each lake's, at the end of each month."""

    @classmethod
    def of(cls, year: Part, operations: list[Operation]) -> "Case":
        edges, flows = _month_edges(year), dict[tuple[str, str | None], float]()
        for own in operations:
            flows[own.reservoir.name, None] = own.outflow[0]
            flows |= {(own.reservoir.name, u.name): u.delivered[0] for u in own.uses if u.name}
        events = {k: np.logical_or.reduceat(x, edges[:-1]) for k, x in _events(operations).items()}
        return cls(flows, events, [own.last_storage[edges[1:] - 1] for own in operations])


def _month_edges(year: Part) -> Indices:
    """The first period of each month, and the one after the last."""
    return np.flatnonzero(np.diff(year.seasons.months, prepend=-1, append=-1))


def outlook(year: Part, cases: list[Case]) -> dict[str, Any]:
    """By month: the share of the cases with each event, and percentiles of the last storage."""
    system, starts = year.system, _month_edges(year)[:-1]
    events = {name: [case.events[name] for case in cases] for name in cases[0].events}
    bands = np.percentile([case.storage for case in cases], PERCENTILES, axis=0).swapaxes(0, 1)
    labels = system.labels
    return {
        "traces": len(cases),
        "months": [labels[t][:7] if labels else str(year.seasons.months[t] + 1) for t in starts],
        "year": {name: float(np.any(each, axis=1).mean()) for name, each in events.items()},
        **{name: np.mean(each, axis=0).tolist() for name, each in events.items()},
        "storage": {
            r.name: dict(zip(map(str, PERCENTILES), own.tolist(), strict=True))
            for r, own in zip(system.reservoirs, bands, strict=True)
            if r.storage_max.any()
        },
    }


def _events(operations: list[Operation]) -> dict[str, Any]:
    """The periods in which each event happens at any lake or use that can have it."""
    events: dict[str, Any] = {}
    if shares := [own.shortfall_share for own in operations if own.uses]:
        worst = np.max(shares, axis=0)
        events |= {"shortage": worst > MET_WITHIN, "deep_shortage": worst > 1 - MOSTLY + MET_WITHIN}
    lakes = [own for own in operations if own.reservoir.spill and own.reservoir.storage_max.any()]
    if lakes:
        events["spill"] = np.any([own.spill > own.reservoir.tolerance for own in lakes], axis=0)
    if any(own.flood_excess is not None for own in operations):
        events["flood"] = is_in_flood(operations)
    return events | {"broken_limit": np.any([own.breaks_limit for own in operations], axis=0)}


def _shown(found: dict[str, Any]) -> list[str]:
    return [name for name, chance in found["year"].items() if chance or name != "broken_limit"]


def outlook_table(found: dict[str, Any], unit: str, percentiles: Iterable[int]) -> Table:
    columns = {"Month": [*found["months"], "Any"]}
    for name in _shown(found):
        columns[f"{EVENTS[name]} (%)"] = [100 * x for x in (*found[name], found["year"][name])]
    for lake, bands in found["storage"].items():
        whose = f"{lake}: storage" if len(found["storage"]) > 1 else "Storage"
        for share in percentiles:
            columns[f"{whose}, {_CASES[share]} ({unit})"] = [*bands[str(share)], None]
    return [[*columns], *zip(*columns.values(), strict=True)]


def plot_outlook(found: dict[str, Any], year: Part, title: str, figure: "Figure") -> None:
    """A panel of storage for each lake, above the chances of the events."""
    lakes = [r for r in year.system.reservoirs if r.name in found["storage"]][:_MOST_LAKES]
    months, shown = found["months"], _shown(found)
    figure.set_size_inches(9.5, 3.2 + 2.6 * len(lakes))
    *panels, chances = figure.subplots(len(lakes) + 1, sharex=True, squeeze=False)[:, 0]
    edges = np.arange(len(months) + 1)
    starts = _month_edges(year)
    times = np.concatenate(
        [k + np.arange(1, b - a + 1) / (b - a) for k, (a, b) in enumerate(pairwise(starts))]
    )
    for axes, r in zip(panels, lakes, strict=True):
        bands: list[Floats] = [
            np.append(r.initial[0], x) for x in found["storage"][r.name].values()
        ]
        draw_bands(axes, edges, bands)
        axes.plot(0, r.initial[0], "o", color="black", label="Today", clip_on=False, zorder=5)
        limits = {"Full and empty": [within_reach(r, r.storage_max), release_floor(r)]}
        if r.safe_storage is not None:
            limits["Safe from floods"] = [r.safe_storage]
        for (label, series), colour in zip(limits.items(), ("#707070", "#c0392b"), strict=False):
            for k, own in enumerate(series):
                line = np.append(0, times), np.append(own[0], own)
                axes.plot(
                    *line, color=colour, linestyle="--", linewidth=1, label=None if k else label
                )
        axes.set(ylabel=f"Storage of {r.name} ({year.system.unit})", ylim=(0, None))
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    width = 0.8 / max(len(shown), 1)
    for k, name in enumerate(shown):
        label = f"{EVENTS[name]}:\n{found['year'][name]:.0%} in the year"
        colour, places = _COLOURS[[*EVENTS].index(name)], edges[:-1] + 0.1 + width * (k + 0.5)
        chances.bar(places, 100 * np.array(found[name]), width, color=colour, label=label)
    chances.set(ylabel="Chance in the month (%)", ylim=(0, 100), xlim=(0, len(months)))
    chances.set_xticks(edges[:-1] + 0.5, months, rotation=45, ha="right")
    chances.grid(axis="y", alpha=0.3)
    if shown:
        chances.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.suptitle(title)


def draw_bands(axes: Any, times: Any, bands: Any) -> None:
    """The `PERCENTILES` of a storage."""
    for low, high, alpha, label in ((0, 4, 0.18, "9 in 10 cases"), (1, 3, 0.35, "Half the cases")):
        style = {"color": "#1f5fa8", "alpha": alpha, "linewidth": 0, "label": label}
        axes.fill_between(times, bands[low], bands[high], **style)
    axes.plot(times, bands[2], color="#1f5fa8", linewidth=1.2, label="Median")
    axes.grid(alpha=0.3)
