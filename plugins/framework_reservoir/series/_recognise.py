"""Moved."""

from framework_reservoir.series._time_columns import Survey as Survey
from framework_reservoir.series._time_columns import month_number as month_number
