"""Statistics, tables and figures from a table of runs."""

from framework.report._conclusion import conclude
from framework.report._page import write_report
from framework.report._parts import Plot, Section, Table
from framework.report._read_runs import read_runs
from framework.report._runs import summarise

__all__ = ["Plot", "Section", "Table", "conclude", "read_runs", "summarise", "write_report"]
