"""Turn a cost and a violation into the one number by which a search compares solutions."""

import math

import numpy as np

from framework.toolkit._arrays import Floats
from framework.toolkit._compiling import helper, kernel

Summary = tuple[int, int, float, float]
"""The row of a batch's best solution, that of its best feasible one or -1, and the mean and the
greatest penalised cost."""

_STEP = 1.1  # of an adaptive weight in one iteration
_REACH = 1e9  # how far it may move from its first value, as a factor
_MARGIN = 10.0  # in units of the first costs' range
_LARGEST = 1e300
_WEIGHT, _BEST, _CEILING, _COST_UNIT, _VIOLATION_UNIT = range(5)


class Penalty:
    """The cost plus a fixed weight times the violation (Moeini and Afshar 2009, equation 23).

    An infinite violation marks a solution that could not be scored, and its value is infinite too.
    """

    def __init__(self, weight: float) -> None:
        self._state = np.array([weight, math.inf, 0.0, 0.0, 0.0])

    def of(self, cost: Floats, violation: Floats) -> Floats:
        """The penalised costs as they stand now."""
        _penalise(self._state, cost, violation, penalised := np.empty(len(cost)))
        return penalised

    def apply(self, cost: Floats, violation: Floats, penalised: Floats) -> Summary:
        """Fill `penalised` for a new batch. A negative violation makes the mean NaN."""
        return _apply(self._state, cost, violation, penalised)


class AdaptivePenalty(Penalty):
    """A penalty that finds its own weight, whatever the units of the cost and of the violation.

    Until a solution is feasible, only the violation counts. From then on, the weight rises after
    a batch whose best solution is infeasible and falls after any other, which holds the search
    near the edge of the feasible region (after Bean and Hadj-Alouane 1992, as recalled).

    An infeasible solution is never put ahead of the best feasible one. So a value that a rule has
    kept from an earlier iteration cannot lead it astray, although the weight has changed.
    """

    def __init__(self) -> None:
        super().__init__(0.0)

    def apply(self, cost: Floats, violation: Floats, penalised: Floats) -> Summary:
        _adapt(self._state, cost, violation)
        return super().apply(cost, violation, penalised)


@kernel
def _adapt(state: Floats, cost: Floats, violation: Floats) -> None:
    least, most, total, infeasible, leader, lead = math.inf, -math.inf, 0.0, 0, 0, math.inf
    for k in range(len(cost)):
        if violation[k] == 0.0:
            state[_BEST] = min(state[_BEST], cost[k])
        elif violation[k] < math.inf:
            total, infeasible = total + min(violation[k], _LARGEST), infeasible + 1
        if cost[k] < _LARGEST:
            least, most = min(least, cost[k]), max(most, cost[k])
        if violation[k] < math.inf and cost[k] + state[_WEIGHT] * violation[k] < lead:
            leader, lead = k, cost[k] + state[_WEIGHT] * violation[k]
    if not infeasible:
        return
    if not state[_VIOLATION_UNIT]:
        least, most = (least, most) if least <= most else (0.0, 0.0)
        state[_COST_UNIT] = (most - least) or abs(most) or 1.0
        state[_VIOLATION_UNIT], state[_CEILING] = total / infeasible, most
        state[_WEIGHT] = state[_COST_UNIT] / state[_VIOLATION_UNIT]
    elif state[_BEST] < math.inf:
        first = state[_COST_UNIT] / state[_VIOLATION_UNIT]
        weight = state[_WEIGHT] * (_STEP if violation[leader] > 0.0 else 1 / _STEP)
        state[_WEIGHT] = min(max(weight, first / _REACH), first * _REACH)


@helper
def _penalised(state: Floats, cost: float, violation: float) -> float:
    if violation == 0.0:
        return cost
    if not 0.0 < violation < math.inf:
        return math.inf if violation > 0.0 else math.nan
    fine: float = state[_WEIGHT] * violation
    if not state[_VIOLATION_UNIT]:  # the weight is fixed
        return cost + fine
    if state[_BEST] == math.inf:
        # These stay clear of the first costs, since a feasible solution is likely to cost more.
        height = _MARGIN * (1 + _MARGIN * violation / state[_VIOLATION_UNIT])
        return float(state[_CEILING] + state[_COST_UNIT] * height)
    if cost + fine > state[_BEST]:
        return cost + fine
    # Those that would beat the best feasible solution follow just behind it, by their violation.
    return float(np.nextafter(state[_BEST] + 1e-6 * fine, math.inf))


@kernel
def _penalise(state: Floats, cost: Floats, violation: Floats, penalised: Floats) -> None:
    for k in range(len(cost)):
        penalised[k] = _penalised(state, cost[k], violation[k])


@kernel
def _apply(state: Floats, cost: Floats, violation: Floats, penalised: Floats) -> Summary:
    leader, feasible, total, worst = 0, -1, 0.0, -math.inf
    for k in range(len(cost)):
        value = penalised[k] = _penalised(state, cost[k], violation[k])
        total, worst = total + value, max(worst, value)
        if value < penalised[leader]:
            leader = k
        if violation[k] == 0.0 and (feasible < 0 or cost[k] < cost[feasible]):
            feasible = k
    return leader, feasible, total / len(cost), worst
