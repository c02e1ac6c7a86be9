"""Patterns of problem files, and their known optima from a CSV file."""

import pytest

from framework import InputError
from framework.study._design import Design
from framework.study._optima import read_optima


@pytest.fixture
def design(tmp_path):
    """Read a study of tours, in a folder whose name is itself like a pattern."""
    folder = tmp_path / "work [1]"
    for name in ("a10.tsp", "a2.tsp", "B.tsp", "more/a2.tsp", "._a2.tsp", "odd[x].tour.tsp"):
        (file := folder / "set" / name).parent.mkdir(parents=True, exist_ok=True)
        head = "TYPE: TSP\nDIMENSION: 3\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n"
        file.write_text(head + "1 0 0\n2 3 0\n3 0 4\n")

    def read(problem, optima="", top=""):
        (folder / "optima.csv").write_text(optima)
        (folder / "s.toml").write_text(f"{top}\n[[problem]]\n{problem}\n[[solver]]\n")
        return {c.label: c.reference for c in Design(folder / "s.toml").contests}

    return read


def test_a_pattern_stands_for_its_files_in_their_natural_order(design):
    assert list(design('source = "set/*.tsp"')) == ["a2", "a10", "B", "odd[x]"]
    assert list(design('source = "set/odd[x].tour.tsp"')) == ["odd[x]"]
    assert list(design('grid = { source = ["set/B.tsp", "set/a?.tsp"] }')) == ["B", "a2"]
    assert list(design('source = "set/**/a2.tsp"')) == [
        "a2 (source=set/a2.tsp)",
        "a2 (source=set/more/a2.tsp)",
    ]
    with pytest.raises(InputError, match=r"No file matches 'set/\*\.vrp' in .*work \[1\]"):
        design('source = "set/*.vrp"')


def test_each_problem_takes_the_row_of_its_file_and_the_others_are_named(design, caplog):
    optima = "file,optimum\na2.tsp,12\nA10,13\nunused,1\nb,\n"
    found = {"a2": 12, "a10": 13, "B": None, "odd[x]": None}
    assert design('source = "set/*.tsp"\nreference = "optima.csv"', optima) == found
    assert "has no value for B and odd[x]" in caplog.text
    assert design('source = "set/*.tsp"', optima, 'reference = "optima.csv"') == found
    with pytest.raises(InputError, match="has no row for B"):
        design('source = "set/B.tsp"\nreference = "optima.csv"', optima)


def test_problems_that_share_a_name_do_not_share_an_optimum(design):
    variants = 'source = "set/a2.tsp"\ngrid = { open = [false, true] }\nreference = "optima.csv"'
    assert [*design(variants, "a2,12\na2 (open=true),7").values()] == [12, 7]
    with pytest.raises(InputError, match="has no row for"):
        design(variants, "a2,12")
    twins = 'source = "set/**/a2.tsp"\nreference = "optima.csv"'
    assert [*design(twins, "set/a2.tsp,12\nset\\more\\a2.tsp,13").values()] == [12, 13]


@pytest.mark.parametrize("value", ['"7542"', '"true"', "[1]", "nan"])
def test_a_reference_that_is_neither_a_number_nor_a_file_is_refused(design, value):
    with pytest.raises(InputError, match="reference: should be true, false or a number"):
        design(f'source = "set/B.tsp"\nreference = {value}')


def read(tmp_path, text, encoding="utf-8"):
    (file := tmp_path / "optima.csv").write_text(text, encoding)
    return read_optima(file)


@pytest.mark.parametrize(
    "text",
    [
        "problem,optimum\na,7542\nb,1.5\n",
        "a,7542\r\nb,1.5",
        "a : 7542\nb : 1.5\n",
        "Known optima\n\nInstance;n;Best known\na;52;7.542\nb;3;1,5\n;;\n",
        'name,value,BKS\n# a comment\n"a",1,"7,542"\nb,1,1.50\nc,1,?\n',
        "optimum\tfile\n7 542\tA\n1.5e0\tb\n7542\ta\n",
    ],
)
def test_optima_as_people_write_them(tmp_path, text):
    assert read(tmp_path, text, "utf-16") == {"a": 7542, "b": 1.5}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("problem;optimum\na;7.542", "Row 2, column 2: the mark in '7.542'"),
        ("problem;optimum\na;7,542", "decimals or thousands"),
        ('problem,optimum\na,"7,542"', "decimals or thousands"),
        ("problem,optimum\na,7,542", "Row 2 has 3 cells"),
        ("problem,optimum\na,1\nA,2", "Row 3 has a second, different value"),
        ("problem,optimum\na,[1 to 2]", "is no number"),
        ("problem,optimum\na,1e999", "too large"),
        ("problem,optimum,best known\na,1,2", "Each of 'optimum' and 'best known'"),
        ("problem,optimum\n,1", "Row 2 has a value, but names no problem"),
        ("problem,size\na,52", "needs a header"),
        ("a,52,7542", "needs a header"),
        ("", "two columns|empty"),
    ],
)
def test_optima_in_doubt_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
