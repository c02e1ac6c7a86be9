"""Time windows and roads in Solomon's files, VRPLIB's and users' tables."""

import datetime
import math

import numpy as np
import openpyxl
import pytest

from framework import InputError, load_problem, run_study

SOLOMON = """tiny

VEHICLE
NUMBER     CAPACITY
  2         9

CUSTOMER
CUST NO.  XCOORD.   YCOORD.    DEMAND   READY TIME  DUE DATE   SERVICE   TIME

    0      0          0          0          0        99          0
    1     30         40          3         10        60          5
    2     -7          7          4          0        20          6
"""
VRPLIB = """TYPE: VRPTW
DIMENSION: 3
VEHICLES: 2
CAPACITY: 9
EDGE_WEIGHT_TYPE: EUC_2D
NODE_COORD_SECTION
1 30 40
2 0 0
3 -7 7
DEMAND_SECTION
1 3
2 0
3 4
TIME_WINDOW_SECTION
1 10 60
2 0 99
3 0 20
SERVICE_TIME_SECTION
1 5
2 0
3 6
DEPOT_SECTION
2
-1
"""
TABLE = "name,x,y,demand,ready,due,service\nA,30,40,3,10,60,5\ndepot,0,0,0,,99,\nB,-7,7,4,,20,6"
PLACES = "id,name,lat,lon,demand\nd0,depot,60,10,0\nc1,A,61,10,3\nc2,B,60,11,4"
ROADS = "from,B,depot,A\nB,0,5,\ndepot,2,0,1\nA,4,3,0"


@pytest.fixture
def read(tmp_path):
    def read(text, roads=None, **options):
        (tmp_path / "a.txt").write_text(text, "utf-8")
        if roads:
            (tmp_path / "roads.csv").write_text(roads)
            options["roads"] = tmp_path / "roads.csv"
        return load_problem(tmp_path / "a.txt", {"kind": "cvrp", "capacity": 9, **options})

    return read


def timed(headings, cells):
    """A table of a depot with no limits, and one customer."""
    return f"name;x;y;demand;{headings}\ndepot;0;0;0\nA;30;40;3;{cells}"


@pytest.mark.parametrize(
    "text",
    [
        SOLOMON,
        SOLOMON.replace("tiny", "101").replace(" ", "\t").replace("\n", "\r\n").lower(),
        SOLOMON.replace("\nNUMBER     CAPACITY\n  2         9", " NUMBER 2\nCAPACITY 9"),
        VRPLIB,
        TABLE,
        TABLE.replace("ready,due,service", "READY TIME,DUE DATE,SERVICE TIME"),
        TABLE.replace("ready,due,service", "tw_start,TWEnd,serviceDuration"),
    ],
)
def test_each_format_gives_the_same_problem(read, text):
    problem = read(text)
    assert problem.distances[0].tolist() == [0, 50, 9.8]  # 7 √2 is 9.899
    assert problem.demands.tolist() == [0, 3, 4]
    assert problem.route_limits.time_windows.tolist() == [[0, 99], [10, 60], [0, 20]]
    assert problem.route_limits.service_times.tolist() == [0, 5, 6]
    assert problem.route_limits.vehicles == (None if "depot," in text else 2)
    notes = " ".join(problem.notes())
    assert ("one decimal" in notes, "over: the column" in notes, problem.cautions) == (
        True,
        False,
        [],
    )
    assert read(text, unrounded=True).distances[0, 2] == pytest.approx(7 * math.sqrt(2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60          5", "60", "line 11: a node needs 7"),
        ("60          5", "6o          5", "line 11: a node needs 7"),
        ("    2     -7", "    3     -7", "line 12: node 2"),
        ("10        60", "70        60", "due time of node 1"),
        (SOLOMON[SOLOMON.index("    0  ") :], "", "ends before"),
    ],
)
def test_a_fault_in_a_solomon_file_is_named(read, old, new, message):
    with pytest.raises(InputError, match=rf"a\.txt.*{message}"):
        read(SOLOMON.replace(old, new))


