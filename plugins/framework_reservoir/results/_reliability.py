"""How a rule's reliability ranges over synthetic records, which no search has seen."""

from typing import NamedTuple

import numpy as np

from framework import Floats, Objective
from framework_reservoir.model._flows import decision_rows, flows_of, uses_of
from framework_reservoir.model._performance import performance
from framework_reservoir.model._schedule import stack
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._synthetic import MAX_SYNTHETIC_PERIODS, InflowModel

PERCENTILES = (5, 50, 95)
_RECORDS, _LEAST_RECORDS = 100, 20
_SEED = (0, 1)  # no run's own seed gives this stream
_MOSTLY = 0.9


class Ensemble(NamedTuple):
    """Synthetic records, each as long as the whole years of training."""

    records: list[Part]

    def ranges(self, policy: Policy, objective: Objective) -> dict[str, Floats]:
        """The `PERCENTILES` of each figure."""
        figures = [_figures(part, policy, objective) for part in self.records]
        return {
            name: np.percentile([own[name] for own in figures], PERCENTILES) for name in figures[0]
        }


def ensemble_of(training: Part) -> Ensemble | None:
    """None if the record is too long for enough of them."""
    periods = int(training.seasons.year_starts()[-1])
    count = min(MAX_SYNTHETIC_PERIODS // (periods * decision_rows(training.system)), _RECORDS)
    if count < _LEAST_RECORDS:
        return None
    whole = InflowModel(training).generate(count * training.years, np.random.default_rng(_SEED))
    inflows = np.array([reservoir.inflow for reservoir in whole.system.reservoirs])
    first = whole.take(slice(periods))
    return Ensemble([first.with_inflows(own) for own in np.split(inflows, count, axis=1)])


def _figures(part: Part, policy: Policy, objective: Objective) -> dict[str, float]:
    system, schedule = part.system, policy.operate(part, objective)
    (cost,), _ = objective.score(system, stack([schedule]))
    figures = {"Benefit": -cost} if objective.maximise else {"Cost": cost}
    for index, reservoir in enumerate(system.reservoirs):
        for use, delivered in uses_of(reservoir, flows_of(system, schedule, index)):
            names = [reservoir.name] * (len(system.reservoirs) > 1) + [use.name] * bool(use.name)
            whose = f"{', '.join(names)}: " if names else ""
            full, mostly = (performance(delivered, k * use.demand) for k in (1, _MOSTLY))
            lacking = 1 - delivered[use.demand > 0] / use.demand[use.demand > 0]
            figures |= {
                f"{whose}Volume reliability": full.volume_reliability,
                f"{whose}Time reliability": full.time_reliability,
                f"{whose}Time reliability at {_MOSTLY:.0%}": mostly.time_reliability,
                f"{whose}Worst shortfall": lacking.max(initial=0.0),
            }
    return figures
