"""Moved."""

from framework_ants._ant_system import ElitistAntSystem as ElitistAntSystem