@pytest.mark.parametrize(
    ("fields", "length", "duration"),
    [
        ("DISTANCE: 70", 70, math.inf),
        ("DISTANCE: 70\nSERVICE_TIME: 2", math.inf, 70),
        ("VEHICLES_MAX_DISTANCE: 70\nVEHICLES_MAX_DURATION: 80\nSERVICE_TIME: 2", 70, 80),
    ],
)
def test_distance_counts_any_service_times(read, fields, length, duration):
    text = f"{VRPLIB[: VRPLIB.index('TIME_W')].replace('VRPTW', 'DCVRP')}{fields}\nDEPOT_SECTION\n2"
    problem = read(text)
    assert (problem.route_limits.max_length, problem.route_limits.max_duration) == (
        length,
        duration,
    )
    assert problem.distances[0, 2] == 10
    freed = read(text, max_length=0, max_duration=75).route_limits
    assert (freed.max_length, freed.max_duration) == (math.inf, 75)


def test_the_cut_is_exact_and_warns_where_it_is_large(read):
    problem = read("x,y,demand,due\n0.1,0,0,9\n0.3,0,1,9\n0.49,0,1,9")
    assert problem.distances[1].tolist() == [0.2, 0, 0.1]
    assert ["--unrounded" in caution for caution in problem.cautions] == [True]


@pytest.mark.parametrize(
    ("headings", "cells", "window", "service"),
    [
        ("from;to;service", "8:30;14:00:00;10", [510, 840], 10),
        ("Opens;Closes;Service time", "8.30 h;2 PM;0:10", [498, 840], 10),
        ("earliest;latest;stop time (s)", "12:15 am;25:00;90", [15, 1500], 1.5),
        ("window;duration", "08:30 - 12:00;7,5 min", [510, 720], 7.5),
        ("slot;service", "9 am to 1:30 pm;5", [540, 810], 5),
        ("opening hours;service_min", "8-12;10", [480, 720], 10),
        ("deadline (min);service (h)", "90;0,5", [0, 90], 30),
        ("start;end;service", "2030-05-01 08:30;2030-05-01 09:00;", [510, 540], None),
    ],
)
def test_times_with_units_become_minutes_and_need_a_speed(read, headings, cells, window, service):
    with pytest.raises(InputError, match="--speed"):
        read(timed(headings, cells))
    limits = read(timed(headings, cells), speed=30).route_limits
    assert limits.time_windows.tolist() == [[0, math.inf], pytest.approx(window)]
    assert (service and limits.service_times[1], limits.speed) == (service, 0.5)


def test_a_workbooks_cells_of_time_are_read(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["name", "lat", "lon", "demand", "ready", "due", "service"])
    book.active.append(["depot", 60, 10, 0, datetime.time(0), datetime.timedelta(hours=26)])
    book.active.append(["A", 61, 10, 1, datetime.time(8, 30), None, datetime.timedelta(minutes=5)])
    book.save(path := tmp_path / "a.xlsx")
    problem = load_problem(path, {"kind": "cvrp", "capacity": 9, "speed": 60})
    assert problem.route_limits.time_windows.tolist() == [[0, 1560], [510, math.inf]]
    assert problem.route_limits.service_times.tolist() == [0, 5]
    assert problem.distances[0, 1] == pytest.approx(6371 * math.pi / 180)  # kilometres are not cut
    assert any("60 km an hour" in note for note in problem.notes())


def test_kilometres_with_bare_times_draw_a_warning(read):
    (caution,) = read("lat,lon,demand,due\n60,10,0,600\n61,10,1,500", speed=40).cautions
    assert "no unit" in caution


