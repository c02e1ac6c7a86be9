"""`MethodLoops`: loops over a plugin's methods, compiled if Numba can and else run in Python.

Numba compiles no ordinary method. So calls of other methods become calls of plain functions,
`self` becomes a struct of the attributes that they read, and each gets a copy that checks indices.
"""

import ast
import functools
import inspect
import linecache
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from operator import attrgetter
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np

from framework.toolkit._aliasing import is_built_in
from framework.toolkit._compiling import cached, compile_failure
from framework.toolkit._errors import FrameworkError, PluginError
from framework.toolkit._kernel_cache import code_hash, is_library, names_in
from framework.toolkit._struct import Names, constant_struct, row_struct

_KINDS = "biuf"  # NumPy's kinds of number, each of which can hold those before it
_COMPILED: dict[tuple[Any, str, bool], tuple[Any, ...]] = {}  # by their maker and the code's hash
_DEPTH = 3  # of attributes, as in self.problem.network.lengths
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
        self._is_built_in = is_built_in(type(owner).__module__)
        if not compiled or numba.config.DISABLE_JIT:
            return
        made: dict[Any, Any] = {}
        self._plain = tuple(_unbound(method, type(owner), made) for method in self._methods)
        self._functions: set[Any] = set()
        names = set().union(*(_names_reached(m, self._functions) for m in self._plain))
        self._names = _attributes_named(owner, names)
        self._getters = list(_getters(self._names))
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
                    self._fall_back(error)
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
                return cached(function, self._is_built_in and not allocating)

            made: dict[Any, Any] = {}
            own = [
                _with_index_checks(method, self._version, allocating, made)
                for method in self._plain
            ]
            rows = row_struct(self._loops.row, self._fields)
            as_self = constant_struct("self", self._names)
            _COMPILED[key] = self._loops.make((*own, as_self, *rows), compiler)
        return _COMPILED[key]

    def _fall_back(self, error: Exception) -> None:
        del self._allocating[0]
        if not self._allocating:
            _log.warning(
                f"The {self._name} {self._loops.verb}s in Python, hundreds of times slower, "
                f"because Numba cannot compile {compile_failure(error, self._functions)}."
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


def _unbound(method: Any, cls: type, made: dict[Any, Any]) -> Any:
    """A method of `cls`, with ``self.f(x)`` and ``super().f(x)`` made into ``f(self, x)``.

    It is returned as it is if it has no such calls, or if its source is lost or has changed.
    """
    if method in made or not isinstance(method, FunctionType):
        return made.get(method, method)
    made[method], code = method, method.__code__
    if not any(isinstance(getattr(cls, name, None), FunctionType) for name in code.co_names):
        return method
    if (tree := _source_of(method)) is None:
        return method
    cells = dict(zip(code.co_freevars, method.__closure__ or (), strict=True))
    calls = _Calls(method, cls, cells["__class__"].cell_contents if "__class__" in cells else cls)
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and _defines(node, code):
            calls.generic_visit(node)
    if not calls.found:
        return method
    module = compile(ast.fix_missing_locations(tree), code.co_filename, "exec", dont_inherit=True)
    place = code.co_name, code.co_firstlineno
    new = next(c for c in _codes(module) if (c.co_name, c.co_firstlineno) == place)
    scope, closure = dict(method.__globals__), tuple(cells[name] for name in new.co_freevars)
    made[method] = FunctionType(new, scope, None, method.__defaults__, closure)
    scope |= {name: _unbound(function, cls, made) for name, function in calls.found.items()}
    return made[method]


class _Calls(ast.NodeTransformer):
    """`found` gets the function that each new name stands for. `owner` defined the method."""

    def __init__(self, method: FunctionType, cls: type, owner: type) -> None:
        self.found: dict[str, Any] = {}
        self._scope, self._cls, self._owner = method.__globals__, cls, owner
        self._self = "".join(method.__code__.co_varnames[:1])

    def visit_Call(self, call: ast.Call) -> ast.Call:
        self.generic_visit(call)
        if not isinstance(call.func, ast.Attribute):
            return call
        receiver, name, mro = ast.unparse(call.func.value), call.func.attr, self._cls.__mro__
        is_bound = receiver in (self._self, "super()")
        if receiver == "super()":
            mro = mro[mro.index(self._owner) + 1 :]
        elif not is_bound:
            mro = getattr(self._scope.get(receiver), "__mro__", ())
        member = next((vars(base)[name] for base in mro if name in vars(base)), None)
        if isinstance(member, FunctionType) and is_bound:
            call.args.insert(0, ast.Name(self._self, ast.Load()))
        if isinstance(member, FunctionType | staticmethod):
            key = f"{receiver.removesuffix('()')}_{name}_"
            self.found[key] = member.__func__ if isinstance(member, staticmethod) else member
            call.func = ast.copy_location(ast.Name(key, ast.Load()), call.func)
        return call


def _source_of(function: FunctionType) -> ast.Module | None:
    """The file or notebook cell that defined a function, if it still gives the same code."""
    code, scope = function.__code__, function.__globals__
    linecache.checkcache(code.co_filename)
    source = scope.get("__source__") or "".join(linecache.getlines(code.co_filename))
    with suppress(SyntaxError, ValueError):
        whole = ast.parse(source)
        # A notebook compiles each statement by itself, which can give other bytecode.
        before = [statement for statement in whole.body if statement.lineno <= code.co_firstlineno]
        for tree in (whole, ast.Module(before[-1:], [])):
            module = compile(tree, code.co_filename, "exec", dont_inherit=True)
            if any(_code_key(other) == _code_key(code) for other in _codes(module)):
                return tree
    return None


def _code_key(code: CodeType) -> tuple[Any, ...]:
    """What a function does and where it stands, without the flags of the file around it."""
    constants = [_code_key(c) if inspect.iscode(c) else repr(c) for c in code.co_consts]
    return code.co_name, code.co_firstlineno, code.co_code, code.co_names, constants


def _codes(code: CodeType) -> Iterator[CodeType]:
    for inner in filter(inspect.iscode, code.co_consts):
        yield inner
        yield from _codes(inner)


def _defines(node: ast.FunctionDef, code: CodeType) -> bool:
    first = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
    return (node.name, first) == (code.co_name, code.co_firstlineno)


def _attributes_named(owner: Any, names: set[str], depth: int = _DEPTH) -> Names:
    """Those of `names` that are numbers or arrays on an object, or on the objects that it holds."""
    found: list[str | tuple[str, Names]] = []
    for name in sorted(names):
        try:
            value = getattr(owner, name)
        except Exception:  # the name may well be meant for another object
            continue
        if _is_numeric(value):
            found.append(name)
        elif depth > 1 and not callable(value):
            inner = _attributes_named(value, names, depth - 1)
            if inner:
                found.append((name, inner))
    return tuple(found)


def _is_numeric(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_numeric, value))
    if type(value) is np.ndarray or isinstance(value, np.generic):
        return value.dtype.kind in "biuf"
    return isinstance(value, int | float)


