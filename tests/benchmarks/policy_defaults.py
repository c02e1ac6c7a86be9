"""Cross-validation of the defaults for operating rules, on training years alone.

    FRAMEWORK_DATA=... python -m tests.benchmarks.policy_defaults supply|others [FORM:YEARS ...]

Only the first three fifths of each record are read. They are cut into three blocks of years, and
each block is held out in turn. A figure is the sum of the held-out costs.

    FRAMEWORK_DATA=... python -m tests.benchmarks.policy_defaults full folsom|birch|CASCADE ...

This shows what rules for supply do as the lakes fill, in the test years. A cascade is a seed.
"""

import functools
import sys
from dataclasses import replace
from multiprocessing import Pool

import numpy as np
import pandas as pd

from framework import Plan, load_problem
from framework_reservoir import PolicyProblem, make_problem
from framework_reservoir.policies._built_in_forms import NonlinearHedging, RadialBasis
from framework_reservoir.policies._settings import PolicySettings
from framework_reservoir.series import read_record
from tests.benchmarks.yardstick import DATA
from tests.reservoir.policies import test_folsom
from tests.reservoir.random_cascades import cascade

BIRCH = "docs/examples/birch.toml"
FOLDS = 3
FORMS = ("hedging", "nonlinear-hedging", "rule-curves", "rbf")


@functools.cache
def folsom():
    table = pd.read_csv(DATA / "folsom" / "folsom_monthly.csv")[:804]
    return [table[f"{name}_mcm"].to_numpy() for name in ("inflow", "demand", "evaporation")]


def folsom_lake(stress=1.0):
    inflow, demand, loss = folsom()
    storage = {"min": 111.01338, "max": 1202.64495, "initial": 740.0892}
    return {
        "inflow": inflow,
        "demand": stress * demand,
        "loss": loss,
        "storage": storage,
        "spill": True,
    }


def second_river(years_of_flow, draft):
    """The river of a South African gauge, with a made-up dam."""
    record = read_record(DATA / "inflow-files" / "dws_wide_water_year.csv", unit="MCM")
    inflow = record.monthly("MCM", fill="monthly-mean").values[: 34 * 12]
    capacity, season = years_of_flow * 12 * inflow.mean(), np.arange(len(inflow)) * np.pi / 6
    demand = draft * inflow.mean() * (1 + 0.3 * np.cos(season))
    storage = {"max": capacity, "initial": capacity / 2}
    return {"inflow": inflow, "demand": demand, "storage": storage, "spill": True}


def plant():
    """Made up, at about the size of Folsom's."""
    elevation = {"storage": [111.01338, 500, 1202.64495], "level_m": [100, 125, 142]}
    return {
        "elevation": elevation,
        "plant": {"capacity_mw": 160, "efficiency": 0.85, "tailwater_m": 40},
    }


def network():
    """Folsom's record shared among two upper lakes and a lower one, which are made up."""
    inflow, demand, _ = folsom()
    north = {
        "name": "North",
        "inflow": 0.5 * inflow,
        "withdrawal": {"demand": 0.2 * demand, "weight": 2},
    }
    south = {"name": "South", "inflow": 0.35 * np.roll(inflow, 1)}
    low = {"name": "Low", "inflow": 0.15 * inflow, "demand": 0.9 * demand}
    sizes = (500, 400, 250)
    return [
        lake
        | {"storage": {"max": size, "initial": size / 2}, "spill": True}
        | ({} if lake is low else {"releases_into": "Low"})
        for lake, size in zip((north, south, low), sizes, strict=True)
    ]


CASES = {
    "supply": {
        "Folsom": lambda: ("water-supply", [folsom_lake()]),
        "Folsom, 1.3 times the demand": lambda: ("water-supply", [folsom_lake(1.3)]),
        "Second river, small dam": lambda: ("water-supply", [second_river(0.5, 0.8)]),
        "Second river, large dam": lambda: ("water-supply", [second_river(2, 0.95)]),
    },
    "others": {
        "Network": lambda: ("water-supply", network()),
        "Energy": lambda: ("energy", [folsom_lake() | plant() | {"demand": None}]),
        "Supply and energy": lambda: ("water-supply + 0.002*energy", [folsom_lake() | plant()]),
        "Supply and floods": lambda: (
            "water-supply + flood",
            [folsom_lake() | {"flood": {"release": 700}}],
        ),
        "Sustainability": lambda: ("sustainability", [folsom_lake(1.3)]),
    },
}


