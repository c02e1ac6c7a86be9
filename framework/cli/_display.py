"""Results as people read them."""

import statistics
from collections.abc import Mapping, Sequence

from rich.console import Console
from rich.table import Column, Table

from framework.run._plan import Plan
from framework.run._result import Result, best_of, is_bound


def plain_console() -> Console:
    """Standard output, where users' names are never read as markup."""
    return Console(markup=False, highlight=False, emoji=False)


def show_origins(plan: Plan) -> None:
    """Each component, parameter and limit of a plan, with where its value came from."""
    origins, parts = plan.origins, {"objective": plan.objective, **plan.parts}
    limits = {name: limit for name, limit in vars(plan.budget).items() if limit is not None}
    table = Table("Setting", "Value", "Origin", box=None, pad_edge=False)
    for key, part in parts.items():
        table.add_row(key.replace("_", " "), part.name, origins[key])
    for name, limit in limits.items():
        table.add_row(name, str(limit), "user" if name == "target" else origins["budget"])
    table.add_row()
    for key, value in plan.parameters.items():
        table.add_row(key, str(value), origins["parameters"][key])
    plain_console().print(table)


def show_results(results: Sequence[Result]) -> None:
    """Print results as `framework run` does.

    Parameters
    ----------
    results : sequence of Result
        One run, or several of one plan, which are shown as best, mean and worst.
    """
    best = best_of(results)
    named = {k: v for k, v in best.components.items() if v and (k, v) != ("rule", best.solver)}
    parts = ", ".join(f"{kind.replace('_', ' ')} {name}" for kind, name in named.items())
    lines = [
        ("Problem", f"{best.problem.name}, {best.objective}"),
        ("Solver", best.solver + (f" ({parts})" if parts else "")),
        *(_one_run(best) if len(results) == 1 else _many_runs(results)),
    ]
    if best.bound is not None:
        lines.append(("Bound", _value(best, best.bound)))
    elif reference := best.reference:
        shown = _value(best, reference.cost)
        lines.append(("Reference", f"{shown} ({reference.method}, {reference.status})"))
    evaluations, seconds = sum(r.evaluations for r in results), sum(r.seconds for r in results)
    plural = "s" * (evaluations != 1)
    lines.append(("Effort", f"{evaluations:,} evaluation{plural} in {seconds:.2f} s"))
    if failures := sum(result.failures for result in results):
        first = next(result.first_error for result in results if result.failures)
        lines.append(("Failures", f"{failures:,} of the calls. The first: {first}"))
    if best.solution is not None:
        lines += best._shown._headlines(best.solution)
    if len(results) > 1 and best.test:
        lines.append(("Tests", _tests(results)))
    for label, text in lines:
        print(f"{label:<10}{text}")
    if indicators := best.indicators:
        print()
        table, console = _indicator_table(indicators), plain_console()
        # A table that is wider than the terminal must not lose digits.
        least = console.measure(table, options=console.options.update_width(10_000)).minimum
        labels = max(len(row) for column in indicators.values() for row in ("", *column))
        console.width = max(console.width, least + labels)
        console.print(table)
    if notes := best._shown.notes():
        print("", *notes, sep="\n")


def _one_run(result: Result) -> list[tuple[str, str]]:
    if result.cost is None:
        return [("Result", f"no solution ({result.status})")]
    value = _value(result, result.cost)
    verdict = "feasible" if result.feasible else "INFEASIBLE: it breaks limits, so do not use it"
    lines = [("Benefit" if result.maximise else "Cost", f"{value}, {verdict}")]
    if result.gap is not None:
        assert result.reference
        caution = ", from a bound that may be out of reach" * is_bound(result.reference.status)
        lines.append(("Gap", _percent(result.gap) + caution))
    return [*lines, ("Status", f"{result.status}, seed {result.seed}")]


def _many_runs(results: Sequence[Result]) -> list[tuple[str, str]]:
    costs = [r.cost for r in results if r.feasible and r.cost is not None]
    seeds = f"seeds {results[0].seed} to {results[-1].seed}"
    lines = [("Runs", f"{len(results)}, {seeds}; {len(costs)} feasible")]
    if failed := [str(result.seed) for result in results if not result.feasible]:
        lines.append(("", f"INFEASIBLE, and in no figure below: seeds {', '.join(failed)}"))
    figures = {"Best": min(costs)} if costs else {}
    if results[-1].status in ("interrupted", "failed"):
        ending = "failed" if results[-1].status == "failed" else "was interrupted"
        lines.append(("", f"The last run {ending}, so the mean and the worst leave it out."))
        costs = costs[: len(costs) - results[-1].feasible]
    if costs:
        figures |= {"Mean": statistics.fmean(costs), "Worst": max(costs)}
    best = best_of(results)
    for label, cost in figures.items():
        gap = best.reference.gap(cost) if best.reference else None
        text = _value(best, cost) + ("" if gap is None else f", gap {_percent(gap)}")
        lines.append((label, text + (f" (seed {best.seed})" if label == "Best" else "")))
    return lines


def _tests(results: Sequence[Result]) -> str:
    costs = [result.test["cost"] for result in results if result.test]
    figures = (statistics.median(costs), min(costs), max(costs))
    median, least, most = (_value(results[0], cost) for cost in figures)
    return f"median {median}, from {least} to {most}. Above is the run that trained best."


def _value(result: Result, cost: float) -> str:
    value = (-cost if result.maximise else cost) + 0.0
    return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.7g}"


def _percent(gap: float) -> str:
    return f"{round(100 * gap, 4) + 0.0:.4f}%"


def _indicator_table(columns: Mapping[str, Mapping[str, float | None]]) -> Table:
    table = Table(Column(no_wrap=True), box=None, pad_edge=False)
    for heading in columns:
        table.add_column(heading, justify="right")
    for row in dict.fromkeys(row for column in columns.values() for row in column):
        values = (column.get(row) for column in columns.values())
        table.add_row(row, *("-" if x is None else f"{x:,.{_decimals(x)}f}" for x in values))
    return table


def _decimals(figure: float) -> int:
    return 0 if isinstance(figure, int) else 1 if abs(figure) >= 100 else 3
