"""The units in which results give levels and rates of flow."""

from typing import NamedTuple

from framework_reservoir.model._system import System
from framework_reservoir.model._units import FOOT, parse_unit


class Measures(NamedTuple):
    length: str
    per_metre: float
    flow: str
    per_m3s: float


def measures_of(system: System) -> Measures:
    """Feet and cfs go with acre-feet, and metres and m³/s with any other unit."""
    if parse_unit(system.unit).name in ("acre-feet", "TAF", "MAF"):
        return Measures("ft", 1 / FOOT, "cfs", FOOT**-3)
    return Measures("m", 1.0, "m3/s", 1.0)
