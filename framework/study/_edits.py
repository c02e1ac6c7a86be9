"""Tell an edit of the built-in code, which renews the runs that use it, from an upgrade.

A wheel's RECORD has the hash of each module as it was installed. A clone has no such list, so a
study records the hashes itself, when each version first runs in its folder.
"""

import base64
import hashlib
import importlib.util
import sys
from collections.abc import Iterable, Mapping
from importlib.metadata import distribution
from pathlib import Path, PurePath
from typing import Any

from framework.toolkit._aliasing import DISTRIBUTION, built_in_packages

_RUN_FOLDERS = ("colony", "components", "function", "pheromone", "problems", "run", "toolkit")
_DIGITS = 12


def unedited_code(designs: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """This version's number and hashes, to be stored under `code` in a study's design."""
    version = sys.modules["framework"].__version__
    recorded = (design["code"] for design in designs if "code" in design)
    modules = next((code["modules"] for code in recorded if code["version"] == version), None)
    return {"version": version, "modules": dict(installed_hashes() or modules or _hashes())}


def edited_modules(unedited: Mapping[str, Any]) -> dict[str, str]:
    """The hash of each built-in module that differs from `unedited_code`."""
    return {name: now for name, now in _hashes().items() if unedited["modules"].get(name) != now}


def installed_hashes() -> dict[str, str]:
    """The hashes in the wheel's RECORD. An editable install lists no module there."""
    return {
        module: file.hash.value[:_DIGITS]
        for file in distribution(DISTRIBUTION).files or ()
        if (module := _module_at(file)) and file.hash and file.hash.mode == "sha256"
    }


def _hashes() -> dict[str, str]:
    """Those of the modules on disk, in the form that RECORD has."""
    hashes = {}
    for package in sorted(built_in_packages()):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        root = Path(spec.origin).parent
        for file in sorted(root.rglob("*.py")):
            if module := _module_at(file.relative_to(root.parent)):
                digest = hashlib.sha256(file.read_bytes()).digest()
                hashes[module] = base64.urlsafe_b64encode(digest).decode()[:_DIGITS]
    return hashes


def _module_at(path: PurePath) -> str | None:
    """The name of the module in a file, if a run can use it."""
    if path.suffix != ".py" or not path.stem.isidentifier():
        return None
    package, *inside = path.with_suffix("").parts
    if package not in built_in_packages():
        return None
    if package == "framework" and inside[0] not in _RUN_FOLDERS:
        return None
    return ".".join((package, *inside)).removesuffix(".__init__")
