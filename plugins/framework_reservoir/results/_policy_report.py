"""`PolicyReport`: all that a result says of a searched rule."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from framework import Objective
from framework.toolkit import count
from framework_reservoir.model._schedule import Schedule
from framework_reservoir.policies._policy import PolicySchedule
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._settings import LEAST_MODEL_YEARS
from framework_reservoir.results._indicators import column
from framework_reservoir.results._notes import breaches, objective_notes
from framework_reservoir.results._operation import RULE, operations_of, showing
from framework_reservoir.results._reliability import PERCENTILES, Ensemble, ensemble_of
from framework_reservoir.results._trial import Benchmarks, Trial, value_of
from framework_reservoir.results._workbook import Table


@dataclass(frozen=True, eq=False)
class PolicyReport:
    """Each figure is computed when it is first asked for."""

    training: Part
    solution: PolicySchedule
    objective: Objective
    trial: Trial | None

    @cached_property
    def _ensemble(self) -> Ensemble | None:
        return ensemble_of(self.training) if self.training.years >= LEAST_MODEL_YEARS else None

    @cached_property
    def _ranges(self) -> dict[str, Any]:
        return self._ensemble.ranges(self.solution.policy, self.objective) if self._ensemble else {}

    def headlines(self) -> Iterator[tuple[str, str]]:
        training = Benchmarks(self.training, self.objective)
        own, standard = (
            value_of(x, self.objective) for x in (training.scored(self.solution), training.standard)
        )
        yield "Training", f"{own}, beside {standard} for the standard policy"
        yield (
            "Test",
            self.trial.in_words() if self.trial else "none, since all periods were trained on",
        )
        ranges = [
            f"{own[0]:.3f} to {own[-1]:.3f}" + f" for {name.rpartition(':')[0]}" * (":" in name)
            for name, own in self._ranges.items()
            if name.endswith("Volume reliability")
        ]
        if self._ensemble and ranges:
            records = (
                f"{len(self._ensemble.records)} records of {count(self.training.years, 'year')}"
            )
            more = "; and more in the workbook" * (len(ranges) > 3)
            yield (
                "Synthetic",
                f"In 90% of {records}, the volume reliability is {'; '.join(ranges[:3])}{more}",
            )

    def indicators(self) -> dict[str, dict[str, float | None]]:
        columns: dict[str, tuple[Any, Schedule]] = {
            "Rule (training)": (self.training, self.solution)
        }
        if self.trial:
            test, (foresight, _) = self.trial.benchmarks, self.trial.benchmarks.foresight
            columns["Rule (test)"] = test.part, self.trial.rule.schedule
            columns["Standard (test)"] = test.part, test.standard.schedule
            columns |= {"Foresight (test)": (test.part, foresight.schedule)} if foresight else {}
        return {
            heading: column(part.system, self.objective, own, operations_of(part.system, own))
            for heading, (part, own) in columns.items()
        }

    def notes(self) -> Iterator[str]:
        yield from objective_notes(self.training.system, self.objective)
        if years := self.solution.policy.form.synthetic_years:
            yield (
                f"The rule was fitted to {count(years, 'synthetic year')} as well as to the "
                "training periods. The history shows the mean over both, and the cost is that of "
                "the training periods alone."
            )
        if self.trial:
            yield from self._doubts()
        runs: list[tuple[str, Any, Schedule]] = [
            ("In training, the rule", self.training, self.solution)
        ]
        if self.trial:
            test = self.trial.benchmarks
            runs.append(("In the test, the rule", test.part, self.trial.rule.schedule))
            runs.append(("In the test, the standard policy", test.part, test.standard.schedule))
            yield f"Foresight in the test: {test.foresight[1]}."
        for subject, part, schedule in runs:
            operations = operations_of(part.system, schedule)
            yield from breaches(subject, part.system, operations, self.objective)

    def _doubts(self) -> Iterator[str]:
        """Why the test may flatter the rule, or be unfair to it."""
        policy, system = self.solution.policy, self.training.system
        remarks = " ".join(system.remarks)
        if policy.is_warm:
            yield "If the warm start was fitted on the test periods, they are no test."
        if "Filled by 'monthly-mean'" in remarks:
            yield "The monthly means that fill gaps include the test periods."
        if "spread evenly over the periods" in remarks:
            yield "An inflow that is spread over periods is easier to foresee than a real one."
        if policy.form.keeps_safe_storage and any(
            r.safe_storage is not None for r in system.reservoirs
        ):
            yield (
                "The rule and the standard policy release what is above the safe storage. "
                "Foresight does so only where the objective asks for it, which widens the gap."
            )

    def save(self, folder: Path, record: Any, inputs: dict[str, Any], notes: list[str]) -> None:
        from framework_reservoir.results._plot import plot
        from framework_reservoir.results._policy_files import save_figure, save_policy
        from framework_reservoir.results._spreadsheets import (
            schedule_sheets,
            summary,
            write_workbook,
        )
        from framework_reservoir.results._synthetic_plot import plot_synthetic

        sheets = save_policy(self.solution.policy, self.training, folder)
        verdict = [f"In the test, the rule has {self.trial.in_words()}."] if self.trial else []
        sheets["Summary"] = summary(record.name, self.indicators(), [*verdict, *notes])
        if self._ensemble:
            sheets["Reliability"] = self._range_table(self._ensemble)
            draw = partial(plot_synthetic, self.training, self._ensemble.records)
            save_figure(draw, folder / "synthetic.png")
        parts: dict[str, tuple[Any, Schedule, str]] = {}
        if self.trial:
            parts["Test"] = self.trial.benchmarks.part, self.trial.rule.schedule, "test"
        parts["Training"] = self.training, self.solution, "schedule"
        for title, (part, schedule, stem) in parts.items():
            shown = showing(part.system, schedule, self.objective, RULE)
            own = schedule_sheets(shown, schedule, folder / f"{stem}.csv")
            sheets |= {title: own["Schedule"], f"{title} by year": own["Yearly"]}
            if title == "Test":
                draw = partial(plot, shown, schedule, title="the rule in the test periods")
                save_figure(draw, folder / "test.png")
        write_workbook(record, sheets, folder, inputs)

    def _range_table(self, ensemble: Ensemble) -> Table:
        title = f"Over {len(ensemble.records)} synthetic records of {self.training.years} years"
        return [
            [title, *(f"{share}th percentile" for share in PERCENTILES)],
            *([name, *own.tolist()] for name, own in self._ranges.items()),
            [],
            ["How to read the figures"],
            [
                "The records come from a model of the training years. The range is that of chance "
                "under this model. It leaves out the model's own error and any change of climate."
            ],
        ]
