"""On a first run, let another core compile the kernels that this process will come to later.

Numba compiles one function at a time, and only when it is called. So a second process calls some
kernels on tiny arrays, and leaves them in the cache. Nothing waits for it: a kernel that is not
there in time is compiled here, as it would have been.
"""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np
from numba.core import event

from framework.toolkit._aliasing import is_built_in
from framework.toolkit._threads import available_cores


class _FirstCompile(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.processes: list[subprocess.Popen[bytes]] = []

    def on_start(self, happening: Any) -> None:
        module = happening.data["dispatcher"].py_func.__module__ or ""
        if self.processes or not is_built_in(module) or available_cores() < 2:
            return
        # -P keeps the user's folder off the path, so that no file in it is taken for a library.
        command = [sys.executable, "-P", "-m", __name__, module.partition(".")[0]]
        quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with suppress(OSError):
            self.processes.append(subprocess.Popen(command, **quiet))

    def on_end(self, happening: Any) -> None:
        pass


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Start the second process when a built-in kernel turns out not to be in the cache."""
    with event.install_listener("numba:compile", listener := _FirstCompile()):
        try:
            yield
        finally:
            for process in listener.processes:
                process.kill()  # the cache takes each file whole or not at all
                process.wait()


def compile_later_kernels(package: str) -> None:
    """Those that follow the walk in an iteration: a plugin's, if it lists any, and the core's."""
    from framework.components._penalty import Penalty
    from framework.pheromone._trail import Trail

    if find_spec(f"{package}._later_kernels"):
        import_module(f"{package}._later_kernels").call_all()
    Penalty(1.0).apply(*np.zeros((3, 1)))
    trail, path = Trail((1, 1), lambda path: (path, path)), np.zeros(1, np.int64)
    trail *= 0.5
    trail.deposit(path, 1.0)
    trail.clip(0.0, 1.0, out=trail)
    trail.spread(path)
    trail.tidy()


if __name__ == "__main__":
    compile_later_kernels(sys.argv[1])
