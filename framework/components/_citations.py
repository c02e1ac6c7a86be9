"""Moved."""

from framework.components._help import citations_of as citations_of
