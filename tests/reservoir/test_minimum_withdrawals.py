"""`withdrawal.min`, against the equations, linear programming and the same water as a loss."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from openpyxl import load_workbook
from scipy.optimize import linprog

from framework import InfeasibleError, InputError, solve
from framework_reservoir import StorageArcGraph, make_problem, simulate
from framework_reservoir.model._repair import to_schedules
from framework_reservoir.model._schedule import share_outflow
from framework_reservoir.objectives._base import release_range
from tests.reservoir import oracle
from tests.reservoir.random_problems import real_problem, with_minimums
from tests.reservoir.test_real_physics import (
    GRAPHS,
    agrees_with_the_equations,
    lake,
    objective_of,
    score,
)

INFLOW = [30, 42, 25, 9, 3, 1, 0, 2, 6, 14, 22, 35]
TOWN = [4, 4, 5, 6, 8, 9, 9, 8, 6, 5, 4, 4]


def drawn(seed, **choices):
    """The first random problem from this seed on that has a minimum, and a feasible schedule."""
    for own in range(100 * seed, 100 * seed + 100):
        problem, known = real_problem(own, **choices)
        problem = with_minimums(problem, known, own)
        if any(use.least.any() for _, use in problem.withdrawals):
            return problem, known
    raise AssertionError("no problem has a minimum")


def station(**keys):
    table = {
        "inflow": INFLOW,
        "storage": {"dead": 10, "max": 70, "initial": 30, "final_min": 30},
        "spill": True,
        "elevation": {"polynomial": [100, 0.5]},
        "plant": {"capacity_mw": 3, "efficiency": 0.9, "tailwater_m": 80},
    }
    return make_problem(unit="MCM", start="2021-01", objective="energy", reservoir=table | keys)


def river(least):
    """A weir's town can be served only if the dam above, which gains nothing by it, lets go."""
    dam = {"name": "Dam", "releases_into": "Weir", "inflow": INFLOW, "spill": True}
    dam |= {"storage": {"max": 70, "initial": 30}, "benefit": [*range(12, 0, -1)]}
    dam["withdrawal"] = {"name": "farms", "demand": 6, "min": 2, "returns": 0.5}
    weir = {"name": "Weir", "withdrawal": {"name": "town", "min": least}}
    weir |= {"inflow": 1, "release": {"min": 2}}
    return make_problem(unit="MCM", objective="benefit", reservoir=[dam, weir])


def best_benefit(least):
    """Of `river`, or None. The variables are the dam's releases, spills and withdrawals."""
    one, sums, stored = np.eye(12), np.tile(np.tri(12), 3), 30 + np.cumsum(INFLOW)
    answer = linprog(
        np.append(-np.arange(12, 0, -1), np.zeros(24)),
        np.vstack([sums, -sums, -np.hstack([one, one, one / 2])]),
        np.concatenate([stored, 70 - stored, -1 - np.resize(least, 12)]),
        bounds=[(0, None)] * 24 + [(2, 6)] * 12,
    )
    return answer.fun if answer.success else None


@pytest.mark.parametrize("seed", range(20))
def test_a_schedule_is_feasible_only_if_it_delivers_every_minimum(seed):
    problem, known = drawn(seed, periods=4)
    objective, rng = objective_of(problem), np.random.default_rng(seed)
    problem.diagnose(objective)
    for cut in (0, *rng.uniform(0, 0.5, 8)):
        delivered = known.withdrawal.copy()
        delivered.flat[rng.integers(delivered.size)] *= 1 - cut
        schedule = simulate(problem, known.release, known.spill, known.storage[:, 0], delivered)
        faults = oracle.faults(problem, problem.objective, schedule)
        assert (score(problem, objective, schedule)[1] > 0) == bool(faults)


@pytest.mark.parametrize("seed", range(20))
def test_repair_delivers_the_minimums_of_one_lake_whatever_the_targets(seed):
    problem, _ = drawn(seed, reservoirs=1, objective="water-supply")
    problem = replace(problem, reservoirs=(replace(problem.reservoirs[0], outlet=None),))
    graph = StorageArcGraph()
    graph.bind(problem, objective_of(problem))
    shares = np.random.default_rng(seed).random((20, *graph.low.shape))
    least, useful = release_range(problem, graph.objective)
    storages, releases = shares * graph.high, shares * graph.high
    releases[:, 0, 1:] = least + shares[:, 0, 1:] * (useful - least)
    for targets, own in ((storages, useful), (releases, None)):
        batch = to_schedules(problem, targets, own, least)
        assert [oracle.faults(problem, "water-supply", batch[k]) for k in range(20)] == [[]] * 20


