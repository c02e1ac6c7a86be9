"""The paper's heuristics for water supply and hydropower (equations 21 and 22)."""

from abc import abstractmethod
from typing import Any

import numpy as np

from framework import Floats, Heuristic, InputError
from framework_reservoir.graphs._release import ReleaseGraph
from framework_reservoir.graphs._storage import StorageArcGraph
from framework_reservoir.model._system import System

_NEAREST = 1e-3  # of the greatest demand: equation 21 is infinite where release meets demand
_OUT_OF_BOUNDS = 1e-12


class DemandDeviation(Heuristic):
    """One over the squared deviation of the release from the demand.

    This is equation 21 of [1]_. A deviation counts as at least 0.1% of the greatest demand.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    problem_type = System

    def values(self, graph: Any, objective: Any) -> Floats:
        reservoirs = graph.problem.reservoirs
        demands = [r.demand for r in reservoirs] + [u.demand for _, u in graph.problem.withdrawals]
        if all(demand is None for demand in demands):
            raise InputError(f"The heuristic '{self.name}' needs a reservoir with a `demand`.")
        if isinstance(graph, ReleaseGraph):
            values = np.ones(graph.grid.shape)
            for row, demand in enumerate(demands):
                if demand is not None:
                    values[row, 1:] = _closeness(graph.grid[row, 1:].T, demand).T
            return values[:, -graph.steps // len(demands) :].reshape(graph.trail_shape)
        _need_arcs(self, graph, "'release', or 'storage-arcs' for one reservoir")
        release, spill, _, _ = graph.arc_flows()[0]
        # Spill counts, or emptying the reservoir would look as good as meeting the demand.
        return np.asarray(graph.on_trail(_closeness(release + spill, reservoirs[0].demand)))


class _PowerHeuristic(Heuristic):
    problem_type = System

    def values(self, graph: Any, objective: Any) -> Floats:
        _need_arcs(self, graph, "'storage-arcs' for one reservoir")
        reservoir = graph.problem.reservoirs[0]
        if reservoir.plant is None:
            raise InputError(f"The heuristic '{self.name}' needs a reservoir with a `plant`.")
        release, _, start, end = graph.arc_flows()[0]
        power = graph.problem.power(reservoir, release, start, end)
        low, high = reservoir.release_min, reservoir.release_max
        within = (release >= low - reservoir.tolerance) & (release <= high + reservoir.tolerance)
        return np.asarray(graph.on_trail(self.of(1 - power / reservoir.plant.capacity_mw, within)))

    @abstractmethod
    def of(self, shortfall: Floats, within: Any) -> Floats:
        """The values for arcs with this share of capacity unused, and a release within limits."""


class PowerShortfall(_PowerHeuristic):
    """1 / (unused share of capacity + 0.01), and next to 0 for a release outside its limits.

    This is our reading of equation 22 of [1]_, which is misprinted.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    def of(self, shortfall: Floats, within: Any) -> Floats:
        return np.where(within, 1 / (shortfall + 0.01), _OUT_OF_BOUNDS)


class PowerReciprocal(_PowerHeuristic):
    """1 / unused share of capacity, at most its largest finite value.

    This is equation 22 of [1]_ as the paper's text describes it.

    References
    ----------
    .. [1] R. Moeini and M. H. Afshar (2009). "Application of an ant colony optimization algorithm
       for optimal operation of reservoirs: a comparative study of three proposed formulations".
       Scientia Iranica 16(4).
    """

    def of(self, shortfall: Floats, within: Any) -> Floats:
        least = float(shortfall[shortfall > 0].min(initial=1.0))
        return 1 / np.maximum(shortfall, least)


def _closeness(release: Floats, demand: Floats) -> Floats:
    deviation = np.abs(demand - release) / (demand.max() or 1.0)
    return np.asarray(np.maximum(deviation, _NEAREST) ** -2.0)


def _need_arcs(heuristic: Heuristic, graph: Any, fitting: str) -> None:
    if not isinstance(graph, StorageArcGraph) or len(graph.grid) > 1:
        raise InputError(
            f"The heuristic '{heuristic.name}' does not fit the graph '{graph.name}' here, where "
            f"an option does not tell what it needs. Use the graph {fitting}, or --heuristic none."
        )
