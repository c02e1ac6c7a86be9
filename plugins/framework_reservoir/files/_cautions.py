"""Notes on input that is valid, and may not say what its author meant."""

from collections.abc import Iterator, Sequence

from framework_reservoir.files._problem_file import ReservoirTable
from framework_reservoir.model._system import System
from framework_reservoir.model._units import volume_per_mm_and_km2

_MOST_EVAPORATION = 30  # mm a day, about twice that of a desert lake in summer


def cautions(system: System, entries: Sequence[ReservoirTable]) -> Iterator[str]:
    reservoirs, shared = system.reservoirs, []
    for index, (reservoir, entry) in enumerate(zip(reservoirs, entries, strict=True)):
        name, outlet = reservoir.name, reservoir.outlet
        lower = [reservoirs[k] for k in sorted(system.course(index) - {index})]
        if reservoir.demand is not None:
            shared += [(name, r.name) for r in lower if r.demand is not None or r.withdrawals]
        if entry.storage is None:
            yield f"{name} has no storage, so it is a junction."
        floor = (reservoir.lowest if reservoir.dead is None else reservoir.dead).min()
        if outlet and outlet.breaks[0] > floor + reservoir.tolerance and outlet(floor) > 0:
            yield (
                f"{name} release.max: the outlet keeps its first capacity below the table's first "
                f"storage, {outlet.breaks[0]:g} {system.unit}."
            )
        if reservoir.evaporation is not None and system.days is not None:
            daily = (reservoir.evaporation / system.days).max() / volume_per_mm_and_km2(system.unit)
            if daily > _MOST_EVAPORATION:
                yield (
                    f"{name} evaporation: it reaches {daily:.0f} mm a day. A bare number is for "
                    'each period, so a monthly one needs unit = "mm/month".'
                )
    for upper, lower_name in shared[:1]:
        yield (
            f"The release of {upper} meets its demand and flows on, so the same water meets a "
            f"demand at {lower_name} too. Enter water that leaves the river as a withdrawal."
        )
