"""Read the files of Solomon (1987), whose layout those of Gehring and Homberger share."""

import re
from pathlib import Path

import numpy as np

from framework.problems import Distances, NumberFile
from framework.toolkit import errors_in
from framework_cvrp._instance import Instance

HEAD = re.compile(r"(?i)\bVEHICLES?\W+NUMBER[\W\d]+CAPACITY\b")
_COLUMNS = 7
_LAYOUT = (
    "Solomon's files have the number of vehicles and their capacity. Then each node has a line, "
    "the depot first: its number, x, y, demand, ready time, due time and service time."
)


def read_solomon(path: Path, text: str) -> Instance:
    """`text` is that of the file, and has the `HEAD`."""
    file, head = NumberFile(path, _LAYOUT), HEAD.search(text)
    assert head is not None
    words, lines = file.peek(), file.lines
    first = lines.searchsorted(text.count("\n", 0, head.start()) + 1)
    # The headings are no numbers, and the nodes begin after the fleet's two.
    numbers = first + np.flatnonzero(~np.isnan(words[first:]))
    if len(numbers) < 3:
        raise file.error("it ends before the nodes.", len(words))
    (vehicles, capacity), start = words[numbers[:2]], int(lines.searchsorted(lines[numbers[2]]))
    _, starts, widths = np.unique(lines[start:], return_index=True, return_counts=True)
    for node, (at, width) in enumerate(zip(start + starts, widths, strict=True)):
        if width != _COLUMNS or np.isnan(words[at : at + width]).any():
            raise file.error(f"a node needs {_COLUMNS} numbers.", at)
        if words[at] != words[start] + node:
            raise file.error(f"node {words[start] + node:g} should come next.", at)
    table = words[start:].reshape(-1, _COLUMNS)
    limits = {"time_windows": table[:, 4:6], "service_times": table[:, 6], "vehicles": vehicles}
    with errors_in(path):
        between = Distances.from_coordinates(table[:, 1:3])
        return Instance(file.name, between, table[:, 3], capacity, limits)
