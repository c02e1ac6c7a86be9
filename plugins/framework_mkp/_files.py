"""Read instances in the layouts of the OR-Library and of SAC-94."""

from typing import NamedTuple

import numpy as np

from framework import Floats, Indices, InputError
from framework.problems import NumberFile
from framework.toolkit import count

_LARGEST_SIZE = 10_000_000  # no file holds as many numbers
LAYOUT = (
    "The OR-Library's layout has the number of instances, and for each: items, constraints, the "
    "optimum or 0, the values, the weights constraint by constraint, and the capacities."
)


class Instance(NamedTuple):
    """The numbers of one instance. `best_known` is 0 if the file states none."""

    values: Floats
    weights: Floats
    capacities: Floats
    best_known: float


def read_instances(file: NumberFile) -> list[Instance]:
    """All the instances in a file. Every number of the file must belong to one."""
    numbers, lines = file.take(), file.lines
    if len(numbers) < 3:
        raise file.error("it holds no instance.")
    line_ends = np.append(np.flatnonzero(np.diff(lines)) + 1, len(numbers))
    first_line, length = line_ends[0], _length(numbers[:2])
    if first_line == 1 or length != len(numbers):
        try:
            return _counted_instances(file, numbers)
        except InputError:
            if length and first_line in (2, 3):
                raise file.error(
                    f"an instance of {numbers[0]:g} by {numbers[1]:g} has {length:,} numbers, and "
                    f"the file has {len(numbers):,}.",
                    at=0,
                ) from None
            if length != len(numbers):
                raise
    return [_only_instance(file, numbers, line_ends)]


def _length(sizes: Floats) -> int:
    """How many numbers an instance of two sizes has, in either layout. 0 if they are no sizes."""
    if len(sizes) != 2 or not all(1 <= size <= _LARGEST_SIZE and size % 1 == 0 for size in sizes):
        return 0
    return 2 + (int(sizes[0]) + 1) * (int(sizes[1]) + 1)


def _counted_instances(file: NumberFile, numbers: Floats) -> list[Instance]:
    instances: list[Instance] = []
    start = 1
    while start < len(numbers):
        which = f"instance {len(instances) + 1}"
        length, left = _length(numbers[start : start + 2]), len(numbers) - start
        if not length:
            raise file.error(f"{which} must start with two whole sizes above 0.", start)
        if length > left:
            raise file.error(f"{which} needs {length:,} numbers, and {left:,} are left.", start)
        before, first, second, third = file.lines[start - 1 : start + 3]
        if before < first == second < third and numbers[start + 2]:  # as in SAC-94
            raise file.error(f"{which} has just two numbers on its first line.", start)
        instances.append(_or_library(numbers[start : start + length]))
        start += length
    if len(instances) != numbers[0]:
        raise file.error(
            f"the number of instances is given as {numbers[0]:g}, and the file holds "
            f"{count(len(instances), 'instance')}.",
            at=0,
        )
    return instances


def _only_instance(file: NumberFile, numbers: Floats, line_ends: Indices) -> Instance:
    """Read a file with no leading count. Both layouts are equally long, so its lines must tell."""
    first, second = int(numbers[0]), int(numbers[1])
    # SAC-94 has the constraints, the items, the values, the capacities, the weights, the optimum.
    ends = np.cumsum([2, second, first, first * second])
    _, values, capacities, weights, (optimum,) = np.split(numbers, ends)
    # Its instances have no more constraints than items, and its second line starts the values.
    if line_ends[0] == 2 and (line_ends[1] > 3 or second == 1):
        if first <= second and np.isin(ends, line_ends).all() and 0 < optimum <= values.sum():
            return Instance(values, weights.reshape(first, second), capacities, optimum)
    elif line_ends[0] == 3 or numbers[2] == 0 or first > second:
        return _or_library(numbers)
    raise file.error(
        "it is not clear whether the items or the constraints come first. In the "
        "OR-Library's layout, give the first line just the items, the constraints and the optimum "
        "or 0. In that of SAC-94, start a line with each of the sizes, the values, the "
        "capacities, the weights and the optimum.",
        at=0,
    )


def _or_library(numbers: Floats) -> Instance:
    items, constraints = int(numbers[0]), int(numbers[1])
    values, weights, capacities = np.split(numbers[3:], [items, items * (constraints + 1)])
    return Instance(values, weights.reshape(constraints, items), capacities, numbers[2])
