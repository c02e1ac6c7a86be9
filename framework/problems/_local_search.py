"""`PerAntSearch`: a local search that is written for one ant, and run for all on threads."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from framework.components._improvement import LocalSearch
from framework.toolkit._arrays import Indices
from framework.toolkit._errors import PluginError

_STREAM_WORDS = 16  # threads that write within one line of the cache slow each other down


@dataclass(slots=True)
class SearchTask:
    """What a `PerAntSearch` may use for one task. The search makes these.

    Parameters
    ----------
    workspace : object
        What `new_workspace` made for this thread. It holds whatever an earlier task left there.
    stream : ndarray
        The task's own random stream, for `framework.toolkit.uniform`.
    evaluations : int
        As many of the `wanted_evaluations` as the budget allows. They are counted already.
    """

    workspace: Any
    stream: Indices
    evaluations: int


class PerAntSearch(LocalSearch):
    """A local search that needs only `improve_path`.

    The paths are shared among the run's threads, and a seed gives the same result with any number
    of them. Once the run's time is up, the remaining paths stay as they are.

    Attributes
    ----------
    is_random : bool
        Whether tasks use their `stream`. If not, nothing is drawn from the run's generator.
    """

    is_random: ClassVar[bool] = True

    _workspaces_by_thread: dict[int, Any] | None = None

    def start(self, graph: Any) -> None:
        self._workspaces_by_thread = {}

    def new_workspace(self, graph: Any) -> Any:
        """Make the working memory of one thread, since a kernel cannot allocate any.

        Parameters
        ----------
        graph : Graph
            The graph that the ants walk.

        Returns
        -------
        object
            By default, None.
        """
        return None

    def wanted_evaluations(self) -> int:
        """The complete solutions that a task would build and discard. By default, none."""
        return 0

    def improve_path(self, graph: Any, path: Indices, task: SearchTask) -> None:
        """Improve one ant's path in place. Several threads may be in this method at once.

        Parameters
        ----------
        graph : Graph
            The graph that the ants walk.
        path : ndarray of int
            The path.
        task : SearchTask
            The working memory, the random stream and the allowance of work.
        """
        raise PluginError(f"{self.name} needs a method improve_path.")

    def task_size(self, paths: Indices) -> int:
        """Say how many paths make one task. Raise it from 1 if a path takes only microseconds.

        Parameters
        ----------
        paths : ndarray of int
            All those of the iteration.

        Returns
        -------
        int
        """
        return 1

    def improve_paths(self, graph: Any, paths: Indices, task: SearchTask) -> None:
        """Improve one task's paths in place. Override this to give a kernel all of them at once.

        Parameters
        ----------
        graph : Graph
            The graph that the ants walk.
        paths : ndarray of int
            A row for each path.
        task : SearchTask
            As for `improve_path`.
        """
        for path in paths:
            self.improve_path(graph, path, task)

    def improve(self, graph: Any, paths: Indices, best: Indices | None) -> Indices:
        paths, search = np.array(paths, order="C"), getattr(self, "search", None)
        size = max(self.task_size(paths), 1)
        tasks = math.ceil(len(paths) / size)
        if self._workspaces_by_thread is None:  # a subclass's `start` need not call ours
            self._workspaces_by_thread = {}
        workspaces = self._workspaces_by_thread

        # Streams and work are dealt out beforehand, so that no task depends on when it runs.
        streams = np.zeros((tasks, _STREAM_WORDS), np.uint64)
        if self.is_random:
            rng = search.rng if search else np.random.default_rng(0)
            streams[:, 0] = rng.bit_generator.random_raw(tasks)
        allowed = [self.wanted_evaluations()] * tasks
        if search and any(allowed):
            allowed = [0 if search.out_of_time else search.spend(wanted) for wanted in allowed]

        # On a small problem, slicing and looping over a single path would take a tenth of the time.
        one_by_one = size == 1 and type(self).improve_paths is PerAntSearch.improve_paths

        def run(task: int, thread: int) -> None:
            if task and search and search.out_of_time:
                return
            if thread not in workspaces:
                workspaces[thread] = self.new_workspace(graph)
            own = SearchTask(workspaces[thread], streams[task], allowed[task])
            if one_by_one:
                self.improve_path(graph, paths[task], own)
            else:
                self.improve_paths(graph, paths[task * size : (task + 1) * size], own)

        if search:
            search.in_threads(run, tasks)
        else:  # it is called by hand, outside a run
            for task in range(tasks):
                run(task, 0)
        return paths
