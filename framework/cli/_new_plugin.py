"""Moved."""

from framework.cli._plugins import new_plugin as new_plugin
