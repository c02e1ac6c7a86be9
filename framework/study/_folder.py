"""The output folder of a study or a search: its lock, and the code that its runs were made with."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from framework.study._edits import installed_hashes, unedited_code
from framework.study._store import FILE, Store
from framework.toolkit._errors import InputError
from framework.toolkit._outputs import TABLE, claim_folder

TRIALS, BLOCK = "trials.csv", "solver.toml"
"""The files that a search writes beside its report."""
NEW_DEFAULTS = "new_defaults"
"""Marks the designs of the releases after 1.1.0."""
_LOCK = ".lock"
_log = logging.getLogger("framework")


@contextmanager
def owning(folder: Path, search: bool = False) -> Iterator[Store]:
    """The folder's database, under a lock that the system lifts when this process ends.

    A folder is either a study's or that of a `search`, since each would replace the other's report.
    """
    from filelock import FileLock, Timeout

    work = "search" if search else "study"
    if (folder / FILE).exists():
        Store(folder)  # nothing is written beside a file that is not ours
    elif (claim_folder(folder) / TABLE).exists():
        raise InputError(f"{folder / TABLE} is not from this {work}. Name a new or empty folder.")
    try:
        lock = FileLock(folder / _LOCK).acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another {work} is running in {folder}. Wait for it, or name another folder."
        ) from None
    except (OSError, NotImplementedError) as error:
        raise InputError(f"Cannot write and lock {folder}: {error}.") from error
    with lock:
        store = Store(folder, create=True)
        if store.designs() and store.is_search() != search:
            other = "a study" if search else "a search by `framework tune`"
            raise InputError(f"{folder} holds {other}. Name another folder for this {work}.")
        yield store


def keeps_released_defaults(folder: Path) -> bool:
    """Whether release 1.1.0 or an earlier one began it. A new default would renew their runs."""
    if not (folder / FILE).is_file():
        return False
    with (store := Store(folder)).decoding():
        return any(NEW_DEFAULTS not in first for first in store.designs()[-1:])


def code_for(folder: Path) -> dict[str, Any]:
    """The built-in code from which an edit is told."""
    if not (folder / FILE).is_file():
        return unedited_code([])
    with (store := Store(folder)).decoding():
        code = unedited_code(designs := store.designs())
        is_new = all(design.get("code") != code for design in designs)
    if designs and is_new and not installed_hashes():
        _log.info(
            f"The code in this clone counts as version {code['version']}, so the runs of other "
            "versions count as done. If you have edited that code, use a new folder."
        )
    return code
