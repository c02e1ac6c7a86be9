"""`QuadraticAssignmentProblem`, the two matrices, and `AssignmentCost`, its objective."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from framework import Floats, Indices, InputError, Objective, PluginError, Problem
from framework.toolkit import check_limit, count, write_text
from framework_qap import _qaplib as qaplib
from framework_qap._drawing import draw_layout

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LARGEST_ENTRY = 1e100  # no sum of products can overflow
_log = logging.getLogger("framework")


class QuadraticAssignmentProblem(Problem):
    """The quadratic assignment problem: place items so that the heavy flows travel least far.

    An assignment p gives each item a place of its own, and costs the sum of
    ``flow[i, j] * distance[p[i], p[j]]`` over all i and j. In Python it is an array of places
    numbered from 0. In files and JSON they count from 1.

    Parameters
    ----------
    flow, distance : array-like
        Square matrices of one size, which are QAPLIB's A and B. They may be asymmetric, and may
        have diagonals, negative entries and fractions.
    name : str, default 'assignment'
        What results call it.

    Attributes
    ----------
    items : int
        The number of items, and of places.

    Examples
    --------
    >>> flow = [[0, 5, 1], [0, 0, 0], [0, 0, 0]]
    >>> QuadraticAssignmentProblem(flow, [[0, 1, 2], [1, 0, 1], [2, 1, 0]]).cost([0, 2, 1])
    11.0
    """

    kind = "qap"
    suffixes = (".dat", ".dat.gz")
    cases: ClassVar = {"workshop": "Thirty machines to place on a floor of five by six bays."}

    def __init__(self, flow: Any, distance: Any, name: str = "assignment") -> None:
        self.flow, self.distance = _checked(flow, "flow"), _checked(distance, "distance")
        self.items, self.name = len(self.flow), str(name)
        if len(self.distance) != self.items:
            raise InputError(
                f"The flow matrix has {count(self.items, 'row')}, and the distance matrix has "
                f"{len(self.distance)}. For spare places, add items that have no flows."
            )

    @classmethod
    def from_case(cls, name: str) -> Self:
        i, j = np.indices((30, 30))
        load = (7 * i * i + 13 * i * j + 29 * j) % 61
        flow = np.where((load < 12) & (i != j), load + 1, 0)
        return cls(flow, abs(i // 6 - j // 6) + abs(i % 6 - j % 6), name)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str]) -> Self:
        """Read a QAPLIB file.

        Parameters
        ----------
        path : str or path-like
            The file. Its first matrix becomes `flow`, and its second `distance`.

        Returns
        -------
        QuadraticAssignmentProblem
        """
        path = Path(path)
        matrices = qaplib.read_instance(path)
        try:
            return cls(*matrices, name=Path(path.name.removesuffix(".gz")).stem)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def defaults(self, objective: Objective | None, strongest: bool) -> Mapping[str, Any]:
        defaults = {"objective": "assignment-cost", "graph": "placement"}
        n = self.items  # an ant's walk takes a time of the order of n², and its search n³
        if not (strongest and only_cost_counts(self, objective)):
            return {**defaults, "evaluations": min(50_000, 2 * 10**9 // n**2)}
        evaluations = max(min(300 * n, 4 * 10**9 // n**3), 10)
        return {**defaults, "local_search": "pair-exchange", "evaluations": evaluations}

    def cost(self, assignment: Any) -> float:
        """Compute the cost of one assignment.

        Parameters
        ----------
        assignment : object
            Places numbered from 0, or any other form that a warm start may have.

        Returns
        -------
        float
        """
        return float(self._costs(self.as_solution(assignment)[None])[0])

    def violation(self, solutions: Indices) -> Floats:
        """Count the places that are left empty."""
        places = np.asarray(solutions)
        if places.shape[1:] != (self.items,):
            return np.full(len(places), float(self.items))
        exists = (places >= 0) & (places < self.items) & (places % 1 == 0)
        taken = np.zeros((len(places), self.items + 1), np.bool_)
        taken[np.arange(len(places))[:, None], np.where(exists, places, -1).astype(int)] = True
        return np.array(self.items - taken[:, :-1].sum(axis=1), dtype=np.float64)

    def to_json(self, solution: Indices) -> dict[str, Any]:
        return {"assignment": [int(place) + 1 for place in solution]}

    def from_json(self, solution: Mapping[str, Any]) -> Indices:
        return self._permutation(solution.get("assignment"), first=1)

    def as_solution(self, start: Any) -> Indices:
        """Also takes a `.sln` file."""
        if isinstance(start, str | Path) and Path(start).suffix.lower() != ".json":
            return self._read_start(Path(start))
        return self._permutation(super().as_solution(start), first=0)

    def describe(self) -> dict[str, Any]:
        matrices = {"flow": _summary(self.flow), "distance": _summary(self.distance)}
        return super().describe() | {"items": self.items, **matrices, "notes": self.notes()[1:]}

    def notes(self) -> list[str]:
        notes = [f"{count(self.items, 'item')} and as many places."]
        if self._cost_bound() >= 2**53:
            notes.append("Costs above 2^53, or about 9e15, are rounded to 15 digits.")
        return notes

    def indicators(self, solution: Indices) -> dict[str, dict[str, float | None]]:
        n, own_flow, own_distance = self.items, self.flow.trace(), self.distance.trace()
        between = (self.flow.sum() - own_flow) * (self.distance.sum() - own_distance)
        mean = float(own_flow * own_distance / n + between / max(n * (n - 1), 1))
        saving = 1 - self.cost(solution) / mean if mean > 0 else None
        return {"Assignment": {"Mean cost of a random one": mean, "Share of that saved": saving}}

    def plot(self, solution: Indices, figure: "Figure") -> None:
        axes = figure.subplots()
        draw_layout(axes, self.flow, self.distance, np.asarray(solution))
        title = f"{self.name}: an assignment of cost {self.cost(solution):,.15g}"
        axes.set_title(title, parse_math=False)

    def save(self, solution: Indices, folder: Path) -> None:
        write_text(folder / "solution.sln", qaplib.solution_text(solution, self.cost(solution)))

    def __repr__(self) -> str:
        return f"<QuadraticAssignmentProblem {self.name}: {count(self.items, 'item')}>"

    def _costs(self, assignments: Any) -> Floats:
        from framework_qap._costs import sum_products

        places, n = np.asarray(assignments), self.items
        if places.shape[1:] != (n,) or ((places < 0) | (places >= n) | (places % 1 != 0)).any():
            raise PluginError(
                f"A graph, local search or solver did not give each item a place from 0 to {n - 1}."
            )
        if not self.flow.shape == self.distance.shape == (n, n):
            raise PluginError(f"The matrices of {self.name} are no longer {n} by {n}.")
        costs = np.empty(len(places))
        sum_products(self.flow, self.distance, places.astype(np.uint32, order="C"), costs)
        return costs

    def _cost_bound(self) -> float:
        """No cost lies further from 0 than the sum of products of the sorted entries."""
        flows, distances = (np.sort(abs(x), axis=None) for x in (self.flow, self.distance))
        return float(np.sum(flows * distances))

    def _read_start(self, path: Path) -> Indices:
        """QAPLIB's solutions count from 0 or 1, and some list the item at each place."""
        places, stated = qaplib.read_assignment(path, self.items)
        written = self._permutation(places, first=0 if 0 in places else 1, source=f"{path}: ")
        if stated is None:
            return written
        readings = np.array([written, np.argsort(written)])
        costs = self._costs(readings)
        errors = abs(costs - stated)
        rounding = 0 if costs[0].is_integer() and abs(stated) < 2**53 else 1e-5 * abs(costs[0])
        if errors.min() > rounding:
            _log.warning(
                f"{path} states the cost {stated:.15g}, but its assignment costs {costs[0]:.15g}, "
                f"and the inverse {costs[1]:.15g}. It is taken as it is written."
            )
            return written
        return np.array(readings[errors.argmin()])

    def _permutation(self, given: Any, first: int, source: str = "") -> Indices:
        last = first + self.items - 1
        rule = f"{source}An assignment lists each place from {first} to {last} once"
        try:
            places = np.asarray(given)
            if places.ndim != 1 or places.dtype.kind not in "iuf":
                raise ValueError
        except ValueError:
            raise InputError(f"{rule}, and {given!r:.60} is no list of places.") from None
        if len(places) != self.items:
            raise InputError(f"{rule}, and this one has {count(len(places), 'place')}.")
        if len(absent := np.setdiff1d(np.arange(self.items) + first, places)):
            raise InputError(f"{rule}, and this one lacks place {absent[0]}.")
        return places.astype(np.int64) - first


