"""Read job shops from the files of benchmark libraries, and from tables."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from framework import Floats, InputError
from framework.problems import NumberFile, label_key
from framework.toolkit import Grid, Row, count, errors_in, listing, plain_cell, plain_name

Jobs = dict[str, list[tuple[Any, float]]]
"""By each job's name, the machine and a number for each of its operations."""
Line = tuple[int, Floats]
"""The position of a line's first word in its file, and its numbers."""

_LAYOUT = (
    "A job shop has a line with the numbers of jobs and machines, and then a line of pairs of "
    "machine and time for each job, or Taillard's matrices of times and machines. A table needs "
    "the headings job, machine and time."
)
FLEXIBLE = "Flexible job shops, with a choice of machines, are not supported."
_HEADINGS = {
    "job": "job|work ?order",
    "machine": "machine|resource|work ?cent(er|re)|(work ?)?station",
    "time": "(processing|process|run|operation)? ?time|duration",
    "step": "step|op(eration)?|task|seq(uence)?|order|position|(op(eration)?|step) (order|seq\\w*)",
    "start": "start",
    "end": "end",
}
_AFTER_HEADING = r"s?( ?(id|no|nr|number|index|name|(in )?(s|sec\w*|min\w*|h|hrs|hours|days)))?"


def read_shops(path: Path) -> list[tuple[Jobs, list[str]]]:
    """The jobs of each instance in a file, with cautions about how they were read."""
    grid = Grid.read(path)
    if _headings(grid, "time") or not grid.separator:  # a workbook can only hold a table
        with errors_in(path):
            return [read_table(grid, "time")]
    file = NumberFile(path, _LAYOUT)
    firsts = np.flatnonzero(np.diff(file.lines, prepend=0))
    lines = zip(firsts.tolist(), np.split(file.peek(), firsts[1:]), strict=False)
    # Libraries put titles between their instances, and Taillard's files name their parts.
    left = [(at, words) for at, words in lines if np.isnan(words).mean() < 0.5]
    shops = [_take_shop(file, left)]
    while left:
        shops.append(_take_shop(file, left))
    return shops


def _take_shop(file: NumberFile, lines: list[Line]) -> tuple[Jobs, list[str]]:
    """Read an instance, and remove its lines."""
    at, sizes = lines.pop(0) if lines else (0, np.empty(0))
    if lines and all(_is_flexible(words) for _, words in lines):
        raise file.error(f"each job lists machines to choose from. {FLEXIBLE}", at)
    # Taillard adds two seeds and two bounds.
    if len(sizes) not in (2, 6) or not all(x >= 1 and x.is_integer() for x in sizes[:2]):
        raise file.error("this is neither the sizes of a shop, nor a job that those call for.", at)
    n, m = int(sizes[0]), int(sizes[1])
    if len(lines) < n:
        raise file.error(f"it announces {count(n, 'job')}, and has lines for {len(lines)}.", at)
    has_matrices = len(lines) >= 2 * n and all(len(words) == m for _, words in lines[: 2 * n])
    own = [lines.pop(0) for _ in range(2 * n if has_matrices else n)]
    for at, words in own:
        if np.isnan(words).any():
            raise file.error(f"word {np.isnan(words).argmax() + 1} is no number.", at)
    jobs = _from_matrices(file, own) if has_matrices else [_pairs(file, line) for line in own]
    first = 0 if any(machine == 0 for job in jobs for machine, _ in job) else 1
    for (at, _), job in zip(own[-n:], jobs, strict=True):
        for machine, _ in job:
            if not (machine.is_integer() and first <= machine < first + m):
                raise file.error(f"{machine:g} is no machine from {first} to {first + m - 1}.", at)
    named, cautions = {str(number): job for number, job in enumerate(jobs, 1)}, []
    # That is allowed, but a line may also have been cut short.
    if uneven := [name for name, job in named.items() if len(job) != m]:
        cautions.append(f"These jobs have more or fewer operations than {m}: {listing(uneven)}.")
    return named, cautions


def _pairs(file: NumberFile, line: Line) -> Any:
    """A job in the standard format, where -1 -1 may fill up a short one."""
    at, words = line
    if len(words) % 2:
        raise file.error(f"its {count(len(words), 'number')} cannot make pairs.", at)
    return [pair for pair in words.reshape(-1, 2).tolist() if pair != [-1, -1]]


