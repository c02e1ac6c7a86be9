"""Read and write the files of TSPLIB 95 (Reinelt 1991)."""

import itertools
import logging
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

from framework import Floats, Indices, InputError
from framework.toolkit import decode, listing, read_bytes, unknown_name
from framework_tsp import _distances as distances
from framework_tsp._distances import Places
from framework_tsp._labels import FROM_ZERO, Labels

# Each triangle as NumPy's mask and its offset. By columns, one reads as the other does by rows.
_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril, 0)),
}
_SECTIONS = ("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "TOUR_SECTION")
_FIELDS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
)
_UNSUPPORTED = ("FIXED_EDGES", "EDGE_DATA", "DEMAND", "DEPOT", "CAPACITY")
_KEYWORD = re.compile(
    r"^[^\S\n]*+(?!(?i:nan|inf|infinity)\b)([A-Za-z]\w*+)[^\S\n]*+:?", re.MULTILINE
)
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")
_NUMBERS = re.compile(rf"(?:\s*+{_NUMBER.pattern}(?!\S))*+\s*+")
_WEIGHTS = re.compile(rf"(?:\s*+(?:{_NUMBER.pattern}|\+?(?i:infinity|inf))(?!\S))*+\s*+")
_PIECE = re.compile(r".{1,100000}\S*", re.DOTALL)
_MAX_COMMENTS = 10_000
_log = logging.getLogger("framework")


class Instance(NamedTuple):
    """What a `.tsp` or `.atsp` file says."""

    name: str
    distances: Floats | Places
    coordinates: Floats | None
    metric: str


