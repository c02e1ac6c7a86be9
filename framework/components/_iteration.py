"""Moved."""

from framework.components._rule import Ant as Ant
from framework.components._rule import Iteration as Iteration
