"""How the withdrawals take part in a corridor's moves, drawn anew for each round."""

import numpy as np

from framework import Floats
from framework_reservoir.model._flows import Sharing, flows_of, uses_of, withdrawal_rows
from framework_reservoir.model._reservoir import Withdrawal
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.model._system import System

_SHARES = 0.4  # the chance that an upper lake's withdrawals follow its outflow
_AT_RANDOM = 0.4  # that any one of them does, and not all that are short
_LOOKS_DOWN = 0.3  # that they trade with the storage of the lakes below


def random_sharing(system: System, best: Schedule, rng: np.random.Generator) -> Sharing | None:
    """Let the withdrawals take a part of any change in their lake's outflow."""
    if best.withdrawal is None:
        return None
    shares = np.zeros_like(best.withdrawal)
    for index, reservoir in enumerate(system.reservoirs):
        rows, is_last = withdrawal_rows(system, index), reservoir.below is None
        # Water must also be able to pass an upper lake's withdrawals, all through a detour.
        if not rows or not (is_last or rng.random() < _SHARES):
            continue
        taken = np.clip(3 * rng.random(system.periods) - 2 * rng.random(), 0.0, 1.0)
        if rng.random() < _AT_RANDOM:  # or a small use would never get enough to matter
            shares[rows] = taken * np.eye(len(rows))[:, rng.integers(len(rows), size=len(taken))]
        else:
            uses = uses_of(reservoir, flows_of(system, best, index))
            shares[rows] = _by_flatness(uses)[-len(rows) :] * (1.0 if is_last else taken)
    return Sharing(best, shares, looks_down=bool(rng.random() < _LOOKS_DOWN))


def _by_flatness(uses: list[tuple[Withdrawal, Floats]]) -> Floats:
    """Shares that keep the margins of `water-supply` equal, among the uses that are short."""
    demand, delivered = np.array([(use.demand, got) for use, got in uses]).transpose(1, 0, 2)
    free = (delivered < demand * (1 - 1e-9)) & (delivered > 0)
    own = np.array([[use.demand.max() ** 2 / use.weight] for use, _ in uses])
    own = own * np.where(free.any(axis=0), free, demand > 0)
    return np.asarray(own / np.maximum(own.sum(axis=0), np.finfo(float).tiny))