def _getters(names: Names, prefix: str = "") -> Iterator[Any]:
    """A function that reads each number or array of `names` from its owner, depth first."""
    for name in names:
        if isinstance(name, str):
            yield attrgetter(prefix + name)
        else:
            yield from _getters(name[1], f"{prefix}{name[0]}.")


def _names_reached(function: Any, seen: set[Any]) -> set[str]:
    """The globals and attributes that a function names, with those of the functions it calls."""
    seen.add(function)
    names = set(names_in(function))
    for called in _called(function).values():
        if called not in seen:
            names |= _names_reached(called, seen)
    return names


def _with_index_checks(function: Any, suffix: str, allocating: bool, made: dict[Any, Any]) -> Any:
    """A compiled copy of a function, and of the plain functions it calls, that checks each index.

    Numba names machine code after the function, so `suffix` keeps that of an edited function apart
    from a cached one. Unless `allocating`, it can make no array, and counts no references.
    """
    if function not in made:
        scope = {**function.__globals__, "__name__": __name__}
        copy = FunctionType(
            function.__code__, scope, None, function.__defaults__, function.__closure__
        )
        copy.__qualname__ = f"{function.__qualname__}_{suffix}_{allocating:d}"
        made[function] = numba.njit(
            _nrt=allocating,
            boundscheck=True,
            error_model="numpy",
            forceinline=True,
            no_cfunc_wrapper=True,
            no_cpython_wrapper=True,
        )(copy)
        for name, called in _called(function).items():
            scope[name] = _with_index_checks(called, suffix, allocating, made)
    return made[function]


def _called(function: Any) -> dict[str, FunctionType]:
    """The functions of the plugin's own that a function names, compiled already or not."""
    scope = function.__globals__
    found = {name: scope[name] for name in names_in(function) if name in scope}
    plain = {name: getattr(value, "py_func", value) for name, value in found.items()}
    return {
        name: value
        for name, value in plain.items()
        if isinstance(value, FunctionType) and not is_library(value.__globals__.get("__name__"))
    }
