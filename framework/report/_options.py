"""Moved."""

from framework.report._run_columns import Options as Options
from framework.report._run_columns import ignore as ignore
from framework.report._run_columns import keep as keep
from framework.report._run_columns import refusal as refusal
from framework.report._run_columns import use as use
