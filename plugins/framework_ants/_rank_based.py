"""Moved."""

from framework_ants._ant_system import RankBasedAntSystem as RankBasedAntSystem
