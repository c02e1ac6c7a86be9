"""Spread a function's calls over worker processes or a Dask cluster."""

import math
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from framework.function._calls import Answer, Caller, Fault
from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._errors import InputError, describe
from framework.workers._parcels import Parcel, pickled
from framework.workers._pools import open_pool
from framework.workers._worker import Call, Failure

_TASK_SECONDS = 0.2


class _Equipped:
    """A caller that brings along this process's settings of which warnings are errors.

    They decide which calls fail. Libraries' own categories stay behind, since importing is slow.
    """

    def __init__(self, caller: Caller) -> None:
        self._caller = caller

    def __reduce__(self) -> tuple[Any, ...]:
        filters = [each for each in warnings.filters if each[2].__module__ == "builtins"]
        return _equip, (self._caller, np.geterr(), filters)


def _equip(caller: Caller, float_errors: dict[str, Any], filters: list[Any]) -> Caller:
    np.seterr(**{kind: way for kind, way in float_errors.items() if way not in ("call", "log")})
    for action, message, category, module, line in reversed(filters):
        patterns = (getattr(each, "pattern", each or "") for each in (message, module))
        warnings.filterwarnings(action, next(patterns), category, next(patterns), line)
    return caller


class Workers:
    """A pool whose processes each hold the function."""

    def __init__(self, caller: Caller, workers: int | str, vectorized: bool) -> None:
        try:
            self._parcel = Parcel("function", pickled(_Equipped(caller)))
        except Exception as error:
            raise InputError(
                f"The function cannot be sent to a worker: {describe(error)} Open files and "
                "simulators inside the function, or in a module that it imports."
            ) from error
        pool = open_pool(None, workers) if isinstance(workers, str) else open_pool(workers, None)
        self._pool = pool.__enter__()
        self._vectorized, self._call_seconds, self._crashes = vectorized, math.inf, False

    def answers(self, points: Floats) -> Iterator[tuple[int, Answer]]:
        """Each point's row and answer, in the order in which they arrive."""
        begin, size = time.perf_counter(), self._pool.size()
        # Handing over a task takes up to a millisecond, so short calls go several to a task.
        turns = math.ceil(len(points) / size * min(self._call_seconds / _TASK_SECONDS, 1))
        tasks = min(size * (1 if self._vectorized else max(turns, 1)), len(points))
        yield from self._answers(points, np.array_split(np.arange(len(points)), tasks))
        if not self._crashes:
            self._call_seconds = (time.perf_counter() - begin) / math.ceil(len(points) / size)

    def close(self) -> None:
        self._pool.close()

    def _answers(self, points: Floats, shares: list[Indices]) -> Iterator[tuple[int, Answer]]:
        def call(rows: Indices) -> Call:
            return Call(Caller.all_answers, (self._parcel,), (points[rows],))

        for finished in self._pool.run(shares, call):
            for rows, answers in finished:
                if not isinstance(answers, Failure):
                    yield from zip(rows.tolist(), answers, strict=True)
                    continue
                if not answers.died:
                    raise InputError(f"In a worker: {answers.message}")
                self._call_seconds, self._crashes = math.inf, True
                if len(rows) == 1:
                    yield int(rows[0]), Fault(answers.message)
                else:  # find the design that did it
                    yield from self._answers(points, list(rows[:, None]))
