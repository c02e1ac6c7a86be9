"""Moved."""

from framework.components._search import HISTORY as HISTORY
