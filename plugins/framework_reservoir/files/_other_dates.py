"""A problem in periods that its record need not have, such as next year's."""

from dataclasses import replace
from datetime import date

import numpy as np

from framework_reservoir.files._periods import periods_from
from framework_reservoir.policies._record import Part, with_peaks
from framework_reservoir.policies._seasons import seasons_of

BORROWED = (
    "Outside the record, the demands, losses and limits are those of the same season in the "
    "nearest recorded year."
)


def periods_like(record: Part, start: date | str | int, count: int) -> tuple[Part, bool]:
    """Some periods from a date on, and whether any lies outside the record.

    `start` may also be the number of a period, from 0. The greatest demands stay the record's.
    """
    record, system = record._replace(system=with_peaks(record.system)), record.system
    if not system.labels:
        assert isinstance(start, int)
        source = start + np.arange(count)
        if outside := bool(source[-1] >= system.periods):
            year = record.periods_in_year()
            source -= year * np.maximum((source - system.periods) // year + 1, 0)
        return record.take(source), outside
    first = system.labels[start] if isinstance(start, int) else start
    labels, days = periods_from(first, count, system)
    dated = replace(record.take(np.zeros(count, np.int64)).system, labels=labels, days=days)
    seasons, recorded = seasons_of(dated), {label: t for t, label in enumerate(system.labels)}
    source = np.array([recorded.get(label, -1) for label in labels])
    if outside := bool((source < 0).any()):
        record.periods_in_year()  # which refuses a record that lacks some seasons
    for phase, length in {*zip(seasons.phase[source < 0], days[source < 0], strict=True)}:
        # Series are volumes, so a February must come from one of the same length.
        alike = record.seasons.at(phase)
        alike = same if len(same := alike[system.days[alike] == length]) else alike
        for t in np.flatnonzero((source < 0) & (seasons.phase == phase) & (days == length)):
            source[t] = alike[0 if labels[t] < system.labels[0] else -1]
    taken = record.take(source)
    dated = replace(taken.system, labels=labels, days=days)
    return taken._replace(system=dated, seasons=seasons), outside
