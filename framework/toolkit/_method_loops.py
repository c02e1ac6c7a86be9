"""`MethodLoops`: loops over a plugin's methods, compiled if Numba can and else run in Python."""

import functools
import logging
from collections.abc import Callable
from typing import Any, NamedTuple

import numba
import numpy as np

from framework.toolkit._compiling import kernel
from framework.toolkit._errors import FrameworkError, PluginError
from framework.toolkit._kernel_cache import code_hash
from framework.toolkit._method_calls import unbound
from framework.toolkit._methods import attributes_named, checked, getters, names_reached, why_not
from framework.toolkit._struct import constant_struct, row_struct

_KINDS = "biuf"  # NumPy's kinds of number, each of which can hold those before it
_COMPILED: dict[tuple[Any, str, bool], tuple[Any, ...]] = {}  # by their maker and the code's hash
_log = logging.getLogger("framework")


class Loops(NamedTuple):
    """Loops that call the methods of one kind of component."""

    make: Callable[[tuple[Any, ...], Any], tuple[Any, ...]]
    """It takes the methods followed by `as_self`, `load` and `store`, and then a compiler or None.
    The last two arguments of each loop are what `as_self` takes, and the columns of the rows."""
    methods: tuple[str, ...]
    row: str
    """What the methods call the object that `load` gives."""
    verb: str
    """What the component does in the loops, for messages."""
    faults: tuple[str, ...]
    """The messages of the errors that the loops themselves raise."""


class MethodLoops:
    """The loops for one component, whose rows have the attributes `fields`."""

    def __init__(
        self, loops: Loops, owner: Any, fields: tuple[str, ...], compiled: bool = True
    ) -> None:
        self._loops, self._fields, self._name = loops, fields, f"{owner.kind} '{owner.name}'"
        methods = (getattr(type(owner), name) for name in loops.methods)
        self._methods = tuple(getattr(method, "py_func", method) for method in methods)
        self._allocating: list[bool] = []
        if not compiled or numba.config.DISABLE_JIT:
            return
        made: dict[Any, Any] = {}
        self._plain = tuple(unbound(method, type(owner), made) for method in self._methods)
        self._functions: set[Any] = set()
        names = set().union(*(names_reached(m, self._functions) for m in self._plain))
        self._names = attributes_named(owner, names)
        self._getters = list(getters(self._names))
        self._version = code_hash((self._plain, self._names, fields))
        # Code that makes no array is faster, since it counts no references. So that is tried first.
        self._allocating = [False, True]

    @property
    def is_compiled(self) -> bool:
        """Whether the loops run compiled, as far as their calls so far have shown."""
        return bool(self._allocating)

    def run(self, owner: Any, loop: int, arguments: Any) -> Any:
        """Call a loop. `arguments()` gives its arguments afresh, without that for `as_self`."""
        while self._allocating:
            function = self._compiled(self._allocating[0])[loop]
            *given, columns = arguments()
            values = *given, tuple([get(owner) for get in self._getters]), columns
            try:
                return function(*values)
            except FrameworkError:
                raise
            except Exception as error:
                if not _has_compiled(function, values):
                    self._give_up(error)
                    continue
                if str(error) not in self._loops.faults:
                    self._in_python(owner, loop, arguments)  # which names the line, if it fails too
                raise self._fault(error) from error
        return self._in_python(owner, loop, arguments)

    def _compiled(self, allocating: bool) -> tuple[Any, ...]:
        if (key := (self._loops.make, self._version, allocating)) not in _COMPILED:

            def compiler(function: Any) -> Any:
                # Numba names machine code after its function, and each owner's needs its own name.
                function.__qualname__ = f"{function.__name__}_{self._version}_{allocating:d}"
                return kernel(function)

            made: dict[Any, Any] = {}
            own = [checked(method, self._version, allocating, made) for method in self._plain]
            rows = row_struct(self._loops.row, self._fields)
            as_self = constant_struct("self", self._names)
            _COMPILED[key] = self._loops.make((*own, as_self, *rows), compiler)
        return _COMPILED[key]

    def _give_up(self, error: Exception) -> None:
        del self._allocating[0]
        if not self._allocating:
            _log.warning(
                f"The {self._name} {self._loops.verb}s in Python, hundreds of times slower, "
                f"because Numba cannot compile {why_not(error, self._functions)}."
            )

    def _in_python(self, owner: Any, loop: int, arguments: Any) -> Any:
        load = functools.partial(_load, type(self._loops.row, (), {"__slots__": self._fields}))
        loops = self._loops.make((*self._methods, lambda owner: owner, load, _store), None)
        *given, columns = arguments()
        try:
            with np.errstate(all="ignore"):
                return loops[loop](*given, owner, columns)
        except (IndexError, ValueError, _Truncated) as error:
            if isinstance(error, _Truncated) or str(error) in self._loops.faults:
                raise self._fault(error) from None
            raise

    def _fault(self, error: Exception) -> PluginError:
        return PluginError(f"The {self._name} failed in its {self._loops.verb}: {error}.")


def _has_compiled(function: Any, values: tuple[Any, ...]) -> bool:
    """Whether an exception came from running a function, since compiling can raise any kind."""
    try:
        return tuple(map(numba.typeof, values)) in function.overloads
    except Exception:
        return False


class _Truncated(Exception):
    """A value does not fit the type that `start` gave it."""


def _load(cls: Any, states: tuple[Any, ...], row: int) -> Any:
    ant = cls()
    for name, column in zip(cls.__slots__, states, strict=True):
        setattr(ant, name, column[row])
    return ant


def _store(states: tuple[Any, ...], row: int, ant: Any) -> None:
    for name, column in zip(ant.__slots__, states, strict=True):
        value = np.asarray(getattr(ant, name))
        if _KINDS.find(value.dtype.kind) > _KINDS.find(column.dtype.kind.replace("i", "u")):
            raise _Truncated(
                f"`ant.{name}` became {value.dtype}, and `start` made it {column.dtype}. "
                "Start a number that can have a fraction as 0.0, not 0"
            )
        column[row] = value
