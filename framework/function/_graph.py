"""Moved."""

from framework.function._problem import VariableGraph as VariableGraph
