"""The kernels that a run needs after its first walk, for `framework.cli._compiling_ahead`."""

import numpy as np

from framework_reservoir.graphs import _path_kernels as paths
from framework_reservoir.model import _balance_kernels as balances


def call_all() -> None:
    """Call each for one ant and one period, with the types and in the order of a run."""
    layers, costs = np.zeros((1, 1), np.int16), np.zeros((1, 1))
    together = np.ones((1, 1), np.bool_)
    paths.arc_costs(np.zeros((1, 1)), 1, layers, costs, together)
    paths.merge(
        costs, together, np.zeros((2, 2)), np.zeros((3, 2), np.int64), np.zeros(1, np.int64)
    )
    paths.sum_arcs(np.zeros((1, 2)), 1, layers, np.zeros((2, 1)))
    paths.look_up(np.zeros((1, 2, 1)), 1, layers, np.zeros((1, 2, 1)))
    balances.balance(None, np.zeros((1, 1)), np.zeros(1), np.zeros((1, 1)), np.zeros((2, 1)))
