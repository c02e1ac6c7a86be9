"""The capacitated vehicle routing problem: CVRPLIB files, the route graph and its local search."""

from framework_cvrp._focused import FocusedRouteGraph
from framework_cvrp._graph import RouteGraph, RouteNearness, TimedRouteGraph
from framework_cvrp._local_search import CrossExchange, StringRemoval
from framework_cvrp._problem import RouteLength, RoutingProblem

__all__ = [
    "CrossExchange",
    "FocusedRouteGraph",
    "RouteGraph",
    "RouteLength",
    "RouteNearness",
    "RoutingProblem",
    "StringRemoval",
    "TimedRouteGraph",
]
