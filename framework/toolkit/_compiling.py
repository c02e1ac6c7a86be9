"""Decorators that compile functions with Numba.

Importing this module imports Numba. Kernels check no index, so their callers must.
"""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.errors import NumbaError, UnsupportedBytecodeError
from numba.extending import intrinsic

from framework.toolkit._errors import PluginError
from framework.toolkit._kernel_cache import KernelCache
from framework.toolkit._pipelines import HelperCompiler, KernelCompiler

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Without reference counts, passing arrays between kernels is free.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
# How Numba says that code needs those counts.
_ALLOCATES = re.compile("NRT required|Only accept returning of array")


def kernel(function: _Function) -> _Function:
    """Compile a function with Numba, and cache it on disk where that is possible.

    It is compiled again when any helper that it calls, or any global that they read, has changed.
    It releases Python's global lock while it runs. With ``NUMBA_DISABLE_JIT=1`` it runs as plain
    Python, for debugging.

    Parameters
    ----------
    function : callable
        It must allocate no array, and no index in it is checked.

    Returns
    -------
    callable
        A call raises `PluginError` if Numba cannot compile the function for its arguments.
    """
    compiled: Any = cached(function)

    def compile_for(*arguments: Any) -> Any:
        try:
            return type(compiled)._compile_for_args(compiled, *arguments)
        except (NumbaError, UnsupportedBytecodeError) as error:
            raise PluginError(
                f"Numba cannot compile the kernel {function.__name__}: "
                f"{compile_failure(error, [function], allocating=False)}."
            ) from error

    if not numba.config.DISABLE_JIT:
        compiled._compile_for_args = compile_for
    return cast(_Function, compiled)


def inline_kernel(function: _Function) -> _Function:
    """A `kernel` that is also copied into each kernel that calls it."""
    return cached(function, forceinline=True)


def cached(function: _Function, holds_built_ins: bool = False, **options: Any) -> _Function:
    """A `kernel` that leaves Numba's errors as they are.

    A closure that `holds_built_ins` and no user's code is loaded from the cache sooner.
    """
    if numba.config.DISABLE_JIT:
        # Compiled arithmetic wraps and divides by zero in silence, and kernels rely on that.
        return np.errstate(all="ignore")(function)
    compiled = numba.njit(nogil=True, pipeline_class=KernelCompiler, **_OPTIONS, **options)(
        function
    )
    with suppress(RuntimeError):  # neither the install nor the user's cache can be written
        compiled._cache = KernelCache(function, compiled.targetoptions, holds_built_ins)
    return cast(_Function, compiled)


def helper(function: _Function, **options: Any) -> _Function:
    """Like `kernel`, and quicker to compile, for a function that only other kernels call.

    Parameters
    ----------
    function : callable
        As for `kernel`.
    **options
        Further options of `numba.njit`.

    Returns
    -------
    callable
    """
    options = {"no_cpython_wrapper": True, "pipeline_class": HelperCompiler, **_OPTIONS, **options}
    compiled = numba.njit(**options)(function)

    def refuse(*_: Any, **__: Any) -> None:
        raise PluginError(f"Only a kernel can call {function.__name__}, which is a helper.")

    if options["no_cpython_wrapper"] and not numba.config.DISABLE_JIT:
        # A call from Python would jump to the missing wrapper, and crash the interpreter.
        compiled._insert, compiled._compile_for_args = lambda *_: None, refuse
    return cast(_Function, compiled)


def inline(function: _Function) -> _Function:
    """Make a `helper` that is copied into each caller.

    Parameters
    ----------
    function : callable
        As for `kernel`. It should be small.

    Returns
    -------
    callable
    """
    return helper(function, forceinline=True)


def intrinsic_or(plain: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, with a Python function to stand in while compiling is turned off."""
    return lambda definition: plain if numba.config.DISABLE_JIT else intrinsic(definition)


def compile_failure(error: Exception, functions: Iterable[Any], allocating: bool = True) -> str:
    """The place in `functions` that Numba could not compile, and its reason, in one line."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    files = {function.__code__.co_filename: function for function in functions}
    places = re.findall(r"(?:at|File) \"?([^\n\"]+?)\"?(?:, line | \()(\d+)", text)
    # Numba shortens paths, and names the innermost place first.
    own = [(f, line) for path, line in places for f in files if f.endswith(path.lstrip("./\\"))]
    reasons = (line.strip() for line in text.splitlines() if not line.startswith("Failed in"))
    reason = next(filter(None, reasons), type(error).__name__).rstrip(".:")
    if not allocating and _ALLOCATES.search(text):
        reason = "A kernel cannot make an array or a list, so pass it one to fill"
    return f"{own[0][0]}, line {own[0][1]}: {reason}" if own else reason
