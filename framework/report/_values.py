"""Moved."""

from framework.report._run_checks import flags as flags
from framework.report._run_checks import is_study as is_study
from framework.report._run_checks import refuse_rows as refuse_rows
from framework.report._run_checks import settle as settle
from framework.report._run_checks import texts as texts
