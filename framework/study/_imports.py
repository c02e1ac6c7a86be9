"""Follow imports through source files, without running any of them."""

import ast
import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path

from framework.toolkit._aliasing import is_built_in
from framework.workers._pickling import is_installed


def sources_reached(modules: Iterable[str], built_in: bool) -> dict[str, bytes]:
    """The files of some modules and of all that they import, as they are on disk now.

    Libraries and the core are not entered, and the built-in plugins only if `built_in` is set.
    """
    sources: dict[str, bytes] = {}
    waiting, seen = list(modules), set()
    while waiting:
        if (name := waiting.pop()) in seen:
            continue
        seen.add(name)
        if name.partition(".")[0] == "framework" or (is_built_in(name) and not built_in):
            continue
        if not is_built_in(name) and "." in name:  # importing a module runs its package too
            waiting.append(name.rpartition(".")[0])
        spec = _find(name)
        if not (spec and spec.has_location and (path := Path(spec.origin or "")).is_file()):
            continue
        if is_built_in(name) or not is_installed(path):
            sources[name] = path.read_bytes()
            waiting += imports_in(sources[name], spec.parent or "")
    return sources


def imports_in(source: bytes, package: str = "") -> Iterator[str]:
    """The modules that a file may import, at its top or inside a function."""
    with suppress(SyntaxError, ValueError):  # a compiled extension, or a file that is half edited
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                names = [alias.name for alias in node.names]
                yield from imported("." * node.level + (node.module or ""), names, package)
            elif isinstance(node, ast.Call) and _imports_by_name(node):
                yield str(ast.literal_eval(node.args[0]))


def imported(module: str, names: Iterable[str], package: str) -> Iterator[str]:
    """The modules that ``from module import names`` may load."""
    with suppress(ImportError):  # a relative import outside a package
        module = importlib.util.resolve_name(module, package)
        yield from (module, *(f"{module}.{name}" for name in names))


def _imports_by_name(call: ast.Call) -> bool:
    function = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    literal = bool(call.args) and isinstance(call.args[0], ast.Constant)
    return literal and function in ("import_module", "__import__", "LazyModule")


def _find(name: str) -> ModuleSpec | None:
    """Unlike `importlib.util.find_spec`, this imports no package on the way."""
    package = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not package or name in sys.modules:
            return importlib.util.find_spec(name)
        if (parent := _find(package)) and parent.submodule_search_locations:
            return PathFinder.find_spec(name, list(parent.submodule_search_locations))
    return None