def _from_matrices(file: NumberFile, lines: list[Line]) -> Any:
    """The jobs in Taillard's format."""
    times, machines = np.split(np.array([words for _, words in lines]), 2)
    has_each_once = [(np.diff(np.sort(matrix)) == 1).all() for matrix in (times, machines)]
    if has_each_once == [True, False]:
        raise file.error("the machines seem to come before the times.", lines[0][0])
    return np.stack((machines, times), axis=2).tolist()


def _is_flexible(words: Floats) -> bool:
    """Whether a line counts its operations, and for each the pairs of machine and time."""
    at, operations = 1, 0
    while at < len(words) and 1 <= words[at] < len(words):
        at, operations = at + 1 + 2 * int(words[at]), operations + 1
    return bool(at == len(words) and operations == words[0] > 0)


def read_table(grid: Grid, quantity: str) -> tuple[Jobs, list[str]]:
    """The machine and the 'time' or 'start' of each row, by job and step, and any cautions."""
    if not (head := _headings(grid, quantity)):
        raise InputError(f"A table needs the headings job, machine and {quantity}.")
    roles, rows = list(map(_role, head)), [row for row in grid.rows if row.number > head.number]
    for role in ("job", "step", "machine", quantity):
        if roles.count(role) > 1:
            alike = listing([f"'{cell}'" for cell in head if _role(cell) == role])
            raise InputError(f"The columns {alike} could each be the {role}. Rename all but one.")
    grid.check_width(rows, len(head))
    values = grid.numbers(rows, [roles.index(quantity)])[:, 0].tolist()
    steps = [row.number for row in rows]
    if "step" in roles:
        advice = "Number each job's steps, or rename the column to take the rows in their order."
        steps = grid.numbers(rows, [roles.index("step")], advice=advice)[:, 0].tolist()
    jobs, machines = (_names(rows, roles.index(role), role) for role in ("job", "machine"))
    for machine in dict.fromkeys(machines):
        if len(choices := re.split(r" ?[,;/|] ?| or ", machine)) > 1 and {*choices} & {*machines}:
            raise InputError(f"'{machine}' names several machines. {FLEXIBLE}")
    found: dict[str, dict[float, tuple[str, float]]] = {job: {} for job in jobs}
    for row, job, step, machine, value in zip(rows, jobs, steps, machines, values, strict=True):
        if step in found[job]:
            raise InputError(f"Row {row.number} repeats step {step:g} of job {job}. {FLEXIBLE}")
        found[job][step] = machine, value
    cautions = [*_look_alikes(jobs), *_look_alikes(machines)]
    if unread := [f"'{cell}'" for cell in head if cell and not _role(cell)]:
        cautions.append(f"These columns are not read: {listing(unread)}.")
    if "step" not in roles and len(list(groupby(jobs))) > len(found):
        cautions.append("The jobs' rows are mixed, and without a column 'step' are taken in order.")
    return {job: [own[step] for step in sorted(own)] for job, own in found.items()}, cautions


def _names(rows: list[Row], column: int, role: str) -> list[str]:
    """A column's names, each as it is first spelt."""
    names = [plain_cell(row.cell(column)) for row in rows]
    if "" in names:
        raise InputError(f"Row {rows[names.index('')].number} needs a {role}.")
    first = {label_key(name): name for name in reversed(names)}
    return [first[label_key(name)] for name in names]


def _look_alikes(names: list[str]) -> Iterator[str]:
    """A slip such as 'M 1' for 'M1' would make two machines of one."""
    seen: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (other := seen.setdefault(re.sub(r"[\W_]", "", plain_name(name)), name)) != name:
            yield f"'{other}' and '{name}' are taken as two different names."


def _headings(grid: Grid, quantity: str) -> Row | None:
    """The row that names the columns. Titles and comments may stand above it."""
    rows = (row for row in grid.rows[:50] if not re.match(r"#( |$)", row[0]))
    return next((row for row in rows if {"job", "machine", quantity} <= {*map(_role, row)}), None)


def _role(heading: str) -> str:
    """What a column holds, by a heading such as 'Job ID' or 'duration (min)'. Empty if unknown."""
    words = " ".join(re.findall(r"[^\W_]+", re.split(r"[(\[]", plain_name(heading))[0]))
    for role, names in _HEADINGS.items():
        if re.fullmatch(f"({names}){_AFTER_HEADING}", words):
            return role
    return ""
