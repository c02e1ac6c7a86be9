"""Moved."""

from framework_reservoir.series._value_column import choose_column as choose_column
from framework_reservoir.series._value_column import choose_unit as choose_unit
from framework_reservoir.series._value_column import how_to_select as how_to_select
from framework_reservoir.series._value_column import one_series as one_series
