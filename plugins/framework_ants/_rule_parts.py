"""What the rules here share."""

from typing import Any

from framework import Graph, parameter

FEASIBLE_WALKS = {"parameters": {"feasible_only": True}}
"""A rule that settles early would, if led by penalties, do so before any ant is feasible.

The key reaches any graph that has such a parameter. A plan warns if no installed one does.
"""


def persistence(default: float) -> Any:
    """Declare the share of the trail that survives an iteration: rho of equation 2."""
    return parameter(default, "Share of the trail that stays.", gt=0, lt=1, tune=(0.5, 0.99))


def p_best(default: float) -> Any:
    """Declare the probability from which `lower_bound` follows."""
    text = "Chance that a settled ant retraces the best path."
    return parameter(default, text, gt=0, le=1, tune=(0.005, 0.9))


def lower_bound(high: float, p_best: float, graph: Graph) -> float:
    """The trail off the best path at which an ant retraces that path with the chance `p_best`.

    The path's own arcs are at `high` (Moeini and Afshar 2009, equation 4).
    """
    root: float = p_best ** (1 / graph.steps)
    others = max(graph.mean_options - 1, 1)
    return min(high * (1 - root) / (others * root), high)
