"""A schedule as a grid of panels: storage, flows, shortfall and power."""

import textwrap
from collections.abc import Callable, Iterable
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import StepPatch
from matplotlib.ticker import MaxNLocator

from framework import Floats
from framework.toolkit import atomic
from framework_reservoir.model._reservoir import within_reach
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System
from framework_reservoir.results._operation import (
    POLICY,
    RECORDED,
    SCHEDULE,
    STANDARD,
    Operation,
    compare,
    marked,
)

Style = dict[str, Any]

_MOST_RESERVOIRS = 20
_SIDE_BY_SIDE = 4
_MOST_WITHDRAWALS = 5
_TITLES = {
    SCHEDULE: "a schedule for inflows that are known in advance",
    POLICY: "an operating rule",
    STANDARD: "the standard operating policy",
    RECORDED: "the recorded releases",
}
_MULTIPLES = ((1e9, "billion "), (1e6, "million "))
_SCHEDULE = {"color": "#1f5fa8", "zorder": 3}
_STANDARD = {"color": "#e08a1e", "zorder": 2}
_DEMAND = {"color": "#c9d9c0", "zorder": 0, "label": "Demand", "fill": True, "baseline": 0}
_LIMIT: Style = {"color": "#707070", "zorder": 1, "label": "Limits", "linestyle": (0, (4, 2))}
_DEAD = _LIMIT | {"color": "#8c564b", "label": "Dead storage", "linestyle": (0, (1, 1.5))}
_SAFE = _LIMIT | {"color": "#c0392b", "label": "Safe from floods"}
_INFLOW = {"color": "#2a7f62", "zorder": 3, "label": "Inflow"}


def plot(problem: System, schedule: Schedule, figure: Figure, title: str = "") -> None:
    """A few reservoirs get a column each, and many get a row each."""
    comparison = compare(problem, schedule)
    shown = comparison.schedule[:_MOST_RESERVOIRS]
    pairs = list(zip_longest(shown, comparison.standard[: len(shown)]))
    panels = [
        panel
        for panel in _panels(shown)
        if any(operation and panel.applies(operation) for pair in pairs for operation in pair)
    ]
    in_rows = len(shown) > _SIDE_BY_SIDE
    rows, columns = (len(shown), len(panels)) if in_rows else (len(panels), len(shown))
    width = max((2.9 if in_rows else 4.2) * columns, 14 if problem.periods > 240 else 10)
    figure.set_size_inches(width, 1.4 + rows * (1.5 if in_rows else 1.6))
    grid = figure.subplots(rows, columns, squeeze=False)
    line = {"linewidth": float(np.clip(12 * width / columns / problem.periods, 0.6, 1.6))}
    own_style = _SCHEDULE | line | {"label": marked(comparison.label, comparison.schedule)}
    styles = (own_style, _STANDARD | line | {"label": comparison.standard_name})
    for (own, standard), strip in zip(pairs, grid if in_rows else grid.T, strict=True):
        for panel, axes in zip(panels, strip, strict=True):
            if panel.applies(own) or (standard and panel.applies(standard)):
                panel.draw(axes, own, styles[0])
                if standard and panel.draw is not _inflow:
                    panel.draw(axes, standard, styles[1])
            else:
                axes.set_yticks([])
                axes.text(0.5, 0.5, "none", ha="center", color="grey", transform=axes.transAxes)
    for panel, strip in zip(panels, grid.T if in_rows else grid, strict=True):
        unit = _scale(strip, panel.unit or problem.unit)
        for (own, _), axes in zip(pairs, strip, strict=True):
            names = (own.reservoir.name, f"{panel.name[:24]} ({unit})")
            _label(axes, *(names if in_rows else names[::-1]))
    _time_axis(problem, grid, ticks=int(width / columns / 0.9))
    _caption(problem, figure, len(shown), title or _TITLES[comparison.label])


def save_figure(draw: Callable[[Figure], object], path: Path) -> None:
    draw(figure := Figure(layout="constrained"))
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=130)


