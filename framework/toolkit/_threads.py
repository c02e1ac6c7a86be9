"""Share tasks among threads. Kernels release Python's lock, so they then run side by side."""

import contextvars
import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor


def available_cores() -> int:
    """Those that this process may use, which on a shared machine are fewer than it has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_threads(work: Callable[[int, int], object], tasks: int, threads: int) -> None:
    """Call ``work(task, thread)`` for each task. The calling thread takes part, as number 0."""
    waiting = iter(range(tasks))
    if min(threads, tasks) < 2:
        for task in waiting:
            work(task, 0)
        return

    def take_tasks(thread: int) -> None:
        try:
            for task in waiting:
                work(task, thread)
        finally:
            for _ in waiting:  # after an error, no other thread starts a task
                pass

    others = [
        _pool(threads - 1).submit(contextvars.copy_context().run, take_tasks, thread)
        for thread in range(1, min(threads, tasks))
    ]
    try:
        take_tasks(0)
    finally:
        # No task may outlive the call, since it writes into the caller's arrays.
        errors = [other.exception() for other in others if not other.cancel()]
    for error in filter(None, errors):
        raise error


def in_parts(work: Callable[[slice, int], object], rows: int, threads: int) -> None:
    """Call ``work(some, thread)``, where `some` is one thread's equal part of the rows."""
    parts = max(min(threads, rows), 1)

    def do_part(part: int, thread: int) -> None:
        work(slice(part * rows // parts, (part + 1) * rows // parts), thread)

    in_threads(do_part, parts, parts)


@functools.cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "framework")


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's threads
    os.register_at_fork(after_in_child=_pool.cache_clear)
