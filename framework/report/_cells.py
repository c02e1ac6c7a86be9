"""Moved."""

from framework.report._parts import Cells as Cells
from framework.report._parts import to_cells as to_cells
