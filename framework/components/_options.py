"""Moved."""

from framework.components._problem_options import ProblemOption as ProblemOption
from framework.components._problem_options import apply_options as apply_options
from framework.components._problem_options import options_of as options_of
from framework.components._problem_options import split_options as split_options
