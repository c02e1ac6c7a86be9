"""What a reader must know about one result, beyond the notes on its problem."""

from collections.abc import Iterator

from framework import Flags, Objective
from framework.toolkit import count
from framework_reservoir.model._reservoir import has_gates
from framework_reservoir.model._schedule import is_full
from framework_reservoir.model._system import System
from framework_reservoir.objectives._base import PeriodObjective, is_sum_over_periods
from framework_reservoir.objectives._hydropower import Hydropower, PlantObjective
from framework_reservoir.objectives._water_supply import WaterSupply
from framework_reservoir.objectives._weighted_sum import has_term, terms_in
from framework_reservoir.results._operation import RECORDED, STANDARD, Comparison, Operation

_MOST_NAMED = 4
_SUBJECTS = {STANDARD: "The standard policy", RECORDED: "The recorded operation"}


def result_notes(comparison: Comparison) -> Iterator[str]:
    system, objective = comparison.system, comparison.objective
    if objective is None:  # a result that has been pickled
        return
    yield from objective_notes(system, objective)
    noun = "schedule" if comparison.has_foresight else "operation"
    if gated := [_where(system, o, past) for o in comparison.schedule if (past := _gated(o)).any()]:
        yield (
            f"The {noun} needs spillway gates: more leaves than the outlet can pass, with the "
            f'lake not full, {_some(gated)}. For a spillway without gates, set spill = "overflow".'
        )
    for subject, operations in (
        (_SUBJECTS.get(comparison.label, f"This {comparison.label.lower()}"), comparison.schedule),
        ("The standard policy", comparison.standard),
    ):
        yield from breaches(subject, system, operations, objective)


def objective_notes(system: System, objective: Objective) -> Iterator[str]:
    terms = [term for term, _ in terms_in(objective)]
    if any(type(term) is Hydropower for term in terms):
        yield (
            "The objective 'hydropower' counts every period and plant alike, whatever its length "
            "or size. For the most GWh, use 'energy'."
        )
    if len(terms) > 1 and has_term(objective, WaterSupply):
        yield (
            "A squared shortfall costs next to nothing while it is small, so a sum trades a little "
            "supply in most periods. Read time reliability at 90%, and not in full."
        )
    if system.withdrawals and all(map(_ignores_withdrawals, terms)):
        yield (
            f"The objective '{objective.name}' gives the withdrawals no value, so they may get "
            "nothing. To serve them, use a weighted sum with 'water-supply'."
        )


def breaches(
    subject: str, system: System, operations: list[Operation], objective: Objective
) -> Iterator[str]:
    """The limits that are broken, and any lake that losses draw below empty."""
    floors = has_term(objective, PlantObjective)
    broken = [
        f"{name} {_where(system, operation, periods)}"
        for operation in operations
        for name, periods in _broken(operation, floors).items()
    ]
    if broken:
        yield f"{subject} breaks {_some(broken)}."
    overdrawn = [
        _where(system, own, periods)
        for own in operations
        if own.reservoir._min_is_dead
        and (periods := own.last_storage < -own.reservoir.tolerance).any()
    ]
    if overdrawn:
        yield (
            f"{subject} has a negative storage {_some(overdrawn)}. Losses and negative inflows "
            "are taken in full, even from an empty lake."
        )


def _ignores_withdrawals(objective: Objective) -> bool:
    method = getattr(type(objective), "withdrawal_cost", None)
    return is_sum_over_periods(objective) and method is PeriodObjective.withdrawal_cost


def _gated(operation: Operation) -> Flags:
    reservoir = operation.reservoir
    beyond = operation.outflow - reservoir.outlet_capacity(operation.first_storage)
    has_room = ~is_full(reservoir, operation.last_storage)
    return has_gates(reservoir) & has_room & (beyond > 1e3 * reservoir.tolerance)


def _broken(operation: Operation, floors_bind: bool) -> dict[str, Flags]:
    under = operation.under_floor
    if floors_bind and under is not None and under.any():
        return operation.broken | {"the plant's floor": under}
    return operation.broken


def _where(system: System, operation: Operation, periods: Flags) -> str:
    first, number = system.period_name(int(periods.argmax())), int(periods.sum())
    when = first if number == 1 else f"{count(number, 'period')}, the first being {first}"
    return f"at {operation.reservoir.name} in {when}"


def _some(items: list[str]) -> str:
    if len(items) > _MOST_NAMED:
        items = [*items[:_MOST_NAMED], f"and {len(items) - _MOST_NAMED} more"]
    return "; ".join(items)
