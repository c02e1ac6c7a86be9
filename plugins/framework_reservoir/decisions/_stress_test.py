"""`stress_test` and `reservoir_yield`: one policy under other inflows, demands and capacities."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from framework import InputError, Problem, Result
from framework.toolkit import check_limit, count
from framework_reservoir._forecasting import Forecasting, with_progress
from framework_reservoir._simulation import Source, Subject
from framework_reservoir.decisions import _yield
from framework_reservoir.decisions._factors import Factors, combinations, factor_notes, varied
from framework_reservoir.decisions._inflows import MAX_SCENARIOS, Inflows, inflows_of
from framework_reservoir.decisions._stress_report import StressReport
from framework_reservoir.decisions._tables import html_tables, print_tables
from framework_reservoir.files._other_dates import periods_like
from framework_reservoir.objectives._base import score_of
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.results._indicators import column
from framework_reservoir.results._operation import operations_of
from framework_reservoir.results._workbook import Table, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PLOTS = ("storage", "exceedance", "reliability", "yield")


@dataclass(frozen=True, eq=False)
class StressTest(Result):
    """What `stress_test` found. As a `Result`, it is the simulation of the unchanged record.

    Attributes
    ----------
    scenarios : list of dict
        Each has `vary` (its factors), `trace` (its name, or None for the record), `cost`,
        `feasible` and `indicators`. With reliabilities, `yields` has the multiple of its demand for
        each, and `yield` is the first of those. `pandas.json_normalize` makes a table of them.
    """

    scenarios: list[dict[str, Any]] = field(default_factory=list, repr=False)
    _report: StressReport = field(kw_only=True, repr=False)

    @property
    def notes(self) -> list[str]:
        return [*super().notes, *self._report.notes]

    def to_json(self) -> dict[str, Any]:
        """The object that `framework simulate --json` prints."""
        return {**super().to_json(), "scenarios": self.scenarios}

    def plot(self, what: str = "solution", figure: "Figure | None" = None) -> "Figure":
        """Draw the scenarios, or the simulation of the record.

        Parameters
        ----------
        what : {'solution', 'storage', 'exceedance', 'reliability', 'yield'}
            The record's simulation, the bands of storage, the exceedance curves, the reliability by
            factor, or the storage-yield-reliability curve.
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from framework_reservoir.decisions._stress_plots import draw

        return draw(self._report, what, figure) if what in _PLOTS else super().plot(what, figure)

    def _summary(self) -> tuple[Any, ...]:
        report, scenarios = self._report, count(len(self.scenarios), "scenario")
        lines = [("Problem", f"{self.problem.name}, {self.objective}")]
        lines.append(("Policy", f"{self.solver}, in {scenarios}"))
        # The notes on how the unchanged record went would pass for notes on the scenarios.
        notes = [*report.definitions(), *report.notes, *cast(Any, self.problem).remarks]
        return lines, [report.summary(), report.yields()], notes

    def _show(self) -> None:
        print_tables(*self._summary())

    def _repr_html_(self) -> str:
        return html_tables(*self._summary())


