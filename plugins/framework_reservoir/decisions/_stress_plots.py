"""The plots of a stress test: bands of storage, exceedance curves, reliability and yield."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from framework import Floats, InputError
from framework_reservoir.decisions._outlook import PERCENTILES, draw_bands
from framework_reservoir.decisions._stress_report import (
    BROKEN,
    ENERGY,
    FLOODS,
    LEVELS,
    LOWEST,
    MET,
    MOSTLY_MET,
    Group,
    StressReport,
)
from framework_reservoir.decisions._tables import cell_text
from framework_reservoir.policies._seasons import month_names, step_of

_FILLED = "Storage (% of the active storage)"
_MOST_LINES, _MOST_LABELLED_CELLS = 6, 150
_DASHES = ("-", "--", ":", "-.")  # one for each factor


def plots_of(report: StressReport) -> dict[str, Callable[[StressReport, Figure], None]]:
    """The plots that show something here, by their names."""
    plots: dict[str, Callable[[StressReport, Figure], None]] = {}
    if len(report.scenarios) > 1:
        plots |= {"storage": _storage, "exceedance": _exceedance}
    if len(report.groups) > 1:
        plots["reliability"] = _reliability
    if len(report.shares) * len(report.groups) > 1:
        plots["yield"] = _yields
    return plots


def draw(report: StressReport, what: str, figure: Figure | None) -> Figure:
    if what not in (plots := plots_of(report)):
        needs = {"reliability": "a factor with several values", "yield": "several yields"}
        raise InputError(f"The plot '{what}' needs {needs.get(what, 'several scenarios')}.")
    plots[what](report, figure := Figure(layout="constrained") if figure is None else figure)
    return figure


def _storage(report: StressReport, figure: Figure) -> None:
    part, groups = report.part, report.groups.values()
    lowest = np.array([own for group in groups for own in group.years[LOWEST]])
    has_years = lowest.shape[1] > 1
    figure.set_size_inches(12 if has_years else 7, 4.6)
    season, *others = figure.subplots(1, 1 + has_years, sharey=True, squeeze=False)[0]
    months = [*dict.fromkeys(part.seasons.months.tolist())]
    counts = np.sum([group.levels for group in groups], axis=0)[months]
    draw_bands(season, np.arange(len(months)), _percentiles(counts))
    names = [month_names(part.system)[month] for month in months]
    season.set_xticks(range(len(months)), names)
    season.set(title="Through the year", ylabel=_FILLED, ylim=(0, 101))
    for axes in others:
        labels = None if report.is_synthetic else part.system.labels
        years = np.arange(lowest.shape[1]) + (int(labels[0][:4]) if labels else 1)
        draw_bands(axes, years, np.percentile(lowest, PERCENTILES, axis=0))
        year = f"Year from {names[0]}" if labels else "Year of the simulation"
        axes.set(title="The lowest of each year", xlabel=year)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in figure.axes:
        axes.margins(x=0)
    figure.legend(*season.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    _title(report, figure, f"storage in all {len(report.scenarios):,} scenarios")


def _percentiles(counts: Any) -> list[Floats]:
    """In percent of the active storage, from a row of counts for each time."""
    below = counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True)
    return [100 * (below < share / 100).sum(axis=1) / (LEVELS - 1) for share in PERCENTILES]


def _exceedance(report: StressReport, figure: Figure) -> None:
    lines, first = [*_lines(report)], next(iter(report.groups.values()))
    titles = {
        MET: "Demand met in a year (%)",
        ENERGY: "Energy in a year (GWh)",
        FLOODS: f"Above the safe release in a year ({report.part.system.unit})",
    }
    names = [name for name in titles if name in first.years]
    stored, *others = _panels(figure, len(names) + 1, margin=2.2)
    for group, style in lines:
        above = 100 * group.levels.sum(axis=0)[::-1].cumsum() / group.levels.sum()
        stored.plot(np.append(0, above), np.append(100, np.linspace(100, 0, LEVELS)), **style)
        for axes, name in zip(others, names, strict=True):
            values = np.sort(np.concatenate(group.years[name]))[::-1]
            # Weibull's plotting positions
            axes.plot(100 * np.arange(1, len(values) + 1) / (len(values) + 1), values, **style)
            axes.set(xlabel="Years with at least this much (%)", title=titles[name])
    stored.set(xlabel=_worded(report, "Periods with at least this much (%)"), title=_FILLED)
    for axes, name in zip((stored, *others), (_FILLED, *names), strict=True):
        if name == FLOODS:  # they are rare, and would lie along the axis
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlim=(None if name == FLOODS else 0, 100), ylim=(0, None))
        axes.grid(alpha=0.3)
    if len(lines) > 1:
        figure.legend(*stored.get_legend_handles_labels(), loc="outside right center")
    _title(report, figure, "how often each amount is reached")


def _varying(report: StressReport) -> dict[int, list[float]]:
    """The values of each factor that has several, by its place."""
    each = [sorted({own[k] for own in report.groups}) for k in range(len(report.keys))]
    return {k: values for k, values in enumerate(each) if len(values) > 1}


def _at(report: StressReport, chosen: dict[int, float]) -> Group:
    """The group with these factors, and with each other one as near to 1 as it gets."""
    groups = [own for own in report.groups if all(own[k] == x for k, x in chosen.items())]
    return report.groups[min(groups, key=lambda own: sum(abs(x - 1) for x in own))]


def _held(report: StressReport, shown: Any) -> str:
    """What `_at` holds the other factors at."""
    nearest = min(report.groups, key=lambda own: sum(abs(x - 1) for x in own))
    others = [k for k, x in enumerate(nearest) if k not in shown]
    held = [k for k in others if nearest[k] != 1 or k in _varying(report)]
    return "".join(f", {report.keys[k]} at {nearest[k]:.0%}" for k in held)


def _lines(report: StressReport) -> Iterator[tuple[Group, dict[str, Any]]]:
    """The case nearest to today's, some changes of one factor from it, and the worst case."""

    def label(group: Group) -> str:
        factors = zip(report.keys, group.scenarios[0]["vary"].values(), strict=True)
        return ", ".join(f"{key} {x:.0%}" for key, x in factors if x != 1) or "As today"

    shown, varying = [_at(report, {})], _varying(report)
    yield shown[0], {"color": "black", "linewidth": 2.2, "zorder": 3, "label": label(shown[0])}
    colours = cycle(f"C{n}" for n in (1, 4, 0, 2, 5, 9, 6, 8))  # red is for the worst
    for (k, values), dashes in zip(varying.items(), _DASHES, strict=False):
        others = [group for x in values if (group := _at(report, {k: x})) not in shown]
        for group in _spread(others, max(_MOST_LINES // len(varying), 2)):
            shown.append(group)
            yield group, {"color": next(colours), "linestyle": dashes, "label": label(group)}
    if len(varying) > 1 and MET in shown[0].figures:
        worst = min(report.groups.values(), key=lambda group: np.mean(group.figures[MET]))
        if worst not in shown:
            yield worst, {"color": "C3", "linewidth": 2.2, "label": f"Worst: {label(worst)}"}


def _spread(values: list[Any], most: int) -> list[Any]:
    places = np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)
    return [values[place] for place in places]


def _reliability(report: StressReport, figure: Figure) -> None:
    """A map over the first two factors, or a line over the only one."""
    first, shown = _at(report, {}), dict([*_varying(report).items()][:2])
    names = [name for name in (MET, MOSTLY_MET, ENERGY, FLOODS) if name in first.figures]
    if not names or any(any(group.figures[BROKEN]) for group in report.groups.values()):
        names.append(BROKEN)
    (k, xs), *second = shown.items()
    for axes, name in zip(_panels(figure, len(names)), names, strict=True):
        axes.set(title=_worded(report, name), xlabel=_axis(report, k))
        if not second:
            each = np.array([_at(report, {k: x}).figures[name] for x in xs])
            _line(axes, 100 * np.array(xs), each, np.mean, "Mean", "#1f5fa8")
            continue
        j, ys = second[0]
        grid = [[np.mean(_at(report, {k: x, j: y}).figures[name]) for x in xs] for y in ys]
        _map(axes, np.array(grid), name)
        axes.set_xticks(range(len(xs)), [f"{100 * x:g}" for x in xs])
        axes.set_yticks(range(len(ys)), [f"{100 * y:g}" for y in ys])
        axes.set_ylabel(_axis(report, j))
        if 1 in xs and 1 in ys:
            corner = xs.index(1) - 0.5, ys.index(1) - 0.5
            axes.annotate("today", corner, (5, 5), textcoords="offset points", size="small")
            axes.add_patch(Rectangle(corner, 1, 1, fill=False, linewidth=2.5, clip_on=False))
    if not second and report.traces > 1:
        handles = figure.axes[0].get_legend_handles_labels()
        figure.legend(*handles, loc="outside lower center", ncols=2)
    mean = f", mean of {report.traces:,} traces" if second and report.traces > 1 else ""
    _title(report, figure, f"reliability{mean}{_held(report, shown)}")


def _line(axes: Any, xs: Any, each: Floats, middle: Any, label: str, colour: Any) -> None:
    """`each` has a row of traces for each place."""
    axes.plot(xs, middle(each, axis=1), "o-", color=colour, label=label)
    if each.shape[1] > 1:
        low, high = np.percentile(each, (5, 95), axis=1)
        is_first = not axes.collections
        band = {"alpha": 0.15, "linewidth": 0, "label": "9 in 10 traces" if is_first else None}
        axes.fill_between(xs, low, high, color=colour, **band)
    axes.grid(alpha=0.3)


def _map(axes: Any, grid: Floats, name: str) -> None:
    """Darker red is worse."""
    higher_is_better = name not in (FLOODS, BROKEN)
    colours = "Reds_r" if higher_is_better else "Reds"
    span = max(np.ptp(grid), 0.02 * np.abs(grid).max(), 1e-9) * 1.25
    low = grid.max() - span if higher_is_better else grid.min()
    image = axes.imshow(grid, colours, aspect="auto", origin="lower", vmin=low, vmax=low + span)
    if grid.size > _MOST_LABELLED_CELLS:
        axes.figure.colorbar(image, ax=axes)
        return
    for (row, column), value in np.ndenumerate(grid):
        is_dark = sum(image.to_rgba(value)[:3]) < 1.6
        text = cell_text(name, float(value))
        axes.text(
            column, row, text, ha="center", va="center", color="white" if is_dark else "black"
        )


def _yields(report: StressReport, figure: Figure) -> None:
    """Against the storage if that varies, or else against the first factor or the reliability."""
    figure.set_size_inches(8.5, 5.2)
    axes, varying, unit = figure.subplots(), _varying(report), report.part.system.unit
    by_storage = "capacity" in report.keys and report.keys.index("capacity") in varying
    k = report.keys.index("capacity") if by_storage else next(iter(varying), None)

    def volumes(group: Group, share: float) -> list[float]:
        return [group.demand * own["yields"][f"{share:g}"] for own in group.scenarios]

    shares, shown = sorted(report.shares), [] if k is None else [k]
    groups = [_at(report, {})] if k is None else [_at(report, {k: x}) for x in varying[k]]
    if k is None:
        each = np.array([volumes(groups[0], share) for share in shares])
        _line(axes, 100 * np.array(shares), each, np.median, "Yield", "#1f5fa8")
        axes.set_xlabel(_worded(report, "Periods met (%)"))
    else:
        xs = [group.active for group in groups] if by_storage else 100 * np.array(varying[k])
        colours = colormaps["viridis"](np.linspace(0.75, 0.1, len(shares)))
        for share, colour in zip(shares, colours, strict=True):
            each = np.array([volumes(group, share) for group in groups])
            _line(
                axes, xs, each, np.median, _worded(report, f"Periods met: {100 * share:g}%"), colour
            )
        axes.set_xlabel(f"Active storage ({unit})" if by_storage else _axis(report, k))
    if len({group.demand for group in groups}) == 1:
        axes.axhline(groups[0].demand, color="#c0392b", linestyle="--", label="The demand")
    if by_storage and k is not None and varying[k][-1]:
        today = groups[-1].active / varying[k][-1]
        axes.axvline(today, color="#707070", linestyle=":", label="Today's storage")
    axes.set(ylabel=f"Yield ({unit} {'a year' if report.part.years else 'in all'})", ylim=(0, None))
    axes.legend(loc="best")
    _title(report, figure, f"yield{_held(report, shown)}")


def _panels(figure: Figure, count: int, margin: float = 0.6) -> list[Any]:
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure.set_size_inches(margin + 5 * columns, 0.6 + 4 * rows)
    return [figure.add_subplot(rows, columns, place) for place in range(1, count + 1)]


def _worded(report: StressReport, text: str) -> str:
    """With the periods called by their name, where they have one."""
    step = step_of(report.part.system)
    return text.replace("Periods", f"{step.title()}s") if step in ("month", "week", "day") else text


def _axis(report: StressReport, k: int) -> str:
    return f"{report.keys[k].title()} (% of today's)"


def _title(report: StressReport, figure: Figure, subject: str) -> None:
    rule = "the standard policy" if report.rule == "standard" else f"the rule ({report.rule})"
    figure.suptitle(f"{report.part.system.name} under {rule}: {subject}", wrap=True)
