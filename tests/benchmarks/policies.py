"""Operating rules: their costs on Folsom and on a network, their speed and their memory.

FRAMEWORK_DATA=... python -m tests.benchmarks.policies folsom|daily|network|speed [SEEDS]
"""

import resource
import statistics
import sys
import timeit
from multiprocessing import Pool

import numpy as np

from framework import Budget, Plan
from framework_reservoir import simulate_policy
from tests.benchmarks.yardstick import DATA, slowness
from tests.reservoir.policies import daily_folsom as daily
from tests.reservoir.policies.rivers import for_a_rule
from tests.reservoir.policies.test_folsom import folsom
from tests.reservoir.random_cascades import cascade

ROWS = {
    "sdp": {"solver": "sdp"},
    "The default": {},
    "hedging": {"form": "hedging"},
    "hedging, 2,000 synthetic years": {"form": "hedging", "parameters": {"synthetic_years": 2000}},
    "rule-curves": {"form": "rule-curves"},
}


def on_folsom(task):
    sees, row, seed = task
    result = Plan(folsom(DATA, sees=sees), **ROWS[row]).run(seed)
    return result.cost, result.test["cost"], result.test["gap_closed"], result.seconds


def on_days(seed):
    recent, earlier = (daily.daily_folsom(DATA, span) for span in (daily.RECENT, daily.EARLIER))
    form = daily.DailyHedging if seed else daily.PublishedTree
    result = Plan(recent, form=form, objective=daily.MeanShortage).run(seed)
    return result.cost, simulate_policy(earlier, result, objective=daily.MeanShortage).cost


def on_a_cascade(seed):
    record = cascade(seed, periods=480, reservoirs=3 + seed % 2)
    problem = for_a_rule(record, 288)
    problem = type(problem)(record, problem._settings._replace(synthetic_years=None))
    result = Plan(problem).run(1)
    figures = {k: v for k, v in result.test.items() if isinstance(v, float | bool)}
    return seed, record.objective, result.components["form"], round(result.seconds), figures


def speed():
    scale = slowness()
    print(f"The C yardstick takes {scale:.2f} times its standard time here.")
    for form in ("hedging", "nonlinear-hedging", "rule-curves", "rbf"):
        plan = Plan(folsom(DATA, synthetic_years=2000), form=form)
        family = plan.new_search(1)._family
        points = np.random.default_rng(1).uniform(*family.bounds, (20, len(family.first)))
        times = timeit.repeat(lambda f=family, x=points: f.score(x), number=1, repeat=30)
        rate = 20 * (804 + 24_000) / statistics.median(times) / 1e6
        print(f"{form}: {rate:.1f} million periods a second, {rate * scale:.1f} scaled")
    for evaluations in (20_000, 400_000):
        Plan(folsom(DATA), form="hedging", budget=Budget(evaluations)).run()
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"Peak memory after a run of {evaluations:,} evaluations: {peak:.1f} MB")


if __name__ == "__main__":
    what, seeds = sys.argv[1], range(1, 1 + int(sys.argv[2] if sys.argv[2:] else 10))
    if what == "speed":
        sys.exit(speed())
    with Pool(2) as pool:
        if what == "daily":
            tree, *searched = pool.map(on_days, [0, *seeds], chunksize=1)
            print("The tree", tree, "\nSearched", np.quantile(searched, [0, 0.5, 1], axis=0).T)
        for line in pool.imap(on_a_cascade, seeds) if what == "network" else ():
            print(*line, flush=True)
        for sees in ("last-inflow", "this-inflow") * (what == "folsom"):
            for row in ROWS:
                tasks = [(sees, row, seed) for seed in seeds[: 1 if row == "sdp" else None]]
                runs = np.array(pool.map(on_folsom, tasks, chunksize=1))
                span = runs[:, 1].min().round(3), runs[:, 1].max().round(3)
                print(sees, row, *np.median(runs, axis=0).round(3), *span, sep=" | ", flush=True)
