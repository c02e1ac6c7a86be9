"""Moved."""

from framework_reservoir.series._calendars import Integers as Integers
from framework_reservoir.series._calendars import Spacing as Spacing
from framework_reservoir.series._calendars import noun as noun
