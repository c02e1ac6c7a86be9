"""Moved."""

from framework.cli._plugins import list_plugins as list_plugins
