"""The paper's tables and figures from our runs, as sections of a study's report.

A `summary` is that of `summarise`, by solver and problem.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from framework import Floats
from framework.report import Plot, Section, Table, summarise
from framework.study import StoredStudy
from framework_reservoir.reproduction._findings import has_full_budget
from framework_reservoir.reproduction._published import (
    FORMULATIONS,
    PROBLEMS,
    QUOTED,
    Costs,
    Formulation,
)

Histories = Sequence[Mapping[str, Floats]]

_COLOURS = {"minimum": "#0072b2", "average": "#009e73", "maximum": "#d55e00"}
_DASHES = ("-", "--", "-.")
_OF_ANTS = ("iteration_best", "iteration_mean", "iteration_worst")
_MARK = {"marker": "<", "ls": "", "ms": 6, "clip_on": False}
_HEIGHT = 4.1
_NONE = "infeasible"
_METHODS = (
    "The numbers in the problems' names are months. MMAS has the paper's parameters, on the graphs "
    "release, storage and storage-arcs. AS, ACS and Improved ACS walk storage-arcs, AS only its "
    "feasible arcs, and DP is exact on its 37 levels. Improved ACS is our reading of that method, "
    "and in the full study has the published 1,000,000 evaluations on Hydropower 60. GA, HBMO and "
    "the default solver keep to feasible moves and are not bound to a grid, so a lead of theirs is "
    "not due to the search alone. Each problem's section has the tests."
)
_PANELS = (
    "In each figure, the upper panel has the best feasible cost so far, over the runs that end "
    "feasible: its curves end at the costs in the table. The lower panel has the costs of the ants "
    "within an iteration, averaged over all runs."
)


def paper_sections(stored: StoredStudy, real_inflows: bool) -> Iterator[Section]:
    """Published costs appear only with `real_inflows`."""
    runs = stored.runs
    summary = summarise(runs).set_index(["solver", "problem"])
    quoted = [quoted_table(summary)] if real_inflows else []
    yield Section("All methods", [_METHODS, means_table(summary), *quoted])
    for formulation in FORMULATIONS:
        table = formulation_table(summary, formulation, real_inflows, has_full_budget(runs))
        plots = _plots(stored, formulation, real_inflows)
        yield Section(f"{formulation.ordinal.capitalize()} formulation", [table, _PANELS, *plots])


def formulation_table(
    summary: pd.DataFrame, formulation: Formulation, published: bool, full_budget: bool
) -> Table:
    """Table 2, 4 or 6. Short runs get no difference from the published mean."""
    rows = []
    for solver in formulation.solvers:
        for problem, ours in summary.loc[solver].iterrows():
            theirs = formulation.costs[problem]
            row: dict[str, Any] = {"problem": problem + solver.removeprefix(formulation.solvers[0])}
            row["feasible"] = f"{ours.feasible} of {ours.runs}"
            for name, cost in zip(Costs._fields, theirs, strict=True):
                row[name] = ours[name]
                if published:
                    row[f"published {name}"] = cost
            if published and full_budget:
                row["difference of means"] = ours["mean"] / theirs.mean - 1
            rows.append(row)
    caption = (
        f"Table {formulation.table}: costs of the feasible runs of {formulation.solvers[0]}, the "
        f"{formulation.ordinal} formulation."
    )
    if len(formulation.solvers) > 1:
        caption += (
            " Hydropower has the heuristic power-shortfall, or where marked power-reciprocal."
        )
    frame = pd.DataFrame(rows)
    formats = dict.fromkeys(frame, ".3f") | {"difference of means": "+.1%"}
    return Table(f"table-{formulation.table}", frame, caption, formats)


def quoted_table(summary: pd.DataFrame) -> Table:
    """The other methods that the paper's text quotes."""
    best = _costs(summary, "best").to_dict()
    rows = [
        {
            "method": quoted.method,
            "problem": quoted.problem,
            "best": best.get((quoted.solver, quoted.problem)),
            "published best": _NONE if math.isinf(quoted.cost) else quoted.cost,
            "published evaluations": quoted.evaluations,
        }
        for quoted in QUOTED
        if quoted.problem in summary.index.unique("problem")
    ]
    caption = "Best costs of the methods that the paper quotes. Improved ACS is our reading of it."
    formats = {"best": ".4f", "published evaluations": ",.0f"}
    return Table("quoted-methods", pd.DataFrame(rows), caption, formats)


def means_table(summary: pd.DataFrame) -> Table:
    """Every solver on every problem."""
    problems, rows = summary.index.unique("problem"), []
    paper = [solver for formulation in FORMULATIONS for solver in formulation.solvers]
    for solver in dict.fromkeys([*paper, *summary.index.unique("solver")]):
        own = summary.loc[solver]
        means = _costs(own, "mean").reindex(problems)
        feasible = f"{own.feasible.sum()} of {own.runs.sum()}"
        rows.append({"method": solver, **means, "feasible": feasible})
    caption = "Mean cost of each method's feasible runs. A dash means that it did not run."
    return Table("all-methods", pd.DataFrame(rows), caption, dict.fromkeys(problems, ".4f"))


