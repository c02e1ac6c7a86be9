"""A disk cache for kernels that is valid only while all the code compiled into them is unchanged.

Numba's own cache watches only the file that defines a function. The machine code also holds every
helper that the function calls and every global that they read, wherever those are defined.

This overrides Numba's internals. The upper bound on its version in pyproject.toml exists for them.
"""

import hashlib
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import Cache, FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

from framework.toolkit._aliasing import is_built_in

_LIBRARIES = sys.stdlib_module_names | {"llvmlite", "numba", "numpy", "scipy"}
_CHECKSUM_BYTES = 32


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A file that is damaged, as by a power cut, or that cannot be written, is as good as none."""

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):
            super().save(key, data)

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling can raise any kind
            return super()._load_index()
        return {}

    def _dump(self, value: Any) -> bytes:
        # Damaged machine code would unpickle, and then crash. Pickle ignores what follows its end.
        content: bytes = super()._dump(value)
        return content + hashlib.sha256(content).digest()

    def _load_data(self, name: str) -> Any:
        whole = Path(self._data_path(name)).read_bytes()
        content, checksum = whole[:-_CHECKSUM_BYTES], whole[-_CHECKSUM_BYTES:]
        return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None


@cache
def cache_apart(prefix: str) -> None:
    """Give Numba's ``cache=True`` files of their own for each module whose name starts so.

    Numba names its files after the source file, and imports the module that a cached function was
    compiled in. That fails if one file has run under two names, as a plugin and as an import.
    """
    begin = Cache.__init__

    def begin_apart(self: Any, function: Any) -> None:
        begin(self, function)
        if (module := function.__module__ or "").startswith(prefix):
            name = f"{self._impl.filename_base}.{module.removeprefix(prefix)}"
            self._cache_file = _CheckedFiles(self.cache_path, name, module)

    Cache.__init__ = begin_apart


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Names each cached file after a hash of what went into it.

    A file with a stale name is never opened. So no process can meet an old file under a new index
    while another is writing, or unpickle names that no longer exist.
    """

    def __init__(
        self, function: Any, options: Mapping[str, Any], holds_built_ins: bool = False
    ) -> None:
        super().__init__(function)
        self._options = repr(sorted(options.items()))
        # A closure may hold a user's methods, and with them any feature of Numba.
        is_ours = holds_built_ins or not function.__closure__
        self._is_plain = is_built_in(function.__module__ or "") and is_ours

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba calls this before it compiles, when the globals have the values that it will freeze.
        key = code_hash((self._py_func, self._options, tuple(getattr(sig, "args", sig))))
        name = f"{self._impl.filename_base}.{key}"
        self._cache_file = _CheckedFiles(self.cache_path, name, key)
        if not self._is_plain:
            return super().load_overload(sig, target_context)
        # Numba would first import all that it can compile, which takes half a second.
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        # Numba would add a pickle of the closure, which differs in every process if it holds a
        # compiled function. The file's name covers the closure already.
        return sig, codegen.magic_tuple()


def code_hash(value: Any) -> str:
    """A hash of a function and of all that Numba would compile into it."""
    digest = hashlib.sha256(repr((np.__version__, numba.config.BOUNDSCHECK)).encode())
    for part in _parts(value, (), {}):
        digest.update(b"%d:%b" % (len(part), part))
    return digest.hexdigest()[:16]


def _parts(value: Any, names: tuple[str, ...], seen: dict[Any, Any]) -> Iterator[bytes]:
    """`names` are those that the calling code uses, and so may look up in a module."""
    if value is None or type(value) in (bool, int, float, complex, str, bytes, slice):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray | np.generic):
        yield from (repr((value.dtype, value.shape)).encode(), value.tobytes())
    elif (key := (id(value), isinstance(value, ModuleType) and names)) in seen:
        yield b"again %d" % seen[key][0]
    else:
        # Data counts the same whether it is shared or copied, so only code is remembered.
        if callable(value) or isinstance(value, ModuleType):
            seen[key] = len(seen), value
        yield type(value).__name__.encode()
        for member in _members(value, names):
            yield from _parts(member, names_in(value) or names, seen)
        yield b"end"


def _members(value: Any, names: tuple[str, ...]) -> Iterable[Any]:
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), *value
    if isinstance(value, frozenset):
        return sorted(map(repr, value))
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names
    if isinstance(value, numba.types.Type):  # a named tuple's fields are compiled in by position
        return str(value), getattr(value, "fields", None), *getattr(value, "types", ())
    if isinstance(value, ModuleType):
        if is_library(value.__name__):
            return [value.__name__]
        return [(name, vars(value)[name]) for name in names if name in vars(value)]
    if isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__")):
        return _function_members(value)
    if isinstance(value, type) and not is_library(value.__module__):
        source = _source(getattr(sys.modules.get(value.__module__), "__file__", None))
        return value.__module__, value.__qualname__, getattr(value, "_fields", None), source
    # A kernel or a helper, an intrinsic, and a compiled ufunc or C function wrap a Python function.
    for attribute in ("py_func", "_defn", "__wrapped__"):
        if isinstance(function := getattr(value, attribute, None), FunctionType):
            return repr(sorted(getattr(value, "targetoptions", {}).items())), function
    return [getattr(value, "__qualname__", None) or repr(value)]


def _function_members(function: FunctionType) -> Iterator[Any]:
    code, scope = function.__code__, function.__globals__
    # The file covers what a function does not refer to, such as an `@overload` of it.
    yield from (function.__module__, code, function.__defaults__, _source(code.co_filename))
    yield from ((name, scope[name]) for name in names_in(function) if name in scope)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not assigned yet
            yield cell.cell_contents


def names_in(value: Any) -> tuple[str, ...]:
    """The globals and attributes that a function names, with those of its inner functions."""
    code = value.__code__ if isinstance(value, FunctionType) else value
    if not isinstance(code, CodeType):
        return ()
    return (*code.co_names, *(name for inner in code.co_consts for name in names_in(inner)))


def _source(filename: str | None) -> str:
    try:
        return hashlib.sha256(Path(filename or "").read_bytes()).hexdigest()
    except OSError:  # a notebook's cell
        return ""


def is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
