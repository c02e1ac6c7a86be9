"""Moved."""

from framework.function._variables import MAX_VARIABLES as MAX_VARIABLES
from framework.function._variables import Designs as Designs
from framework.function._variables import Space as Space
