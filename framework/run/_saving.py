"""Moved."""

from framework.run._result import save_results as save_results
