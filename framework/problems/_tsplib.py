"""`TsplibFile`: the format of TSPLIB 95 (Reinelt 1991), which VRPLIB's files share."""

import difflib
import itertools
import os
import re
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from framework.problems import _distances as distances
from framework.problems._arrays import plural
from framework.problems._distances import Distances
from framework.problems._metrics import TSPLIB_METRICS, Metric
from framework.problems._number_files import NUMBER
from framework.toolkit import listing, read_text
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import InputError

# Each triangle as NumPy's mask and its offset. By columns, one reads as the other does by rows.
_TRIANGLES = {
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu, 1)),
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril, -1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu, 0)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril, 0)),
}
_METRICS = {**{name: name for name in TSPLIB_METRICS}, "EXACT_2D": "euclidean"}
_KEYWORDS = (
    *("NAME", "TYPE", "COMMENT", "DIMENSION", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT"),
    *("NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
)
_KEYWORD = re.compile(
    r"^[^\S\n]*+(?!(?i:nan|inf|infinity)\b)([A-Za-z]\w*+)[^\S\n]*+:?", re.MULTILINE
)
_COMMENT = re.compile(r"^[^\S\n]*+#(?!N/A|[A-Z/0]+[!?]).*", re.MULTILINE)
_NUMBERS = re.compile(rf"(?:\s*+{NUMBER.pattern}(?!\S))*+\s*+")
_WEIGHTS = re.compile(rf"(?:\s*+(?:{NUMBER.pattern}|\+?(?i:infinity|inf))(?!\S))*+\s*+")
_PIECE = re.compile(r".{1,100000}\S*", re.DOTALL)
_MAX_COMMENTS = 10_000


class TsplibFile:
    """A file's keywords, each with the text that follows it.

    Errors name the line. Use `errors_in` to have them name the file too.

    Parameters
    ----------
    path : str or path-like
        A text file in any common encoding. It may be gzipped.
    types : collection of str
        The values that TYPE may have.
    keywords : collection of str, optional
        Those that the problem reads, beyond the ones that give names, nodes and distances. A
        section's name ends in _SECTION. Any other keyword is refused, since it may be a limit.
    noun : str, default 'node'
        What messages call a node.

    Attributes
    ----------
    name, type : str
        The values of NAME and TYPE, or ''.
    first : int
        The number of the first node, which is 1 or 0. It is known once a `table` has been read.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        types: Collection[str],
        keywords: Collection[str] = (),
        *,
        noun: str = "node",
    ) -> None:
        self._text, self._noun = _COMMENT.sub("", read_text(path)), noun
        self._spans: dict[str, tuple[int, int]] = {}
        self._read = {"NAME", "COMMENT", "DISPLAY_DATA_TYPE", "EOF"}  # these bear on no result
        self._remarks: list[str] = []
        self._first: int | None = None
        self._dimensions = 2
        self.type = ""
        self._find_keywords((*_KEYWORDS, *keywords), types)
        self.name = self._value("NAME").strip('"')[:200]

    def __contains__(self, key: str) -> bool:
        return key in self._spans

    @property
    def first(self) -> int:
        return 1 if self._first is None else self._first

    def dimension(self) -> int:
        """Read DIMENSION, the number of nodes."""
        if not (nodes := self.number("DIMENSION")).is_integer():
            raise self._error("DIMENSION", f"DIMENSION must be a whole number, not {nodes:.15g}.")
        return int(nodes)

    def choice(self, key: str, supported: Collection[str]) -> str:
        """Read a field's first word. Some files have a remark after it.

        Parameters
        ----------
        key : str
            The keyword, in capitals.
        supported : collection of str
            The words that it may have.
        """
        value = self._part(key).strip()
        word = re.split(r"[\s(]", value, maxsplit=1)[0].upper()
        if remark := value[len(word) :].strip():
            self._remarks.append(f"'{remark[:40]}' after {key}")
        if word not in supported:
            known = ", ".join(supported)
            raise self._error(
                key, f"{key} '{word[:40]}' is not supported here. Supported: {known}."
            )
        return word

    def number(self, key: str) -> float:
        """Read a field's number.

        Parameters
        ----------
        key : str
            The keyword, in capitals.
        """
        if not NUMBER.fullmatch(value := self._part(key).strip()):
            raise self._error(key, f"{key} needs one number, not '{value[:40]}'.")
        return float(value)

    def numbers(self, key: str, most: int) -> Floats:
        """Read a section's numbers, a piece at a time so that a surplus takes no memory.

        Parameters
        ----------
        key : str
            The keyword, in capitals.
        most : int
            More numbers than this are refused.
        """
        pieces, count = [np.empty(0)], 0
        for piece in _PIECE.finditer(self._part(key)):
            sound = (_WEIGHTS if key == "EDGE_WEIGHT_SECTION" else _NUMBERS).match(piece[0])
            if sound and (at := sound.end()) < len(piece[0]):
                fault = f"'{piece[0][at : at + 40].split()[0]}' is no number."
                advice = "Write numbers with a decimal point, and spaces between them."
                raise self._error(key, f"{fault} {advice}", piece.start() + at)
            pieces.append(np.array(piece[0].split(), dtype=np.float64))
            if (count := count + len(pieces[-1])) > most:
                raise InputError(f"{key} has over {most:,} numbers, too many for its DIMENSION.")
        return np.concatenate(pieces)

    def table(self, key: str, columns: Sequence[str]) -> Floats:
        """Read a section that has a line for each node, beginning with its number.

        Parameters
        ----------
        key : str
            The keyword, in capitals.
        columns : sequence of str
            What follows the number, such as ``["demand"]``.

        Returns
        -------
        ndarray
            The columns, with the nodes in the order of their numbers.
        """
        nodes, width, noun = self.dimension(), len(columns) + 1, self._noun
        numbers = self.numbers(key, (width + 1) * nodes)  # one more column gets the message below
        for row in self._rows(key):
            if len(row[0].split()) != width:
                fault = f"in {key}, a {noun} needs {listing(['its number', *columns])}."
                raise self._error(key, fault, row.start())
        table = numbers.reshape(-1, width)
        if len(table) != nodes:
            raise InputError(f"DIMENSION is {nodes}, but {key} lists {len(table)} {plural(noun)}.")
        if self._first is None:
            self._first = 0 if np.array_equal(np.sort(table[:, 0]), np.arange(nodes)) else 1
        if len(absent := np.setdiff1d(np.arange(nodes) + self._first, table[:, 0])):
            fault = f"{key} lacks {noun} {absent[0]}. Number the {plural(noun)} from {self._first}."
            seen = set()
            for row, node in zip(self._rows(key), table[:, 0], strict=True):
                if node in seen:
                    raise self._error(key, f"{noun} {node:g} is repeated, and {fault}", row.start())
                seen.add(node)
            raise InputError(fault)
        return table[table[:, 0].argsort(), 1:]

    def distances(self) -> Distances:
        """Read the distances: a matrix in any of the formats, or coordinates and their metric."""
        found, nodes = Distances(self._noun), self.dimension()
        distances.check_size(nodes, self._noun)
        kind = self.choice("EDGE_WEIGHT_TYPE", [*_METRICS, "EXPLICIT"])
        if kind == "EXPLICIT":
            distances.check_size(nodes, self._noun, matrix=True)
            found.matrix = distances.checked_matrix(self._matrix(nodes, found), self._noun)
            if "DISPLAY_DATA_SECTION" in self:
                self._read_points("DISPLAY_DATA_SECTION", 2, found)
            elif "NODE_COORD_SECTION" in self:
                in_space = self._value("NODE_COORD_TYPE").upper() == "THREED_COORDS"
                self._read_points("NODE_COORD_SECTION", 3 if in_space else 2, found)
            return found
        if "EDGE_WEIGHT_SECTION" in self:
            raise InputError(f"EDGE_WEIGHT_SECTION needs EDGE_WEIGHT_TYPE: EXPLICIT, not {kind}.")
        self._read_points("NODE_COORD_SECTION", Metric(_METRICS[kind]).dimensions[0], found)
        return distances.measured(found, _METRICS[kind])

    def notes(self) -> list[str]:
        """Say what has not been read so far, unless it just repeats what has."""
        coordinates = "THREED_COORDS" if self._dimensions == 3 else "TWOD_COORDS"
        implied = {
            "EDGE_WEIGHT_FORMAT": ["FUNCTION"],
            "NODE_COORD_TYPE": ["NO_COORDS", coordinates],
        }
        left = [key for key in self._spans if key not in self._read]
        left = [key for key in left if self._value(key).upper() not in implied.get(key, ())]
        parts = left + self._remarks
        return [f"Passed over: {listing(parts, 40)}."] if parts else []

    def _find_keywords(self, known: Collection[str], types: Collection[str]) -> None:
        text = self._text
        found = _KEYWORD.search(text)
        self._expect_nothing(0, found.start() if found else len(text))
        for _ in range(_MAX_COMMENTS):
            if found is None:
                return
            key, line = found[1].upper(), found.start()
            if key == "EOF":
                self._spans[key] = (found.end(), found.end())
                if text[found.end() :].strip():
                    self._remarks.append(f"the text after EOF on line {self._line(line)}")
                return
            if key not in known:
                fault = (
                    f"{key[:40]} is not supported, and a solution that ignored it could be wrong."
                )
                for near in difflib.get_close_matches(key[:40], known, n=1, cutoff=0.85):
                    fault += f" Did you mean {near}?"
                raise InputError(f"line {self._line(line)}: {fault}")
            if key in self and key != "COMMENT":
                raise InputError(f"line {self._line(line)}: {key} appears a second time.")
            start, found = found.end(), _KEYWORD.search(text, found.end())
            end = found.start() if found else len(text)
            if not key.endswith("_SECTION") and (line_end := text.find("\n", start, end)) >= 0:
                self._expect_nothing(line_end, end)
            self._spans[key] = (start, end)
            if key == "TYPE":  # a file of another type gets this error, and none about its keywords
                self.type = self.choice(key, types)
        raise InputError(f"it has over {_MAX_COMMENTS:,} COMMENT lines.")

    def _expect_nothing(self, start: int, end: int) -> None:
        if stray := re.compile(r"\S.{0,40}").search(self._text, start, end):
            raise InputError(
                f"line {self._line(stray.start())}: '{stray[0]}' is neither a TSPLIB keyword, "
                "such as DIMENSION, nor part of a section, such as NODE_COORD_SECTION."
            )

    def _read_points(self, key: str, dimensions: int, found: Distances) -> None:
        points = self.table(key, list("xyz"[:dimensions]))
        found.coordinates = distances.checked_coordinates(points, dimensions, self._noun)
        self._dimensions = dimensions
        if self._first == 0:
            distances.name_nodes(found, range(len(points)))
            found.notes.append(distances.FROM_ZERO.format(plural(self._noun)))

    def _matrix(self, nodes: int, found: Distances) -> Floats:
        layout = self.choice("EDGE_WEIGHT_FORMAT", ["FULL_MATRIX", *_TRIANGLES])
        triangle, offset = _TRIANGLES.get(layout, (None, 0))
        needed = nodes * (nodes + (-1 if offset else 1)) // 2 if triangle else nodes**2
        numbers = self.numbers("EDGE_WEIGHT_SECTION", needed + nodes**2)
        if len(numbers) != needed:
            raise InputError(
                f"EDGE_WEIGHT_SECTION has {len(numbers):,} numbers, but {layout} needs {needed:,} "
                f"for a DIMENSION of {nodes}."
            )
        if triangle is None:
            full = numbers.reshape(nodes, nodes)
            return full if self.type == "ATSP" else distances.filled(found, full, blanks=False)
        matrix = np.zeros((nodes, nodes))
        given = triangle(np.ones(matrix.shape, dtype=np.bool_), offset)
        matrix[given] = matrix.T[given] = numbers
        lines = itertools.islice(self._rows("EDGE_WEIGHT_SECTION"), nodes + 1)
        rows = [length for length in given.sum(axis=1) if length]
        if len(rows) > 2 and [len(line[0].split()) for line in lines] == rows[::-1]:
            found.cautions.append(
                f"The weights are read as {layout}, but their lines have the shape of the other "
                "triangle. Check EDGE_WEIGHT_FORMAT."
            )
        return matrix

    def _part(self, key: str) -> str:
        """The text of a keyword that must be there, and that now counts as read."""
        if key not in self:
            raise InputError(f"it has no {key} line, which a TSPLIB file of this kind needs.")
        self._read.add(key)
        return self._text[slice(*self._spans[key])]

    def _value(self, key: str) -> str:
        return self._text[slice(*self._spans.get(key, (0, 0)))].strip()

    def _rows(self, key: str) -> Iterator[re.Match[str]]:
        return re.finditer(r"\S.*", self._part(key))

    def _line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1

    def _error(self, key: str, fault: str, offset: int = 0) -> InputError:
        """One that names the line that lies so far into a keyword's text."""
        return InputError(f"line {self._line(self._spans[key][0] + offset)}: {fault}")
