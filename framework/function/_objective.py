"""Moved."""

from framework.function._problem import FunctionValue as FunctionValue
