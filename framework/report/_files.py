"""Moved."""

from framework.report._page import replace_report as replace_report
from framework.report._page import unique_stem as unique_stem
from framework.toolkit._outputs import PAGE as PAGE
