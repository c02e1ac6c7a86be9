"""Pickle users' objects so that a worker needs none of their files."""

import io
import marshal
import sys
import sysconfig
import threading
from contextlib import suppress
from functools import cache, cached_property, lru_cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from framework.components._registry import PLUGIN_FILE, run_module
from framework.toolkit._aliasing import is_built_in

_LIBRARIES = [Path(sysconfig.get_path(key)) for key in ("stdlib", "purelib", "platlib")]
_CACHED = type(cache(int))
_LOCKS = {type(make()): make for make in (threading.Lock, threading.RLock)}


class CachedPickle(NamedTuple):
    """A pickle, with the key by which a worker knows that it has it already."""

    key: str
    content: bytes


def pickled(value: Any) -> bytes:
    """The user's own modules go by value, since a worker may lack them or find a newer file.

    If one of them holds what cannot be pickled, such as an open simulator, the worker imports them.
    """
    with suppress(Exception):
        return _Pickler(by_value=True).dumps(value)
    return _Pickler(by_value=False).dumps(value)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, by_value: bool) -> None:
        self._file, self._by_value = io.BytesIO(), by_value
        self._met = set(cloudpickle.list_registry_pickle_by_value())
        self._registered: list[ModuleType] = []
        super().__init__(self._file)

    def dumps(self, value: Any) -> bytes:
        try:
            self.dump(value)
            return self._file.getvalue()
        finally:
            for module in self._registered:
                cloudpickle.unregister_pickle_by_value(module)

    def reducer_override(self, value: Any) -> Any:
        if type(value) is cached_property:  # it holds a lock in Python 3.11
            return cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) in _LOCKS:  # it guards nothing in another process
            return _LOCKS[type(value)], ()
        if type(value) is CodeType:  # cloudpickle may drop the file's name, which errors show
            return marshal.loads, (marshal.dumps(value),)
        # Pickle would name a cached function, and a worker cannot import it from a script.
        if type(value) is _CACHED and is_users(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if isinstance(value, type | FunctionType | ModuleType):
            module = sys.modules.get(name := module_of(value))
            if module and name.startswith(PLUGIN_FILE):
                path = getattr(value, "__qualname__", "").split(".")
                if _member(module, path) is value:
                    return _from_plugin_file, (module.__source__, module.__file__, path)
            elif module and self._by_value and name not in self._met and is_users(name):
                self._met.add(name)
                self._registered.append(module)
                cloudpickle.register_pickle_by_value(module)
        return super().reducer_override(value)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)


def _member(module: ModuleType, path: list[str]) -> Any:
    member: Any = module
    for name in path:
        member = getattr(member, name, None)
    return member


def _from_plugin_file(source: bytes, filename: str, path: list[str]) -> Any:
    return _member(run_module(source, filename), path)


def module_of(value: Any) -> str:
    """The name of a module, or of the one that defines a class or a function."""
    if isinstance(value, FunctionType):  # a decorator may have copied another's `__module__`
        return str(value.__globals__.get("__name__"))
    return str(value.__name__ if isinstance(value, ModuleType) else value.__module__)


def is_users(module: str) -> bool:
    """Whether a module is the user's own code: a notebook, a script or a file beside them."""
    package = module.partition(".")[0]
    if is_built_in(module) or package in sys.stdlib_module_names:
        return False
    if module == "__main__" or package not in sys.modules:
        return True
    path = Path(getattr(sys.modules.get(module), "__file__", None) or "")
    return path.suffix == ".py" and not is_installed(path)


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python or to a package that was installed as a copy."""
    named = {"site-packages", "dist-packages"}.intersection(path.parts)
    return bool(named) or any(map(path.is_relative_to, _LIBRARIES))
