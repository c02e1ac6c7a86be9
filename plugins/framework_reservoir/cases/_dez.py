"""Moved."""

from framework_reservoir.cases._catalogue import DATASET as DATASET
