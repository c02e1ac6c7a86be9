"""Write results so that a crash leaves no half file and nobody else's file is replaced.

An output folder's marker file has a checksum of each file that framework wrote there. A file whose
content differs from it is the user's, whether it was edited or put in the place of ours.
"""

import hashlib
import itertools
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import NamedTuple

from framework.toolkit._errors import InputError
from framework.toolkit._wording import listing

MARKER = ".aco-framework"
RESULT, PAGE, TABLE = "result.json", "report.html", "runs.csv"
"""The main files of a run, of a report and of a study's table."""
_RELEASED_LIST = ".report-files"
_HEADING = "framework writes its results here, and may replace these files if they are unchanged."
_RELEASED_STARTS = {
    RESULT: rb'\{"format": 1, "problem": ',
    PAGE: rb'(?s)<!DOCTYPE html>.*</h1>\s+<p class="scope">[^<]*</p>\s+<h2>Conclusion</h2>',
    TABLE: rb"problem,solver,seed,cost,feasible,evaluations,seconds,iterations,status,error,",
}
_COPYING_SECONDS = 60  # a copied folder's files get new times, in any order


class Entry(NamedTuple):
    """A file that framework wrote."""

    main: str
    """The main file of the set that it is replaced with."""
    checksum: str
    name: str


def make_folder(path: Path) -> None:
    """Make a folder, with its parents, unless it is there."""
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Write a file whole or not at all, as in ``with atomic(path) as scratch``.

    Parameters
    ----------
    path : Path
        The file to write or replace.

    Yields
    ------
    Path
        A scratch path with the same suffix, which becomes `path` if the block ends without an
        error.
    """
    scratch = path.with_name(f".{uuid.uuid4().hex}{path.suffix}")
    try:
        with _explained(path):
            yield scratch
            scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text with Unix line ends, whole or not at all.

    Parameters
    ----------
    path : Path
        The file to write or replace.
    text : str
        Its content.
    """
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def spreadsheet_text(label: str) -> str:
    """Keep a user's label from being run as a formula when a CSV file is opened.

    Parameters
    ----------
    label : str
        A cell's text.

    Returns
    -------
    str
        The label, after an apostrophe if it starts as a formula does.
    """
    return "'" + label if label.startswith(("=", "+", "-", "@", "\t", "\r")) else label


def claim_folder(folder: str | os.PathLike[str], writes: Iterable[str] = ()) -> Path:
    """Make an output folder, and prove that it can be written.

    Parameters
    ----------
    folder : str or path-like
        It must be new, empty or an earlier output.
    writes : iterable of str
        Names of files that will be written there. If the user has a file of such a name, or has
        changed one that was written with them, the folder is refused now and not after the work.

    Returns
    -------
    Path
    """
    path = Path(folder).expanduser()
    make_folder(path)
    with _explained(path):
        theirs = [entry.name for entry in path.iterdir() if not entry.name.startswith(".")]
        if theirs and not (path / MARKER).exists():
            raise InputError(
                f"{path} holds files that framework did not write, such as {min(theirs)}. "
                "Name a new or empty folder."
            )
        check_outputs(path, writes)
        _record(path, recorded(path))
    return path


def check_outputs(folder: Path, writes: Iterable[str]) -> None:
    """Refuse now the user's files that `replacing` would refuse once `writes` are ready."""
    with _explained(folder):
        entries, names = recorded(folder), set(writes)
        _refuse_theirs(folder, names | {e.name for e in entries if e.main in names}, entries)


@contextmanager
def replacing(folder: Path, main: str = RESULT, also: str = "", holds: str = "") -> Iterator[Path]:
    """Yield a scratch folder whose files, once all are written, replace the last such set.

    So nothing stale stays beside a new result, and no file of the user's is touched. If one file
    cannot be replaced then none is, and the error says where the new files are kept.

    The set is known by its `main` file. The file `also` is written with it, but is a set of its
    own. The set `holds` stays as it is, but must be free to be replaced next.
    """
    with (
        _explained(folder),
        tempfile.TemporaryDirectory(prefix=".", dir=folder, ignore_cleanup_errors=True) as scratch,
    ):
        fresh, backups = Path(scratch, "new"), Path(scratch, "old")
        fresh.mkdir()
        try:
            yield fresh
        except InputError as error:  # users know the files by where they were meant to go
            raise InputError(str(error).replace(str(fresh), str(folder))) from error
        try:
            _exchange(folder, fresh, backups, _entries(fresh, main, also), holds)
        except InputError as error:
            kept = set_aside(folder, fresh, main, also)
            raise InputError(f"{error} The new files are kept in {kept}.") from error


@contextmanager
def saving_in(folder: str | os.PathLike[str], main: str) -> Iterator[Path]:
    """Save a set of files in an output folder, in place of the last such set or not at all.

    Parameters
    ----------
    folder : str or path-like
        As for `claim_folder`. Its other sets, and the user's own files, are left as they are.
    main : str
        The name of the file by which the set is known.

    Yields
    ------
    Path
        A scratch folder to write the files in.
    """
    with replacing(claim_folder(folder), main) as fresh:
        yield fresh


