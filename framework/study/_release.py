"""Tell an edit of the built-in code from an upgrade.

Each package ships `released.txt`, with its version and a hash of each module that a run can use. An
upgrade brings its own list, so only an edit makes a module differ from it.
"""

import hashlib
import importlib.util
import logging
import sys
from pathlib import Path

from framework.toolkit._aliasing import built_in_packages

_LIST = "released.txt"
_RUN_FOLDERS = ("colony", "components", "function", "pheromone", "run", "toolkit")
_log = logging.getLogger("framework")


def edited_modules() -> dict[str, str]:
    """The hash of each built-in module that is not as it was released."""
    edited: dict[str, str] = {}
    for path, lines in release_lists().items():
        released = path.read_text("ascii").splitlines() if path.is_file() else [""]
        changed = dict(line.split() for line in set(lines[1:]) - set(released))
        if changed and released[0] != lines[0]:
            _log.warning(
                f"{path} is not of {lines[0]}, so edits of the built-in code cannot be noticed. "
                "Use a new folder after making any."
            )
            return {}
        edited |= changed
    return edited


def release_lists() -> dict[Path, list[str]]:
    """The lines that each package's list would have if the code were released as it is now."""
    lists = {}
    for package in sorted(built_in_packages()):
        spec = importlib.util.find_spec(package)
        assert spec and spec.origin
        root, lines = Path(spec.origin).parent, []
        for file in root.rglob("*.py"):
            parts = file.relative_to(root).with_suffix("").parts
            if file.stem.isidentifier() and (package != "framework" or parts[0] in _RUN_FOLDERS):
                module = ".".join((package, *parts)).removesuffix(".__init__")
                source = file.read_bytes().replace(b"\r\n", b"\n")  # as Git may check it out
                lines.append(f"{module} {hashlib.sha256(source).hexdigest()[:12]}")
        lists[root / _LIST] = [f"version {sys.modules['framework'].__version__}", *sorted(lines)]
    return lists