def _scale(strip: Iterable[Axes], unit: str) -> str:
    """Write a quantity's scales in plain numbers, and give the unit that they are then in."""
    peak = max((abs(axes.dataLim.y1) for axes in strip if axes.has_data()), default=0.0)
    size, word = next((pair for pair in _MULTIPLES if peak >= pair[0]), (1.0, ""))
    for axes in strip:
        axes.yaxis.set_major_formatter(lambda value, _: f"{value / size + 0.0:,.6g}")
    return word + unit


def _steps(axes: Axes, values: Floats | None, style: Style) -> None:
    """As `Axes.stairs`, which takes seconds to find the limits of a daily record's steps."""
    if values is None:
        return
    options: Style = {"baseline": None, "fill": False} | style
    if options["fill"]:
        options.setdefault("linewidth", 0)
    patch = StepPatch(values, np.arange(len(values) + 1), **options)
    axes.add_artist(patch)
    axes.update_datalim(patch.get_path().vertices)
    if options["baseline"] is not None:
        patch.sticky_edges.y.append(options["baseline"])
    axes.autoscale_view()


def _storage(axes: Axes, operation: Operation, style: Style) -> None:
    axes.plot(np.append(operation.first_storage[0], operation.last_storage), **style)
    if style["color"] == _SCHEDULE["color"]:
        # Limits hold at the end of each period.
        r = operation.reservoir
        limits = (r.storage_min, r.storage_max, r.dead, r.safe_storage)
        for limit, kind in zip(limits, (_LIMIT, _LIMIT, _DEAD, _SAFE), strict=True):
            if limit is not None:
                shown = np.where(limit > within_reach(r, limit), np.nan, limit)
                axes.plot(np.arange(1, len(limit) + 1), shown, **kind, linewidth=0.8)


def _inflow(axes: Axes, operation: Operation, style: Style) -> None:
    _steps(axes, operation.inflow, style | _INFLOW)
    if operation.from_upstream is not None:
        total = {"color": "#7b4fa3", "label": "Inflow with that from upstream"}
        _steps(axes, operation.inflow + operation.from_upstream, style | total)


def _release(axes: Axes, operation: Operation, style: Style) -> None:
    _steps(axes, operation.release, style)
    _steps(axes, operation.demand, _DEMAND)
    if style["color"] == _SCHEDULE["color"]:
        reservoir, limit = operation.reservoir, _LIMIT | {"linewidth": 0.8}
        if reservoir.release_min.any():
            _steps(axes, reservoir.release_min, limit)
        # A greatest release that is kept may lie so high that it flattens the curves.
        most = reservoir.outlet_capacity(operation.first_storage)
        if (operation.release > most + reservoir.tolerance).any():
            _steps(axes, most, limit)


def _outflow(axes: Axes, operation: Operation, style: Style) -> None:
    _steps(axes, operation.outflow, style)
    _steps(axes, operation.reservoir.safe_release, _SAFE | {"linewidth": 0.8})


def _shortfall(axes: Axes, operation: Operation, style: Style) -> None:
    _steps(axes, 100 * operation.shortfall_share, style)


def _spill(axes: Axes, operation: Operation, style: Style) -> None:
    _steps(axes, operation.spill * (operation.spill > operation.reservoir.tolerance), style)


def _power(axes: Axes, operation: Operation, style: Style) -> None:
    assert operation.reservoir.plant
    _steps(axes, operation.power, style)
    axes.axhline(operation.reservoir.plant.capacity_mw, **_LIMIT, linewidth=0.8)


def _withdrawals(chosen: slice) -> Callable[[Axes, Operation, Style], None]:
    def draw(axes: Axes, operation: Operation, style: Style) -> None:
        uses = [use for use in operation.uses if use.name][chosen]
        _steps(axes, np.sum([use.delivered for use in uses], axis=0), style)
        _steps(axes, np.sum([use.demand for use in uses], axis=0), _DEMAND)
        least = np.sum([use.least for use in operation.reservoir.withdrawals[chosen]], axis=0)
        if least.any() and style["color"] == _SCHEDULE["color"]:
            _steps(axes, least, _LIMIT | {"linewidth": 0.8})

    return draw


class _Panel(NamedTuple):
    name: str
    draw: Callable[[Axes, Operation, Style], None]
    applies: Callable[[Operation], bool] = bool
    unit: str = ""