class AssignmentCost(Objective):
    """The sum of flow times distance over all pairs of items."""

    problem_type = QuadraticAssignmentProblem

    def evaluate(self, problem: QuadraticAssignmentProblem, solutions: Indices) -> Floats:
        return problem._costs(solutions)

    def penalty_weight(self, problem: QuadraticAssignmentProblem) -> float:
        return self.penalty * (problem._cost_bound() / problem.items or 1.0)


def only_cost_counts(problem: QuadraticAssignmentProblem, objective: Objective | None) -> bool:
    """Whether nothing but the two matrices judges an assignment, as the local search assumes."""
    return (
        isinstance(objective, AssignmentCost)
        and type(objective).evaluate is AssignmentCost.evaluate
        and type(problem).violation is QuadraticAssignmentProblem.violation
    )


def _checked(given: Any, what: str) -> Floats:
    try:
        matrix = np.asarray(given)
        if matrix.dtype.kind not in "biufO" or np.ma.is_masked(given):
            raise ValueError
        if matrix.ndim != 2 or not 0 < len(matrix) == matrix.shape[1]:
            raise ValueError
    except ValueError:
        raise InputError(f"The {what} matrix must be n rows of n real numbers.") from None
    check_limit("items", len(matrix), qaplib.MAX_ITEMS)
    try:
        matrix = np.array(matrix, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"The {what} matrix must hold real numbers: {error}.") from None
    if len(faults := np.argwhere(~(abs(matrix) <= _LARGEST_ENTRY))):
        row, column = faults[0]
        raise InputError(
            f"The {what} matrix has {matrix[row, column]:g} in row {row + 1}, column {column + 1}. "
            f"Entries must be numbers between -{_LARGEST_ENTRY:g} and {_LARGEST_ENTRY:g}."
        )
    return matrix


def _summary(matrix: Floats) -> dict[str, Any]:
    return {
        "symmetric": np.array_equal(matrix, matrix.T),
        **{f.__name__: float(f(matrix)) for f in (np.min, np.mean, np.max)},
    }
