"""CVRPLIB's files, in and out."""

import itertools
import json
import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from framework import InputError
from framework_cvrp import RouteLength, RoutingProblem

SMALL = """NAME : small
COMMENT : (three customers, Optimal value: 21)
TYPE : CVRP
DIMENSION : 4
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 3 4
3 0 2.5
4 -6 0
DEMAND_SECTION
1 0
2 4
3 5
4 6
DEPOT_SECTION
1
-1
EOF
"""
MATRIX = [[0, 1, 2, 3], [1, 0, 4, 5], [2, 4, 0, 6], [3, 5, 6, 0]]


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "a.vrp").write_bytes(text.encode())
        return RoutingProblem.from_file(tmp_path / "a.vrp", **options)

    return read


def explicit(layout, weights):
    head = f"EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout} \nDISPLAY_DATA_TYPE: NO_DISPLAY"
    before, rest = SMALL.replace("EUC_2D", head).split("NODE_COORD_SECTION")
    return f"{before}EDGE_WEIGHT_SECTION\n{weights}\n{rest[rest.index('DEMAND') :]}"


@pytest.mark.parametrize(
    ("name", "cost"), [("X-n101-k25", 27591), ("X-n200-k36", 58578), ("X-n502-k39", 69226)]
)
def test_a_published_solution_has_its_published_cost(data, tmp_path, name, cost):
    problem = RoutingProblem.from_file(data / "cvrplib" / f"{name}.vrp")
    solution = problem.as_solution(published := data / "cvrplib" / f"{name}.sol")
    assert np.ravel(RouteLength().score(problem, solution[None])).tolist() == [cost, 0]
    problem.save(solution, tmp_path)
    assert (tmp_path / "solution.sol").read_text().split() == published.read_text().split()


def test_halves_are_rounded_up_unless_rounding_is_off(read):
    assert read(SMALL).distances[0].tolist() == [0, 5, 3, 6]
    assert "--unrounded" in read(SMALL).notes()[-1]
    assert read(SMALL, unrounded=True).distances[0].tolist() == [0, 5, 2.5, 6]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff" + SMALL.replace("\n", "\t\r\n").replace(" ", "\t"),
        SMALL.replace(" : ", ":").lower(),
        SMALL.replace(" : ", " ").replace("_SECTION", "_SECTION :"),
        SMALL.replace("2 3 4\n3 0 2.5", "3 0 25e-1\n\n 2 3.0 +4"),
        SMALL.replace("DEPOT_SECTION\n1\n-1\n", "") + "Some words",
        SMALL.replace("-1\nEOF\n", ""),
    ],
)
def test_other_spellings_give_the_same_problem(read, text):
    problem = read(text)
    assert np.array_equal(problem.distances, read(SMALL).distances)
    assert (problem.demands.tolist(), problem.capacity) == ([0, 4, 5, 6], 10)


@pytest.mark.parametrize(
    ("layout", "weights"),
    [
        ("FULL_MATRIX", "999 1 2 3 1 999\n4 5 2 4 999 6 3 5 6 999"),
        ("LOWER_ROW", "1 2 4 3\n5 6"),
        ("UPPER_COL", "1 2 4 3 5 6"),
        ("UPPER_ROW", "1 2 3 4 5 6"),
        ("LOWER_COL", "1 2 3 4 5 6"),
        ("LOWER_DIAG_ROW", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_COL", "0 1 0 2 4 0 3 5 6 0"),
        ("UPPER_DIAG_ROW", "0 1 2 3 0 4 5 0 6 0"),
        ("LOWER_DIAG_COL", "0 1 2 3 0 4 5 0 6 0"),
    ],
)
def test_each_layout_of_a_matrix(read, layout, weights):
    assert read(explicit(layout, weights)).distances.tolist() == MATRIX


def test_the_depot_may_be_any_node(read):
    text = explicit("UPPER_ROW", "1 2 3 4 5 6").replace("1 0\n2 4\n3 5", "1 5\n2 4\n3 0")
    problem = read(text.replace("DEPOT_SECTION\n1", "DEPOT_SECTION\n3"))
    assert problem.demands.tolist() == [0, 5, 4, 6]
    assert problem.distances[:2].tolist() == [[0, 2, 4, 6], [2, 0, 1, 3]]
    assert "The depot is node 3" in problem.notes()[-1]


def test_a_limit_on_vehicles_is_kept_unless_an_option_replaces_it(read):
    text = "VEHICLES: 2\n" + SMALL
    assert read(text).route_limits.vehicles == 2
    assert read(text, vehicles=3).route_limits.vehicles == 3
    assert read(text, vehicles=0).route_limits is None
    assert "The file's limit of 2 VEHICLES is not applied." in read(text, vehicles=0).notes()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("CAPACITY", "TOLLS : 200\nCAPACITY", "line 6: TOLLS is not supported"),
        ("CAPACITY", "SERVICE_TIME : -1\nCAPACITY", "service time of node 2 is -1"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9", "TIME_WINDOW_SECTION lists 1 node"),
        ("EOF", "TIME_WINDOW_SECTION\n1 0 9\n2 0 9\n3 5 4\n4 0 9", "due time of node 3 is 4"),
        (": CVRP", ": VRPTW", "no TIME_WINDOW_SECTION"),
        (": CVRP", ": MDVRPTW", "several depots"),
        ("EOF", "VEHICLES_DEPOT_SECTION\n1 1", "several depots"),
        (": CVRP", ": HFVRP", "mixed fleet"),
        ("EOF", "CAPACITY_SECTION\n1 9", "mixed fleet"),
        ("EOF", "BACKHAUL_SECTION\n1 0", "backhauls"),
        (": CVRP", ": PDPTW", "pickups"),
        ("EOF", "PRIZE_SECTION\n1 0", "prizes"),
        ("EOF", "RELEASE_TIME_SECTION\n1 0", "release times"),
        ("1\n-1", "1\n2\n-1", "2 depots"),
        ("1\n-1", "5\n-1", "must name a node from 1 to 4"),
        ("1\n-1", "2\n-1", "depot's demand must be 0"),
        ("DEPOT_SECTION\n1\n-1\nEOF", "", "no DEPOT_SECTION"),
        (": CVRP", ": OVRP", "line 3: TYPE 'OVRP'"),
        ("EUC_2D", "XRAY1", "'XRAY1' is not supported"),
        ("DIMENSION : 4", "DIMENSION : 5", "lists 4 nodes"),
        ("DIMENSION : 4", "DIMENSION : 1e9", "limit is 5,000"),
        ("CAPACITY : 10", "CAPACITY : 10\nCAPACITY : 9", "second time"),
        ("CAPACITY : 10", "CAPACITY : 0", "capacity is 0"),
        ("2 3 4", "2 3,5 4", "line 9: '3,5' is no number"),
        ("2 3 4", "2 nan 4", "line 9: 'nan'"),
        ("2 3 4", "2 3", "line 9: in NODE_COORD_SECTION, a node needs"),
        ("2 3 4", "3 3 4", "line 10: node 3 is repeated"),
        ("2 3 4", "2 1e200 4", "coordinate of node 2.* must be from"),
        ("\n2 4\n", "\n2 -4\n", "demand of node 2 is -4"),
        ("\n2 4\n", "\n2 4.5\n", "demand of node 2 is 4.5, and it must be whole"),
    ],
)
def test_a_fault_is_named(read, old, new, message):
    with pytest.raises(InputError, match=rf"a\.vrp: .*{message}"):
        read(SMALL.replace(old, new))


