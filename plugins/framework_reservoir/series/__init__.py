"""Flow records as agencies and engineers save them. `_reader` lists the steps of reading one."""

from framework_reservoir.series._read_options import ReadOptions
from framework_reservoir.series._reader import read_record, record_from_pandas
from framework_reservoir.series._record import Fill, Monthly, Record

__all__ = ["Fill", "Monthly", "ReadOptions", "Record", "read_record", "record_from_pandas"]
