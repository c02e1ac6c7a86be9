"""Synthetic inflows keep the statistics of a known process, whatever its flows."""

import numpy as np
import pytest
from scipy import stats

from framework import InputError, solve
from framework_reservoir import make_problem
from framework_reservoir.policies._record import under_a_policy
from framework_reservoir.policies._synthetic import InflowModel
from tests.reservoir.policies.rivers import COARSE, PER_YEAR, dam, river


def generated(inflows, years=3000, step="month"):
    lakes = [{"inflow": own, "demand": 1, "storage": {"max": 9, "initial": 9}} for own in inflows]
    part = under_a_policy(make_problem(unit="MCM", start="1901-01", step=step, reservoir=lakes))
    made = InflowModel(part).generate(years, np.random.default_rng(1))
    assert made.years == years
    return np.array([reservoir.inflow for reservoir in made.system.reservoirs])


def standardised(flows):
    logs = np.log(flows).reshape(-1, 12)
    return ((logs - logs.mean(axis=0)) / logs.std(axis=0)).ravel()


def correlation(x, y):
    return np.corrcoef(x, y)[0, 1]


def test_the_moments_and_the_persistence_of_each_month_are_kept():
    record = river(300, persistence=0.7)
    (made,) = generated([record])
    for statistic in (np.mean, np.std):
        own, theirs = (statistic(x.reshape(-1, 12), axis=0) for x in (made, record))
        assert own == pytest.approx(theirs, rel=0.05)
    scores = standardised(made)
    lags = [correlation(scores[lag:], scores[:-lag]) for lag in (1, 2, 4)]
    assert lags == pytest.approx([0.7, 0.7**2, 0.7**4], abs=0.04)
    assert 0 < made.min() < record.min()


def test_droughts_last_from_year_to_year_where_the_record_has_that():
    slow = np.exp(0.5 * standardised(river(300, 2, persistence=0.98)))
    record = river(300, persistence=0.2) * slow
    (made,) = generated([record])
    years = [np.log(x).reshape(-1, 12).mean(axis=1) for x in (made, record)]
    own, theirs = (correlation(x[1:], x[:-1]) for x in years)
    # A model with last month alone would give about 0.1.
    assert theirs > 0.6 and own == pytest.approx(theirs, abs=0.2)


@pytest.mark.parametrize("shared", [0.0, 0.6, 1.0])
def test_the_correlation_between_sites_is_kept(shared):
    first, other = river(200, 1), river(200, 2)
    second = np.exp(shared * standardised(first) + np.sqrt(1 - shared**2) * standardised(other))
    made = generated([first, second, 0 * first])
    assert correlation(*map(standardised, made[:2])) == pytest.approx(shared, abs=0.05)
    assert not made[2].any()


def test_sites_that_share_only_their_slow_swings_keep_their_correlation():
    slow = standardised(river(60, persistence=0.95))
    record = np.exp(slow + 0.5 * np.random.default_rng(2).standard_normal((3, len(slow))))
    made = generated(record)
    own, theirs = (np.corrcoef([*map(standardised, x)]) for x in (made, record))
    assert own == pytest.approx(theirs, abs=0.05)
    own, theirs = (correlation(x[1:], x[:-1]) for x in map(standardised, (made[0], record[0])))
    assert own == pytest.approx(theirs, abs=0.1)


@pytest.mark.parametrize("step", PER_YEAR)
@pytest.mark.parametrize("kind", ["zero", "negative"])
def test_dry_and_losing_rivers_keep_their_share_of_such_periods(kind, step):
    record = river(30, per_year=PER_YEAR[step])
    record = record - np.quantile(record, 0.35)
    record = record.clip(0) if kind == "zero" else record
    (made,) = generated([record], 300, step)
    assert np.isfinite(made).all() and (kind == "negative" or made.min() == 0)
    assert (made <= 0).mean() == pytest.approx(0.35, abs=0.05)
    assert made.mean() == pytest.approx(record.mean(), rel=0.05)


def test_days_keep_their_pattern_within_the_month():
    record = river(30, per_year=365) * np.random.default_rng(1).lognormal(0, 0.5, 30 * 365)
    (made,) = generated([record], 150, "day")
    own, theirs = (stats.spearmanr(x[1:], x[:-1])[0] for x in (made, record))
    assert own == pytest.approx(theirs, abs=0.05)


@pytest.mark.parametrize("choice", [{}, {"solver": "sdp", "parameters": COARSE}])
def test_a_river_that_is_dry_for_months_gets_a_rule(choice):
    inflow = river(20) - 30
    inflow[6::12] = 0.0
    inflow[7::12] = inflow[7::12].clip(max=0)
    problem = dam(inflow=inflow, demand=60, policy={"synthetic_years": 100})
    test = solve(problem, **choice, evaluations=2000, reference=False).test
    assert test["foresight"] < test["cost"] < test["standard_policy"]


def test_synthetic_years_guard_against_overfitting():
    def tested(years, seed):
        policy = {"form": "hedging", "train_periods": 120, "synthetic_years": years}
        result = solve(dam(200, seed, policy=policy), evaluations=3000, reference=False)
        return result.cost, result._shown._report.held_out.own.cost

    (fit, test), (guarded_fit, guarded_test) = (
        np.sum([tested(years, seed) for seed in (1, 2, 3)], axis=0) for years in (0, 300)
    )
    assert fit < guarded_fit and guarded_test < test


def test_the_range_of_reliability_is_that_of_records_from_the_true_process():
    report = solve(dam(100), form="standard", reference=False)._shown._report
    # The standard policy at that dam, on 40 rivers at once. It wants 1,000 a year for 60 years.
    storage, truth = 300.0, 0.0
    for inflow in np.transpose([river(60, seed) for seed in range(2, 42)]):
        release = np.minimum(storage + inflow - 40, 1000 / 12)
        storage, truth = np.minimum(storage + inflow - release, 640), truth + release / 60_000
    low, _, high = report._ranges["Volume reliability"]
    assert high - low == pytest.approx(np.ptp(np.percentile(truth, [5, 95])), rel=0.5)
    assert low < report.indicators()["Rule (training)"]["Volume reliability"] < high


def test_too_few_years_for_a_model_are_refused():
    with pytest.raises(InputError, match="need 5 years of training periods, and there are 3"):
        solve(dam(5, policy={"synthetic_years": 100}))
