"""Pictures of a tour."""

from typing import TYPE_CHECKING

import numpy as np

from framework import Floats, Indices
from framework.problems import Metric
from framework_tsp._ends import ROUND_TRIP, Ends
from framework_tsp._labels import Labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOUR = "#2a6f97"
_LABELLED = 60  # with more cities, their names would hide the tour
_DOTTED = 2000  # and with more than these, so would their dots


def draw_map(
    axes: "Axes",
    tour: Indices,
    coordinates: Floats,
    geographical: bool,
    symmetric: bool,
    ends: Ends = ROUND_TRIP,
    labels: Labels | None = None,
) -> None:
    """The tour through its cities, with arrows where its direction matters.

    `geographical` says that the coordinates are the degrees and minutes of `GEO`.
    """
    labels = labels or Labels()
    places = Metric("GEO").degrees(coordinates) if geographical else coordinates[:, :2].copy()
    if geographical or labels.north == 0:
        places = places[:, ::-1]
    if on_globe := geographical or labels.degrees:
        places[places[:, 0] > 180, 0] -= 360
    stops, names = ends.stops(np.asarray(tour)), labels.shown(len(places))
    x, y = places[stops].T
    width = min(max(np.sqrt(_DOTTED / len(places)), 0.25), 1)
    axes.plot(*(_cut_at_date_line(x, y) if on_globe else (x, y)), color=_COLOUR, linewidth=width)
    if len(places) <= _DOTTED:
        axes.plot(x, y, ".", color="black", markersize=7 if len(places) <= _LABELLED else 2.5)
    if not symmetric and (np.ptp(x) or np.ptp(y)):
        legs = (x[:-1], y[:-1], np.diff(x), np.diff(y))
        axes.quiver(*legs, angles="xy", scale_units="xy", scale=1, width=0.003, color=_COLOUR)
    if len(places) <= _LABELLED:
        for name, place in zip(names, places, strict=True):
            axes.annotate(
                name, place, (4, 4), textcoords="offset points", fontsize=8, parse_math=False
            )
    axes.set(xlabel="Longitude" if on_globe else "x", ylabel="Latitude" if on_globe else "y")
    # A degree of longitude shrinks towards the poles.
    middle = min(abs(y.min() + y.max()) / 2, 80) if on_globe else 0
    axes.set_aspect(1 / np.cos(np.radians(middle)), adjustable="datalim")
    _mark_ends(axes, tour, places, names, ends)


def _mark_ends(axes: "Axes", tour: Indices, places: Floats, names: list[str], ends: Ends) -> None:
    """Ring the ends of a path, and those of a round trip that are fixed."""
    marks = (("First", ends.first, 0, "o", "#2a7f62"), ("Last", ends.last, -1, "s", "crimson"))
    for word, fixed, stop, shape, colour in marks:
        if ends.open or fixed is not None:
            city = tour[stop] if fixed is None else fixed
            label = f"{word}: {names[city]}".replace("$", r"\$")
            axes.plot(*places[city], shape, color=colour, fillstyle="none", ms=10, label=label)
    if ends != ROUND_TRIP:
        axes.legend()


def _cut_at_date_line(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A leg over the 180th meridian leaves the map on one side, and comes back on the other."""
    for leg in np.flatnonzero(np.abs(np.diff(x)) > 180)[::-1]:
        edge = np.copysign(180, x[leg])
        out, back = abs(edge - x[leg]), abs(edge + x[leg + 1])
        latitude = y[leg] + (y[leg + 1] - y[leg]) * out / (out + back or 1)
        x, y = np.insert(x, leg + 1, [edge, np.nan, -edge]), np.insert(y, leg + 1, [latitude] * 3)
    return x, y


def draw_legs(
    axes: "Axes", tour: Indices, legs: Floats, ends: Ends = ROUND_TRIP, labels: Labels | None = None
) -> None:
    """Where there is no map: the length of each leg, between the cities that it joins."""
    stops, names = ends.stops(np.asarray(tour)), (labels or Labels()).shown(len(tour))
    edges = np.arange(len(stops))
    if len(legs):
        axes.stairs(np.where(legs < np.inf, legs, np.nan), edges, fill=True, color=_COLOUR)
    axes.set(xlabel="Legs travelled", ylabel="Length of the leg", xlim=(0, max(len(legs), 1)))
    if len(names) <= _LABELLED:
        shown = [names[city] for city in stops]
        turn = 90 if max(map(len, shown)) > 3 else 0
        axes.set_xticks(edges, shown, fontsize=7, rotation=turn, parse_math=False)
        axes.set_xlabel("Cities in the order of the tour")
        axes.grid(axis="x", color="white")
