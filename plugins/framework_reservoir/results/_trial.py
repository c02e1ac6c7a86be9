"""`Trial`: a rule in the test periods, between the standard policy and perfect foresight."""

import logging
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from framework import FrameworkError, InfeasibleError, Objective, Plan, Result
from framework_reservoir.model._schedule import Schedule, stack
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part, with_foresight
from framework_reservoir.policies._standard import standard_schedule

_NO_GAP = 1e-7  # IPOPT's costs are right to about this, relative to 1 or to their size
_log = logging.getLogger("framework")


class Scored(NamedTuple):
    schedule: Schedule
    cost: float
    feasible: bool


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """What every rule is set against in some periods."""

    part: Part
    objective: Objective

    def scored(self, schedule: Schedule) -> Scored:
        (cost,), (violation,) = self.objective.score(self.part.system, stack([schedule]))
        return Scored(schedule, float(cost), bool(violation == 0))

    @cached_property
    def standard(self) -> Scored:
        return self.scored(standard_schedule(self.part.system, None, self.objective))

    @cached_property
    def foresight(self) -> tuple[Scored | None, str]:
        """The best schedule, if one keeps the limits, and how it was found."""
        _log.info("Solving the test periods with perfect foresight.")
        try:
            problem = with_foresight(self.part.system)
            result = self._by(problem.reference_solver, problem)
            method = f"{problem.reference_solver}, {result and result.status}"
            if result is None or result.bound is not None:
                start = result and result.solution
                result = self._by(None, problem, start)
                method = "the default solver, not proven optimal"
        except InfeasibleError as error:
            return None, f"no schedule keeps the limits. {error}".rstrip(".")
        if result is None:
            return None, "no schedule was found that keeps the limits"
        return self.scored(result.solution), method

    def _by(self, solver: str | None, problem: Any, start: Any = None) -> Result | None:
        try:
            result = Plan(problem, solver=solver, objective=self.objective, start=start).run()
        except InfeasibleError:
            raise
        except FrameworkError as error:  # such as an objective of which IPOPT has no model
            _log.debug(f"{solver} cannot find the foresight: {error}")
            return None
        if result.status == "interrupted":
            raise KeyboardInterrupt
        return result if result.feasible else None


@dataclass(frozen=True, eq=False)
class Trial:
    benchmarks: Benchmarks
    policy: Policy

    @cached_property
    def rule(self) -> Scored:
        own = self.benchmarks
        return own.scored(self.policy.operate(own.part, own.objective))

    @property
    def gap_closed(self) -> float | None:
        """The share of the way from the standard policy to foresight, if that is a way down."""
        standard, (foresight, _) = self.benchmarks.standard, self.benchmarks.foresight
        if not foresight or standard.cost - foresight.cost <= _NO_GAP * max(abs(standard.cost), 1):
            return None
        return (standard.cost - self.rule.cost) / (standard.cost - foresight.cost)

    def figures(self) -> dict[str, Any]:
        standard, (foresight, method) = self.benchmarks.standard, self.benchmarks.foresight
        return {
            "cost": self.rule.cost,
            "feasible": self.rule.feasible,
            "standard_policy": standard.cost,
            "standard_policy_feasible": standard.feasible,
            "foresight": foresight and foresight.cost,
            "foresight_method": method,
            "gap_closed": self.gap_closed,
        }

    def in_words(self) -> str:
        standard, (foresight, _) = self.benchmarks.standard, self.benchmarks.foresight
        share = self.gap_closed
        words = [f"{self.shown(self.rule)}, beside {self.shown(standard)} for the standard policy"]
        words += [f" and {self.shown(foresight)} with perfect foresight"] if foresight else []
        if self.rule.cost > standard.cost + _NO_GAP * abs(standard.cost):
            words.append(": it does worse than the standard policy")
        elif share is not None:
            words.append(f": it closes {max(share, 0):.0%} of the gap")
        return "".join(words)

    def shown(self, scored: Scored) -> str:
        return value_of(scored, self.benchmarks.objective)


def value_of(scored: Scored, objective: Objective) -> str:
    """A cost or a benefit, as people are shown it."""
    value = (-scored.cost if objective.maximise else scored.cost) + 0.0
    return f"{value:.7g}" + " (breaks limits)" * (not scored.feasible)
