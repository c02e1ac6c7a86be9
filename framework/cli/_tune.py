"""Moved."""

from framework.cli._study import tune as tune
