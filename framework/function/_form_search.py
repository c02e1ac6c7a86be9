"""`FormSearch`: a run in which a solver for functions searches the parameters of a form."""

from typing import Any

import numpy as np

from framework.components._form import Family, Form
from framework.components._search import Search
from framework.function._problem import FunctionProblem
from framework.function._space import MAX_VARIABLES
from framework.toolkit._arrays import Floats
from framework.toolkit._limits import check_limit


class FormSearch(Search):
    """The solver sees a `FunctionProblem`, and the result has the user's own problem.

    No call is cached, since forms are cheap to score and their parameters do not repeat.
    """

    def __init__(self, form: Form, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._own = self.problem
        self._family: Family = self.problem._family_of(form, self.objective, self.rng)
        bounds = list(zip(*self._family.bounds, strict=True))
        check_limit(f"parameters of the form '{form.name}'", len(bounds), MAX_VARIABLES)
        self.is_fixed = not bounds
        self._is_warm = False
        self.problem = FunctionProblem(
            self._family.score, bounds or [(0, 0)], vectorized=True, name=self._own.name
        )

    @property
    def best_solution(self) -> Any:
        """A solver is not told of the family's first point, about which it would search."""
        return super().best_solution if self._is_warm or self.iterations > 1 else None

    def begin(self, start: Any) -> None:
        point = self._family.first if start is None else self._family.encode(start)
        self._is_warm = start is not None
        if self.is_fixed:
            self.stop("no parameters to search")
        self.evaluate(point[None])

    def reported(self) -> tuple[Any, Any]:
        point = super().best_solution
        return self._own, None if point is None else self._family.decode(point)

    def _scores(self, solutions: Any) -> tuple[Floats, Floats]:
        points = getattr(solutions, "points", solutions)
        return self._family.score(np.asarray(points, dtype=np.float64))

    def _copy_best(self) -> None:
        kept = np.array(super().best_solution)
        self._best = lambda: kept
