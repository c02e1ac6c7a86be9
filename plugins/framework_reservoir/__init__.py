"""Reservoir operation: the model, its objectives, the paper's three graphs and their helpers."""

from collections.abc import Callable

from framework import (
    Dataset,
    Form,
    Graph,
    Heuristic,
    LocalSearch,
    Objective,
    Problem,
    Refinement,
    hookimpl,
)
from framework_reservoir._policy_problem import PolicyProblem
from framework_reservoir._problem import ReservoirProblem, make_problem
from framework_reservoir._simulation import simulate_policy
from framework_reservoir.cases._dez import DATASET
from framework_reservoir.graphs._active_set import ActiveSetRefinement
from framework_reservoir.graphs._corridor_dp import CorridorDp
from framework_reservoir.graphs._heuristics import DemandDeviation, PowerReciprocal, PowerShortfall
from framework_reservoir.graphs._merging import PathMerging
from framework_reservoir.graphs._refinement import GridRefinement, Inertia
from framework_reservoir.graphs._release import ReleaseGraph
from framework_reservoir.graphs._storage import StorageArcGraph, StorageGraph
from framework_reservoir.model._reservoir import Reservoir, Withdrawal
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._simulator import simulate
from framework_reservoir.objectives._base import PeriodObjective, ReservoirObjective
from framework_reservoir.objectives._benefit import Benefit
from framework_reservoir.objectives._energy import Energy, Revenue
from framework_reservoir.objectives._flood import Flood
from framework_reservoir.objectives._hydropower import Hydropower
from framework_reservoir.objectives._sustainability import Sustainability
from framework_reservoir.objectives._water_supply import WaterSupply
from framework_reservoir.policies._form import PolicyForm
from framework_reservoir.policies._hedging import Hedging, NonlinearHedging
from framework_reservoir.policies._lookup import Lookup
from framework_reservoir.policies._radial_basis import RadialBasis
from framework_reservoir.policies._rule_curves import RuleCurves
from framework_reservoir.policies._standard import Standard

__all__ = [
    "Benefit",
    "DemandDeviation",
    "Energy",
    "Flood",
    "GridRefinement",
    "Hedging",
    "Hydropower",
    "Inertia",
    "PathMerging",
    "PeriodObjective",
    "PolicyForm",
    "PolicyProblem",
    "PowerReciprocal",
    "PowerShortfall",
    "ReleaseGraph",
    "Reservoir",
    "ReservoirObjective",
    "ReservoirProblem",
    "Revenue",
    "Schedule",
    "StorageArcGraph",
    "StorageGraph",
    "Sustainability",
    "WaterSupply",
    "Withdrawal",
    "make_problem",
    "simulate",
    "simulate_policy",
]


@hookimpl
def framework_problems() -> list[type[Problem]]:
    return [ReservoirProblem]


@hookimpl
def framework_objectives() -> list[type[Objective]]:
    return [WaterSupply, Hydropower, Benefit, Sustainability, Energy, Revenue, Flood]


@hookimpl
def framework_graphs() -> list[type[Graph]]:
    return [ReleaseGraph, StorageGraph, StorageArcGraph]


@hookimpl
def framework_heuristics() -> list[type[Heuristic]]:
    return [DemandDeviation, PowerShortfall, PowerReciprocal, Inertia]


@hookimpl
def framework_local_searches() -> list[type[LocalSearch]]:
    return [PathMerging, CorridorDp]


@hookimpl
def framework_refinements() -> list[type[Refinement]]:
    return [GridRefinement, ActiveSetRefinement]


@hookimpl
def framework_forms() -> list[type[Form]]:
    return [Standard, Hedging, NonlinearHedging, RuleCurves, RadialBasis, Lookup]


@hookimpl
def framework_datasets() -> list[Dataset]:
    return [DATASET]


@hookimpl
def framework_commands() -> list[Callable[..., None]]:
    from framework_reservoir._inspect_command import inspect
    from framework_reservoir._simulate_command import simulate
    from framework_reservoir.reproduction._command import reproduce

    return [inspect, reproduce, simulate]
