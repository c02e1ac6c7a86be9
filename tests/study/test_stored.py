"""Stored studies, which every later version must open.

`format-1/results.sqlite` was written by version 1.0.0. `format-1-reported.zip` is that folder after
version 1.1.0 reported on it, with an opening and two added sections. `format-1-sections/` has the
same additions as they are stored since.
"""

import json
import pickle
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from framework import InputError, load_study, run_study
from framework.report import Plot, Section, Table
from framework.study import StoredStudy, report_study
from framework.study._design import Design
from framework.study._record import record_of
from framework.study._store import Store
from tests.core.test_outputs import kept, lock

SECTIONS = ".aco-sections.json"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "study")


def execute(folder, script):
    with closing(sqlite3.connect(folder / "results.sqlite")) as database:
        database.executescript(script)


def test_format_1_opens_with_its_runs_histories_and_solutions(folder):
    stored = StoredStudy(folder)
    runs = stored.runs
    assert list(runs.solver) == ["mmas"] * 5 + ["gated"] * 5 + ["dp"]
    assert list(runs.seed) == [1, 2, 3, 4, 5] * 2 + [1]
    assert (runs.reference_method == "ipopt").all()
    gaps = (runs.cost / runs.reference - 1).where(runs.feasible)
    assert list(runs.gap) == pytest.approx(list(gaps), nan_ok=True)
    assert (runs.parameters[0]["ants"], runs.versions[0]["aco-framework"]) == (10, "1.0.0")
    for _, run in runs.iterrows():
        (lake,) = stored.solution(run)["reservoirs"]
        shortage = sum(((6 - release) / 6) ** 2 for release in lake["release"])
        assert run.cost == pytest.approx(shortage)
    history = stored.history(runs.iloc[0])
    assert history["evaluations"][-1] == 60
    assert history["best"][-1] == pytest.approx(runs.cost[0])


def test_a_report_needs_no_input_file_and_says_what_is_amiss(folder, monkeypatch):
    for name in ("loads", "load", "Unpickler"):
        monkeypatch.setattr(pickle, name, None)
    execute(
        folder,
        """DELETE FROM runs WHERE seed = 5;
        UPDATE runs SET versions = replace(versions, '"1.0.0"', '"1.1.0"') WHERE seed = 2;""",
    )
    page = report_study(folder, [Section("Earlier work", ["Our own words."])]).read_text()
    assert "it has 9 of 11 runs" in page
    assert "different versions of aco-framework: 1.0.0 and 1.1.0" in page
    assert "stored but not drawn for lake" in page
    assert "Our own words." in page
    assert (folder / "figures" / "convergence-lake.pdf").exists()
    assert len((folder / "runs.csv").read_text().splitlines()) == 10


