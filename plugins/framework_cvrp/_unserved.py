"""Find what plainly rules out every solution, before a search."""

from collections.abc import Iterator

import numpy as np

from framework import Floats
from framework.toolkit import count, listing
from framework_cvrp._instance import Routing
from framework_cvrp._limits import TOLERANCE, RouteLimits, limit_arrays
from framework_cvrp._roads import soonest
from framework_cvrp._timetable import moment, node_name

_EXPLAINED = 20  # customers; the rest are only named


def obstacles(problem: Routing) -> list[str]:
    """A clause for each customer that no route can serve, and for a fleet that is too small."""
    causes = dict(_causes(problem, detours=False))
    if causes:  # a way past other customers may be shorter than the direct one
        causes = dict(_causes(problem, detours=True))
    names = {node: node_name(problem, node) for node in sorted(causes)}
    clauses = [f"{name} {causes[node]}" for node, name in names.items()][:_EXPLAINED]
    if rest := [*names.values()][_EXPLAINED:]:
        clauses.append(f"{listing(rest, len(rest))} cannot be served either")
    fleet = problem.route_limits and problem.route_limits.vehicles
    if fleet and (total := int(problem.demands.sum())) > fleet * problem.capacity:
        clauses.append(
            f"the demands add up to {total}, which is too much for {count(fleet, 'vehicle')} of "
            f"capacity {problem.capacity} (--vehicles 0 frees the fleet)"
        )
    return clauses


def _causes(problem: Routing, detours: bool) -> Iterator[tuple[int, str]]:
    """Judge each customer by its direct trip, or by bounds that hold for every route through it."""
    distances, nodes = problem.distances, problem.customers + 1
    limits = problem.route_limits or RouteLimits()
    # Twice the tolerance, since a route adds the same numbers in another order.
    ready, due, service, pace, _, length, duration = limit_arrays(limits, nodes, 2 * TOLERANCE)

    def reach(matrix: Floats, pace: float, stay: Floats, opens: Floats, closes: Floats) -> Floats:
        if detours:
            return soonest(matrix, pace, stay, opens, closes)
        return np.asarray(opens[0] + pace * matrix[0])

    closing = limit_arrays(limits, nodes, 0).due
    zeros, never = np.zeros(nodes), np.full(nodes, np.inf)
    out, back = (reach(way, 1, zeros, zeros, never) for way in (distances, distances.T))
    there, home = (reach(way, pace, service, zeros, never) for way in (distances, distances.T))
    arrival = reach(distances, pace, service, ready, due)
    returned, busy = np.maximum(arrival, ready) + service + home, there + service + home
    for k in range(1, nodes):
        if problem.demands[k] > problem.capacity:
            yield k, f"needs {problem.demands[k]}, and a vehicle carries {problem.capacity}"
        elif out[k] == np.inf:
            yield k, "has no roads that lead to it from the depot"
        elif back[k] == np.inf:
            yield k, "has no roads that lead back to the depot"
        elif _is_dead_end(distances, k):
            yield k, "lies at a dead end, and no other may be visited twice"
        elif arrival[k] == np.inf:
            yield k, "lies behind customers that cannot be reached before their windows close"
        elif arrival[k] > due[k]:
            late = f"{moment(limits, arrival[k], True)}, and its window closes at"
            yield k, f"cannot be reached before {late} {moment(limits, closing[k])}"
        elif returned[k] > due[0]:
            late = f"{moment(limits, returned[k], True)}, and the depot closes at"
            yield k, f"lets no vehicle get back before {late} {moment(limits, closing[0])}"
        elif out[k] + back[k] > length:
            limit = f"the limit is {limits.max_length:.10g}"
            yield k, f"needs a route of length {out[k] + back[k]:.10g}, and {limit}"
        elif busy[k] > duration:
            limit = f"the limit is {limits.max_duration:.10g}"
            yield k, f"needs a route of duration {busy[k]:.10g}, and {limit}"


def _is_dead_end(distances: Floats, customer: int) -> bool:
    """Whether its only roads join it to one other customer."""
    if min(distances[0, customer], distances[customer, 0]) < np.inf:
        return False
    has_road = np.minimum(distances[customer], distances[:, customer]) < np.inf
    return bool(np.delete(has_road, customer).sum() == 1)
