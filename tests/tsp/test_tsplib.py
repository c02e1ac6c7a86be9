"""TSPLIB files: what they measure, how people save them, and what is refused."""

import csv
import gzip
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from framework import InputError, load_problem, solve

FAULTS = Path(__file__).with_name("faults")
HEAD = "NAME: box\nTYPE: TSP\nDIMENSION: 4\nEDGE_WEIGHT_TYPE: EUC_2D\n"
BOX = HEAD + "NODE_COORD_SECTION\n1 0 0\n2 3 0\n3 3 4\n4 0 4\nEOF\n"
BOX_DISTANCES = [[0, 3, 5, 4], [3, 0, 4, 5], [5, 4, 0, 3], [4, 5, 3, 0]]
MATRIX = [[0, 12, 13, 14], [12, 0, 23, 24], [13, 23, 0, 34], [14, 24, 34, 0]]
LAYOUTS = {
    "FULL_MATRIX": "0 12 13 14 12 0\n23 24 13 23 0 34 14 24 34 0",
    "UPPER_ROW": "12 13 14\n23 24\n34",
    "LOWER_ROW": "12\n13 23\n14 24 34",
    "UPPER_DIAG_ROW": "0 12 13 14\n0 23 24\n0 34\n0",
    "LOWER_DIAG_ROW": "0\n12 0\n13 23 0\n14 24 34 0",
    "UPPER_COL": "12\n13 23\n14 24 34",
    "LOWER_COL": "12 13 14\n23 24\n34",
    "UPPER_DIAG_COL": "0\n12 0\n13 23 0\n14 24 34 0",
    "LOWER_DIAG_COL": "0 12 13 14\n0 23 24\n0 34\n0",
}


def explicit(layout, numbers):
    head = HEAD.replace("EUC_2D", "EXPLICIT")
    return f"{head}EDGE_WEIGHT_FORMAT: {layout}\nEDGE_WEIGHT_SECTION\n{numbers}\nEOF\n"


