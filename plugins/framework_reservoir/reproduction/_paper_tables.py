"""Moved."""

from framework_reservoir.reproduction._sections import formulation_table as formulation_table
from framework_reservoir.reproduction._sections import means_table as means_table
from framework_reservoir.reproduction._sections import quoted_table as quoted_table