def _panels(shown: list[Operation]) -> list[_Panel]:
    """One reservoir's withdrawals get a panel each, unless there are many."""
    uses = shown[0].reservoir.withdrawals
    drawn = [_Panel("Withdrawals", _withdrawals(slice(None)), lambda o: o.withdrawn is not None)]
    if len(shown) == 1 and len(uses) <= _MOST_WITHDRAWALS:
        drawn = [_Panel(use.name, _withdrawals(slice(k, k + 1))) for k, use in enumerate(uses)]
    several = any(len(operation.uses) > 1 for operation in shown)
    return [
        _Panel("Storage", _storage, lambda o: bool(o.reservoir.storage_max.any())),
        _Panel("Inflow", _inflow),
        _Panel("Release", _release),
        *drawn,
        _Panel(
            "Worst shortfall" if several else "Shortfall", _shortfall, lambda o: bool(o.uses), "%"
        ),
        _Panel("Spill", _spill, lambda o: o.spill.max() > o.reservoir.tolerance),
        _Panel("Release and spill", _outflow, lambda o: o.flood_excess is not None),
        _Panel("Power", _power, lambda o: o.power is not None, "MW"),
    ]


def _label(axes: Axes, row: str, column: str) -> None:
    """Name the first panel of each row and column, and give each scale a zero."""
    place = axes.get_subplotspec()
    assert place
    if place.is_first_col():
        wrapped = row[:60] if len(row) <= 20 else "\n".join(textwrap.wrap(row, 20)[:3])
        axes.set_ylabel(wrapped, parse_math=False)
    if place.is_first_row():
        axes.set_title(column, fontsize="medium", parse_math=False)
    if axes.has_data():
        low, high = min(axes.dataLim.y0, 0.0), max(axes.dataLim.y1, 0.0)
        span = high - low if high - low > 1e-6 else 1.0
        axes.set_ylim(low - 0.04 * span, low + 1.06 * span)
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize="small")


def _time_axis(problem: System, grid: Any, ticks: int) -> None:
    """Period t lies between t and t + 1. Years are marked at their start, periods in the middle."""
    labels, periods = problem.labels, problem.periods
    # The first period that begins in each month.
    months = {label[:7]: t for t, label in reversed([*enumerate(labels or ())])}
    if labels and len(months) > 36:
        places = {int(month[:4]): t for month, t in months.items() if month.endswith("-01")}
        years = MaxNLocator(ticks, steps=[1, 2, 5, 10]).tick_values(min(places), max(places))
        marks = {float(places[int(y)]): f"{y:.0f}" for y in years if y in places}
    elif labels and len(months) < min(periods, 4):
        step = -(-periods // max(ticks * 3 // 4, 2))
        marks = {t + 0.5: labels[t] for t in range(0, periods, step)}
    elif labels:
        step = next(step for step in (1, 2, 3, 4, 6, 12) if len(months) <= step * max(ticks, 3))
        marks = {months[month] + 0.5: month for month in sorted(months)[::step]}
    else:
        numbers = MaxNLocator(2 * ticks, steps=[1, 2, 5, 10]).tick_values(0, periods)
        marks = {n - 0.5: f"{n:.0f}" for n in numbers if n % 1 == 0 and 1 <= n <= periods}
    for axes in grid.flat:  # Shared axes would take time by the square of their number.
        axes.set_xticks([*marks], [*marks.values()])
        axes.set(xlim=(0, periods), xlabel="" if labels else "Period")
    for axes in grid[:-1].flat:
        axes.set(xlabel="", xticklabels=[])


def _caption(problem: System, figure: Figure, shown: int, subject: str) -> None:
    count = len(problem.reservoirs)
    part = f" (the first {shown} of {count} reservoirs)" if shown < count else ""
    figure.suptitle(f"{problem.name}{part}: {subject}", parse_math=False)
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # An entry takes at most about three inches.
    columns = min(len(entries), int(figure.get_figwidth() / 3))
    legend = figure.legend(
        [*entries.values()], [*entries], loc="outside lower center", ncols=columns, frameon=False
    )
    for line in legend.get_lines():
        line.set_linewidth(1.6)
    figure.align_ylabels()
