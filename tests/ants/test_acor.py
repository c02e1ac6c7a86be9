"""ACO_R against its equations, and the default solver against known optima."""

import itertools
from contextlib import contextmanager

import numpy as np
import pytest
from scipy import stats

from framework import (
    Categorical,
    FunctionProblem,
    Integer,
    Ordinal,
    Plan,
    PluginError,
    minimize,
)
from framework.components._component import within
from framework_ants import AdaptiveContinuousACO, Archive, ContinuousACO
from tests.benchmarks.functions import PUBLISHED, to_target


@contextmanager
def prepared(points, variables, **parameters):
    """A solver in a run, and an archive of the points in their order."""
    search = Plan(FunctionProblem(lambda x: 0, variables)).new_search(seed=1)
    solver = ContinuousACO(**parameters)
    with within(search):
        solver._first_archive(2)
        yield solver, Archive.of(search, np.array(points, dtype=float))


def test_guides_are_drawn_by_the_gaussian_of_their_rank():
    with prepared(np.arange(10)[:, None], [(0, 10)], q=0.3) as (solver, archive):
        counts = np.bincount(solver.choose_guides(archive, 20_000))
    weights = np.exp(-(np.arange(10) ** 2) / (2 * 0.3**2 * 10**2))
    assert stats.chisquare(counts, 20_000 * weights / weights.sum()).pvalue > 1e-3


def step_as_published(offsets, xi, rng):
    """One ant's step from its guide, straight from the description."""
    step, left = 0, offsets.copy()
    for _ in range(offsets.shape[1]):
        weights = np.linalg.norm(left, axis=1) ** 4
        axis = left[rng.choice(len(left), p=weights / weights.sum())]
        axis = axis / np.linalg.norm(axis)
        step = step + axis * rng.normal(0, xi * np.abs(offsets @ axis).mean())
        left = left - np.outer(left @ axis, axis)
    return step


def test_ants_are_distributed_as_published():
    rng = np.random.default_rng(1)
    points = rng.normal(size=(8, 3)) @ [[3, 3, 3], [1, -1, 0], [0, 0, 0.2]]
    with prepared(points, [(-50, 50)] * 3) as (solver, archive):
        steps = solver.sample(archive, np.full(20_000, 2)) - points[2]
    others = np.delete(points, 2, axis=0) - points[2]
    expected = np.array([step_as_published(others, 0.85, rng) for _ in range(4000)])
    for direction in ([1, 1, 1], [1, -1, 0], [1, 1, -2]):
        assert stats.ks_2samp(steps @ direction, expected @ direction).pvalue > 1e-3


def test_without_axes_of_its_own_each_variable_is_a_normal():
    points = [[0, 0], [1, 10], [-3, -30]]
    with prepared(points, [(-50, 50), (-99, 99)], axes=0, xi=0.5) as (solver, archive):
        steps = solver.sample(archive, np.zeros(5000, dtype=int))
    for column, deviation in zip(steps.T, (0.5 * 2, 0.5 * 20), strict=True):
        assert stats.kstest(column / deviation, "norm").pvalue > 1e-3
    assert abs(np.corrcoef(steps.T)[0, 1]) < 0.05


def test_discrete_variables_follow_the_documented_chances():
    variables = [Categorical([0, 1, 2]), Integer(0, 9), (0, 1), (0, 1)]
    with prepared([[0, 5, 0, 0]] + [[1, 5, 0, 0]] * 3, variables) as (solver, archive):
        points = solver.sample(archive, np.zeros(20_000, dtype=int)).round().astype(int)
    kept = np.array([0.7 + 0.3 / 4, 0.3 * 3 / 4, 0])
    categories, steps = 0.75 * kept + 0.25 / 3, np.array([0.125, 0.75, 0.125])
    assert stats.chisquare(np.bincount(points[:, 0]), 20_000 * categories).pvalue > 1e-3
    assert stats.chisquare(np.bincount(points[:, 1])[4:], 20_000 * steps).pvalue > 1e-3


@pytest.mark.parametrize("name", ["Sphere", "Rotated ellipsoid", "Tablet"])
def test_the_median_evaluations_are_those_of_an_independent_implementation(name):
    median = np.median([to_target(name, seed) for seed in range(1, 6)])
    assert median == pytest.approx(PUBLISHED[name][2], rel=0.2)


