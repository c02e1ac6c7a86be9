"""Moved."""

from framework.cli._study import report as report
