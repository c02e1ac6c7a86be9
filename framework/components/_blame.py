"""Moved."""

from framework.components._component import blame_plugins as blame_plugins