def test_a_faulty_matrix_is_refused(read):
    with pytest.raises(InputError, match="has 5 numbers, but LOWER_ROW needs 6"):
        read(explicit("LOWER_ROW", "1 2 3 4 5"))


def test_a_full_matrix_may_be_asymmetric(read):
    text = explicit("FULL_MATRIX", "0 7 2 3 1 0 4 5 2 4 0 inf 3 5 6 0").replace("CVRP", "ACVRP")
    assert read(text).distances[[0, 1, 2, 3], [1, 0, 3, 2]].tolist() == [7, 1, np.inf, 6]
    assert any("Missing roads: 1 of 12" in note for note in read(text).notes())


WORDS = st.sampled_from(["", "\n", "0", "-1", "1e400", "1e-320", "9" * 30, *SMALL.split()])


@settings(max_examples=300, deadline=None, suppress_health_check=list(HealthCheck))
@given(
    st.sampled_from([SMALL, explicit("LOWER_ROW", "1 2 3 4 5 6")]),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 9), WORDS | st.text()), max_size=3),
)
def test_a_damaged_file_is_read_or_refused(read, text, edits):
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    try:
        problem = read(text)
    except InputError:
        return
    assert np.isfinite(problem.distances).all()
    assert problem.distances.shape == (len(problem.demands),) * 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Cost 3", "no line like"),
        ("Route #1: 1 2", "lack customer 3"),
        ("Route #1: 1 2\nRoute #2: 3 1", "have 4 stops"),
        ("Route #1: 0 1 2\nRoute #2: 3", "without the depot"),
        ("Route #1: 1 2.5\nRoute #2: 3", "no list of routes"),
        ("Route #1: 1\nRoute #2: 2 x", "line 2: 'x'"),
        ("Route #1: 1\nRoute #2: 2 3", "Route 2 carries 11"),
    ],
)
def test_a_faulty_start_is_refused(read, tmp_path, text, message):
    (tmp_path / "a.sol").write_text(text)
    with pytest.raises(InputError, match=rf"a\.sol: .*{message}"):
        read(SMALL).as_solution(tmp_path / "a.sol")


def test_the_command_gives_routes_and_starts_from_what_it_saved(cli, data, tmp_path):
    file = data / "cvrplib" / "X-n101-k25.vrp"
    done = cli("run", file, "--json", "--evaluations", 300, "--out", tmp_path / "out")
    assert done.status == 0, done.err
    run = json.loads(done.out)
    routes = run["solution"]["routes"]
    rows = [
        [int(word) for word in line.split()[1:]] for line in file.read_text().split("\n")[7:108]
    ]
    legs = [leg for route in routes for leg in itertools.pairwise([0, *route, 0])]
    assert sorted(itertools.chain(*routes)) == list(range(1, 101))
    assert run["cost"] == sum(int(math.dist(rows[a], rows[b]) + 0.5) for a, b in legs)
    assert (tmp_path / "out" / "solution.png").exists()
    for start in ("solution.sol", "result.json"):
        again = cli("run", file, "--json", "--evaluations", 1, "--start", tmp_path / "out" / start)
        assert json.loads(again.out)["solution"]["routes"] == routes


def test_a_problem_without_coordinates_is_plotted_too(cli, tmp_path):
    (file := tmp_path / "a.vrp").write_text(explicit("UPPER_ROW", "1 2 3 4 5 6"))
    assert cli("run", file, "--out", tmp_path / "out").status == 0
    assert (tmp_path / "out" / "solution.sol").read_text().endswith("Cost 12\n")
    assert (tmp_path / "out" / "solution.png").exists()


def test_a_demand_above_the_capacity_has_no_solution(cli, tmp_path):
    (file := tmp_path / "a.vrp").write_text(SMALL.replace("4 6", "4 11"))
    done = cli("run", file)
    assert (done.status, "customer 3 needs 11" in done.err) == (3, True)
