"""A process that makes one call at a time, so that a crash costs that call and no other.

The pools of `multiprocessing` and loky give up all work in progress when one process dies.
"""

import ctypes
import logging
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, NamedTuple

from framework.toolkit._errors import FrameworkError, describe
from framework.workers._pickling import CachedPickle

_THREADS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR", "NUMBA")
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in _THREADS}
_ONE_THREAD["VECLIB_MAXIMUM_THREADS"] = "1"
# Or glibc returns each iteration's arrays to the system, and faults them in again for the next.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_SERVE = "from framework.workers._worker import serve; serve()"
_PR_SET_PDEATHSIG = 1
_log = logging.getLogger("framework")


class Call(NamedTuple):
    """``function(*the pickles' contents, *arguments)``. A worker keeps those for its next call."""

    function: Callable[..., Any]
    pickles: tuple[CachedPickle, ...]
    arguments: tuple[Any, ...]


class Failure(NamedTuple):
    """The answer to a call that raised an error, or whose worker died."""

    message: str
    died: bool = False


class _Message(NamedTuple):
    level: int
    text: str


class Worker:
    """The parent's end. The process starts when it is needed, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._held: list[str] = []
        self._stopped = False
        self._lock = threading.Lock()

    def run(self, call: Call) -> Any:
        process = self._started()
        assert process.stdin and process.stdout
        pickles = call.pickles
        unsent = [None if cached.key in self._held else cached.content for cached in pickles]
        self._held = []
        try:
            _send(process.stdin, (call.function, unsent, call.arguments))
            while isinstance(answer := pickle.load(process.stdout), _Message):
                _log.log(*answer)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(5)
            process.kill()
            return Failure(f"The worker died ({_cause(process.wait())}).", died=True)
        if not isinstance(answer, Failure):  # after one, nothing that the worker holds is trusted
            self._held = [cached.key for cached in pickles]
        return answer

    def stop(self) -> None:
        """End the process for good, in the middle of a call if need be."""
        with self._lock:
            self._stopped = True
            self._discard()

    def _started(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._stopped:
                raise FrameworkError("The pool is closed.")
            if self._process is None or self._process.poll() is not None:
                self._discard()
                path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-u", "-c", _SERVE],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={**_KEEP_MEMORY, **os.environ, **_ONE_THREAD, "PYTHONPATH": path},
                    start_new_session=True,  # Ctrl-C is for the parent
                )
            return self._process

    def _discard(self) -> None:
        if self._process:
            self._process.kill()
            with suppress(OSError), self._process:  # closes the pipes and waits
                pass
        self._process, self._held = None, []


def serve() -> None:
    """The worker's end: answer requests until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # works even while compiled code holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    # The pipes move out of the way of plugins that print or read.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(source, requests), daemon=True).start()
    _log.addHandler(_Forward(sink))
    _log.setLevel(logging.INFO)
    held: dict[int, Any] = {}
    while True:
        function, unsent, arguments = requests.get()
        try:
            held |= {place: pickle.loads(new) for place, new in enumerate(unsent) if new}
            answer = function(*(held[place] for place in range(len(unsent))), *arguments)
        except BaseException as error:
            message = str(error) if isinstance(error, FrameworkError) else ""
            answer = Failure(message or describe(error))
        _send(sink, answer)


class _Forward(logging.Handler):
    """Hands messages to the parent, which says each of them once."""

    def __init__(self, sink: IO[bytes]) -> None:
        super().__init__()
        self._sink = sink

    def emit(self, record: logging.LogRecord) -> None:
        _send(self._sink, _Message(record.levelno, record.getMessage()))


def _listen(source: IO[bytes], requests: queue.SimpleQueue[Any]) -> None:
    try:
        while True:
            requests.put(pickle.load(source))
    finally:  # the pipe closes when the parent ends, however that happens
        os._exit(1)


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _cause(status: int) -> str:
    if status >= 0:
        return f"exit status {status}"
    return f"signal {-status}, {signal.strsignal(-status)}"
