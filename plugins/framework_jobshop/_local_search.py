"""`CriticalBlocks`: a tabu search from each ant's schedule."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from framework import Indices, InputError, parameter
from framework.problems import PerAntSearch, SearchTask, only_counts
from framework.toolkit import LazyModule
from framework_jobshop._graph import ActiveScheduleGraph
from framework_jobshop._problem import JobShopProblem, Makespan

if TYPE_CHECKING:
    from framework_jobshop import _tabu
else:
    _tabu = LazyModule("framework_jobshop._tabu")


class CriticalBlocks(PerAntSearch):
    """Move operations within the blocks of a critical path, in a tabu search.

    A block is a run of operations on one machine, along a chain that decides the makespan. Each
    step moves an operation to an end of its block, or the one at an end into the block, as in the
    neighbourhood N7 of [1]_. It takes the move with the best estimate, even if the makespan rises.
    The operations that have passed each other then keep their order for a random number of steps,
    unless a change promises a new best. The result is the best schedule met, made active.

    References
    ----------
    .. [1] C. Zhang, P. Li, Z. Guan and Y. Rao (2007). "A tabu search algorithm with a new
       neighborhood structure for the job shop scheduling problem". Computers & Operations Research
       34(11), 3229-3242. Cited from memory.
    """

    problem_type = JobShopProblem

    moves: float = parameter(
        125.0, "Moves of each ant's search, per operation.", ge=0, le=1e5, tune=(10, 500)
    )
    tenure: float = parameter(
        8.0, "About how many moves pass before one may be undone.", ge=0, le=1e6, tune=(2, 12)
    )

    def defaults(self, problem: JobShopProblem) -> Mapping[str, Any]:
        """An ant should stay near the best schedules, and a heuristic would draw it away."""
        parameters = {"rule.ants": 2, "mmas.persistence": 0.5, "mmas.floor": 0.001}
        return {"heuristic": "none", "parameters": parameters}

    def start(self, graph: Any) -> None:
        is_plain = isinstance(graph, ActiveScheduleGraph) and graph.allowed is None
        if not (is_plain and only_counts(Makespan, graph.problem, graph.objective)):
            raise InputError(
                f"{self.name} needs the graph 'active-schedules', and knows only the makespan. "
                "Use --local-search none."
            )
        self.__operations, self.__bound = len(graph.problem.times), graph.problem.lower_bound()
        super().start(graph)

    def new_workspace(self, graph: Any) -> Any:
        return _tabu.new_shop(graph.problem)

    def wanted_evaluations(self) -> int:
        """Each move makes a complete schedule."""
        return round(self.moves * self.__operations)

    def improve_path(self, graph: Any, path: Indices, task: SearchTask) -> None:
        # The kernels check no index, and this gives a sound path whatever they were handed.
        shop, best = task.workspace, graph.problem.solution_type.order(graph.decode(path[None])[0])
        least = _tabu.load(shop, best)
        stride = 1 + 2 * 10**7 // shop.tabu.size  # some milliseconds between looks at the clock
        for first in range(0, task.evaluations, stride):
            if least <= self.__bound or self.search.out_of_time:
                break
            last = min(first + stride, task.evaluations)
            least = _tabu.search(shop, best, least, first, last, self.tenure, task.stream)
        path[:] = graph.encode(graph.decode(best[None])[0])
