"""Moved."""

from framework.study._search_space import Interval as Interval
from framework.study._search_space import Options as Options
from framework.study._search_space import Ranges as Ranges
from framework.study._search_space import Wanted as Wanted
from framework.study._search_space import ranges_of as ranges_of
