"""Job shops: benchmark files and tables, a graph of active schedules, and tabu search."""

from framework_jobshop._graph import ActiveScheduleGraph, Dispatching
from framework_jobshop._local_search import CriticalBlocks
from framework_jobshop._problem import JobShopProblem, Makespan

__all__ = ["ActiveScheduleGraph", "CriticalBlocks", "Dispatching", "JobShopProblem", "Makespan"]
