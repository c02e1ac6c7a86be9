"""Moved."""

from framework.report._parts import Plot as Plot
from framework.report._parts import Section as Section
from framework.report._parts import Table as Table
