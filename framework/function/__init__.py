"""What is a function to minimise? Its variables, and how its calls are made, counted and kept."""

from framework.components._hooks import hookimpl
from framework.function._problem import FunctionProblem, FunctionValue, VariableGraph


@hookimpl
def framework_components() -> list[type]:
    return [FunctionProblem, FunctionValue, VariableGraph]
