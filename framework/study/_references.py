"""Moved."""

from framework.study._optima import references_of as references_of
