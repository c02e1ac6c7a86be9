"""Moved."""

from framework_reservoir.series._time_steps import MAX_STEPS as MAX_STEPS
from framework_reservoir.series._time_steps import arrange as arrange
from framework_reservoir.series._time_steps import find_step as find_step
from framework_reservoir.series._time_steps import refuse_annual as refuse_annual
