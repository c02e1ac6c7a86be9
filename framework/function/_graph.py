"""`VariableGraph`: the graph on which pheromone rules search discrete variables."""

from typing import Any

import numpy as np

from framework.colony._layered import MAX_OPTIONS, LayeredGraph
from framework.function._problem import FunctionProblem
from framework.toolkit._arrays import Floats, Indices
from framework.toolkit._errors import InputError


class VariableGraph(LayeredGraph):
    """A layer for each discrete variable, with an option for each of its values."""

    name = "variables"
    problem_type = FunctionProblem

    def build(self) -> None:
        space = self.problem.space
        counts = space.high - space.low + 1
        for label, discrete, count in zip(space.labels, space.discrete, counts, strict=True):
            if count > (MAX_OPTIONS if discrete else 1):
                fault = f"has over {MAX_OPTIONS:,} values" if discrete else "is continuous"
                raise InputError(
                    f"A pheromone rule needs a trail for each value, and the variable {label} "
                    f"{fault}. Use acor or the default solver, or list some values in an Ordinal."
                )
        self.lay_out(len(counts), int(counts.max()))
        self.allowed = np.arange(self.trail_shape[1]) < counts[:, None]
        self.mean_options = float(counts.mean())

    def decode(self, paths: Indices) -> Any:
        return self.problem.decode(self.problem.space.low + paths)

    def encode(self, solution: Any) -> Indices:
        path: Indices = (self.problem.encode(solution) - self.problem.space.low).astype(np.int64)
        return path

    def score(self, paths: Indices) -> tuple[Floats, Floats]:
        return self.objective.score(self.problem, self.decode(paths))
