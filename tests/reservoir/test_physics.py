import numpy as np
import pandas as pd
import pytest

from framework import InfeasibleError, InputError, Plan, Registry, load_problem, solve
from framework_reservoir import Schedule, make_problem, simulate
from framework_reservoir.objectives._water_supply import performance
from tests.reservoir import oracle
from tests.reservoir.random_problems import any_problem, feasible_problem

GRAPHS = ("release", "storage", "storage-arcs")
REGISTRY = Registry()


def lake(name="Lake", storage=None, release=None, **keys):
    storage = {"min": 0, "max": 100, "initial": 50, **(storage or {})}
    return {"name": name, "storage": storage, "release": {"max": 40, **(release or {})}, **keys}


def problem(*reservoirs, **keys):
    return make_problem(reservoir=list(reservoirs), unit="MCM", **keys)


def test_water_overflows_only_when_full_and_reaches_the_reservoir_below():
    system = problem(
        lake("Lower", inflow=[0, 0, 0], demand=10),
        lake("Upper", inflow=[30, 60, 0], loss=2, spill=True, releases_into="Lower"),
    )
    schedule = simulate(system, [[10, 10, 10], [8, 8, 8]])
    assert schedule.spill.tolist() == [[0, 0, 0], [0, 20, 0]]
    assert schedule.storage.tolist() == [[50, 48, 66, 64], [50, 70, 100, 90]]


