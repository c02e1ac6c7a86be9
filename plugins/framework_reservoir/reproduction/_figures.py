"""Moved."""

from framework_reservoir.reproduction._sections import Histories as Histories
from framework_reservoir.reproduction._sections import draw_costs as draw_costs
from framework_reservoir.reproduction._sections import over_ants as over_ants
from framework_reservoir.reproduction._sections import over_runs as over_runs