@pytest.mark.parametrize("solver", ["acor", "default"])
def test_the_units_of_a_variable_do_not_matter(solver):
    def run(unit):
        bounds = [(-3 * each, 7 * each) for each in unit]
        return minimize(lambda x: abs(x / unit).sum(), bounds, solver=solver, evaluations=300).cost

    assert run(np.array([2.0**-30, 1, 2.0**40])) == run(np.ones(3))


def test_an_archive_that_is_too_small_to_span_the_space_does_not_hold_the_ants():
    points = np.random.default_rng(1).random((6, 20))
    with prepared(points, [(0, 1)] * 20) as (solver, archive):
        steps = solver.sample(archive, np.zeros(100, dtype=int)) - points[0]
    assert np.linalg.matrix_rank(steps, tol=1e-3) == 20


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_default_finds_the_brute_force_optimum_under_a_limit(seed):
    rng = np.random.default_rng(seed)
    price, weight = rng.random((2, 7, 5))
    choices = np.array(list(itertools.product(range(5), repeat=7)))

    def function(x):
        taken = np.arange(7), x.astype(int)
        return price[taken].sum(axis=1), np.maximum(weight[taken].sum(axis=1) - 2, 0)

    costs, violations = function(choices)
    variables = [Categorical(range(5))] * 4 + [Ordinal(range(5))] * 3
    result = minimize(function, variables, vectorized=True, evaluations=5000)
    assert result.cost == costs[violations == 0].min()


def test_the_default_solves_the_pressure_vessel():
    def vessel(x):
        shell, head, radius, length = x
        cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        shares = 0.0193 * radius / shell, 0.00954 * radius / head, 1_296_000 / volume
        return cost, sum(max(share - 1, 0) for share in shares)

    variables = [Ordinal(np.arange(1, 100) / 16)] * 2 + [(10, 200)] * 2
    costs = [minimize(vessel, variables, seed=seed).cost for seed in (1, 2, 3)]
    assert np.median(costs) == pytest.approx(6059.714335, abs=0.01)  # the optimum, as recalled


def test_restarts_leave_a_basin_that_plain_acor_stays_in():
    def two_basins(x):
        return min(1 + (x - 2) @ (x - 2), (x + 3) @ (x + 3))

    def solved(solver):
        runs = (
            minimize(
                two_basins, [(-5, 5)] * 3, solver=solver, target=0.5, seed=seed, evaluations=8000
            )
            for seed in range(1, 11)
        )
        return sum(run.status == "target reached" for run in runs)

    assert solved("acor") < solved("default") == 10


@pytest.mark.parametrize("base", [ContinuousACO, AdaptiveContinuousACO])
def test_a_variant_is_heeded_and_its_faults_are_named(base):
    def run(**methods):
        solver = type("Mine", (base,), methods)
        return minimize(lambda x: x @ x, [(-3, 7)] * 5, solver=solver, evaluations=1500).cost

    assert run(update_archive=lambda self, archive, ants, guides: archive[:10]) > 100 * run()
    with pytest.raises(PluginError, match=r"mine\.update_archive must return"):
        run(update_archive=lambda *_: None)
    with pytest.raises(PluginError, match=r"mine\.\w+ raised IndexError"):
        run(choose_guides=lambda self, archive, ants: np.full(ants, 999))
    with pytest.raises(PluginError, match="NaN"):
        run(sample=lambda self, archive, guides: archive.points[guides] * np.nan)


def test_recombining_ants_take_each_variable_from_a_guide_of_its_own():
    seen = []

    def flat(x):
        seen.append(x)
        return 0.0

    parameters = {"parents": 1, "archive": 5, "ants": 400, "q": 100, "xi": 1e-9}
    minimize(flat, [(0, 1)] * 2, solver="acor", parameters=parameters, iterations=2)
    members, ants = np.array(seen[:5]), np.array(seen[5:])
    guides = np.abs(ants[:, None] - members).argmin(axis=1)
    assert np.abs(ants - members[guides, [0, 1]]).max() < 1e-7
    assert (guides[:, 0] == guides[:, 1]).mean() == pytest.approx(1 / 5, abs=0.07)


@pytest.mark.parametrize("reflect", [False, True])
def test_mirrored_ants_do_not_gather_on_a_bound(reflect):
    parameters = {"reflect": reflect, "archive": 10, "ants": 20}
    result = minimize(sum, [(1, 2)] * 2, solver="acor", parameters=parameters, iterations=8)
    assert result.cost < 2.05 and (result.cost == 2) != reflect