def set_aside(folder: Path, fresh: Path, main: str = RESULT, also: str = "") -> Path:
    """Keep the files of `replacing` in a new subfolder, and leave their last set as it is."""
    places = (folder / f"unsaved-{number}" for number in itertools.count(1))
    kept = fresh.rename(next(place for place in places if not os.path.lexists(place)))
    with suppress(InputError):
        _record(kept, _entries(kept, main, also))
    return kept


def _entries(folder: Path, main: str, also: str) -> set[Entry]:
    names = _files_in(folder)
    return {Entry(also if n == also else main, _checksum(folder / n), n) for n in names}


def _exchange(folder: Path, fresh: Path, backups: Path, new: set[Entry], holds: str) -> None:
    """Put the files of `fresh` in the place of their sets in `folder`, or change nothing."""
    names, mains = {entry.name for entry in new}, {entry.main for entry in new}
    with _explained(folder):
        entries = recorded(folder)
    _refuse_theirs(folder, names, entries)
    sources: dict[str, Path | None] = {}
    for entry in entries:
        if entry.main in {*mains, holds}:
            with _explained(folder / entry.name):
                if is_ours(folder, entry.name, entries):
                    _copy(folder / entry.name, backups / entry.name)
                    sources[entry.name] = backups / entry.name if entry.main == holds else None
    sources |= {name: fresh / name for name in names}
    # Both versions are ours meanwhile, so that the next attempt mends what a killed one left.
    _record(folder, entries | new)
    done = []
    try:
        for name, source in sorted(sources.items()):
            done.append(name)
            _put(source, folder / name)
        _record(folder, new | {e for e in entries if e.main not in mains and e.name not in names})
    except BaseException as error:
        stuck = [name for name in reversed(done) if not _restore(backups / name, folder / name)]
        if not stuck:
            with suppress(InputError):
                _record(folder, entries)
        if not isinstance(error, InputError):
            raise
        state = f"{listing(stuck)} could not be put back" if stuck else "no file was replaced"
        raise InputError(f"{error} Close any program that has it open; {state}.") from error
    with suppress(OSError):
        (folder / _RELEASED_LIST).unlink()


def _refuse_theirs(folder: Path, names: set[str], entries: set[Entry]) -> None:
    theirs = []
    for name in sorted(names):
        with _explained(folder / name):
            if os.path.lexists(folder / name) and not is_ours(folder, name, entries):
                theirs.append(str(folder / name))
    if theirs:
        raise InputError(
            f"framework does not replace a file that you wrote or changed: {listing(theirs)}. "
            "Move or rename it, or name another folder."
        )


def _put(source: Path | None, target: Path) -> None:
    """Make `target` a copy of `source`, or remove it if there is none."""
    if source is None:
        with _explained(target):
            target.unlink(missing_ok=True)
    else:
        with atomic(target) as scratch:
            _copy(source, scratch)


def _restore(backup: Path, target: Path) -> bool:
    """Undo `_put`, and say whether `target` is as it was."""
    with suppress(InputError, OSError):
        if not backup.exists():
            if os.path.lexists(target):
                _put(None, target)
        elif not target.exists() or target.read_bytes() != backup.read_bytes():
            _put(backup, target)
        return True
    return False


def _copy(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(source, target)


def is_ours(folder: Path, name: str, entries: set[Entry]) -> bool:
    found = (folder / name).is_file() and _checksum(folder / name)
    return any((entry.checksum, entry.name) == (found, name) for entry in entries)


def recorded(folder: Path) -> set[Entry]:
    """The files that framework wrote in a folder, as they were when it wrote them."""
    lines = _lines(folder / MARKER)
    if lines[:1] != [_HEADING]:
        return set(_released(folder, lines[1:]))
    fields = (line.split("\t", 2) for line in lines[1:])
    return {Entry(*own) for own in fields if len(own) == 3 and _is_inside(own[2])}


def _released(folder: Path, results: list[str]) -> Iterator[Entry]:
    """Release 1.0.0 kept two lists of bare names, and neither had the page or the table.

    Without checksums, a file is the user's if it does not start as ours did, or if it is newer
    than its list, which was written last.
    """
    parts = [name for name in _lines(folder / _RELEASED_LIST) if re.match("tables/|figures/", name)]
    for main, names, index in (
        (RESULT, results, folder / MARKER),
        (PAGE, [PAGE, *parts], folder / _RELEASED_LIST),
        (TABLE, [TABLE] if (folder / "results.sqlite").exists() else [], None),
    ):
        until = index.stat().st_mtime + _COPYING_SECONDS if index and index.exists() else None
        for listed in filter(_is_inside, names):
            for name in [listed, *(f"{listed}/{inner}" for inner in _files_in(folder / listed))]:
                path = folder / name
                if (
                    path.is_file()
                    and (until is None or path.stat().st_mtime <= until)
                    and re.match(_RELEASED_STARTS.get(name, b""), path.read_bytes())
                ):
                    yield Entry(main, _checksum(path), name)


def _lines(path: Path) -> list[str]:
    return path.read_text("utf-8", "replace").splitlines() if path.exists() else []


def _is_inside(name: str) -> bool:
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def _checksum(path: Path) -> str:
    # Git and Windows editors change line ends without anybody's editing the file.
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()[:32]


def _record(folder: Path, entries: set[Entry]) -> None:
    write_text(folder / MARKER, "\n".join([_HEADING, *map("\t".join, sorted(entries)), ""]))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
