"""The default solvers on public instances, beside themselves without a trail and beside rivals.

Usage: FRAMEWORK_DATA=... python tests/benchmarks/classics.py KIND [--rival]

Each cell is the median gap to the best known cost, with its range over the seeds. A run ends early
at that cost. Time limits are for a machine on which the C yardstick takes 0.4 s, and are scaled by
the least time that it takes here, with every worker busy.
"""

import argparse
import functools
import math
import os
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import stats
from tsp import instances as tsplib_instances
from yardstick import DATA, c_seconds

from framework import Budget, Plan


class Instance(NamedTuple):
    name: str
    source: object
    arguments: dict
    best: float
    seconds: float = 10


def qap():
    for file in sorted((DATA / "qaplib").glob("*.dat")):
        yield Instance(file.stem, file, {}, int(file.with_suffix(".sln").read_text().split()[1]))


def cvrp():
    for file in sorted((DATA / "cvrplib").glob("*.vrp")):
        best = int(file.with_suffix(".sol").read_text().split()[-1])
        yield Instance(file.stem, file, {}, best, seconds=20)


def mkp():
    values = {
        "mknapcb1": (24_381, 24_274, 23_551, 23_534, 23_991),
        "mknapcb4": (23_064, 22_801, 22_131, 22_772, 22_751),
    }
    for stem, bests in values.items():
        for number, best in enumerate(bests, 1):
            arguments = {"options": {"kind": "mkp", "instance": number}}
            yield Instance(f"{stem}, {number}", DATA / "mkp" / f"{stem}.txt", arguments, -best)


def tours(folder, names):
    for name in names:
        path, optimum = tsplib_instances(folder)[f"{name}.tsp"]
        yield Instance(name, path, {}, optimum)


def tsp():
    return tours("tsplib", ("pcb442", "rat783", "pr1002"))


def large():
    return tours("tsplib-large", ("pr2392", "rl5915", "d18512", "pla85900"))


def reservoir():
    for objective, optimum in (("water-supply", 4.763338), ("hydropower", 20.6261)):
        yield Instance(f"Dez {objective}", "dez", {"objective": objective, "periods": 240}, optimum)


def sustainability():
    """The optimum is not known, so the gap is to the best of these runs."""
    for periods in (60, 240):
        arguments = {"objective": "sustainability", "periods": periods}
        yield Instance(f"Dez, {periods}", "dez", arguments, math.nan)


def ours(instance, seed, seconds, **settings):
    """The cost and the time of a run."""
    budget = Budget(seconds=seconds, target=None if math.isnan(instance.best) else instance.best)
    result = Plan(instance.source, budget=budget, **instance.arguments, **settings).run(seed)
    return result.cost if result.feasible else math.inf, result.seconds


def pyvrp(instance, seed, seconds):
    import pyvrp  # pip install pyvrp

    data = pyvrp.read(instance.source, round_func="round")
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed=seed, display=False)
    return result.cost(), result.runtime


RIVALS = {"cvrp": ("PyVRP", pyvrp), "mkp": ("HiGHS", functools.partial(ours, solver="highs"))}


def cell(runs, best):
    costs, seconds = np.transpose(runs)
    low, median, high = (
        100 * (np.percentile(costs, [0, 50, 100], method="nearest") - best) / abs(best)
    )
    spread = f" ({low:z.3f}–{high:z.3f})" if high - low > 5e-4 else ""
    reached = f" in {np.median(seconds):.2f} s" if median <= 0 else ""
    return f"{median:z.3f}{spread}{reached}"


def p_value(ours, theirs):
    """That `ours` are no better: a permutation test on the ranks of costs within each instance."""
    ranks = stats.rankdata(np.hstack((ours, theirs)), axis=1)
    shuffled = np.random.default_rng(1).permuted(np.tile(ranks, (100_000, 1, 1)), axis=2)
    sums = shuffled[..., : ours.shape[1]].sum(axis=(1, 2))
    return (1 + (sums <= ranks[:, : ours.shape[1]].sum()).sum()) / (1 + len(sums))


def main():
    makers = (qap, cvrp, mkp, tsp, large, reservoir, sustainability)
    kinds = {kind.__name__: kind for kind in makers}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kind", choices=kinds)
    parser.add_argument("--seeds", type=int, default=5, help="use the seeds from 1 to this")
    parser.add_argument("--rival", action="store_true", help="also run PyVRP or HiGHS")
    asked = parser.parse_args()
    solvers = {"Default": ours, "`alpha` 0": functools.partial(ours, parameters={"alpha": 0})}
    solvers |= [RIVALS[asked.kind]] if asked.rival else []
    instances, costs = list(kinds[asked.kind]()), []
    with ProcessPoolExecutor() as pool:
        trials = 5 * os.cpu_count()
        scale = min(pool.map(c_seconds, [2] * trials, [60] * trials)) / 0.4
        print(f"Time limits are scaled by {scale:.2f}.\n\n| Instance | {' | '.join(solvers)} |")
        print("|---|" + "--:|" * len(solvers))
        jobs = [
            [
                [
                    pool.submit(solver, instance, seed + 1, scale * instance.seconds)
                    for seed in range(1 if name == "HiGHS" else asked.seeds)
                ]
                for name, solver in solvers.items()
            ]
            for instance in instances
        ]
        for instance, row in zip(instances, jobs, strict=True):
            runs = [[job.result() for job in column] for column in row]
            own = np.array(runs[:2])[..., 0]
            best = own.min() if math.isnan(instance.best) else instance.best
            costs.append(100 * (own - best) / abs(best))
            print(f"| {instance.name} | {' | '.join(cell(r, best) for r in runs)} |", flush=True)
    with_trail, without = np.round(costs, 4).transpose(1, 0, 2)
    means = " and ".join(f"{np.median(gaps, axis=1).mean():z.3f}" for gaps in (with_trail, without))
    print(f"\nMeans of the medians: {means}; p = {p_value(with_trail, without):.2g}")


if __name__ == "__main__":
    main()
