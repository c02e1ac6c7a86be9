"""Moved."""

from framework.report._parts import Cells as Cells
from framework.report._parts import to_csv as to_csv
from framework.report._parts import to_markdown as to_markdown
