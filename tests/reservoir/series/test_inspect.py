import dataclasses
import json
from inspect import signature

import pytest
import typer
from typer.testing import CliRunner

from framework import InputError
from framework_reservoir._commands import inspect
from framework_reservoir.files._problem_file import SeriesTable
from framework_reservoir.series import ReadOptions


@pytest.fixture
def run(tmp_path):
    path = tmp_path / "flows.csv"
    path.write_text("site;Date;Q\nA;01/02/2020;4\nA;02/02/2020;-5\nA;03/02/2020;7\nB;04/02/2020;9")
    app = typer.Typer()
    app.command()(inspect)

    def run(*flags, file=path):
        return CliRunner().invoke(app, [str(file), *flags], catch_exceptions=False).stdout

    return run


FLAGS = ["--date-order", "dmy", "--where", "site=A", "--missing=-5", "--unit", "cfs"]


def test_json_has_the_fields_that_scripts_rely_on(run):
    found = json.loads(run(*FLAGS, "--json"))
    assert "2020-02-02 (row 3: '-5')" in found.pop("notes")[-1]
    assert found == {
        "step": "daily",
        "first": "2020-02-01",
        "last": "2020-02-03",
        "calendar": "gregorian",
        "column": "Q",
        "unit": "cfs",
        "values": 2,
        "missing": 1,
        "mean": 5.5,
    }


def test_text_has_a_line_for_each_field(run):
    lines = [line.split() for line in run(*FLAGS).splitlines()]
    assert ["mean", "5.5"] in lines


def test_every_option_of_the_reader_is_a_flag():
    assert {f.name for f in dataclasses.fields(ReadOptions)} < set(signature(inspect).parameters)


def test_every_option_of_the_reader_is_a_key_of_problem_files():
    assert {f.name for f in dataclasses.fields(ReadOptions)} < set(SeriesTable.model_fields)


@pytest.mark.parametrize("flags", [["--where", "A"], ["--rows", "x"]])
def test_a_malformed_flag_is_explained(run, flags):
    with pytest.raises(InputError, match=f"{flags[0][2:]} takes"):
        run(*flags)


def test_flags_for_records_are_refused_on_a_problem(run):
    with pytest.raises(InputError, match="is a problem file"):
        run("--unit", "cfs", file="lake.TOML")