def everything(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def undrawn(monkeypatch):
    monkeypatch.setattr("framework.report._page.render", lambda draw: (b"", b"%PDF", 1.0))


@pytest.fixture
def reported(folder, undrawn):
    """The study with a report that has an opening and a section."""
    parts = [Table("summary", pd.DataFrame({"theirs": [7]})), Plot("own", print)]
    StoredStudy(folder).write_report([Section("R&D", parts)], ["First <this>.", "Then that."])
    return folder


def test_a_report_elsewhere_only_reads_the_study_and_has_its_sections(reported, tmp_path, cli):
    before = everything(reported)
    assert cli("report", reported, "--out", tmp_path / "paper").status == 0
    assert everything(reported) == before
    written = {
        p.relative_to(tmp_path / "paper"): c for p, c in everything(tmp_path / "paper").items()
    }
    assert written.pop(Path(".aco-framework"))
    assert written == {name: before[reported / name] for name in written}
    assert {Path("tables/summary.csv"), Path("figures/own.pdf"), Path("report.html")} < set(written)


def test_a_report_in_place_keeps_added_sections_until_others_are_given(reported):
    before = everything(reported)
    report_study(reported)
    assert everything(reported) == before
    assert "Then that" not in report_study(reported, []).read_text("utf-8")
    assert not (reported / "figures/own.pdf").exists()


def test_sections_about_other_runs_are_left_out_with_a_warning(reported, caplog):
    execute(reported, "DELETE FROM runs WHERE seed = 5")
    assert "R&amp;D" not in report_study(reported).read_text("utf-8")
    assert "leaves out its opening and 'R&D'" in caplog.text


def test_added_sections_do_not_depend_on_the_last_page_or_its_files(reported):
    before = everything(reported)
    for name in ("report.html", "tables/summary.csv", "figures/own.pdf"):
        (reported / name).unlink()
    report_study(reported)
    assert everything(reported) == before


def test_stored_sections_hold_no_markup_and_no_paths(reported):
    path = reported / SECTIONS
    added = json.loads(path.read_text("utf-8"))
    parts = added["sections"][0][1]
    parts[0]["name"] = "../../outside"
    parts.append({"kind": "text", "text": "<b>"})
    path.write_text(json.dumps(added))
    page = report_study(reported, out=reported.with_name("paper"))
    assert "&lt;b&gt;" in page.read_text("utf-8")
    assert (page.parent / "tables/outside.csv").exists()


@pytest.mark.parametrize(
    ("old", "new"),
    [('"format":1', '"format":2'), ("{", ""), ('"header":["theirs"]', '"header":[]')],
)
def test_stored_sections_that_cannot_be_read_are_not_overwritten(reported, old, new):
    path = reported / SECTIONS
    path.write_text(path.read_text("utf-8").replace(old, new))
    before = everything(reported)
    with pytest.raises(InputError, match="damaged or from a later release"):
        report_study(reported)
    assert everything(reported) == before


@pytest.fixture
def released(tmp_path, undrawn):
    shutil.unpack_archive(Path(__file__).with_name("format-1-reported.zip"), tmp_path / "released")
    return tmp_path / "released"


def additions(folder):
    """The opening, the added sections and their files, as those fixtures have them."""
    page = (folder / "report.html").read_text("utf-8")
    opening = ['<p class="lead">First &lt;this&gt;.</p>' in page, "<p>Then that.</p>" in page]
    sections = page[page.index("<h2>R&amp;D") : page.rindex("<h2>Overview")]
    tables = [
        f"tables/{stem}.{end}" for stem in ("summary", "empty") for end in ("csv", "md", "tex")
    ]
    return (
        opening,
        sections,
        [(folder / name).read_bytes() for name in [*tables, "figures/own.pdf"]],
    )


def test_sections_that_a_release_left_only_on_its_page_are_kept_whole(released, tmp_path):
    before = additions(released)
    assert additions(report_study(released, out=tmp_path / "paper").parent) == before
    assert not (released / SECTIONS).exists()
    for _ in range(2):  # from the page, and then as they were stored
        assert additions(report_study(released).parent) == before


def test_a_releases_sections_about_other_runs_are_left_out_with_a_warning(released, caplog):
    execute(released, "DELETE FROM runs WHERE seed = 5")
    assert "R&amp;D" not in report_study(released).read_text("utf-8")
    assert "leaves out its opening, 'R&D' and 'Overview'" in caplog.text


def test_format_1_of_the_stored_sections_opens(folder, released, tmp_path):
    shutil.copy(Path(__file__).with_name("format-1-sections") / SECTIONS, folder)
    assert additions(report_study(folder, out=tmp_path / "paper").parent) == additions(released)


@pytest.mark.parametrize("name", ["runs.csv", "tables/solvers.csv"])
@pytest.mark.parametrize("method", ["write_report", "write_table"])
def test_the_table_and_the_report_change_together(reported, monkeypatch, name, method):
    execute(reported, "DELETE FROM runs WHERE seed = 5")
    before = everything(reported)
    lock(monkeypatch, reported / name)
    with pytest.raises(InputError, match=Path(name).name) as refused:
        getattr(StoredStudy(reported), method)()
    assert everything(reported).items() >= before.items()
    assert len((kept(refused.value) / "runs.csv").read_text().splitlines()) == 10


@pytest.mark.parametrize("name", ["runs.csv", "report.html"])
def test_the_users_own_table_or_page_in_a_studys_folder_stays(folder, name, undrawn):
    (folder / name).write_text("mine")
    with pytest.raises(InputError, match=name):
        report_study(folder)
    assert (folder / name).read_text() == "mine"


def test_a_problem_is_found_again_after_a_move_but_not_after_a_change(study_file, tmp_path):
    (out := study_file.with_name("out")).mkdir()
    Store(out, create=True).set_design(record_of(Design(study_file), out))
    moved = shutil.move(study_file.parent, tmp_path / "moved")
    (moved / "toys.py").unlink()
    assert StoredStudy(moved / "out").problem("lake").periods == 10
    (moved / "lake.toml").write_text((moved / "lake.toml").read_text().replace("= 6", "= 7"))
    assert StoredStudy(moved / "out").problem("lake") is None


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("PRAGMA user_version = 2", "has format 2; upgrade"),
        ("PRAGMA application_id = 0", "was not written by framework"),
        ("DROP TABLE runs", "damaged"),
        ("UPDATE study SET design = '{\"problems\": [3]}'", "damaged"),
        ("UPDATE runs SET cost = 'cheap'", "damaged"),
        ("UPDATE runs SET history = '[1'", "damaged"),
        ("DELETE FROM runs", "has finished yet"),
    ],
)
def test_a_database_that_cannot_be_used_is_a_clear_error(folder, script, message):
    execute(folder, script)
    with pytest.raises(InputError, match=message):
        report_study(folder)


@pytest.mark.parametrize("cut", [slice(9000), slice(100, None), slice(0)])
def test_a_broken_file_is_refused_and_left_as_it_is(folder, toy, cut):
    path = folder / "results.sqlite"
    path.write_bytes(content := path.read_bytes()[cut])
    for attempt in (load_study, lambda out: run_study(toy(), out)):
        with pytest.raises(InputError, match=r"damaged|not written by framework"):
            attempt(folder)
    assert [file.read_bytes() for file in folder.iterdir()] == [content]