def test_evaporation_acts_on_the_mean_area():
    area = {"storage": [0, 100], "area_km2": [0, 20]}
    system = problem(lake(inflow=[10], demand=1, evaporation=500, area=area), periods=1)
    # s = 50 + 10 - 5 - 0.5 m * (10 + 0.2 s) km² / 2
    assert simulate(system, [5]).storage[0, 1] == pytest.approx(52.5 / 1.05, rel=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_the_simulator_and_the_objectives_agree_with_the_equations(seed):
    objective = ("water-supply", "hydropower", "benefit")[seed % 3]
    system, known = feasible_problem(seed, objective=objective)
    schedule = simulate(system, known.release, known.spill, known.storage[:, 0])
    assert oracle.faults(system, objective, schedule) == []
    plan = Plan(system, registry=REGISTRY)
    cost, violation = plan.objective.score(system, system.stack([schedule]))
    assert (cost[0], violation[0]) == (pytest.approx(oracle.cost(system, objective, schedule)), 0)


@pytest.mark.parametrize("seed", range(30))
def test_every_schedule_called_feasible_balances_and_keeps_its_limits(seed):
    system = any_problem(seed)
    options = {"graph": GRAPHS[seed % 3], "solver": (None, "acs")[seed % 2 * (seed % 5 < 3)]}
    try:
        result = solve(system, **options, ants=30, evaluations=1500, reference=False)
    except InfeasibleError:
        assert not feasible_by_lp(system)
        return
    assert result.feasible == (oracle.faults(system, system.objective, result.solution) == [])
    if system.objective != "sustainability" and result.feasible:
        assert result.cost == pytest.approx(oracle.cost(system, system.objective, result.solution))


def feasible_by_lp(system):
    """Whether IPOPT, which knows nothing of the checks beforehand, finds any schedule."""
    unchecked = type("Unchecked", (type(system),), {"check": print, "diagnose": print})
    blind = unchecked(system.reservoirs, system.unit, system.days)
    objective = "hydropower" if system.objective == "hydropower" else "benefit"
    return solve(blind, objective=objective, solver="ipopt", reference=False).feasible


@pytest.mark.parametrize("seed", range(200))
def test_a_feasible_problem_is_never_called_impossible(seed):
    system, known = feasible_problem(seed)
    plan = Plan(system, registry=REGISTRY)
    if seed % 5 == 0:
        system.diagnose(plan.objective)
    assert plan.objective.score(system, system.stack([known]))[1][0] == 0


@pytest.mark.parametrize(
    ("reservoir", "message"),
    [
        (
            lake(inflow=[0, 5000], demand=1, storage={"initial": 100}, release={"max": 1000}),
            r"period 2, .*maximum storage, 100 .*at least 4000.*spill = true",
        ),
        (
            lake(inflow=[5, 5, 5, 5], demand=1, release={"min": 20}),
            r"period 4, .*too little .*minimum storage, 0 .*at most -10",
        ),
        (
            lake(inflow=[5, 5], demand=1, storage={"final": 70}),
            r"period 2, .*final storage, 70 .*at most 60",
        ),
    ],
)
def test_an_impossible_problem_names_the_period_and_the_limit(reservoir, message):
    with pytest.raises(InfeasibleError, match=message):
        solve(problem(reservoir))


def test_a_network_that_is_impossible_only_as_a_whole_is_named_too():
    # Upper could serve any one period, but not all three.
    system = problem(
        lake("Upper", inflow=[0] * 4, releases_into="Lower"),
        lake("Lower", demand=1, storage={"initial": 0}, release={"min": 20}),
    )
    with pytest.raises(InfeasibleError, match=r"in period 3, there is too little water"):
        solve(system, evaluations=200)


def test_an_impossible_problem_file_exits_3(cli, tmp_path):
    (tmp_path / "flood.toml").write_text(
        'kind = "reservoir"\nunit = "MCM"\n[[reservoir]]\nname = "A"\ninflow = [0, 5000]\n'
        "demand = 1\nstorage = { min = 0, max = 9, initial = 9 }\nrelease = { max = 1000 }\n"
    )
    done = cli("run", tmp_path / "flood.toml")
    assert (done.status, done.out) == (3, "")
    assert "period 2" in done.err


def test_water_that_costs_nothing_to_hold_is_held():
    system = problem(lake(inflow=[20, 20, 90], demand=10, spill=True))
    wasteful = simulate(system, [10, 10, 10], spill=[30, 10, 60])
    result = solve(system, start=wasteful, evaluations=1, reference=False)
    assert result.solution.spill.tolist() == [[0, 0, 50]]


def test_spill_that_the_reservoir_below_needs_is_kept():
    system = problem(
        lake("Upper", inflow=[0, 0], spill=True, release={"max": 5}, releases_into="Lower"),
        lake("Lower", demand=20, storage={"initial": 0}),
    )
    wasteful = simulate(system, [[5, 5], [20, 20]], spill=[[40, 0], [0, 0]])
    result = solve(system, start=wasteful, evaluations=1, reference=False)
    assert result.solution.spill.tolist() == [[15, 15], [0, 0]]


@pytest.mark.parametrize(
    "start", [[1, 2], [1, np.nan, 3], "no-such-file.json", Schedule(*np.zeros((3, 2, 3)))]
)
def test_a_warm_start_that_does_not_fit_is_refused(start):
    with pytest.raises(InputError):
        Plan(problem(lake(inflow=[1, 1, 1], demand=1)), start=start)


def test_performance_follows_its_definitions():
    release, demand = np.array([5, 10, 12, 8, 6, 10, 0, 10.0]), np.full(8, 10.0)
    assert performance(release, demand) == pytest.approx((4 / 8, 59 / 80, 3 / 4, 2.1 / 4))
    assert performance(demand, demand) == (1, 1, 1, 0)


def test_labelled_releases_and_storages_are_read_by_their_labels():
    problem = load_problem("four-reservoir")
    names = [reservoir.name for reservoir in problem.reservoirs]
    release, initial = np.random.default_rng(1).random((4, 12)), np.arange(4.0)
    expected = simulate(problem, release, initial=initial).storage
    table, first = pd.DataFrame(release, index=names)[::-1], pd.Series(initial, names)[::-1]
    for given in (table, table.T, dict(table.T)):
        assert np.array_equal(simulate(problem, given, initial=first).storage, expected)
