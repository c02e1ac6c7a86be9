"""Tools that plugins share: errors, limits, reading and writing files, and compiling."""

from typing import TYPE_CHECKING

from framework.toolkit._delimited import (
    decimal_mark,
    find_separator,
    is_number,
    plain_cell,
    plain_name,
    read_number,
    split_rows,
)
from framework.toolkit._errors import errors_in, import_extra, unknown_name
from framework.toolkit._grid import Grid, Row
from framework.toolkit._inputs import decode, read_bytes, read_solution, read_text, read_toml
from framework.toolkit._lazy import LazyModule, lazy_names
from framework.toolkit._limits import MAX_ANTS, MAX_FILE_BYTES, check_count, check_limit
from framework.toolkit._outputs import atomic, claim_folder, saving_in, spreadsheet_text, write_text
from framework.toolkit._pareto import best_points, simplex_lattice
from framework.toolkit._wording import count, listing

if TYPE_CHECKING:
    from framework.toolkit._compiling import helper, inline, kernel
    from framework.toolkit._primitives import (
        WORD,
        count_bits,
        lowest_bit,
        prefetch,
        uniform,
        unlike,
    )
    from framework.toolkit._schema import Schema
else:
    # These bring in Numba or pydantic, so they load when first used.
    __getattr__ = lazy_names(
        __name__,
        {
            "framework.toolkit._compiling": ("helper", "inline", "kernel"),
            "framework.toolkit._primitives": (
                "WORD",
                "count_bits",
                "lowest_bit",
                "prefetch",
                "uniform",
                "unlike",
            ),
            "framework.toolkit._schema": ("Schema",),
        },
    )

__all__ = [
    "MAX_ANTS",
    "MAX_FILE_BYTES",
    "WORD",
    "Grid",
    "LazyModule",
    "Row",
    "Schema",
    "atomic",
    "best_points",
    "check_count",
    "check_limit",
    "claim_folder",
    "count",
    "count_bits",
    "decimal_mark",
    "decode",
    "errors_in",
    "find_separator",
    "helper",
    "import_extra",
    "inline",
    "is_number",
    "kernel",
    "listing",
    "lowest_bit",
    "plain_cell",
    "plain_name",
    "prefetch",
    "read_bytes",
    "read_number",
    "read_solution",
    "read_text",
    "read_toml",
    "saving_in",
    "simplex_lattice",
    "split_rows",
    "spreadsheet_text",
    "uniform",
    "unknown_name",
    "unlike",
    "write_text",
]
