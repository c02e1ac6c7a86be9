"""Moved."""

from framework.run._arguments import find_owner as find_owner
from framework.run._arguments import parameter_keys as parameter_keys
