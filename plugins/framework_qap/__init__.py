"""The quadratic assignment problem: QAPLIB files, a graph of items by places, and tabu search."""

from framework_qap._graph import PlacementGraph, Potentials
from framework_qap._local_search import PairExchange
from framework_qap._problem import AssignmentCost, QuadraticAssignmentProblem

__all__ = [
    "AssignmentCost",
    "PairExchange",
    "PlacementGraph",
    "Potentials",
    "QuadraticAssignmentProblem",
]