def rotated(value, by):
    if isinstance(value, dict):
        return {key: rotated(part, by) for key, part in value.items()}
    return np.roll(value, by) if isinstance(value, np.ndarray) else value


def held_out_cost(task):
    group, case, fold, candidate = task
    objective, lakes = CASES[group][case]()
    years = len(lakes[0]["inflow"]) // 12
    first, last = (12 * (years * k // FOLDS) for k in (fold, fold + 1))
    problem = make_problem(
        unit="MCM",
        start="1904-10",
        objective=objective,
        reservoir=[rotated(lake, -last) for lake in lakes],
        policy={"train_periods": 12 * years - (last - first)},
    )
    form, _, synthetic = candidate.partition(":")
    choice = {"form": form, "parameters": {"synthetic_years": int(synthetic or 0)}}
    plan = Plan(problem, **{"default": {}, "sdp": {"solver": "sdp"}}.get(form, choice))
    result = plan.run(seed=1 + fold)
    # `result.test` would solve foresight too.
    return result._shown._report.held_out.own.cost, result.seconds


class GenerousHedging(NonlinearHedging):
    def target(self, rule, now):
        return now.demand if now.filled >= 0.999 else super().target(rule, now)


class GenerousBasis(RadialBasis):
    def target(self, rule, now):
        return now.demand if now.filled >= 0.999 else super().target(rule, now)


def as_lakes_fill(case, form, generous):
    """Shares are of the pairs of a month and a demand, and count departures of over 1%."""
    if case.isdigit():
        record = cascade(int(case), 480, 3 + int(case) % 2, "water-supply")
        problem = PolicyProblem(record, PolicySettings(None, 288, "last-inflow", None))
    else:
        problem = test_folsom.folsom(DATA) if case == "folsom" else load_problem(BIRCH)
    plan, test = Plan(problem, form=form), problem._scaled(slice(problem._split, None))
    rule = plan.run(1).solution.policy
    values = {name: np.concatenate([own] * 21) for name, own in rule.parameters.items()}
    storages = np.linspace(rule.basis.least, rule.basis.greatest, 21)
    run = rule.simulator(test, plan.objective).run(values, 21, storages, restart=True)
    targets, demands = np.minimum(run.targets, run.demands), run.demands[0]
    fall = (np.maximum.accumulate(targets) - targets).max(axis=0)
    fall = (fall / demands.max(axis=1, keepdims=True).clip(1e-9))[demands > 0]
    cut = 1 - targets[-1][demands > 0] / demands[demands > 0]
    rules = rule, replace(rule, form=generous(idle_plants=True))
    schedules = problem.stack([own.operate(test, plan.objective) for own in rules])
    cost, uncut = plan.objective.score(test.system, schedules)[0]
    return (
        f"falls in {np.mean(fall > 0.01):.0%}, by up to {fall.max():.0%} of the peak | rations "
        f"full lakes in {np.mean(cut > 0.01):.0%}, by {cut.mean():.1%} on average and up to "
        f"{cut.max():.0%} | costs {cost:.4g}, and {uncut:.4g} if no full lake is rationed"
    )


if __name__ == "__main__":
    group, *candidates = sys.argv[1:]
    if group == "full":
        for case in candidates:
            for form, generous in ("rbf", GenerousBasis), ("nonlinear-hedging", GenerousHedging):
                print(case, form, as_lakes_fill(case, form, generous), sep=" | ", flush=True)
        sys.exit()
    every = [
        f"{form}:{years}" for form in FORMS for years in (0, 2000 if group == "supply" else 300)
    ]
    print("", *CASES[group], "seconds", sep=" | ")
    with Pool(2) as pool:
        for candidate in candidates or ["standard", *["sdp"] * (group == "supply"), *every]:
            tasks = [
                (group, case, fold, candidate) for case in CASES[group] for fold in range(FOLDS)
            ]
            costs, seconds = np.transpose(pool.map(held_out_cost, tasks, chunksize=1))
            sums = (f"{cost:.5g}" for cost in costs.reshape(-1, FOLDS).sum(axis=1))
            print(candidate, *sums, f"{seconds.mean():.1f}", sep=" | ", flush=True)
