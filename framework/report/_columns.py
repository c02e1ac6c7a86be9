"""Moved."""

from framework.report._run_columns import ALIASES as ALIASES
from framework.report._run_columns import FLAGS as FLAGS
from framework.report._run_columns import LABELS as LABELS
from framework.report._run_columns import NUMBERS as NUMBERS
from framework.report._run_columns import ROLES as ROLES
from framework.report._run_columns import TEXTS as TEXTS
from framework.report._run_columns import Arranged as Arranged
from framework.report._run_columns import arrange as arrange
from framework.report._run_columns import key_of as key_of
from framework.report._run_columns import number_in as number_in
from framework.report._run_columns import quoted as quoted
