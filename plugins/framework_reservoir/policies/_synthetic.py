"""Synthetic inflows, from a periodic autoregressive model of each month's normal scores.

Each site's flows in a calendar month are turned into normal scores by their ranks, so zero and
negative flows need no special case. A month's score is regressed on the last month's and on the
mean of the last twelve, which carries droughts from one year to the next. The sites share their
random numbers in such a way that the residuals keep their covariance, and each month's scores are
then given the recorded covariance. Periods that are shorter than a month
take their pattern from a recorded month of about the same flow (the method of fragments).
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from framework import Floats, Indices, InputError
from framework.toolkit import check_limit, count
from framework_reservoir.policies._record import Part, with_peaks
from framework_reservoir.policies._seasons import MONTHS
from framework_reservoir.policies._settings import LEAST_MODEL_YEARS

MAX_SYNTHETIC_PERIODS = 5_000_000
_YEARS_FOR_MEMORY = 20  # with fewer, the mean of the last twelve months would fit mere noise
_MOST_PERSISTENCE = 0.98  # of the mean of the last twelve months, so that the process is stable
_WARM_UP = 5 * MONTHS
_BATCH_MONTHS, _LEAST_BATCH = 60_000, 50
_NEIGHBOURS = 5  # recorded months, of which one lends its pattern


class InflowModel:
    """A model of the inflows to all reservoirs, fitted to one part of a record."""

    def __init__(self, part: Part) -> None:
        if part.years < LEAST_MODEL_YEARS:
            raise InputError(
                f"Synthetic inflows need {LEAST_MODEL_YEARS} years of training periods, and there "
                f"{'is' if part.years == 1 else 'are'} {count(part.years, 'whole year')}. Set "
                "synthetic_years to 0."
            )
        self._part = part
        self._inflow = np.array([reservoir.inflow for reservoir in part.system.reservoirs])
        self._firsts, self._sizes, self._months, self._flows = by_month(self._inflow, part)
        scores = np.empty_like(self._flows)
        for month in range(MONTHS):
            rows = self._months == month
            scores[rows] = np.apply_along_axis(_normal_scores, 0, self._flows[rows])
        self._recorded = scores
        past = np.vstack([np.zeros((MONTHS, scores.shape[1])), scores[:-1]])
        year = np.lib.stride_tricks.sliding_window_view(past, MONTHS, axis=0).mean(axis=-1)
        if part.years < _YEARS_FOR_MEMORY:
            year *= 0
        predictors = np.stack([past[MONTHS - 1 :], year], axis=-1)
        self._slopes, self._residuals = np.zeros((MONTHS, scores.shape[1], 2)), []
        for month in range(MONTHS):
            rows = np.flatnonzero(self._months == month)
            rows = rows[rows > 0]
            x, y = predictors[rows], scores[rows]
            for site in range(scores.shape[1]):
                self._slopes[month, site] = np.linalg.lstsq(x[:, site], y[:, site], rcond=1e-6)[0]
            self._slopes[month] = self._slopes[month].clip(-_MOST_PERSISTENCE, _MOST_PERSISTENCE)
            self._residuals.append((y - (x * self._slopes[month]).sum(axis=-1)) / np.sqrt(len(y)))

    def generate(self, years: int, rng: np.random.Generator) -> Part:
        """Synthetic years, in which every other series repeats that of the record's whole years."""
        part, starts = self._part, self._part.seasons.year_starts()
        cycles, rest = divmod(years, part.years)
        periods = int(cycles * starts[-1] + starts[rest])
        size, advice = periods * len(self._inflow), "Use fewer synthetic_years."
        check_limit("synthetic periods times reservoirs", size, MAX_SYNTHETIC_PERIODS, advice)
        whole = part._replace(system=with_peaks(part.system)).take(np.arange(periods) % starts[-1])
        firsts, sizes = _runs(whole.seasons.months)
        months = whole.seasons.months[firsts]
        flows = self._flows_of(self._scores(months, rng), months)
        if self._sizes.max() > 1:
            return whole.with_inflows(self._in_periods(flows, months, sizes, rng))
        return whole.with_inflows(np.ascontiguousarray(flows.T))

    def traces(self, rng: np.random.Generator) -> Iterator[Floats]:
        """Endless synthetic inflows for the part's own periods, by reservoir and period."""
        firsts, sizes = _runs(self._part.seasons.months)
        months = self._part.seasons.months[firsts]
        # The batch as a whole gets the record's distribution, and so each trace keeps its own luck.
        count = max(_BATCH_MONTHS // len(months), _LEAST_BATCH)
        while True:
            flows = self._flows_of(self._scores(months, rng, count), np.tile(months, count))
            for own in np.split(flows, count):
                is_short = self._sizes.max() > 1
                yield self._in_periods(own, months, sizes, rng) if is_short else own.T.copy()

    def _scores(self, months: Indices, rng: np.random.Generator, traces: int = 1) -> Floats:
        """By month and site, with one trace after another. They are drawn side by side."""
        sites = self._flows.shape[1]
        months = np.append((months[0] + np.arange(-_WARM_UP, 0)) % MONTHS, months)
        scores = np.zeros((MONTHS + len(months), traces * sites))
        for month, residuals in enumerate(self._residuals):
            rows = MONTHS + np.flatnonzero(months == month)
            # A normal mixture of the recorded residuals has their covariance, even a singular one.
            mixture = rng.standard_normal((len(rows) * traces, len(residuals))) @ residuals
            scores[rows] = mixture.reshape(len(rows), -1)
        weights = np.repeat(self._slopes[:, None, :, 1], MONTHS, axis=1) / MONTHS
        weights[:, -1] += self._slopes[:, :, 0]
        weights = np.tile(weights, traces)
        for t, month in enumerate(months.tolist()):
            scores[t + MONTHS] += (weights[month] * scores[t : t + MONTHS]).sum(axis=0)
        return np.vstack(np.hsplit(scores[MONTHS + _WARM_UP :], traces))

    def _flows_of(self, scores: Floats, months: Indices) -> Floats:
        flows = np.empty_like(scores)
        for month in range(MONTHS):
            if (rows := months == month).sum() >= _YEARS_FOR_MEMORY:
                scores[rows] = _correlated(scores[rows], self._recorded[self._months == month])
        for month, site in np.ndindex(MONTHS, scores.shape[1]):
            own = scores[months == month, site]
            # A long sample is given the record's distribution exactly, which also lessens noise.
            if len(own) >= _YEARS_FOR_MEMORY:
                own = _normal_scores(own)
            recorded = np.sort(self._flows[self._months == month, site])
            flows[months == month, site] = _quantiles(recorded, own)
        return flows

    def _in_periods(
        self, flows: Floats, months: Indices, sizes: Indices, rng: np.random.Generator
    ) -> Floats:
        """All sites take their pattern from one recorded month, so their floods come together."""
        lender = np.empty(len(months), np.int64)
        for month in range(MONTHS):
            rows, recorded = months == month, np.flatnonzero(self._months == month)
            apart = np.abs(flows[rows].sum(axis=1)[:, None] - self._flows[recorded].sum(axis=1))
            ranks = rng.integers(min(_NEIGHBOURS, len(recorded)), size=len(apart))
            lender[rows] = recorded[apart.argsort(axis=1)[np.arange(len(apart)), ranks]]
        month_of, firsts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
        place = (np.arange(len(month_of)) - firsts[month_of] + 0.5) / sizes[month_of]
        lent = self._firsts[lender][month_of] + (place * self._sizes[lender][month_of]).astype(int)
        pattern = self._inflow[:, lent]
        mean, wanted = np.add.reduceat(pattern, firsts, axis=1) / sizes, flows.T
        # A pattern with negative flows cannot be scaled, so it is moved.
        scales = (np.minimum.reduceat(pattern, firsts, axis=1) >= 0) & (mean > 0) & (wanted >= 0)
        factor = np.where(scales, wanted / np.where(scales, mean, 1.0), 1.0)
        offset = np.where(scales, 0.0, wanted - mean)
        return np.asarray(pattern * factor[:, month_of] + offset[:, month_of])


def by_month(inflow: Floats, part: Part) -> tuple[Indices, Indices, Indices, Floats]:
    """Each whole month's first period, its periods, its place in the year and its mean flows."""
    firsts, sizes = _runs(part.seasons.months)
    flows = (np.add.reduceat(inflow, firsts, axis=1) / sizes).T
    whole = np.ones(len(sizes), bool)
    whole[[0, -1]] = sizes[[0, -1]] >= 0.75 * np.median(sizes)
    return firsts[whole], sizes[whole], part.seasons.months[firsts[whole]], flows[whole]


def _correlated(scores: Floats, recorded: Floats) -> Floats:
    """The nearest scores that have the recorded covariance between sites.

    The residuals alone lose most of it where sites share slow swings and differ in quick ones.
    """
    # The orthogonal Procrustes solution, which also serves where a covariance is singular.
    _, sizes, axes = np.linalg.svd(recorded / np.sqrt(len(recorded)), full_matrices=False)
    root = sizes[:, None] * axes
    left, _, right = np.linalg.svd((scores - scores.mean(axis=0)) @ root.T, full_matrices=False)
    return np.asarray(np.sqrt(len(scores)) * left @ right @ root)


def _runs(months: Indices) -> tuple[Indices, Indices]:
    firsts = np.flatnonzero(np.diff(months, prepend=-1))
    return firsts, np.diff(firsts, append=len(months))


def mean_ranks(values: Floats) -> Floats:
    """From 1. Ties share their mean. SciPy's `rankdata` takes far longer on so few values."""
    ranked = np.sort(values)
    return (ranked.searchsorted(values, "left") + ranked.searchsorted(values, "right") + 1) / 2


def _normal_scores(values: Floats) -> Floats:
    """At Blom's plotting positions."""
    scores: Floats = ndtri((mean_ranks(values) - 0.375) / (len(values) + 0.25))
    return np.asarray(scores - scores.mean())


def _quantiles(recorded: Floats, scores: Floats) -> Floats:
    """The flows at normal scores, from sorted ones. Each tail goes on as its quarter has gone."""
    knots = _normal_scores(np.arange(len(recorded), dtype=float))
    quarter = max(len(recorded) // 4, 1)
    flows: Floats = np.interp(scores, knots, recorded)
    beyond = np.maximum(np.abs(scores) - knots[-1], 0.0) / (knots[quarter] - knots[0])
    flows += (scores > 0) * beyond * (recorded[-1] - recorded[-1 - quarter])
    least, next_least, below = recorded[0], recorded[quarter], (scores < 0) * beyond
    if least > 0:  # so a river that has never been dry or losing does not become so
        return np.asarray(flows * (least / next_least) ** below)
    return np.asarray(flows - below * (next_least - least)) if least < 0 else flows
