"""Two threads against one: FRAMEWORK_DATA=... python tests/benchmarks/threads.py [NAME...]

Each seed runs with one thread and then with two, and must give the same history. Without the data
sets, it runs two built-in cases.
"""

import statistics
import sys

import numpy as np
from yardstick import DATA

from framework import Budget, Plan

RUNS = {
    "tai100b": (DATA / "qaplib" / "tai100b.dat", 3000, {}),
    "X-n502-k39": (DATA / "cvrplib" / "X-n502-k39.vrp", 20_000, {}),
    "pr2392": (DATA / "tsplib-large" / "pr2392.tsp", 20_000, {}),
    "pr1002": (DATA / "tsplib" / "pr1002.tsp", 2000, {}),
    "mknapcb4": (
        DATA / "mkp" / "mknapcb4.txt",
        10_000,
        {"kind": "mkp", "options": {"instance": 1}},
    ),
    "X-n502-k39, no local search": (DATA / "cvrplib" / "X-n502-k39.vrp", 5000, {"solver": "mmas"}),
}
BUILT_IN = {"workshop": 3000, "parcels": 20_000}


def plan_of(name):
    if name in BUILT_IN:
        return Plan(name, budget=Budget(BUILT_IN[name]))
    if name == "Folsom":
        sys.path.append(".")
        from tests.reservoir.policies.test_folsom import folsom

        return Plan(folsom(DATA, synthetic_years=2000), budget=Budget(3000))
    problem, evaluations, arguments = RUNS[name]
    return Plan(problem, budget=Budget(evaluations), **arguments)


def main(names):
    print("| Problem | One thread, s | Two, s | Times as fast | Least | Most |")
    print("|---|--:|--:|--:|--:|--:|")
    for name in names or ([*RUNS, "Folsom"] if (DATA / "qaplib").exists() else BUILT_IN):
        plan, turns = plan_of(name), []
        # A short run loads the kernels.
        plan.run(0, threads=2, observers=[lambda run: run.iterations > 2 and run.stop()])
        for seed in range(1, 6):
            one, two = (plan.run(seed, threads=threads) for threads in (1, 2))
            if not np.array_equal(*(run.history["iteration_mean"] for run in (one, two))):
                sys.exit(f"On {name}, the threads changed the run of seed {seed}.")
            turns.append((one.seconds, two.seconds, one.seconds / two.seconds))
        ratios = [ratio for *_, ratio in turns]
        figures = [*map(statistics.median, zip(*turns, strict=True)), min(ratios), max(ratios)]
        print(f"| {name} |", " | ".join(f"{x:.2f}" for x in figures), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