@pytest.mark.parametrize(
    ("headings", "cells", "cause"),
    [
        ("travel time", "5", "'travel time'"),
        ("release time", "5", "release times"),
        ("break start", "12:00", "'break start'"),
        ("start 1;start 2", "8:00;14:00", "'start 1' and 'start 2'"),
        ("ready;earliest", "1;2", "'earliest'"),
        ("window", "8:00-9:00, 14:00-15:00", "one window"),
        ("window", "1:00-3:00 pm", "'window'"),
        ("ready;due", "8:00;12", "'12' under 'due'"),
        ("ready;due;service (min)", "8;12;10", "'8' under 'ready'"),
        ("ready;due", "0830;1200", "'0830'"),
        ("due", "1.080", "--decimal"),
        ("due date", "2030-05-01", "'2030-05-01'"),
        ("ready;due", "2030-05-01 08:00;2030-05-02 09:00", "one day"),
        ("ready;due", "22:00;02:00", r"\('A'\).*midnight"),
    ],
)
def test_a_limit_that_is_not_understood_is_refused(read, headings, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(timed(headings, cells), speed=30)


def test_a_matrix_may_have_times_beside_it(read):
    problem = read("from,depot,A,demand,ready,due\ndepot,0,5.55,0,0,99\nA,6,0,3,1,9")
    assert problem.distances.tolist() == [[0, 5.55], [6, 0]]
    assert problem.route_limits.time_windows.tolist() == [[0, 99], [1, 9]]


@pytest.mark.parametrize(
    ("places", "roads", "cautions"),
    [
        (PLACES, ROADS, 0),
        (PLACES, ROADS.replace("B", "c2").replace("A", "C1").replace("depot", "d0"), 0),
        (PLACES, "from,B,depot,A,Z\nB,0,5,,1\ndepot,2,0,1,1\nA,4,3,0,1\nZ,1,1,1,0", 0),
        (
            "id,lat,lon,demand\n3,60,11,4\n1,60,10,0\n2,61,10,3",
            ROADS.replace("B", "3").replace("A", "2").replace("depot", "1"),
            0,
        ),
        (PLACES, "0,1,2\n3,0,4\n5,inf,0", 1),
    ],
)
def test_roads_are_matched_to_the_table_whose_coordinates_serve_the_map(
    read, places, roads, cautions
):
    problem = read(places, roads)
    assert problem.distances.tolist() == [[0, 1, 2], [3, 0, 4], [5, np.inf, 0]]
    assert problem.coordinates.tolist() == [[10, 60], [10, 61], [11, 60]]
    assert len(problem.cautions) == cautions


def test_a_code_closes_a_road_in_one_direction(read):
    problem = read(PLACES, ROADS.replace("5,", "5,9999"), no_road=9999)
    assert (problem.distances[1, 2], problem.distances[2, 1]) == (4, np.inf)


@pytest.mark.parametrize(
    ("places", "roads", "cause"),
    [
        (PLACES, ROADS.replace("B", "Z"), "no row for 'B'"),
        (PLACES, "0,1,1,1\n1,0,1,1\n1,1,0,1\n1,1,1,0", "3 nodes"),
        (PLACES, PLACES, "square matrix"),
        (SOLOMON, ROADS, "for tables"),
        (
            TABLE.replace(",20,", ",0:20,").replace("10,60", ",").replace("99", ""),
            ROADS,
            "--speed 60",
        ),
    ],
)
def test_roads_that_do_not_fit_are_refused(read, places, roads, cause):
    with pytest.raises(InputError, match=cause):
        read(places, roads)


def test_a_study_runs_again_when_the_roads_change(tmp_path):
    (tmp_path / "a.csv").write_text(PLACES)
    problem = "[[problem]]\nsource = 'a.csv'\nkind = 'cvrp'\ncapacity = 4\nroads = 'roads.csv'"

    def cost(roads):
        (tmp_path / "roads.csv").write_text(roads)
        text = f"runs = 1\nevaluations = 50\n[[solver]]\nsolver = 'as'\n{problem}"
        (tmp_path / "study.toml").write_text(text)
        return run_study(tmp_path / "study.toml", tmp_path / "out", report=False).cost.item()

    assert [cost(ROADS), cost(ROADS.replace("A,4,3", "A,4,7"))] == [11, 15]


def test_a_stage_names_its_roads_from_its_own_folder(tmp_path):
    (tmp_path / "a.csv").write_text(PLACES)
    (tmp_path / "roads.csv").write_text(ROADS)
    stage = "source = 'a.csv', kind = 'cvrp', capacity = 9"
    stages = f"[{{{stage}}}, {{{stage}, roads = 'roads.csv'}}]"
    (tmp_path / "days.toml").write_text(f"kind = 'changing'\nstages = {stages}")
    assert load_problem(tmp_path / "days.toml").stages[1].distances[0].tolist() == [0, 1, 2]