def stress_test(
    problem: Source | Problem,
    policy: Any,
    *,
    vary: Mapping[str, float | Sequence[float]] | None = None,
    traces: Any = None,
    reliability: float | Sequence[float] | None = None,
    objective: Any = None,
    periods: int | None = None,
    plugins: Iterable[Source] = (),
    foresee: int | None = None,
    forecast_error: float = 0.0,
    seed: int = 0,
    **reading: Any,
) -> StressTest:
    """Run a rule in every combination of some factors and inflow traces.

    Parameters
    ----------
    problem : str, path-like or Problem
        A reservoir problem.
    policy : str, path-like, mapping or Result
        As for `simulate_policy`.
    vary : mapping, optional
        Factors for 'inflow', 'demand', 'evaporation' and 'capacity', which is the active storage.
    traces : int, path-like, DataFrame or array-like, optional
        A number of synthetic traces as long as the record, a table with a column for each trace,
        or an array with a row for each. Default: the record alone.
    reliability : float or sequence of float, optional
        Also find each scenario's yield, as `reservoir_yield` does, at these shares of the periods.
    objective, periods, plugins, foresee, forecast_error : optional
        As for `simulate_policy`.
    seed : int, default 0
        For synthetic traces and forecast errors.
    **reading
        How to read the table of traces, as for a flow record.

    Returns
    -------
    StressTest

    Examples
    --------
    >>> from framework_reservoir import make_problem
    >>> lake = {"inflow": [8, 0, 4], "demand": 6, "storage": {"max": 10, "initial": 6}}
    >>> dam = make_problem(unit="MCM", reservoir=lake)
    >>> found = stress_test(dam, "standard", vary={"inflow": [0.75, 1]})
    >>> [round(own["indicators"]["Volume reliability"], 3) for own in found.scenarios]
    [0.833, 1.0]
    """
    forecasting = Forecasting.of(foresee, forecast_error, seed)
    subject = Subject(problem, objective, periods, plugins)
    rule, record, measured = subject.policy(policy), subject.part, subject.objective
    each = combinations({} if vary is None else vary, record.system)
    shares = _yield.reliabilities(reliability, record.system)
    if shares and forecasting:
        raise InputError("A yield is that of the rule alone, so it cannot be found with forecasts.")
    inflows = inflows_of(traces, record, periods, seed, reading)
    total = len(each) * len(inflows.names)
    check_limit("scenarios", total, MAX_SCENARIOS)
    runs = np.inf if forecasting else total * (1 + len(shares) * _yield.RUNS)
    loops = rule.loops(runs * inflows.periods)
    notes = [*inflows.notes, *factor_notes(each, record.system), *_yield_notes(shares, rule)]
    result = subject.simulate(rule, forecasting)
    report = StressReport(
        result.solver, measured.maximise, [*each[0]], shares, inflows.is_synthetic, notes
    )

    for factors, name, part, history in with_progress(
        _scenarios(subject, each, inflows), total, "Scenarios"
    ):
        if forecasting:
            schedule = forecasting.operate(rule, measured, part, history, loops)
        else:
            schedule = rule.operate(part, measured, loops=loops)
        cost, violation = score_of(measured, part.system, schedule)
        operations = operations_of(part.system, schedule)
        scenario: dict[str, Any] = {
            "vary": dict(factors),
            "trace": name,
            "cost": cost,
            "feasible": violation == 0,
            "indicators": dict(column(part.system, measured, schedule, operations)),
        }
        if yields := [_yield.yield_of(rule, measured, part, share, loops) for share in shares]:
            scenario["yield"] = yields[0]
            scenario["yields"] = {f"{s:g}": y for s, y in zip(shares, yields, strict=True)}
        report.add(scenario, part, operations)

    vars(result.problem)["_save_more"] = partial(_save, report)
    own = {f.name: getattr(result, f.name) for f in fields(result)}
    return StressTest(**own, scenarios=report.scenarios, _report=report)


def reservoir_yield(
    problem: Source | Problem,
    reliability: float = 1.0,
    *,
    policy: Any = "standard",
    plugins: Iterable[Source] = (),
) -> float:
    """Find the greatest multiple of the demands that is met in a share of the periods.

    Parameters
    ----------
    problem : str, path-like or Problem
        A reservoir problem, which starts from its own first storage.
    reliability : float, default 1
        The share of the periods in which every demand must be met in full.
    policy : str, path-like, mapping or Result, default 'standard'
        As for `simulate_policy`. A period in which a rule rations counts as a failure.
    plugins : iterable of path-like
        As for `simulate_policy`.

    Returns
    -------
    float

    Examples
    --------
    >>> from framework_reservoir import make_problem
    >>> lake = {"inflow": [20, 0, 2], "demand": 4, "storage": {"max": 10, "initial": 5}}
    >>> round(reservoir_yield(make_problem(unit="MCM", reservoir=lake)), 6)
    1.5
    """
    found = stress_test(problem, policy, reliability=[reliability], plugins=plugins)
    return float(found.scenarios[0]["yield"])


def _scenarios(
    subject: Subject, each: list[Factors], inflows: Inflows
) -> Iterator[tuple[Factors, str | None, Part, Part]]:
    """Each scenario's factors, trace and periods, and the years that would follow a forecast."""
    for factors in each:
        record = varied(subject.part, factors)
        part = periods_like(record, inflows.start or 0, inflows.periods)[0]._replace(before=None)
        history, factor = subject.history(record), factors.get("inflow", 1.0)
        for name, trace in zip(inflows.names, inflows.each(), strict=True):
            yield factors, name, part.with_inflows(factor * trace), history


def _save(report: StressReport, folder: Path) -> dict[str, Table]:
    """Write the table of scenarios and the plots, and give the sheets for the workbook."""
    from framework_reservoir.decisions._stress_plots import draw, plots_of
    from framework_reservoir.results._plot import save_figure

    write_csv((sheets := report.sheets())["Scenarios"], folder / "scenarios.csv")
    for what in plots_of(report):
        save_figure(partial(draw, report, what), folder / f"{what}.png")
    return sheets


def _yield_notes(shares: list[float], policy: Policy) -> Iterator[str]:
    if shares:
        yield (
            "A yield is the greatest multiple of the scenario's demands that is met in full in "
            "that share of the periods, from the first storage. A period without demand is met."
        )
    if shares and policy.uses:
        yield (
            "A period in which the rule rations counts as a failure, however slight. For what the "
            "dam itself can supply, use --policy standard."
        )
