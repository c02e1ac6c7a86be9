"""Keep the module paths that programs of release 1.0.0 import, and that users' pickles name.

Each built-in package has one table, `_aliases.ALIASES`. It maps a released module to the module
that replaced it, both without the package's name. A class or function that went to another module
than its neighbours has an entry of its own, `module:name`.
"""

import importlib
import importlib.util
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.metadata import distribution
from types import ModuleType

DISTRIBUTION = "aco-framework"


def is_built_in(module: str) -> bool:
    """Whether a module belongs to the core, or to a plugin that ships with it."""
    package = module.partition(".")[0]
    return package == "framework" or (
        package.startswith("framework_") and package in built_in_packages()
    )


@cache
def built_in_packages() -> set[str]:
    """The core, which has the command's entry point, and the plugins that ship with it."""
    return {point.module.partition(".")[0] for point in distribution(DISTRIBUTION).entry_points}


def aliases_of(module: str) -> Mapping[str, str]:
    """The table of the package that a module belongs to. It is empty for others' packages."""
    return _table(module.partition(".")[0]) if is_built_in(module) else {}


@cache
def _table(package: str) -> Mapping[str, str]:
    name = f"{package}._aliases"
    table = importlib.import_module(name).ALIASES if importlib.util.find_spec(name) else {}
    return {f"{package}.{released}": f"{package}.{now}" for released, now in table.items()}


class _Importer(MetaPathFinder, Loader):
    """Makes a released module from the names of its successors, when no file has its path."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        # `aliases_of` itself ends up here if a package has no table.
        aliases = {} if path is None or name.endswith("._aliases") else aliases_of(name)
        is_package = any(released.startswith(f"{name}.") for released in aliases)
        if name in aliases or is_package:
            return ModuleSpec(name, self, is_package=is_package)
        return None

    def exec_module(self, module: ModuleType) -> None:
        names: dict[str, object] = {}
        for released, now in aliases_of(module.__name__).items():
            path, _, name = released.partition(":")
            if path == module.__name__:
                found = vars(importlib.import_module(now))
                names |= {key: found[key] for key in ([name] if name else found) if key[:2] != "__"}
        vars(module).update(names, __all__=[name for name in names if name[0] != "_"])


def install_aliases() -> None:
    """Let `import` find the released paths."""
    if not any(isinstance(finder, _Importer) for finder in sys.meta_path):
        sys.meta_path.append(_Importer())
