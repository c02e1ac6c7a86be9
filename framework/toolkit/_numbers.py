"""Moved."""

from framework.toolkit._limits import as_whole as as_whole
from framework.toolkit._limits import is_finite as is_finite
