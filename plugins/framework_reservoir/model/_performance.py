"""Reliability, resilience and vulnerability, after Hashimoto, Stedinger and Loucks (1982)."""

from typing import NamedTuple

import numpy as np

from framework import Floats

MET_WITHIN = 1e-6
"""A period's demand is met when the release falls short by no more than this share of it."""


class Performance(NamedTuple):
    """Shares from 0 to 1, one for each schedule."""

    time_reliability: Floats
    """Periods whose demand is met, of all periods."""
    volume_reliability: Floats
    """Demand that is met, of all demand."""
    resilience: Floats
    """Spells of failure for each failing period: 1 when each is over after a period."""
    vulnerability: Floats
    """The mean share of demand that a failing period lacks."""


def performance(release: Floats, demand: Floats) -> Performance:
    """How well releases meet the demand. The last axis is the period."""
    deficit = np.clip(demand - release, 0.0, demand)
    share = deficit / np.where(demand > 0, demand, 1.0)
    failing = share > MET_WITHIN
    failures = failing.sum(axis=-1)
    spells = failing[..., 0] + (failing[..., 1:] > failing[..., :-1]).sum(axis=-1)
    return Performance(
        1 - failures / len(demand),
        1 - deficit.sum(axis=-1) / (demand.sum() or 1.0),
        np.where(failures > 0, spells / np.maximum(failures, 1), 1.0),
        (share * failing).sum(axis=-1) / np.maximum(failures, 1),
    )


def worst_of_spells(shortfall_share: Floats) -> float:
    """Hashimoto's own vulnerability: the mean of the worst period of each spell of failure."""
    failing = shortfall_share > MET_WITHIN
    firsts = np.flatnonzero(failing & ~np.append(False, failing[:-1]))
    return float(np.maximum.reduceat(shortfall_share, firsts).mean()) if len(firsts) else 0.0
