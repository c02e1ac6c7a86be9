"""`tune`: search a solver's parameters with Optuna, and test the winner on fresh seeds."""

import json
import logging
import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np

from framework.components._blame import blame_plugins
from framework.components._budget import Budget
from framework.components._component import Component
from framework.components._problem import Problem
from framework.run._arguments import (
    PARTS,
    RunArguments,
    Source,
    check_keywords,
    options_in,
    takes_run_arguments,
)
from framework.run._plan import Plan, read_problem
from framework.run._settings import find_owner
from framework.study._jobs import Job, Packer
from framework.study._outcome import Outcome
from framework.study._progress import progress_bar
from framework.study._ranges import Ranges, Wanted, ranges_of
from framework.study._tasks import Task, run_tasks
from framework.toolkit._errors import InputError, import_extra
from framework.toolkit._limits import MAX_RUNS, check_count, check_limit
from framework.toolkit._numbers import as_whole
from framework.toolkit._wording import number, probability
from framework.workers._pools import Pool, open_pool

_BATCH = 4  # trials at a time: a constant, so that the result does not depend on the workers
_log = logging.getLogger("framework")

_Values = dict[str, Any]


@dataclass(frozen=True)
class Tuning:
    """The winning parameters, and how they did. An infeasible or failed run costs infinity."""

    parameters: Mapping[str, Any]
    costs: Sequence[float]
    """The winner's, on the fresh seeds."""
    default_costs: Sequence[float]
    seeds: range
    """The fresh seeds."""
    better: bool
    """Whether the winner beat the defaults significantly on the fresh seeds."""
    verdict: str
    block: str
    """A `[[solver]]` table for a study file."""
    trials: Sequence[tuple[Mapping[str, Any], Sequence[float]]] = field(repr=False)
    """Each trial's parameters and costs."""


@takes_run_arguments
def tune(
    problem: Source | Problem,
    *,
    over: Wanted = (),
    trials: int = 40,
    runs: int = 3,
    confirm: int = 10,
    evaluations: int | None = None,
    seconds: float | None = None,
    seed: int = 1,
    plugins: Iterable[Source] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    **arguments: Unpack[RunArguments],
) -> Tuning:
    """Search a solver's parameters, and test the winner against the defaults on fresh seeds.

    The search is Optuna's tree-structured Parzen estimator. Values in `parameters` stay fixed.

    Parameters
    ----------
    problem : str, path-like or Problem
        The name of a case, a problem file, or the problem itself.
    **arguments
    over : iterable of str or mapping, optional
        The parameters to search, or a ``(low, high)`` for each. Default: those that the solver
        offers.
    trials : int, default 40
        The settings to try.
    runs : int, default 3
        The runs of each setting.
    confirm : int, default 10
        The fresh seeds on which the winner meets the defaults.
    evaluations, seconds : optional
        The limits of each run, as in `Budget`.
    seed : int, default 1
        The first seed.
    plugins : iterable of path-like
        Python files to run, whose components can then be named.
    jobs, scheduler : optional
        Where the runs are made, as in `run_study`.

    Returns
    -------
    Tuning
        With the winning `parameters`, whether they are `better`, a `verdict` in words, and a
        `block` for a study file.
    """
    check_keywords("tune", arguments)
    trials, runs, confirm, seed = map(as_whole, (trials, runs, confirm, seed))
    for name, count in (("trials", trials), ("runs", runs), ("confirm", confirm)):
        check_count(name, count, most=MAX_RUNS)
    check_count("seed", seed, least=0, most=2**62 - MAX_RUNS)
    check_limit("runs", total := trials * runs + 2 * confirm, MAX_RUNS)
    optuna, packer = import_extra("optuna", "tune"), Packer(plugins)
    with blame_plugins():
        loaded, options = read_problem(problem, options_in(arguments), packer.registry)
    arguments |= {"options": options, "periods": None}
    budget = Budget(evaluations, seconds=seconds)
    make = partial(Plan, loaded, budget=budget, registry=packer.registry, **arguments)
    base = make()
    base.check()
    chosen = {key: arguments.get(key) for key in ("solver", *PARTS, "form")}
    fixed = _fixed(base, arguments.get("parameters") or {}, chosen.values())
    ranges = _open_ranges(base, over, fixed)
    _log.info(f"Searching {', '.join(f'{key} ({span})' for key, span in ranges.items())}.")

    def pack(values: _Values) -> Job:
        plan = make(parameters=fixed | values)
        plan.problem = base.problem  # one object, so that it is packed once
        return packer.pack(plan)

    with open_pool(jobs, scheduler) as pool, progress_bar(total) as advance:
        score = partial(_score, pack, pool, advance)
        tried = _search(
            optuna, ranges, partial(score, seeds=range(seed, seed + runs)), trials, seed
        )
        winner, _ = min(tried, key=lambda trial: _merit(trial[1]))
        fresh = range(seed + runs, seed + runs + confirm)
        costs, default_costs = score([winner, {}], fresh)
    better, verdict = _judge(costs, default_costs, base.objective.maximise)
    block = _block(base.name, chosen, fixed | winner, better)
    return Tuning(winner, costs, default_costs, fresh, better, verdict, block, tried)


