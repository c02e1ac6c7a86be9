"""Arrays, tables and files as users have them. The optima were found by trying every partition."""

import csv
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import shortest_path

from framework import InfeasibleError, InputError, load_problem, solve
from framework_cvrp import RoutingProblem

FAULTS = Path(__file__).parent / "faults"
POINTS = np.array([(0, 0), (12, 5), (-7, 9), (4, -11), (15, -3), (-9, -6), (3, 14)], float)
DISTANCES = np.hypot(*(POINTS[:, None] - POINTS).T)
DEMANDS, STOPS = [0, 3, 4, 2, 5, 3, 4], ["depot", *"ABCDEF"]
OPTIMUM = pytest.approx(110.1907, abs=1e-4)
TABLE = pd.DataFrame({"name": STOPS, "x": POINTS[:, 0], "y": POINTS[:, 1], "demand": DEMANDS})
BACKWARDS = pd.Series(DEMANDS, STOPS)[::-1]


def cost(problem):
    result = solve(problem, evaluations=500)
    assert result.feasible
    return result.cost


@pytest.fixture
def read(tmp_path):
    def read(text, name="customers.csv", **options):
        (tmp_path / name).write_text(text, "utf-8")
        return load_problem(tmp_path / name, {"kind": "cvrp", "capacity": 9, **options})

    return read


@pytest.mark.parametrize(
    "arguments",
    [
        (pd.DataFrame(DISTANCES, STOPS, STOPS), BACKWARDS, 9),
        (pd.DataFrame(DISTANCES, columns=STOPS).assign(stop=STOPS), BACKWARDS, 9),
        (DISTANCES + np.diag([np.inf] * 7), DEMANDS, 9),
        (pd.DataFrame(DISTANCES).convert_dtypes(), DEMANDS, 9),
        (np.triu(DISTANCES), DEMANDS, 9),
        (DISTANCES, np.array([0, 1.1, 2.3, 1.15, 2.5, 0.57, 2]) * 100, 450),
    ],
)
def test_arrays_in_any_usual_form_give_the_optimum(arguments):
    assert cost(RoutingProblem(*arguments)) == OPTIMUM


def test_distances_may_be_asymmetric_in_their_last_bit():
    distances = shortest_path(np.diag([0.1, 0.2, 0.3], 1), directed=False)
    assert (distances != distances.T).any()
    assert cost(RoutingProblem(distances, [0, 1, 1, 1], 3)) == pytest.approx(1.2)


@pytest.mark.parametrize(
    ("table", "demands"),
    [
        (TABLE, BACKWARDS),
        (TABLE, TABLE.demand),
        (TABLE, TABLE.demand[::-1]),
        (TABLE.assign(id=range(1, 8)), pd.Series(DEMANDS, range(1, 8))[::-1]),
        (ids := TABLE.assign(id=[0, 3, 1, 2, 6, 4, 5]), ids.set_index("id").demand.sort_index()),
        (ids, ids.demand),
    ],
)
def test_demands_are_matched_to_the_index_or_to_a_column_of_the_places(table, demands):
    problem = RoutingProblem.from_coordinates(table, demands, 9)
    assert (problem.demands.tolist(), problem.cautions) == (DEMANDS, [])


def test_a_demand_for_a_name_that_no_place_has_is_refused():
    with pytest.raises(InputError, match=r"'F'.*'G'"):
        RoutingProblem.from_coordinates(TABLE, BACKWARDS.rename({"F": "G"}), 9)


def test_degrees_draw_a_warning_unless_they_are_measured_on_the_globe(caplog):
    places = pd.DataFrame({"lat": [60.17, 60.3, 60.17, 60.05], "lon": [24.94, 24.94, 25.2, 24.94]})
    on_globe = RoutingProblem.from_coordinates(places, [0, 1, 1, 1], 2, metric="haversine")
    assert (cost(on_globe), caplog.text) == (pytest.approx(75.89, abs=0.01), "")
    cost(RoutingProblem.from_coordinates(places, [0, 1, 1, 1], 2))
    assert "latitude" in caplog.text
    cost(load_problem(FAULTS / "degrees.vrp"))
    assert "rounds distances" in caplog.text


def test_the_quirks_of_tsplib_files(read, caplog):
    exact = (FAULTS / "exact.vrp").read_text()
    assert cost(load_problem(FAULTS / "exact.vrp")) == OPTIMUM
    lines = (line.partition(" ") for line in exact.replace("\n1\n", "\n1 \n").splitlines())
    from_zero = "\n".join(f"{int(a) - 1} {b}" if a.isdigit() else f"{a} {b}" for a, _, b in lines)
    assert cost(read(from_zero, "a.vrp")) == OPTIMUM
    assert not caplog.text
    assert cost(read(exact.replace("\n1 0\n", "\n1 6\n"), "a.txt")) == OPTIMUM
    assert "demand of 6" in caplog.text
    assert read(exact.replace("EXACT_2D", "ATT"), "a.vrp").distances[0, 1] == 5  # ⌈13 / √10⌉
    assert read(exact, "a.vrp", capacity=21).capacity == 21