@pytest.fixture
def write(tmp_path):
    def file(content, name="box.tsp"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return file


def test_every_optimal_tour_measures_its_listed_optimum(data):
    measured = {}
    for row in csv.DictReader((data / "tsplib" / "optima.csv").read_text().splitlines()):
        path = data / "tsplib" / row["file"]
        problem = load_problem(path)
        assert problem.symmetric == (path.suffix == ".tsp")
        if (tour := path.with_suffix(".opt.tour")).exists():
            measured[path.stem] = problem.length(tour)
            assert measured[path.stem] == int(row["optimum"]), path.name
    assert len(measured) == len(list((data / "tsplib").glob("*.opt.tour")))
    assert (measured["ulysses16"], measured["att48"]) == (6859, 10628)


@pytest.mark.parametrize(
    ("metric", "place", "distance"),
    [
        ("EUC_2D", "2.5 0", 3),
        ("EUC_2D", "2.49 0", 2),
        ("CEIL_2D", "2.01 0", 3),
        ("CEIL_2D", "3 4", 5),
        ("MAN_2D", "1.3 -1.3", 3),
        ("MAX_2D", "1.3 -2.5", 3),
        ("ATT", "30 10", 10),
        ("ATT", "10 0", 4),
        # A degree of the equator is 111.3 km, 0.30 is half a degree, and TSPLIB adds 1 and cuts.
        ("GEO", "0 1", 112),
        ("GEO", "0 -0.30", 56),
    ],
)
def test_each_metric_rounds_as_tsplib_says(write, metric, place, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n1 0 0\n2 {place}\n"
    assert load_problem(write(text)).distances.tolist() == [[0, distance], [distance, 0]]


@pytest.mark.parametrize(("metric", "distance"), [("EUC_3D", 7), ("MAN_3D", 11), ("MAX_3D", 6)])
def test_metrics_in_three_dimensions(write, metric, distance):
    text = f"DIMENSION: 2\nEDGE_WEIGHT_TYPE: {metric}\nNODE_COORD_SECTION\n1 0 0 0\n2 2 -3 6.1\n"
    assert load_problem(write(text)).distances[0, 1] == distance
    unrounded = load_problem(write(text), {"metric": "euclidean"})
    assert unrounded.distances[0, 1] == pytest.approx((4 + 9 + 6.1**2) ** 0.5)


@pytest.mark.parametrize(
    ("name", "warning", "metric", "cost"),
    [
        ("unit-square.tsp", "rounds distances", "euclidean", "2.727"),
        ("decimal-degrees.tsp", "99 minutes", "haversine", "295.6"),
    ],
)
def test_a_metric_that_misreads_the_cities_draws_a_warning(cli, name, warning, metric, cost):
    warned = cli("run", FAULTS / name).err
    assert warning in warned and f"--metric {metric}" in warned
    mended = cli("run", FAULTS / name, "--metric", metric, "--json")
    assert (f"{json.loads(mended.out)['cost']:.4g}", mended.err) == (cost, "")


def test_no_published_instance_draws_a_warning(data, caplog):
    for path in (data / "tsplib").glob("*.*tsp"):
        solve(path, evaluations=25)
    assert not caplog.text


def test_degrees_and_minutes_that_are_read_as_decimal_degrees_draw_a_warning(write, caplog):
    text = BOX.replace("EUC_2D", "GEO").replace("3 4", "3.59 4.30")
    solve(write(text), options={"metric": "haversine"}, iterations=1)
    assert "may be the degrees and minutes of GEO" in caplog.text


def test_given_distances_take_no_metric(write):
    with pytest.raises(InputError, match="as a matrix, so leave out --metric"):
        load_problem(write(explicit("UPPER_ROW", LAYOUTS["UPPER_ROW"])), {"metric": "euclidean"})


def test_cities_may_be_numbered_from_zero(write, caplog):
    result = solve(FAULTS / "from-zero.tsp", options={"from": 0, "to": 2, "open": True})
    assert (result.cost, result.to_json()["solution"]) == (9, {"tour": [1, 3, 2]})
    assert "For the city named '2', use --to 3" in caplog.text
    for tour in ("0 2 1", "1 3 2"):
        assert result.problem.length(write(f"TOUR_SECTION\n{tour}", "a.tour")) == 9


def test_an_infinite_weight_is_a_missing_road(write):
    problem = load_problem(write(explicit("UPPER_ROW", "12 13 14\nINF 24\ninfinity")))
    assert problem.distances[2].tolist() == [13, np.inf, 0, np.inf]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (BOX + "FIXED_EDGES_SECTION\n1 3", "Passed over: the text after EOF on line 10."),
        (BOX.replace("EOF", "TOUR_SECTION\n1 2 3 4"), "Passed over: TOUR_SECTION."),
        (BOX.replace("EOF", "DISPLAY_DATA_SECTION\n1 0 0"), "Passed over: DISPLAY_DATA_SECTION."),
        (BOX.replace("2D", "2D x 100"), "Passed over: 'x 100' after EDGE_WEIGHT_TYPE."),
        ("NODE_COORD_TYPE: THREED_COORDS\n" + BOX, "Passed over: NODE_COORD_TYPE."),
        (explicit("UPPER_ROW", LAYOUTS["LOWER_ROW"]), "the shape of the other triangle"),
    ],
)
def test_what_is_not_used_is_named(write, text, note):
    assert note in load_problem(write(text)).notes()[-1]


def test_a_triangle_of_zeros_in_an_asymmetric_file_is_kept_and_pointed_out(write, caplog):
    text = explicit("FULL_MATRIX", " ".join(map(str, np.triu(MATRIX).flat)))
    assert solve(write(text.replace("TSP", "ATSP"))).cost == 14
    assert "3 legs of length 0" in caplog.text


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_explicit_format(write, layout):
    assert load_problem(write(explicit(layout, LAYOUTS[layout]))).distances.tolist() == MATRIX


