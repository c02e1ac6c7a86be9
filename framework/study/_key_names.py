"""What of a built-in class goes into a stored run's key, so that changing our code renews no run.

A built-in class or function counts by its package and name, wherever it is defined. A parameter or
a public attribute that built-in code sets counts only where it differs from the class's default, so
a default must keep its meaning. A private one does not count on a problem, a component or a class
that is listed below, so new data that decides a result must be public there.

Releases 1.0.0 and 1.1.0 hashed more. Each package's `key_names.toml` says what, so that their keys
still hold:

- ``[modules]`` gives the module under which each of their classes and functions counts.
- ``[attributes]`` gives the attributes of each class that always count.
- ``[renamed]``, if there is one, gives the former name of a class or of a private attribute.
"""

import dis
import inspect
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from types import FunctionType
from typing import Any

from framework.components._component import Component
from framework.components._problem import Problem
from framework.components._registry import defined_by_built_in
from framework.toolkit._aliasing import is_built_in

_DEFAULT_TYPES = (type(None), bool, int, float, str, tuple)


def code_name(module: str, qualified_name: str) -> tuple[str, str]:
    """The module and the name under which a class, a function or a module counts."""
    if not (is_built_in(module) and qualified_name):
        return module, qualified_name
    outer, dot, inner = qualified_name.partition(".")
    outer = _former_name(module, outer)
    homes = (home for home, names in _table(module, "modules").items() if outer in names.split())
    return next(homes, module.partition(".")[0]), outer + dot + inner


def attributes(owner: Any, state: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The items of an object's state that count, in the order of their names."""
    cls, items = type(owner), []
    released, ours = released_attributes(cls), _set_by_built_in(cls)
    for name, value in state.items():
        if type(getattr(cls, name, None)) is cached_property:
            continue  # a cache depends on what the object has been asked so far
        if name in released:
            items.append((released[name], value))
        elif name not in ours or _counts(cls, name, value):
            items.append((name, value))
    return sorted(items, key=lambda item: item[0])


def released_attributes(cls: type) -> dict[str, str]:
    """The attributes of a class that always count, each with its name in the key."""
    names: dict[str, str] = {}
    for base in _built_in_bases(cls):
        module = base.__module__
        listed = _table(module, "attributes").get(_former_name(module, base.__name__), "").split()
        names |= {name: name for name in listed}
        names |= {new: old for new, old in _table(module, "renamed").items() if old in listed}
    return names


def _counts(cls: type, name: str, value: Any) -> bool:
    """Whether an attribute that built-in code has gained counts."""
    return not (_hides_private(cls) if name.startswith("_") else _is_default(cls, name, value))


def _hides_private(cls: type) -> bool:
    """Any other class, such as a reader of files, may keep all of its data in private."""
    return issubclass(cls, Problem | Component) or any(
        code_name(base.__module__, base.__qualname__)[0] in _table(base.__module__, "modules")
        for base in _built_in_bases(cls)
    )


def _is_default(cls: type, name: str, value: Any) -> bool:
    if not defined_by_built_in(cls, name):
        return False
    # The fields of a named tuple are descriptors, and keep their defaults apart.
    default = getattr(cls, "_field_defaults", {}).get(name, getattr(cls, name))
    if isinstance(value, _DEFAULT_TYPES) and isinstance(default, _DEFAULT_TYPES):
        return bool(value == default)
    return value is default


def _set_by_built_in(cls: type) -> set[str]:
    """The attributes that only built-in classes declare or assign. Others are the user's data."""
    ours: set[str] = set()
    users: set[str] = set()
    for base in cls.__mro__ if _built_in_bases(cls) else ():
        if is_built_in(base.__module__):
            hints = inspect.get_annotations(base)
            ours.update(name for name, hint in hints.items() if "ClassVar" not in str(hint))
            ours.update(base.parameters if issubclass(base, Component) else ())
            ours.update(_assigned_by(base))
        else:
            users.update(_assigned_by(base))
    return ours - users


def _assigned_by(cls: type) -> Iterator[str]:
    for member in list(vars(cls).values()):
        function = member.__func__ if isinstance(member, classmethod | staticmethod) else member
        if isinstance(function, FunctionType):
            yield from _assigned_in(inspect.unwrap(function))


@lru_cache(maxsize=1000)
def _assigned_in(function: FunctionType) -> list[str]:
    return [step.argval for step in dis.get_instructions(function) if step.opname == "STORE_ATTR"]


def _built_in_bases(cls: type) -> list[type]:
    return [base for base in cls.__mro__ if is_built_in(base.__module__)]


def _former_name(module: str, name: str) -> str:
    return _table(module, "renamed").get(name, name)


def _table(module: str, title: str) -> Mapping[str, str]:
    return _tables(module.partition(".")[0]).get(title, {})


@cache
def _tables(package: str) -> Mapping[str, Mapping[str, str]]:
    file = files(package) / "key_names.toml"
    return tomllib.loads(file.read_text("utf-8")) if file.is_file() else {}
