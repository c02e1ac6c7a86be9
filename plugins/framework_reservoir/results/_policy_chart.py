"""A rule as a chart: the target for each month and storage, in colour."""

import textwrap

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from framework import Floats
from framework_reservoir.policies._basis import inflow_words
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._seasons import MONTHS, month_names
from framework_reservoir.results._policy_table import PROVISO, Targets, targets_of

_LEVELS, _MOST_USES = 201, 8
_SHARES = np.array([0, 20, 40, 50, 60, 70, 80, 90, 95, 99.5, 100])


def plot_policy(policy: Policy, part: Part, figure: Figure) -> None:
    """A row for each use, and a column for each inflow if the rule looks at that."""
    system, every = part.system, list(targets_of(policy, part, _LEVELS))
    shown, words = every[:_MOST_USES], inflow_words(policy.basis.sees, system)
    columns = max(len(own.volume) for own in shown)
    figure.set_size_inches(
        5.5 + 2.8 * columns, 1.2 + len(shown) * (4.2 if len(shown) == 1 else 2.7)
    )
    grid = figure.subplots(len(shown), columns, squeeze=False, sharey="row")
    for own, row in zip(shown, grid, strict=True):
        values = own.percent.clip(max=100) if own.is_share else own.volume
        edges = _SHARES if own.is_share else MaxNLocator(9).tick_values(0, values.max() or 1)
        colours = colormaps["YlOrRd_r" if own.is_share else "Blues"].with_extremes(bad="#dddddd")
        norm = BoundaryNorm(edges, colours.N)
        for axes, block, word in zip(row, values, own.inflows or [""], strict=False):
            mesh = axes.pcolormesh(np.arange(MONTHS), own.storage, block, cmap=colours, norm=norm)
            _label(axes, own, block)
            months = month_names(system)
            if word:
                months = [
                    f"{m}\n{_short(x)}" for m, x in zip(months, own.inflows[word], strict=True)
                ]
                axes.set_xlabel(f"Month, and {words} ({system.unit})", fontsize="small")
            axes.set_xticks(range(MONTHS), months, fontsize="x-small")
            axes.set_title(f"{words.capitalize()}: {word}" if word else "", fontsize="medium")
        for axes in row[len(values) :]:
            axes.set_visible(False)
        label = f"{own.title[:40]}\n{own.storage_name.capitalize()} ({system.unit})"
        row[0].set_ylabel(label, parse_math=False)
        what = "% of the demand" if own.is_share else f"{system.unit} a period"
        figure.colorbar(mesh, ax=row, label=f"Target ({what})", ticks=edges, format="%g", pad=0.02)
    more = f", for {len(shown)} of {len(every)} uses" * (len(shown) < len(every))
    alike = ", with all lakes equally full" * (len(system.reservoirs) > 1)
    title = f"{system.name}: the rule '{policy.form.name}'{more}{alike}"
    figure.suptitle(title, parse_math=False)
    figure.supxlabel(textwrap.fill(PROVISO, 70 + 45 * columns), fontsize="small")


def _label(axes: Axes, own: Targets, block: Floats) -> None:
    """Write the targets on the colours, so that the chart can be read in print."""
    for level in range(_LEVELS // 10, _LEVELS, _LEVELS // 5):
        for month in np.flatnonzero(~np.isnan(block[level])).tolist():
            value = block[level, month]
            is_dark = value < 60 if own.is_share else value > 0.6 * own.volume.max()
            text = f"{value:.0f}" if own.is_share else _short(value)
            colour = "white" if is_dark else "black"
            place = (month, own.storage[level])
            axes.text(*place, text, ha="center", va="center", fontsize=6.5, color=colour)


def _short(volume: float) -> str:
    """At most about four characters, since twelve of them stand in a row."""
    for size, letter in ((1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(volume) >= size:
            return _short(volume / size) + letter
    return f"{volume:.0f}" if abs(volume) >= 10 else f"{volume:.2g}"