def _costs(summary: pd.DataFrame, column: str) -> pd.Series:
    """A column of costs, with the reason where there is none."""
    costs = summary[column].astype(object).mask(summary.feasible == 0, _NONE)
    return costs.mask(summary.failed == summary.runs, "failed")


def _plots(stored: StoredStudy, formulation: Formulation, real_inflows: bool) -> Iterator[Plot]:
    finished = stored.runs[stored.runs.error == ""]
    for solver in formulation.solvers:
        variant = solver.removeprefix(formulation.solvers[0])
        for number, problem in enumerate(PROBLEMS, formulation.first_figure):
            own = finished[(finished.solver == solver) & (finished.problem == problem)]
            if len(own):
                histories = [stored.history(run) for _, run in own.iterrows()]
                published = formulation.costs[problem] if real_inflows else None
                yield Plot(
                    f"figure-{number}{variant}",
                    partial(draw_costs, histories, published),
                    f"Figure {number}: {problem} by {solver}"
                    f"{'' if real_inflows else ', on synthetic inflows'}. "
                    f"Feasible runs: {own.feasible.sum()} of {len(own)}.",
                )


def draw_costs(histories: Histories, published: Costs | None, figure: Figure) -> None:
    """Draw one solver's runs on one problem, with the published costs at the last iteration.

    The captions of figures 5 to 16 do not say whether their maximum, average and minimum are taken
    over the runs or over the ants of an iteration, so each figure has a panel for both.
    """
    figure.set_figheight(_HEIGHT)
    runs, ants = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    iterations = np.unique(np.concatenate([history["iteration"] for history in histories]))
    curves = over_runs(histories, iterations)
    _draw_lines(runs, iterations, curves)
    runs.set_ylabel("Cost of the runs")
    handles = _draw_lines(ants, iterations, over_ants(histories, iterations))
    ants.set(xlabel="Iteration", ylabel="Cost of the ants,\nwith penalties", yscale="log")
    ants.set_xlim(0, iterations[-1] * 1.03)
    if published:
        for cost, colour in zip(published, _COLOURS.values(), strict=True):
            runs.plot(iterations[-1] * 1.015, cost, color=colour, **_MARK)
        handles.append(Line2D([], [], color="#555555", label="published", **_MARK))  # type: ignore[arg-type]
    if np.isnan(curves).all():
        runs.text(0.5, 0.5, "No run is feasible", ha="center", transform=runs.transAxes)
        if not published:
            runs.set_yticks([])
    elif np.nanmax(curves) > 4 * np.nanmin(curves) > 0:
        runs.set_yscale("log")
    for axes in (runs, ants):
        _label_scale(axes)
    figure.legend(handles=handles[::-1], loc="outside lower center", ncols=4, frameon=False)


def over_runs(histories: Histories, iterations: Floats) -> Floats:
    """The least, mean and greatest best cost so far, of the runs that end feasible.

    The last two are NaN until all those runs are feasible, so each curve only falls.
    """
    ended = [history for history in histories if np.isfinite(history["best"][-1])]
    if not ended:
        return np.full((3, len(iterations)), np.nan)
    best = np.array(
        [
            np.append(np.nan, run["best"])[np.searchsorted(run["iteration"], iterations, "right")]
            for run in ended
        ]
    )
    return np.array([np.fmin.reduce(best), best.mean(axis=0), best.max(axis=0)])


def over_ants(histories: Histories, iterations: Floats) -> Floats:
    """The least, mean and greatest penalised cost within an iteration, averaged over all runs."""
    costs = [[np.interp(iterations, h["iteration"], h[key]) for key in _OF_ANTS] for h in histories]
    return np.asarray(np.mean(costs, axis=0))


def _draw_lines(axes: Axes, iterations: Floats, curves: Floats) -> list[Line2D]:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6")
    return [
        axes.plot(iterations, curve, dashes, color=colour, label=name, lw=1.2)[0]
        for curve, dashes, (name, colour) in zip(curves, _DASHES, _COLOURS.items(), strict=True)
    ]


def _label_scale(axes: Axes) -> None:
    """Plain numbers on a logarithmic axis, and enough of them however short it is."""
    if axes.get_yscale() == "log":
        low, high = axes.get_ylim()
        steps = (1,) if high > 50 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
        axes.yaxis.set_major_locator(LogLocator(subs=steps, numticks=8))
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.yaxis.set_minor_formatter(NullFormatter())
