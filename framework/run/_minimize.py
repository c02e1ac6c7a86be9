"""`minimize`: optimise a function in one call."""

import os
from collections.abc import Callable
from typing import Any

from framework.function._problem import FunctionProblem
from framework.run._result import Result
from framework.run._solve import solve


def minimize(
    function: Callable[[Any], Any],
    variables: Any,
    *,
    vectorized: bool = False,
    workers: int | str = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Result:
    """Minimise a function of continuous, whole-number and categorical variables.

    The function is called once for each design, and only those calls count as evaluations.

    Parameters
    ----------
    function : callable
        It takes a design, and returns a cost or a tuple ``(cost, violation)``.
    variables : sequence or mapping
        Each is a `Real`, `Integer`, `Ordinal` or `Categorical`, or a pair of bounds. With a
        sequence, the function gets an array. With a mapping, it gets a dict.
    vectorized, workers, checkpoint : optional
        As for `FunctionProblem`.
    **options
        Those of `solve`, such as `evaluations`, `seconds`, `seed`, `start` and `solver`.

    Returns
    -------
    Result
        Its `solution` is the best design. That may be infeasible, so check `feasible`.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + (x[1] + 2) ** 2, [(-5, 5)] * 2, target=1e-12)
    >>> result.solution.round(4).tolist()
    [1.0, -2.0]
    """
    problem = FunctionProblem(
        function, variables, vectorized=vectorized, workers=workers, checkpoint=checkpoint
    )
    return solve(problem, **options)