def read_instance(path: Path, labels: Labels | None = None) -> Instance:
    """The instance in a file, which may be gzipped. `labels` gets what else there is to say."""
    labels = labels or Labels()
    with _opened(path, ("TSP", "ATSP")) as file:
        cities = file.cities()
        metric = file.choice("EDGE_WEIGHT_TYPE", [*distances.METRICS, "EXPLICIT"])
        if metric == "EXPLICIT":
            distances.check_cities(cities, matrix=True)
            between: Floats | Places = _checked(file, _matrix(file, cities, labels))
            drawn = [key for key in ("DISPLAY_DATA_SECTION", "NODE_COORD_SECTION") if key in file]
            axes = 3 if drawn == ["NODE_COORD_SECTION"] and file.says("THREED_COORDS") else 2
            points = _points(file, drawn[0], cities, axes, labels) if drawn else None
        elif "EDGE_WEIGHT_SECTION" in file:
            raise InputError(f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE: EXPLICIT, not {metric}.")
        else:
            axes = distances.METRICS[metric].axes[0]
            points = _points(file, "NODE_COORD_SECTION", cities, axes, labels)
            points = labels.for_metric(points, metric)
            between = distances.distances_of(points, metric)
        name = file.text("NAME").strip()[:200] if "NAME" in file else ""
        labels.pass_over(file.unread(axes))
    name = re.sub(r"(?i)\.a?tsp(\.gz)?$", "", name or path.name)
    return Instance(name or "tour", between, points, metric)


def read_tour(path: Path, cities: int) -> Floats:
    """The city numbers in a `.tour` file for so many cities, as they are written."""
    with _opened(path, ("TOUR",)) as file:
        if "DIMENSION" in file and file.cities() != cities:
            raise InputError(f"the tour has {file.cities()} cities, and the problem {cities}.")
        numbers = file.numbers("TOUR_SECTION", cities + 2)  # -1 ends the tour, and the section
        if unread := file.unread():
            _log.warning(f"{path}: passed over {listing(unread, 12)}.")
    return numbers[: len(np.trim_zeros(numbers + 1, "b"))]


def tour_text(name: str, tour: Indices, length: float, closed: bool = True) -> str:
    """A `.tour` file for cities that are numbered from 0."""
    comment = f"Length {length:.15g}" + ("" if closed else ", as an open path")
    head = [f"NAME : {' '.join(name.split())}.tour", f"COMMENT : {comment}"]
    head += ["TYPE : TOUR", f"DIMENSION : {len(tour)}", "TOUR_SECTION"]
    return "\n".join([*head, *map(str, tour + 1), "-1", "EOF", ""])


class _File:
    """A file's keywords, each with the stretch of text that follows it."""

    def __init__(self, text: str, types: Collection[str]) -> None:
        self._text = text
        self._spans: dict[str, tuple[int, int]] = {}
        self._read = {"NAME", "COMMENT", "DISPLAY_DATA_TYPE"}  # these bear on no distance
        self._remarks: list[str] = []
        self.type = ""
        found = _KEYWORD.search(text)
        self._expect_nothing(0, found.start() if found else len(text))
        for _ in range(_MAX_COMMENTS):
            if found is None or (key := found[1].upper()) == "EOF":
                if found and text[found.end() :].strip():
                    self._remarks.append(f"the text after EOF on line {self._line(found.start())}")
                return
            self._check_keyword(key, found.start())
            start = found.end()
            found = _KEYWORD.search(text, start)
            end = found.start() if found else len(text)
            if key in _FIELDS and (line_end := text.find("\n", start, end)) >= 0:
                self._expect_nothing(line_end, end)
            self._spans[key] = (start, end)
            if key == "TYPE":
                self.type = self.choice(key, types)
        raise InputError(f"it has over {_MAX_COMMENTS:,} COMMENT lines.")

    def __contains__(self, key: str) -> bool:
        return key in self._spans

    def text(self, key: str) -> str:
        if key not in self:
            raise InputError(f"it has no {key} line, which a TSPLIB file of this kind needs.")
        self._read.add(key)
        return self._text[slice(*self._spans[key])]

    def says(self, value: str) -> bool:
        """Whether NODE_COORD_TYPE has this value."""
        return self._value("NODE_COORD_TYPE") == value

    def unread(self, axes: int = 0) -> list[str]:
        """What has not been used, and does not just repeat what has."""
        implied = {
            "EDGE_WEIGHT_FORMAT": ("FUNCTION",),
            "NODE_COORD_TYPE": ("NO_COORDS", "THREED_COORDS" if axes == 3 else "TWOD_COORDS"),
        }
        left = [key for key in self._spans if key not in self._read]
        return [key for key in left if self._value(key) not in implied.get(key, ())] + self._remarks

    def _value(self, key: str) -> str:
        return self._text[slice(*self._spans.get(key, (0, 0)))].strip().upper()

    def choice(self, key: str, supported: Collection[str]) -> str:
        """A field's first word. Some files have a remark after it."""
        value = self.text(key).strip()
        word = re.split(r"[\s(]", value, maxsplit=1)[0].upper()
        if remark := value[len(word) :].strip():
            self._remarks.append(f"'{remark[:40]}' after {key}")
        if word not in supported:
            raise InputError(
                f"{key} '{word[:40]}' is not supported here. Supported: {', '.join(supported)}."
            )
        return word

    def cities(self) -> int:
        value = self.text("DIMENSION").strip()
        if not re.fullmatch("[0-9]{1,30}", value):
            raise InputError(f"DIMENSION must be a whole number of cities, not '{value[:40]}'.")
        distances.check_cities(int(value))
        return int(value)

    def numbers(self, key: str, most: int) -> Floats:
        """A section's numbers, read a piece at a time so that a surplus takes no memory."""
        pieces, count = [np.empty(0)], 0
        for piece in _PIECE.finditer(self.text(key)):
            sound = (_WEIGHTS if key == "EDGE_WEIGHT_SECTION" else _NUMBERS).match(piece[0])
            if sound and (at := sound.end()) < len(piece[0]):
                line = self.line(key, piece.start() + at)
                raise InputError(
                    f"line {line}: '{piece[0][at : at + 40].split()[0]}' is no number. "
                    "Write numbers with a decimal point, and spaces between them."
                )
            pieces.append(np.array(piece[0].split(), dtype=np.float64))
            if (count := count + len(pieces[-1])) > most:
                raise InputError(f"{key} has over {most:,} numbers, too many for its DIMENSION.")
        return np.concatenate(pieces)

    def line(self, key: str, offset: int) -> int:
        """The number of the line that lies so far into a section."""
        return self._line(self._spans[key][0] + offset)

    def _line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def _check_keyword(self, key: str, position: int) -> None:
        if key.startswith(_UNSUPPORTED):
            fault = f"{key[:40]} is not supported, and a tour that ignored it could be wrong."
        elif key not in (known := (*_FIELDS, *_SECTIONS)):
            fault = unknown_name("keyword", key[:40], known)
        elif key in self and key != "COMMENT":
            fault = f"{key} appears a second time."
        else:
            return
        raise InputError(f"line {self._line(position)}: {fault}")

    def _expect_nothing(self, start: int, end: int) -> None:
        if stray := re.compile(r"\S.{0,40}").search(self._text, start, end):
            raise InputError(
                f"line {self._line(stray.start())}: '{stray[0]}' is neither a TSPLIB keyword, "
                "such as DIMENSION, nor part of a section, such as NODE_COORD_SECTION."
            )


@contextmanager
def _opened(path: Path, types: Collection[str]) -> Iterator[_File]:
    content = read_bytes(path)
    try:
        yield _File(decode(content), types)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _points(file: _File, key: str, cities: int, axes: int, labels: Labels) -> Floats:
    numbers = file.numbers(key, (axes + 2) * cities)  # one more coordinate gets the message below
    for row in re.finditer(r"\S.*", file.text(key)):
        if len(row[0].split()) != axes + 1:
            line, needed = file.line(key, row.start()), {2: "two", 3: "three"}[axes]
            raise InputError(f"line {line}: a city needs its number and {needed} coordinates.")
    table = numbers.reshape(-1, axes + 1)
    if len(table) != cities:
        raise InputError(f"DIMENSION is {cities}, but {key} lists {len(table)} cities.")
    if np.array_equal(np.sort(table[:, 0]), np.arange(cities)):
        labels.name_cities(range(cities))
        labels.notes.append(FROM_ZERO)
    elif len(absent := np.setdiff1d(np.arange(1, cities + 1), table[:, 0])):
        raise InputError(f"{key} lacks city {absent[0]}. Number the cities from 1 to {cities}.")
    return distances.checked_coordinates(table[table[:, 0].argsort(), 1:], axes)


def _checked(file: _File, given: Floats) -> Floats:
    matrix = distances.checked_distances(given)
    if file.type == "TSP" and (pair := distances.first_asymmetry(matrix)):
        raise InputError(
            f"TYPE is TSP, but the distance between cities {pair[0] + 1} and {pair[1] + 1} "
            f"is {matrix[pair]:.15g} one way and {matrix.T[pair]:.15g} the other. "
            "Mend it, or write TYPE: ATSP."
        )
    return matrix


def _matrix(file: _File, cities: int, labels: Labels) -> Floats:
    layout = file.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
    triangle, offset = _TRIANGLES.get(layout, (None, 0))
    needed = cities * (cities + (-1 if offset else 1)) // 2 if triangle else cities**2
    numbers = file.numbers("EDGE_WEIGHT_SECTION", needed + cities**2)
    if len(numbers) != needed:
        raise InputError(
            f"EDGE_WEIGHT_SECTION has {len(numbers):,} numbers, but {layout} needs {needed:,} "
            f"for a DIMENSION of {cities}."
        )
    if triangle is None:
        return numbers.reshape(cities, cities)
    matrix = np.zeros((cities, cities))
    given = triangle(np.ones(matrix.shape, dtype=np.bool_), offset)
    matrix[given] = matrix.T[given] = numbers
    lines = itertools.islice(re.finditer(r"\S.*", file.text("EDGE_WEIGHT_SECTION")), cities + 1)
    rows = [length for length in given.sum(axis=1) if length]
    if len(rows) > 2 and [len(line[0].split()) for line in lines] == rows[::-1]:
        labels.cautions.append(
            f"The weights are read as {layout}, but their lines have the shape of the other "
            "triangle. Check EDGE_WEIGHT_FORMAT."
        )
    return matrix
