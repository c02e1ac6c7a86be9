"""The default rule for supply, and what was stored when that of a network was `rbf`."""

import numpy as np
import pytest

from framework import run_study, solve
from framework.study._store import Store
from framework_reservoir import make_problem, simulate_policy

FLOWS = 10.0 + np.arange(120) * 37 % 61 * (1 + np.arange(120) // 12 % 3)  # the same everywhere


def lakes(count=2, initial=(300, 300), month=1, periods=120, policy=None):
    """The town draws on the upper lake, and the farms on the lower."""
    tables = [
        {
            "name": name,
            "inflow": FLOWS[:periods],
            "withdrawal": {"name": use, "demand": 80},
            "storage": {"max": 600, "initial": storage},
            "spill": True,
        }
        for name, use, storage in zip(("Low", "High"), ("Farms", "Town"), initial, strict=True)
    ]
    tables[1]["releases_into"] = "Low"
    start = f"2001-{month:02}"
    return make_problem(
        unit="MCM", start=start, periods=periods, reservoir=tables[:count], policy=policy
    )


def network():
    return lakes(policy={"synthetic_years": 0})


def study(**solver):
    problem = {"source": network(), "periods": 108}
    solver = {"solver": "acor", **solver}
    return {
        "runs": 1,
        "evaluations": 200,
        "reference": False,
        "problem": [problem],
        "solver": [solver],
    }


@pytest.mark.parametrize("count", [1, 2])
def test_a_fuller_lake_never_gives_less(count):
    """Each lake holds more than its demand, so what is delivered is what the rule aims at."""
    rule = solve(lakes(count, policy={"synthetic_years": 0}), evaluations=600, reference=False)

    def supplied(month, *initial):
        return simulate_policy(lakes(count, initial, month, 1), rule).solution.withdrawal

    levels = (100, 350, 600)
    for month in range(1, 13, 2):
        grid = np.array([[supplied(month, low, high) for low in levels] for high in levels])
        assert min(np.diff(grid, axis=0).min(), np.diff(grid, axis=1).min()) >= -1e-9
        assert grid.max() <= 80


def test_a_study_keeps_the_default_form_with_which_it_began(tmp_path):
    """Release 1.1.0 gave this key and cost, and accepted `bases` with no form named."""
    Store(tmp_path, create=True).set_design({"title": "", "problems": []})
    for _ in range(2):
        (run,) = run_study(study(set={"bases": 2}), tmp_path, jobs=1, report=False).itertuples()
        assert (run.input_hash, run.cost) == (
            "55e09fb7a708449d13022d8cd662f560",
            pytest.approx(4.552444260273964),
        )
    assert len(Store(tmp_path).runs(["id"])) == 1


def test_a_new_study_hedges_unless_it_starts_from_rbf(tmp_path):
    first = solve(network(), form="rbf", periods=108, evaluations=600, reference=False)
    for solver, form in [({}, "nonlinear-hedging"), ({"start": first.solution}, "rbf")] * 2:
        (run,) = run_study(study(**solver), tmp_path, jobs=1, report=False).itertuples()
        assert run.components["form"] == form
    assert run.cost <= first.cost


@pytest.mark.usefixtures("blank_images")
def test_a_warm_start_of_the_former_default_needs_no_form(tmp_path):
    first = solve(network(), form="rbf", evaluations=600, reference=False)
    first.save(tmp_path)
    again = solve(network(), start=tmp_path / "policy.json", evaluations=1, reference=False)
    assert (again.components["form"], again.cost) == ("rbf", first.cost)


@pytest.mark.parametrize("key", ["bases", "rbf.bases"])
def test_a_parameter_of_the_former_default_needs_no_form(key, tmp_path):
    result = solve(network(), parameters={key: 2}, evaluations=1, reference=False)
    assert result.solution.policy.parameters["weights"].shape[1] == 2
    (run,) = run_study(study(set={key: 2}), tmp_path, jobs=1, report=False).itertuples()
    assert run.components["form"] == "rbf"