@pytest.mark.parametrize("seed", range(12))
def test_ipopt_delivers_the_minimums_and_no_schedule_beats_its_proof(seed):
    problem, known = drawn(seed, curves=seed % 2 == 0)
    result = solve(problem, solver="ipopt", reference=False)
    rival = solve(problem, solver="dddp", start=known, evaluations=100, reference=False)
    if not result.feasible:  # a local method may fail on an outlet, with or without minimums
        plain, _ = real_problem(int(problem.name.removeprefix("random-")), curves=seed % 2 == 0)
        assert not solve(plain, solver="ipopt", reference=False).feasible
    for own in (result, rival):
        agrees_with_the_equations(problem, own)
    least = {"proven optimum": result.cost, "bound from a relaxation": result.bound}
    assert rival.cost >= least.get(result.status, -np.inf) - 1e-6 * max(abs(rival.cost), 1)


@pytest.mark.parametrize(
    ("solver", "graph", "within"),
    [
        *[("ipopt", None, 1e-6), (None, None, 1e-3), ("dddp", None, 1e-3), ("dp", None, 0.02)],
        *[(solver, None, 0.1) for solver in ("ga", "hbmo")],
        *[("mmas", graph, 0.1) for graph in GRAPHS],
    ],
)
@pytest.mark.parametrize("use", [{"min": TOWN}, {"min": TOWN, "demand": 12}])
def test_under_energy_a_minimum_costs_what_the_same_loss_does(solver, graph, within, use):
    # The town draws in every month, so the dead storage is a plain limit.
    storage = {"min": 10, "max": 70, "initial": 30, "final_min": 30}
    expected = solve(station(loss=TOWN, storage=storage), solver="ipopt", reference=False).cost
    problem = station(withdrawal=use)
    result = solve(
        problem, solver=solver, graph=graph, evaluations=60_000 if graph else 8000, reference=False
    )
    assert result.feasible and oracle.faults(problem, "energy", result.solution) == []
    assert -1e-6 <= 1 - result.cost / expected <= within


@pytest.mark.parametrize("solver", ["ipopt", "dp", "dddp", None])
def test_a_minimum_comes_before_a_greater_weight(solver):
    # By their margins alone, the town would get 9 and the farms 8.
    uses = [{"demand": 10, "weight": 3}, {"demand": 20, "min": 12}]
    problem = lake(4, inflow=17, withdrawal=uses, storage={"max": 1, "initial": 0})
    levels = {"levels": 19} if solver == "dp" else {}  # so that its grid of totals has 17
    result = solve(problem, solver=solver, parameters=levels, evaluations=4000, reference=False)
    assert result.cost == pytest.approx(4 * (3 * 0.5**2 + 0.4**2), rel=1e-4)


@pytest.mark.parametrize("solver", ["ipopt", "dddp", None])
def test_a_dam_lets_go_what_a_weir_below_must_deliver(solver):
    result = solve(problem := river(TOWN), solver=solver, evaluations=8000, reference=False)
    assert oracle.faults(problem, "benefit", result.solution) == []
    assert result.cost == pytest.approx(best_benefit(TOWN), rel=1e-3)


def test_sdp_and_foresight_keep_water_for_a_minimum():
    inflow = np.tile(INFLOW, 15) * np.random.default_rng(0).lognormal(0, 0.25, 180)
    table = {"inflow": inflow, "storage": {"max": 70, "initial": 50}, "spill": True}
    uses = [{"demand": 10, "weight": 9}, {"demand": 10, "min": 6}]
    keys = {"unit": "MCM", "start": "2001-01", "reservoir": table | {"withdrawal": uses}}
    grid = {"levels": 21, "targets": 21, "scores": 9}
    result = solve(make_problem(**keys, policy={}), solver="sdp", parameters=grid)
    assert result.feasible and result.solution.withdrawal[1].min() == pytest.approx(6)
    training = make_problem(**keys, periods=108)
    foresight = solve(training, solver="ipopt", reference=False)
    assert oracle.faults(training, "water-supply", foresight.solution) == []
    assert result.reference.cost == pytest.approx(foresight.cost)


def test_short_water_goes_to_the_river_then_to_all_minimums_alike_and_then_to_the_rest():
    uses = [{"demand": 10, "min": 2, "weight": 9}, {"demand": 8, "min": 6}, {"demand": 10}]
    (reservoir,) = lake(4, inflow=0, withdrawal=uses, release={"min": 1}, spill=True).reservoirs
    outflow, wanted = np.array([0.5, 5, 19, 40]), [use.demand for use in reservoir.withdrawals]
    flows = share_outflow(reservoir, outflow, outflow, outflow, np.inf, wanted)
    assert np.transpose(flows.withdrawn).tolist() == [[0, 0, 0], [1, 3, 0], [6, 7, 5], [10, 8, 10]]
    assert flows.release.tolist() == [0.5, 1, 1, 12]


