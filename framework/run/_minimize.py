"""Moved."""

from framework.run._solve import minimize as minimize