def test_an_asymmetric_matrix_leads_from_row_to_column_and_its_diagonal_is_ignored(write):
    text = explicit("FULL_MATRIX", "9999 1 7 7\n8 9999 2 7\n8 8 9999 3\n4 8 8 -1")
    problem = load_problem(write(text.replace("TSP", "ATSP"), "box.atsp"))
    assert (problem.length([0, 1, 2, 3]), problem.length([3, 2, 1, 0])) == (10, 31)
    assert not problem.distances.diagonal().any()


SAVED = {
    "no EOF line": BOX.replace("\nEOF\n", ""),
    "text after TYPE": BOX.replace("TYPE: TSP", "TYPE: TSP (M.~Hofmeister)"),
    "text after EOF": BOX + "Made by hand.\n",
    "spaces and tabs": " " + BOX.replace(":", " :").replace(" ", "\t ").replace("\n", " \n\n "),
    "no colons": BOX.replace(":", ""),
    "small letters": BOX.lower(),
    "comments": "COMMENT: Grötschel: 4 cities\nCOMMENT: EOF\n" + BOX,
    "exponents": BOX.replace("3 3 4", "003 3.0e+00 +.4E1"),
    "cities out of order": BOX.replace("1 0 0\n2 3 0", "2 3 0\n1 0 0"),
    "a function as the format": BOX.replace("NODE", "EDGE_WEIGHT_FORMAT: FUNCTION\nNODE"),
    "Windows": BOX.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16": BOX.encode("utf-16"),
    "gzip under a plain name": gzip.compress(BOX.encode()),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_is_read_as_people_save_it(write, form):
    problem = load_problem(write(SAVED[form]))
    assert (problem.name, problem.distances.tolist()) == ("box", BOX_DISTANCES)


@pytest.mark.parametrize("name", ["a.tsp.gz", "a.atsp.gz", "A.TSP.GZ"])
def test_a_gzipped_file(write, name):
    assert load_problem(write(gzip.compress(BOX.encode()), name)).length(range(4)) == 14


@pytest.mark.parametrize("solver", ["default", "mmas"])
def test_two_cities_at_one_point_with_no_eof_and_text_after_type_are_solved(cli, write, solver):
    text = BOX.replace("4\nEDGE", "5\nEDGE").replace("EOF\n", "5 3 0").replace("TSP", "TSP (mine)")
    result = cli("run", write(text), "--solver", solver, "--iterations", 5, "--json")
    assert (result.status, json.loads(result.out)["cost"]) == (0, 14)


REFUSED = [
    (
        BOX.replace("EUC_2D", "XRAY1"),
        "'XRAY1' is not supported.*EUC_2D, CEIL_2D, ATT, GEO, MAN_2D.*EXPLICIT",
    ),
    (BOX.replace("TSP", "CVRP"), "'CVRP' is not supported.*TSP, ATSP"),
    (BOX.replace("EOF", "FIXED_EDGES_SECTION\n1 3\n-1"), "line 10: FIXED_EDGES_SECTION is not"),
    (BOX.replace("DIMENSION", "DIMENSON"), "line 3: .*DIMENSON.*DIMENSION"),
    (BOX.replace("N: 4", "N: four"), "line 3: DIMENSION needs one number, not 'four'"),
    (BOX.replace("N: 4", "N: 0"), "at least one city"),
    (BOX.replace("N: 4", "N: 5"), "DIMENSION is 5, but NODE_COORD_SECTION lists 4"),
    (BOX.replace("N: 4", "N: 3"), "DIMENSION is 3, but NODE_COORD_SECTION lists 4"),
    (HEAD + BOX, "line 5: NAME appears a second time"),
    (BOX.replace("2 3 0", "1 3 0"), "lacks city 2"),
    (BOX.replace("2 3 0", "2 3,5 0"), "line 7: '3,5' is no number"),
    (BOX.replace("2 3 0", "2 nan 0"), "line 7: 'nan' is no number"),
    (BOX.replace("2 3 0", "2 1e999 0"), "coordinate of city 2, axis 1 is inf"),
    (BOX.replace("2 3 0", "2 3 0 1"), "line 7: .*a city needs its number, x and y"),
    (BOX.replace("NODE_COORD_SECTION\n", ""), "line 5: '1 0 0' is neither"),
    (HEAD, "no NODE_COORD_SECTION"),
    ("", "no DIMENSION"),
    (explicit("UPPER_ROW", "1 2 3 4 5"), "has 5 numbers, but UPPER_ROW needs 6"),
    (explicit("UPPER_ROW", LAYOUTS["UPPER_DIAG_ROW"]), "has 10 numbers, but UPPER_ROW needs 6"),
    (explicit("UPPER_ROW", "1 2 3 -4 5 6"), "from city 2 to city 3 is -4"),
    (explicit("SPARSE", "1"), "'SPARSE' is not supported.*FULL_MATRIX, UPPER_ROW"),
    (explicit("FULL_MATRIX", "0 1 2 3 " * 4), "cities 1 and 2 is 1 one way and 0.*TYPE: ATSP"),
    (gzip.compress(BOX.encode())[:-12], "is damaged"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[case[1] for case in REFUSED])
def test_a_faulty_file_is_refused_with_its_name_and_the_cause(write, content, message):
    with pytest.raises(InputError, match=f"box.tsp: .*{message}"):
        load_problem(write(content))


def test_a_gzip_file_is_unpacked_only_up_to_the_size_limit(write, monkeypatch):
    monkeypatch.setattr("framework.toolkit._inputs.MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit of 1,000 bytes"):
        load_problem(write(gzip.compress(BOX.encode() + b" " * 1000)))


CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (500 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (20, 20))
from framework.cli import main
main(sys.argv[1:])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on a process")
@pytest.mark.parametrize(
    ("cities", "message"),
    [
        ("900000000", "900,000,000, and the limit is 250,000"),
        ("200000", "200,000, and the limit is 10,000"),
        ("10000", "needs 49,995,000"),
    ],
)
def test_a_header_that_claims_too_much_takes_no_memory(write, monkeypatch, cities, message):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # Each thread reserves a buffer.
    path = write(explicit("UPPER_ROW", "1 2 3").replace("N: 4", f"N: {cities}"))
    command = [sys.executable, "-c", CAPPED, "run", path]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (ended.returncode, ended.stdout) == (2, "")
    assert message in ended.stderr


def test_a_saved_tour_is_a_tsplib_file_and_a_warm_start(write, tmp_path):
    problem = load_problem(write(BOX))
    problem.save(np.array([0, 3, 2, 1]), tmp_path)
    assert (tmp_path / "solution.tour").read_text().splitlines() == [
        *("NAME : box.tour", "COMMENT : Length 14", "TYPE : TOUR", "DIMENSION : 4"),
        *("TOUR_SECTION", "1", "4", "3", "2", "-1", "EOF"),
    ]
    result = solve(problem, start=tmp_path / "solution.tour", evaluations=1)
    assert result.solution.tolist() == [0, 3, 2, 1]


@pytest.mark.parametrize("ending", ["", " -1", "\n-1\n-1\nEOF"])
def test_a_tour_file_may_end_in_any_usual_way(write, ending):
    assert load_problem(write(BOX)).length(write(f"TOUR_SECTION\n1 3\n2 4{ending}", "a.tour")) == 18


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DIMENSION: 5\nTOUR_SECTION\n1 2 3 4 5", "the tour has 5 cities, and the problem 4"),
        ("TOUR_SECTION\n1 2 3 -1", "has 3 numbers"),
        ("TOUR_SECTION\n0 1 2 3 -1", "from 1 to 4 once, and this one lacks city 4"),
        ("TOUR_SECTION\n1 2 2.5 4 -1", "lacks city 3"),
        ("TOUR_SECTION\n1 2 3 4 -1 4 3 2 1 -1", "too many"),
        (BOX, "'TSP' is not supported here. Supported: TOUR"),
    ],
)
def test_a_faulty_tour_file_is_refused(write, text, message):
    with pytest.raises(InputError, match=f"a.tour: .*{message}"):
        load_problem(write(BOX)).length(write(text, "a.tour"))
