"""Where the runs agree with the paper and where they do not, in words."""

import math
from collections.abc import Iterator, Mapping

import pandas as pd

from framework.report import summarise
from framework.toolkit import count, listing
from framework_reservoir.reproduction._published import EVALUATIONS, FORMULATIONS, PROBLEMS, QUOTED

Means = Mapping[tuple[str, str], float]
"""By solver and problem."""

AGREEMENT = 0.15
"""A mean within this share of the published one counts as reproduced."""
_RIVALS = ("ACS", "GA", "HBMO", "default")
_ALL = 20


def findings(runs: pd.DataFrame, real_inflows: bool) -> Iterator[str]:
    """Paragraphs. Only runs on the paper's data and at its budget are judged against it."""
    if not real_inflows:
        yield "The inflows are synthetic, so no published cost is shown or compared."
    if not has_full_budget(runs):
        yield (
            f"This is a quick trial: a run has {runs.budget.iloc[0]['evaluations']:,} evaluations "
            f"and not the paper's {EVALUATIONS:,}. Its costs are high and some runs end "
            "infeasible, so they neither confirm nor contradict the paper."
        )
        return
    summary = summarise(runs).set_index(["solver", "problem"])
    if failed := summary.failed.sum():
        yield f"With {count(failed, 'run')} failed, nothing is judged. The same command retries."
        return
    # Half the runs or more must be feasible for their mean to stand for a solver.
    means = summary["mean"].where(summary.share_feasible >= 0.5, math.inf).to_dict()
    if real_inflows:
        yield _against_the_tables(means)
        yield _readings(means)
        yield _against_lingo(means)
    yield _formulations(means, real_inflows)
    yield _rivals(means, real_inflows)


def has_full_budget(runs: pd.DataFrame) -> bool:
    return all(budget["evaluations"] >= EVALUATIONS for budget in runs.budget)


def _against_the_tables(means: Means) -> str:
    shares = {
        f"{formulation.solvers[0]} on {problem}": means[formulation.solvers[0], problem] / mean - 1
        for formulation in FORMULATIONS
        for problem, (_, mean, _) in formulation.costs.items()
    }
    apart = [f"{cell} ({_side(share)})" for cell, share in shares.items() if abs(share) > AGREEMENT]
    return (
        f"The runs reproduce {len(shares) - len(apart)} of the {len(shares)} mean costs in the "
        f"paper's tables 2, 4 and 6 to within {AGREEMENT:.0%}."
    ) + (f" Not reproduced: {listing(apart, _ALL)}." if apart else "")


def _readings(means: Means) -> str:
    third = FORMULATIONS[-1]
    problems = [problem for problem in PROBLEMS if (third.solvers[1], problem) in means]
    shortfall, reciprocal = (
        listing(f"{_side(means[solver, p] / third.costs[p].mean - 1)} on {p}" for p in problems)
        for solver in third.solvers
    )
    return (
        f"Beside table 6, equation 22 read as power-shortfall is {shortfall}. "
        f"Read as power-reciprocal, it is {reciprocal}."
    )


def _against_lingo(means: Means) -> str:
    apart = max(abs(means["IPOPT", q.problem] / q.cost - 1) for q in QUOTED if q.solver == "IPOPT")
    if math.isinf(apart):
        return "IPOPT did not solve every problem, so Lingo's optima are not confirmed."
    return f"IPOPT's optima differ from Lingo's by at most {apart:.2%}."


def _formulations(means: Means, real_inflows: bool) -> str:
    verdicts = []
    for problem in PROBLEMS:
        ours = min(FORMULATIONS, key=lambda f: means[f.solvers[0], problem])
        theirs = min(FORMULATIONS, key=lambda f: f.costs[problem].mean)
        name = "none" if math.isinf(means[ours.solvers[0], problem]) else f"the {ours.ordinal}"
        paper = "as in the paper" if name.endswith(theirs.ordinal) else f"paper: {theirs.ordinal}"
        verdicts.append(
            f"{name} on {problem} ({paper})" if real_inflows else f"{name} on {problem}"
        )
    return f"The formulation with the lowest mean cost is {listing(verdicts, _ALL)}."


def _rivals(means: Means, real_inflows: bool) -> str:
    mmas = {p: min(means[f.solvers[0], p] for f in FORMULATIONS) for p in PROBLEMS}
    tallies = [
        f"{rival} on {sum(means[rival, problem] < mmas[problem] for problem in PROBLEMS)}"
        for rival in _RIVALS
        if (rival, PROBLEMS[0]) in means
    ]
    claim = "The paper finds MMAS better than ACS, GA and HBMO. " if real_inflows else ""
    return (
        f"{claim}Of the {len(PROBLEMS)} problems here, the best formulation of MMAS has a higher "
        f"mean cost than {listing(tallies, _ALL)}. The methods also differ in their graphs and "
        "parameters, and the report lists how."
    )


def _side(share: float) -> str:
    if math.isinf(share):
        return "mostly infeasible"
    return f"{abs(share):.0%} {'dearer' if share > 0 else 'cheaper'}"
