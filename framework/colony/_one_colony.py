"""Moved."""

from framework.colony._loop import Colony as Colony
from framework.colony._loop import OneColony as OneColony
