"""What is a function to minimise? Its variables, and how its calls are made, counted and kept."""

from framework.components._graph import Graph
from framework.components._hooks import hookimpl
from framework.components._objective import Objective
from framework.components._problem import Problem
from framework.function._problem import FunctionProblem, FunctionValue, VariableGraph


@hookimpl
def framework_problems() -> list[type[Problem]]:
    return [FunctionProblem]


@hookimpl
def framework_objectives() -> list[type[Objective]]:
    return [FunctionValue]


@hookimpl
def framework_graphs() -> list[type[Graph]]:
    return [VariableGraph]
