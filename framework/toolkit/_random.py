"""Moved."""

from framework.toolkit._primitives import random_bits as random_bits
from framework.toolkit._primitives import uniform as uniform