def test_an_impossible_minimum_is_named_with_its_first_period():
    keys = {"inflow": [0] * 4, "withdrawal": {"name": "town", "demand": 30, "min": 15}}
    with pytest.raises(InfeasibleError, match=r"period 4, .*at most -10\. .*withdrawal 'town'\."):
        solve(lake(**keys))
    with pytest.raises(InfeasibleError, match=r"period 2, .*dead storage, 30 MCM.*'town'"):
        solve(lake(**keys, storage={"dead": 30, "max": 100, "initial": 50}))


@pytest.mark.parametrize("least", [10, 12, 12.9, 13.1, 14, 20])
def test_a_network_is_called_impossible_exactly_when_it_is(least):
    if best_benefit(least) is not None:
        assert solve(river(least), evaluations=3000, reference=False).feasible
        return
    with pytest.raises(InfeasibleError, match="min of the withdrawal 'farms'"):
        solve(river(least), evaluations=300, reference=False)


def test_a_start_that_misses_a_minimum_is_mended():
    start = solve(station(withdrawal={"demand": 12}), solver="ipopt", reference=False).solution
    problem = station(withdrawal={"demand": 12, "min": TOWN})
    assert oracle.faults(problem, "energy", start)
    for solver in (None, "ipopt", "ga"):
        result = solve(problem, solver=solver, start=start, evaluations=1000, reference=False)
        assert oracle.faults(problem, "energy", result.solution) == []


def test_a_missed_minimum_is_a_named_limit_with_the_usual_violation():
    use = {"name": "town", "demand": 5, "min": [0, 3]}
    problem = lake(inflow=[5, 5], withdrawal=use, release={"max": 8})
    schedule, objective = simulate(problem, [1, 1], withdrawal=[1, 1]), objective_of(problem)
    assert score(problem, objective, schedule)[1] == pytest.approx(2 / 8 + 0.01)
    notes = " ".join(problem.with_result(schedule, objective).notes())
    assert "breaks the minimum of the withdrawal 'town' at Reservoir 1 in period 2" in notes


def test_a_minimum_is_read_like_any_series(tmp_path):
    (file := tmp_path / "town.csv").write_text("date,town (m3/s)\n2021-01,1\n2021-02,2\n")
    problem = lake(inflow=9, withdrawal=[{"demand": 9, "min": {"file": file}}, {"min": 2}])
    (_, town), (_, fixed) = problem.withdrawals
    assert town.minimum == pytest.approx([31 * 0.0864, 2 * 28 * 0.0864])
    assert fixed.demand.tolist() == fixed.minimum.tolist() == [2, 2]
    first, second = problem.describe()["reservoirs"][0]["withdrawals"]
    assert "town.csv" in first["min"]["read from"]
    assert (second["demand"], second["min"]) == ("the same as min", 2)


@pytest.mark.parametrize(
    ("use", "message"),
    [
        ({"demand": 4, "min": [4, 5]}, "'town' min is above its demand in period 2: 5 against 4"),
        ({"demand": 4, "min": [4, -1]}, "'town' min: it cannot be negative, and is -1 in period 2"),
        ({}, "demand is required, or else min"),
    ],
)
def test_a_minimum_that_makes_no_sense_is_refused(use, message):
    with pytest.raises(InputError, match=message):
        lake(inflow=[5, 5], withdrawal={"name": "town", **use})


def test_a_minimum_may_equal_the_demand_in_another_unit():
    for litres in range(1, 30):
        least, most = {"value": litres, "unit": "l/s"}, {"value": litres / 1000, "unit": "m3/s"}
        ((_, use),) = station(withdrawal={"demand": most, "min": least}).withdrawals
        assert (use.minimum == use.demand).all()


def test_a_withdrawal_with_only_a_minimum_does_not_choose_the_objective():
    assert lake(inflow=[5, 5], benefit=1, withdrawal={"min": 1}).objective == "benefit"
    assert lake(inflow=[5, 5], benefit=1, withdrawal={"demand": 1}).objective == "water-supply"


def test_results_show_the_minimum(tmp_path):
    problem = station(withdrawal={"name": "town", "demand": 12, "min": TOWN})
    result = solve(problem, solver="ipopt", reference=False)
    assert "so they may get only their minimums" in " ".join(result.to_json()["notes"])
    result.save(tmp_path)
    columns = (
        c
        for sheet in load_workbook(tmp_path / "schedule.xlsx")
        for c in sheet.iter_cols(values_only=True)
    )
    assert ("withdrawal 'town' min (MCM)", *TOWN) in columns
    problem.plot(result.solution, figure := Figure())
    (panel,) = (axes for axes in figure.axes if axes.get_ylabel().startswith("town"))
    (limit,) = (line for line in panel.patches if line.get_label() == "Limits")
    assert limit.get_data().values.tolist() == TOWN
    fixed = solve(station(withdrawal={"min": TOWN}), solver="ipopt", reference=False)
    assert "no value" not in " ".join(fixed.to_json()["notes"])