def test_a_code_for_a_missing_road_draws_a_warning_and_can_be_closed(cli):
    done = cli("run", FAULTS / "no-road.vrp", "--evaluations", 50)
    assert "--no-road 2147483647" in done.err
    done = cli("run", FAULTS / "no-road.vrp", "--no-road", 2147483647)
    assert (done.status, "customer 3" in done.err) == (3, True)


@pytest.mark.parametrize("solver", [None, "mmas"])
def test_routes_take_no_missing_road(solver):
    ring = np.full((6, 6), np.inf)
    ring[range(6), np.roll(range(6), 1)] = ring[np.roll(range(6), 1), range(6)] = 7
    result = solve(RoutingProblem(ring, [0, 1, 1, 1, 1, 1], 5), solver=solver, evaluations=300)
    assert (result.cost, result.feasible) == (42, True)
    # Only one vehicle can go round, and it is too small.
    result = solve(RoutingProblem(ring, [0, 1, 1, 1, 1, 1], 4), solver=solver, evaluations=300)
    assert not result.feasible
    json.dumps(result.to_json(), allow_nan=False)


def test_a_dead_end_has_no_solution():
    line = [[0, 1, np.inf], [1, 0, 1], [np.inf, 1, 0]]
    with pytest.raises(InfeasibleError, match="customer 2"):
        solve(RoutingProblem(line, [0, 1, 1], 5))


@pytest.mark.parametrize("huge", [1e11, np.inf])
def test_a_huge_distance_hides_no_gain(huge):
    """Customers on a line from the depot are served by one trip to the last."""
    along = np.append(0, np.random.default_rng(0).permutation(40) + 1) * 1e-6
    distances = abs(along[:, None] - along)
    far = np.ix_(along > 39.5e-6, abs(along - 20e-6) < 1e-7)
    distances[far] = distances.T[far] = huge
    problem = RoutingProblem(distances, along > 0, 40)
    result = solve(problem, evaluations=4, parameters={"beta": 0, "kicks": 0})
    assert result.cost == pytest.approx(80e-6)


def test_a_table_of_customers_needs_a_capacity_and_names_its_stops(cli, tmp_path):
    command = ("run", FAULTS / "customers.csv", "--kind", "cvrp", "--evaluations", 500)
    done = cli(*command)
    assert (done.status, "--capacity" in done.err) == (2, True)
    done = cli(*command, "--capacity", 9, "--json", "--out", tmp_path)
    assert json.loads(done.out)["cost"] == OPTIMUM
    stops = list(csv.DictReader((tmp_path / "stops.csv").read_text().splitlines()))
    routes = {"".join(sorted(s["name"] for s in stops if s["route"] == k)) for k in "123"}
    assert routes == {"AD", "BF", "CE"}


@pytest.mark.parametrize(
    "text",
    [
        "x,y,demand\n0,0,0\n3,4,3\n0,2,4",
        "Name;Load (kg);Y;X\nA;3;4,0;3\nMain depot;;0;0\nHome Depot;4;2;0",
        "id,x,y,demand\n2,0,2,4\n0,0,0,0\n1,3,4,3",
        "x,y,demand,type\n3,4,3,customer\n0,2,4,customer\n0,0,0,Depot",
        "x,y,demand,is_depot\n3,4,3,0\n0,0,0,1\n0,2,4,0",
        "from,depot,A,B,demand\ndepot,0,5,2,0\nA,5,0,,3\nB,2,,0,4",
        "demand,depot,A,B,from\n3,5,0,1,A\n0,0,5,2,depot\n4,2,1,0,B",
    ],
)
def test_the_layouts_of_a_table(read, text):
    problem = read(text)
    assert (problem.demands.tolist(), problem.distances[0].tolist()) == ([0, 3, 4], [0, 5, 2])
    assert not problem.cautions


def test_a_table_in_degrees_is_measured_on_the_globe(read):
    problem = read("lon,lat,demand\n10,60,0\n10,61,1")
    assert problem.distances[0, 1] == pytest.approx(6371 * np.pi / 180)


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ("x,y,demand,volume\n0,0,0,0\n3,4,3,7", "'volume'"),
        ("x,y,demand\n3,4,3\n0,0,0", "depot"),
    ],
)
def test_what_a_table_leaves_in_doubt_draws_a_caution(read, text, word):
    (caution,) = read(text).cautions
    assert word in caution


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y,demand,pickup\n0,0,0,0\n3,4,3,2", "'pickup'"),
        ("x,y,weight,volume\n0,0,0,0\n3,4,3,1", "'weight' and 'volume'"),
        ("name,x,y\na,0,0\nb,3,4", "no column of demands"),
        ("x,y,demand\n0,0,2\n3,4,3", "which row is the depot"),
        ("name,x,y,demand\ndepot 1,0,0,0\ndepot 2,3,4,0\nA,1,1,1", "2 rows are marked as depots"),
        ("name,x,y,demand\ndepot,0,0,0\nA,3,4,", r"demand of node 2 \('A'\)"),
    ],
)
def test_a_table_is_never_read_in_part(read, text, cause):
    with pytest.raises(InputError, match=rf"customers\.csv: .*{cause}"):
        read(text)
