"""`Problem`: the data to optimise over, and how its solutions are stored and shown."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from framework.components._problem_options import ProblemOption
from framework.toolkit._arrays import Flags, Floats
from framework.toolkit._errors import InputError
from framework.toolkit._inputs import read_solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from framework.components._form import Family, Form
    from framework.components._objective import Objective


class Problem(ABC):
    """One instance of a kind of problem. Only `defaults` has to be written.

    The other methods suit solutions that are NumPy arrays. A problem must survive pickling, so that
    a study can send it to its workers.

    Attributes
    ----------
    kind : str
        The value of `kind` in the TOML files that `from_file` reads.
    suffixes : tuple of str
        The endings of other files that `from_file` reads.
    cases : mapping
        The names that `from_case` knows, each with a line of description.
    known_options : mapping
        A `ProblemOption` for the name of each option that this kind of problem takes.
    reference_solver : str or None
        The solver whose cost results are compared with.
    name : str
        What results call this instance.
    default_periods : int or None
        The value of the option `periods` when none is given.
    """

    kind: ClassVar[str] = ""
    suffixes: ClassVar[tuple[str, ...]] = ()
    cases: ClassVar[Mapping[str, str]] = {}
    reference_solver: ClassVar[str | None] = None
    known_options: ClassVar[Mapping[str, ProblemOption]] = {}
    _shows_infeasible: ClassVar[bool] = False  # whether such a solution gets indicators and files
    _tie_break: ClassVar[float] = 0.0  # the weight of the other objectives at an end of a front

    name: str = "problem"
    default_periods: int | None = None

    @classmethod
    def from_case(cls, name: str) -> Self:
        """Load a built-in case.

        Parameters
        ----------
        name : str
            A key of `cases`.

        Returns
        -------
        Problem
        """
        raise InputError(f"{cls.__name__} lists the case '{name}' but has no from_case method.")

    @classmethod
    def from_file(cls, path: Path) -> Self:
        """Read a problem from a file.

        Parameters
        ----------
        path : Path
            A file that ends in one of `suffixes`, or a TOML file of this `kind`.

        Returns
        -------
        Problem
        """
        raise InputError(f"{cls.__name__} has no from_file method, so it cannot read {path}.")

    @abstractmethod
    def defaults(self, objective: "Objective | None", strongest: bool) -> Mapping[str, Any]:
        """Say what to use where the user names nothing.

        Parameters
        ----------
        objective : Objective or None
            The objective in use, or None while the default one is being asked for.
        strongest : bool
            Whether no solver was named. A named rule should run as published, with no local search
            or refinement.

        Returns
        -------
        mapping
            At least an `objective` and a `graph`, each as a name, a class or an object. The other
            keys are `rule`, `heuristic`, `local_search`, `refinement`, `form`, `evaluations` and
            `parameters`, whose own keys have the form ``owner.parameter``. `for_rule` has more
            such parameters under the name of each rule that they are for. `plain_graph` takes the
            place of `graph` where the user turns off the local search, or brings a part.
            `for_front` has the keys that differ with several objectives. A list as the `objective`
            asks for a front, and this method is then given a weighted sum of them.
        """

    def first_periods(self, periods: int) -> Self:
        """Cut the problem short. A class that overrides this takes the option `periods`.

        Parameters
        ----------
        periods : int
            The number of periods to keep.

        Returns
        -------
        Problem
        """
        raise InputError(f"{self.name} has no periods, so it cannot be cut to {periods}.")

    def check(self, objective: "Objective") -> None:  # noqa: B027
        """Refuse a problem that provably has no solution. This is called for every plan.

        Parameters
        ----------
        objective : Objective
            The objective in use.

        Raises
        ------
        InfeasibleError
            With a message that names the limit at fault.
        """

    def diagnose(self, objective: "Objective") -> None:  # noqa: B027
        """Like `check`, but it may be slow: it is called only when a run finds nothing feasible.

        Parameters
        ----------
        objective : Objective
            The objective in use.
        """

    def weighted_sum(self, terms: Sequence[tuple["Objective", float]]) -> "Objective":
        """One objective from several, each with its weight."""
        raise InputError(f"{self.name} takes a single objective, and no weighted sum.")

    def with_result(self, solution: Any, objective: "Objective") -> "Problem":
        """The problem as a result shows it, whose notes and files may speak of these two."""
        return self

    def _family_of(
        self, form: "Form", objective: "Objective", rng: np.random.Generator
    ) -> "Family":
        """The solutions that a form can express. A class that overrides this takes forms."""
        raise InputError(f"{self.name} takes no form.")

    def _keyed_state(self) -> Any:
        """The state by which a study tells this problem from others."""
        return self.__getstate__()

    def _as_released(self) -> "Problem":
        """The problem as release 1.1.0 read its file, if that passed over a limit."""
        return self

    def _with_released_defaults(self) -> "Problem":
        """The problem with the defaults of release 1.1.0, if they have changed since."""
        return self

    def _needs_released_defaults(self, start: Any, parameters: Iterable[str]) -> bool:
        """Whether a warm start or a parameter belongs to a component that was a default then."""
        return False

    def _decisions(self) -> str:
        """In words, what a change of the data must keep. One that cannot change raises an error."""
        return ""

    def _for_reference(self) -> "Problem":
        """The problem that `reference_solver` solves."""
        return self

    def _without_reference(self) -> "Problem":
        """The same problem, whose results call on `reference_solver` for nothing."""
        return self

    def _held_out(self, solution: Any) -> dict[str, Any] | None:
        """How a solution does on data that the search did not see, by which reports rank it.

        It has a `cost`, and may have `feasible` and `gap_closed`. Any other number is the cost of
        the baseline of that name, and `NAME_feasible` may go with it.
        """
        return None

    def _held_out_costs(
        self, solutions: Sequence[Any], objective: "Objective"
    ) -> tuple[Floats, Flags] | None:
        """The costs of a front's solutions on such data, and whether each is feasible there."""
        return None

    def _seen_by(self, objective: "Objective", solutions: Any) -> Any:
        """A batch as one objective in a list is to score it."""
        return solutions

    def _front_json(self, solution: Any) -> dict[str, Any]:
        """A solution as one of the many in a front."""
        return self.to_json(solution)

    def _from_front_json(self, solution: Mapping[str, Any], objective: "Objective") -> Any:
        """The reverse, checked. `objective` is a weighted sum."""
        return self.as_solution(solution)

    def _front_columns(self, solutions: Sequence[Any]) -> dict[str, list[Any]]:
        """What the table of a front says of its solutions, beside their costs."""
        return {}

    def _with_front(self, front: Any) -> "Problem":
        """What `with_result` gave, for a point of a front. Its files may hold the front too."""
        return self

    def _headlines(self, solution: Any) -> list[tuple[str, str]]:
        """Labelled lines that `framework run` prints below the cost."""
        return []

    def violation(self, solutions: Any) -> Floats | float:
        """Measure how far solutions break the limits that hold under every objective.

        Parameters
        ----------
        solutions : batch
            Solutions as `Graph.decode` or `Problem.stack` gives them.

        Returns
        -------
        ndarray or float
            0 for a solution that keeps them all.
        """
        return 0.0

    def stack(self, solutions: Sequence[Any]) -> Any:
        """Put single solutions into a batch.

        Parameters
        ----------
        solutions : sequence
            Single solutions.

        Returns
        -------
        batch
            It has a length, and gives the solutions back by index.
        """
        return np.array(solutions)

    def finish(self, solution: Any, objective: "Objective") -> Any:
        """Tidy a solver's best solution, before it is scored again and reported.

        Parameters
        ----------
        solution : object
            One solution.
        objective : Objective
            The objective in use.

        Returns
        -------
        object
            The solution to report.
        """
        return solution

    def to_json(self, solution: Any) -> dict[str, Any]:
        """Write a solution in lists and numbers.

        Parameters
        ----------
        solution : object
            One solution.

        Returns
        -------
        dict
        """
        return {"values": np.asarray(solution).tolist()}

    def from_json(self, solution: Mapping[str, Any]) -> Any:
        """Read a solution from what `to_json` gave.

        Parameters
        ----------
        solution : mapping
            The JSON form.

        Returns
        -------
        object
        """
        return np.array(solution["values"])

    def as_solution(self, start: Any) -> Any:
        """Check what a user gave as a warm start.

        Parameters
        ----------
        start : object
            A solution, its JSON form, or the path of a saved result.

        Returns
        -------
        object
            The solution.
        """
        if isinstance(start, str | Path):
            start = read_solution(start)
        return self.from_json(start) if isinstance(start, Mapping) else start

    def describe(self) -> dict[str, Any]:
        """How the problem was read, for `framework inspect`."""
        return {"name": self.name, "kind": self.kind}

    def notes(self) -> list[str]:
        """What every reader of a result must know about the problem."""
        return []

    def indicators(self, solution: Any) -> dict[str, dict[str, float | None]]:
        """Compute figures of merit to show beside the cost.

        Parameters
        ----------
        solution : object
            One solution.

        Returns
        -------
        dict of dict
            A table, by column and then by row.
        """
        return {}

    def plot(self, solution: Any, figure: "Figure") -> None:
        """Draw a solution.

        Parameters
        ----------
        solution : object
            One solution.
        figure : matplotlib.figure.Figure
            An empty figure, which may be resized.
        """
        axes = figure.subplots()
        axes.plot(np.ravel(solution), ".")
        axes.set(xlabel="Decision", ylabel="Value")

    def save(self, solution: Any, folder: Path) -> None:  # noqa: B027
        """Write a feasible solution in the file formats that its field uses.

        Parameters
        ----------
        solution : object
            One solution.
        folder : Path
            An existing folder.
        """
