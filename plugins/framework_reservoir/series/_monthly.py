"""Moved."""

from framework_reservoir.series._record import Bound as Bound
from framework_reservoir.series._record import Fill as Fill
from framework_reservoir.series._record import Monthly as Monthly
from framework_reservoir.series._record import check_use as check_use
from framework_reservoir.series._record import days_covered as days_covered
from framework_reservoir.series._record import to_monthly as to_monthly
from framework_reservoir.series._record import to_periods as to_periods
