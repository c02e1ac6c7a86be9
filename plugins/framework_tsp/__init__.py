"""The travelling salesman problem: TSPLIB files, the tour graph and its local searches."""

from framework import Graph, Heuristic, LocalSearch, Objective, Problem, hookimpl
from framework_tsp._focused import FocusedTourGraph, MergedTourGraph
from framework_tsp._graph import InverseDistance, TourGraph
from framework_tsp._local_search import LinKernighan, OrOpt, ThreeOpt, TwoOpt
from framework_tsp._problem import TourLength, TourProblem

__all__ = [
    "FocusedTourGraph",
    "InverseDistance",
    "LinKernighan",
    "MergedTourGraph",
    "OrOpt",
    "ThreeOpt",
    "TourGraph",
    "TourLength",
    "TourProblem",
    "TwoOpt",
]


@hookimpl
def framework_problems() -> list[type[Problem]]:
    return [TourProblem]


@hookimpl
def framework_objectives() -> list[type[Objective]]:
    return [TourLength]


@hookimpl
def framework_graphs() -> list[type[Graph]]:
    return [TourGraph, FocusedTourGraph, MergedTourGraph]


@hookimpl
def framework_heuristics() -> list[type[Heuristic]]:
    return [InverseDistance]


@hookimpl
def framework_local_searches() -> list[type[LocalSearch]]:
    return [TwoOpt, OrOpt, ThreeOpt, LinKernighan]