def _fixed(plan: Plan, parameters: Mapping[str, Any], chosen: Iterable[Any]) -> _Values:
    """What the user has set, also on component objects, in the parameters' own types."""
    own = [
        name if name in plan.parameters else f"{part.kind}.{name}"
        for part in chosen
        if isinstance(part, Component)
        for name in part.parameters
        if name in vars(part)
    ]
    return {key: getattr(*find_owner(plan.in_use, key)) for key in (*own, *parameters)}


def _open_ranges(plan: Plan, over: Wanted, fixed: _Values) -> Ranges:
    held = [find_owner(plan.in_use, key) for key in fixed]
    ranges = ranges_of(plan, over)
    taken = [key for key in ranges if find_owner(plan.in_use, key) in held]
    if over and taken:
        raise InputError(f"'{taken[0]}' cannot be both set and tuned.")
    if len(taken) == len(ranges):
        raise InputError(
            f"{plan.name} has no parameter left to tune. Name one: --tune NAME=LOW:HIGH."
        )
    return {key: span for key, span in ranges.items() if key not in taken}


def _search(
    optuna: Any, ranges: Ranges, score: Callable[..., list[list[float]]], trials: int, seed: int
) -> list[tuple[_Values, list[float]]]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    tried: list[tuple[_Values, list[float]]] = []
    try:
        search = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32))
        while len(tried) < trials:
            batch = [search.ask() for _ in range(min(_BATCH, trials - len(tried)))]
            values = [{key: span.suggest(t, key) for key, span in ranges.items()} for t in batch]
            for trial, own, costs in zip(batch, values, score(values), strict=True):
                search.tell(trial, statistics.fmean(costs))
                tried.append((own, costs))
    finally:
        optuna.logging.set_verbosity(verbosity)
    return tried


def _score(
    pack: Callable[[_Values], Job],
    pool: Pool,
    advance: Callable[[int], None],
    settings: Sequence[_Values],
    seeds: range,
) -> list[list[float]]:
    """The cost of each setting under each seed."""
    jobs = [pack(values) for values in settings]
    outcomes: dict[tuple[str, int], Outcome] = {}
    for finished in run_tasks(
        pool, (Task(job, seed, is_tested=False) for job in jobs for seed in seeds)
    ):
        outcomes |= {(task.job.key, task.seed): outcome for task, outcome in finished}
        advance(len(finished))
    for error in {outcome.error for outcome in outcomes.values()} - {""}:
        _log.warning(f"A run failed, and ranks last. {error}")
    costs = {k: o.cost for k, o in outcomes.items() if o.feasible and o.cost is not None}
    return [[costs.get((job.key, seed), math.inf) for seed in seeds] for job in jobs]


def _merit(costs: Sequence[float]) -> tuple[int, float]:
    """No low cost makes up for a run that is not feasible."""
    feasible = [cost for cost in costs if cost < math.inf]
    return len(costs) - len(feasible), statistics.fmean(feasible or [0])


def _judge(costs: list[float], defaults: list[float], maximise: bool) -> tuple[bool, str]:
    from framework.report._statistics import ALPHA, rank_sum, vargha_delaney
    from framework.run._gap import merge_ties

    def told(name: str, own: list[float]) -> str:
        median, measure = statistics.median(own), "benefit" if maximise else "cost"
        value = f"{measure} {number(-median if maximise else median)}"
        feasible = f"{len(own) - _merit(own)[0]} of {len(own)} runs feasible"
        return f"{name}: median {value if median < math.inf else 'run infeasible'}, {feasible}."

    first, second = np.split(merge_ties(np.array(costs + defaults)), 2)
    test, a12 = rank_sum(first, second), vargha_delaney(first, second)
    better = bool(test.p < ALPHA and a12 > 0.5 and _merit(costs)[0] <= _merit(defaults)[0])
    if better:
        words = "The tuned parameters beat the defaults"
    elif test.p < ALPHA and a12 < 0.5:
        words = "Keep the defaults: they beat the tuned parameters"
    else:
        words = "Keep the defaults: the tuned parameters were not shown to beat them"
    figures = f"(Wilcoxon rank-sum test, p = {probability(test.p)}, A12 = {a12:.2f})"
    lines = [told("Tuned", costs), told("Defaults", defaults), f"{words} on fresh seeds {figures}."]
    if test.floor >= ALPHA:
        lines.append("So few runs cannot show a difference: confirm with 4 or more.")
    return better, "\n".join(lines)


def _block(name: str, chosen: _Values, values: _Values, better: bool) -> str:
    def toml(value: Any) -> str:
        plain = "none" if value is None else getattr(value, "name", value)
        return json.dumps(plain, ensure_ascii=False, default=str)

    keys = {"label": f"{name}, tuned", "solver": name}
    keys |= {key: value for key, value in chosen.items() if value is not None}
    pairs = (f"{k if k.isidentifier() else toml(k)} = {toml(v)}" for k, v in values.items())
    lines = ["[[solver]]", *(f"{key} = {toml(value)}" for key, value in keys.items())]
    warning = [] if better else ["# Not shown to be better than the defaults."]
    return "\n".join([*warning, *lines, f"set = {{ {', '.join(pairs)} }}"])
