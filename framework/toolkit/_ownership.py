"""Moved."""

from framework.toolkit._outputs import PAGE as PAGE
from framework.toolkit._outputs import TABLE as TABLE
