"""`FunctionValue`: the objective of a `FunctionProblem`."""

from typing import Any

import numpy as np

from framework.components._objective import Objective
from framework.function._calls import UNSCORED, Fault
from framework.function._problem import FunctionProblem
from framework.function._space import Designs
from framework.toolkit._arrays import Floats


class FunctionValue(Objective):
    """The cost and the violation that the problem's function returns.

    Both are infinite for a design whose call failed.
    """

    name = "function"
    problem_type = FunctionProblem

    def evaluate(self, problem: FunctionProblem, solutions: Any) -> tuple[Floats, Floats]:
        designs = solutions if isinstance(solutions, Designs) else problem.stack(solutions)
        search = getattr(self, "search", None)
        if search is not None and search.objective is self:
            return search.simulate(designs.points)  # type: ignore[no-any-return]
        answers = problem.caller().answers(designs.points)
        scores = np.array([UNSCORED if isinstance(x, Fault) else x for x in answers], dtype=complex)
        return scores.real.copy(), scores.imag.copy()

    def score(self, problem: Any, solutions: Any) -> tuple[Floats, Floats]:
        return self.evaluate(problem, solutions)
