"""Moved."""

from framework_ants._colony_system import ImprovedAntColonySystem as ImprovedAntColonySystem
