"""Read TSPLIB's instances, and read and write its tours."""

import logging
import re
from pathlib import Path

import numpy as np

from framework import Floats, Indices, InputError
from framework.problems import Distances, TsplibFile

_log = logging.getLogger("framework")


def read_instance(path: Path) -> tuple[str, Distances]:
    """The name and the distances in a `.tsp` or `.atsp` file."""
    file = TsplibFile(path, ["TSP", "ATSP"], ["TOUR_SECTION"], noun="city")
    found = file.distances()
    found.notes += file.notes()
    if found.metric == "EXPLICIT" and file.type == "TSP":
        matrix = found.matrix
        if (differs := matrix != matrix.T).any():
            i, j = divmod(int(differs.argmax()), len(matrix))
            raise InputError(
                f"TYPE is TSP, but the distance between cities {i + 1} and {j + 1} is "
                f"{matrix[i, j]:.15g} one way and {matrix[j, i]:.15g} the other. "
                "Mend it, or write TYPE: ATSP."
            )
    return re.sub(r"(?i)\.a?tsp(\.gz)?$", "", file.name or path.name), found


def read_tour(path: Path, cities: int) -> Floats:
    """The city numbers in a `.tour` file for so many cities, as they are written."""
    file = TsplibFile(path, ["TOUR"], ["TOUR_SECTION"], noun="city")
    if "DIMENSION" in file and file.dimension() != cities:
        raise InputError(f"the tour has {file.dimension()} cities, and the problem {cities}.")
    numbers = file.numbers("TOUR_SECTION", cities + 2)  # -1 ends the tour, and the section
    for note in file.notes():
        _log.warning(f"{path}: {note}")
    return numbers[: len(np.trim_zeros(numbers + 1, "b"))]


def tour_text(name: str, tour: Indices, length: float, closed: bool = True) -> str:
    """A `.tour` file for cities that are numbered from 0."""
    comment = f"Length {length:.15g}" + ("" if closed else ", as an open path")
    head = [f"NAME : {' '.join(name.split())}.tour", f"COMMENT : {comment}"]
    head += ["TYPE : TOUR", f"DIMENSION : {len(tour)}", "TOUR_SECTION"]
    return "\n".join([*head, *map(str, tour + 1), "-1", "EOF", ""])
