"""Moved."""

from framework_reservoir.series._dates import calendar_years as calendar_years
from framework_reservoir.series._dates import is_full_year as is_full_year
from framework_reservoir.series._dates import year_label as year_label
