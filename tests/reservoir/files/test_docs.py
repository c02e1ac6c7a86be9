import re
import shlex
import shutil
from pathlib import Path

import pytest

from framework import solve
from framework.cli import main

DOCS = Path(__file__).parents[3] / "docs"


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)


def test_the_walk_from_a_spreadsheet_to_a_schedule_gives_what_it_shows(
    tmp_path, monkeypatch, capsys
):
    shutil.copytree(DOCS / "examples", tmp_path / "docs" / "examples")
    monkeypatch.chdir(tmp_path)
    for command in blocks("your-reservoir.md", "sh"):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(command)[1:])
        assert not ended.value.code, command
    printed = capsys.readouterr().out
    record, table = blocks("your-reservoir.md", "text")
    assert record in printed
    for line in table.splitlines()[1:]:
        row, schedule, policy = line.rsplit(maxsplit=2)
        found = re.search(rf"^{re.escape(row)} +([\d.]+) +{policy}", printed, re.MULTILINE)
        # The ants come close to the optimum, and the last digit that is shown may round either way.
        assert float(found[1]) == pytest.approx(float(schedule), rel=0.02, abs=1.1e-3), row
    for name in ("schedule.csv", "schedule.xlsx", "solution.png", "result.json"):
        assert (tmp_path / "alder" / name).stat().st_size > 1000
    example = (DOCS / "examples" / "dam.toml").read_text("utf-8")
    assert blocks("your-reservoir.md", "toml")[0] in example


@pytest.mark.parametrize("example", ["water-supply", "hydropower", "network", "four-dams"])
def test_the_other_examples_run_as_they_are(example):
    assert solve(DOCS / "examples" / f"{example}.toml", evaluations=2000, reference=False).feasible


def test_the_python_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(blocks("problem-files.md", "python")[0], {})
    assert "2024-08" in (tmp_path / "six-months" / "schedule.csv").read_text()
