"""Draw a schedule as a Gantt chart."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES = 60  # of machines
_LETTERS = 110  # that fit across the chart


def draw_gantt(figure: "Figure", shop: Any, starts: Floats) -> None:
    from matplotlib import colormaps

    rows, makespan = len(shop.machine_names), (starts + shop.times).max()
    figure.set_size_inches(10, 1.6 + 0.3 * min(rows, _MOST_NAMES))
    axes = figure.subplots()
    colours = (colormaps["tab20"](shop.jobs % 20) + 0.6) / 1.6  # pale enough for black names
    for machine in range(rows):
        own = shop.machines == machine
        bars = list(zip(starts[own], shop.times[own], strict=True))
        axes.broken_barh(bars, (machine - 0.4, 0.8), fc=colours[own], ec="0.3", lw=0.3)
    for job, machine, start, time in zip(shop.jobs, shop.machines, starts, shop.times, strict=True):
        name = shop.job_names[job]
        if rows <= _MOST_NAMES and time * _LETTERS > len(name) * makespan:
            middle = start + time / 2
            axes.text(middle, machine, name, ha="center", va="center", size=7, parse_math=False)
    ticks = np.arange(0, rows, 1 + (rows - 1) // _MOST_NAMES)
    axes.set_yticks(ticks, [shop.machine_names[k][:30] for k in ticks], parse_math=False)
    axes.axvline(shop.lower_bound(), color="0.2", linestyle="--", linewidth=1)
    axes.set(xlim=(0, 1.01 * makespan or 1), ylim=(rows - 0.4, -0.6), ylabel="Machine")
    axes.set_xlabel("Time. Bars are named by job, and the dashed line is the lower bound.")
    axes.set_title(f"{shop.name}: a schedule of makespan {makespan:,.12g}", parse_math=False)
