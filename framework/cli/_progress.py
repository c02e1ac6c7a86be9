"""Moved."""

from framework.cli._display import RunProgress as RunProgress
