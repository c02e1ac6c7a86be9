"""What forecasts are worth on Folsom, and the time and memory of stress tests and advice.

FRAMEWORK_DATA=... python -m tests.benchmarks.decisions forecasts|speed
"""

import resource
import statistics
import sys
import tempfile
import timeit
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

from framework import solve
from framework_reservoir import advise, simulate_policy, stress_test
from tests.benchmarks.yardstick import DATA, slowness
from tests.reservoir.policies.test_folsom import folsom

FORESIGHT = 1.3910  # the proven optimum of the test years
FORECASTS = ((None, 0), (1, 0), (3, 0), (6, 0), (12, 0), (6, 0.3))


def costs_in_the_test(task):
    """In one run from 1904, so that only training years follow a forecast."""
    keys, seed = task
    problem, lake = folsom(DATA), folsom(DATA, start="1971-10").reservoirs[0]
    rule, costs = solve(problem, seed=seed, reference=False, **keys), []
    for periods, error in FORECASTS:
        run = simulate_policy(problem, rule, foresee=periods, forecast_error=error, seed=seed)
        shortfall = lake.demand - run.solution.release[0, -len(lake.demand) :]
        costs.append(np.square(shortfall / lake.peak_demand).sum())
    return costs


def forecasts():
    print("Periods foreseen, and their error:", *FORECASTS)
    with Pool(2) as pool:
        for keys in ({"form": "hedging"}, {}, {"solver": "sdp"}):
            costs = pool.map(costs_in_the_test, [(keys, seed) for seed in range(1, 6)], chunksize=1)
            closed = [(own[0] - own[3]) / (own[0] - FORESIGHT) for own in costs]
            span = f"6 close {min(closed):.0%} to {max(closed):.0%}"
            print(keys, *np.median(costs, axis=0).round(2), span, sep=" | ", flush=True)


def speed():
    record, scale = folsom(DATA, start="1966-10"), slowness()
    rule = solve(folsom(DATA), form="hedging", evaluations=2000, reference=False)
    for count in (1000, 20_000):
        stress_test(record, rule, traces=count)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"Peak memory after {count:,} traces: {peak:.0f} MB")
    inflow, rng = record.reservoirs[0].inflow, np.random.default_rng(1)
    traces = inflow * rng.lognormal(0, 0.3, (1000, len(inflow)))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "traces.csv")
        pd.DataFrame(traces.T, record.labels).add_prefix("trace ").round(3).to_csv(table)
        today = {"date": "2027-10", "storage": 500, "last_inflow": 50}
        for name, job in {
            "1,000 synthetic traces": lambda: stress_test(record, rule, traces=1000),
            "1,000 traces from a file": lambda: stress_test(record, rule, traces=table),
            "Advice on 50 traces": lambda: advise(record, rule, forecast=traces[:50, :12], **today),
            "Foreseeing 6 months": lambda: simulate_policy(record, rule, foresee=6),
        }.items():
            seconds = statistics.median(timeit.repeat(job, number=1, repeat=4)[1:])
            print(f"{name}: {seconds:.2f} s, {seconds / scale:.2f} s scaled")


if __name__ == "__main__":
    {"forecasts": forecasts, "speed": speed}[sys.argv[1]]()
