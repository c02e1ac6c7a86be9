"""`Training`: the policies of one form as points, scored on the training periods."""

import threading
from functools import cached_property
from typing import Any

import numpy as np

from framework import Floats, InputError, Objective
from framework_reservoir.model._schedule import decision_rows, flows_of
from framework_reservoir.objectives._base import PeriodObjective, is_sum_over_periods
from framework_reservoir.policies._basis import Basis
from framework_reservoir.policies._form import PolicyForm, Variables, uses_in
from framework_reservoir.policies._operating_loop import Trajectories
from framework_reservoir.policies._policy import Policy, PolicySchedule
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._simulator import PolicySimulator

_LEAST_BATCH, _BATCH_DECISIONS = 4, 100_000  # so that a batch's schedules stay in the cache


class Training:
    """The `Family` of a form. It is given the training periods, and no others."""

    def __init__(
        self,
        form: PolicyForm,
        part: Part,
        sees: str,
        objective: Objective,
        rng: np.random.Generator,
    ) -> None:
        self._form, self._part, self._objective = form, part, objective
        self._basis, self._rng = Basis.of(part.system, part.seasons, sees), rng
        self._variables = Variables(
            form, uses_in(part.system, self._basis, objective, form.idle_plants)
        )
        self.bounds, self.first = self._variables.bounds, self._variables.first
        self._model, self._is_warm = None, False
        if not len(self.first):  # a fixed policy is fitted to nothing
            form.synthetic_years = 0
        if form.synthetic_years:
            from framework_reservoir.policies._synthetic import InflowModel

            self._model = InflowModel(part)

    def score(self, points: Floats) -> tuple[Floats, Floats]:
        """With synthetic years, the cost is the mean over all years, at the scale of the record.

        A limit that is broken in those years only adds its penalty, since some synthetic drought
        may defeat every policy.
        """
        record, *others = self._simulators
        cost, violation = self._scores(record, points)
        for synthetic in others:
            more, broken = self._scores(synthetic, points)
            share = record.system.periods / (record.system.periods + synthetic.system.periods)
            broken *= share * self._objective.penalty_weight(record.system)
            is_sum = is_sum_over_periods(self._objective)
            cost = share * cost + (share if is_sum else 1 - share) * more + broken
        return cost, violation

    def decode(self, point: Floats) -> PolicySchedule:
        return self._policy(point).operate(self._part, self._objective)

    def encode(self, solution: Policy) -> Floats:
        own = self._policy(self.first)
        shapes = [{name: x.shape for name, x in p.parameters.items()} for p in (own, solution)]
        if (solution.form.name, solution.uses, shapes[1]) != (own.form.name, own.uses, shapes[0]):
            raise InputError(
                f"The warm start is a rule of the form '{solution.form.name}', and this run "
                f"searches '{own.form.name}'. They must control the same uses, of which they have "
                f"{len(solution.uses)} and {len(own.uses)}, with the same settings: "
                f"{solution.form.settings} and {own.form.settings}."
            )
        self._is_warm = True
        return self._variables.point(solution.parameters)

    def _policy(self, point: Floats) -> Policy:
        values = self._variables.values(np.asarray(point)[None])
        return Policy(
            self._form, self._part.system, self._basis, self._variables.uses, values, self._is_warm
        )

    @cached_property
    def _simulators(self) -> list[PolicySimulator]:
        parts, policy = [self._part], self._policy(self.first)
        if self._model:
            parts.append(self._model.generate(self._form.synthetic_years, self._rng))
        return [policy.simulator(part, self._objective) for part in parts]

    def _scores(self, simulator: PolicySimulator, points: Floats) -> Floats:
        system = simulator.system
        size = max(_BATCH_DECISIONS // (decision_rows(system) * system.periods), _LEAST_BATCH)
        batches = np.array_split(points, -(-len(points) // size))
        scores, one_at_a_time = dict[int, tuple[Floats, Floats]](), threading.Lock()
        few = len(batches) < simulator.threads  # then the threads share each batch instead

        def score_one(task: int, thread: int) -> None:
            batch = batches[task]
            run = simulator.run(self._variables.values(batch), len(batch), threaded=few)
            with one_at_a_time:  # a user's objective may keep working memory
                scores[task] = _score(self._objective, system, run)

        if few or simulator.threads == 1:
            for task in range(len(batches)):
                score_one(task, 0)
        else:
            self._form.search.in_threads(score_one, len(batches))
        return np.concatenate([scores[task] for task in range(len(batches))], axis=1)


def _score(objective: Objective, system: Any, run: Trajectories) -> tuple[Floats, Floats]:
    """As `Objective.score`. For a sum over periods, it takes the violations from the simulation."""
    schedules = run.schedules
    if not is_sum_over_periods(objective):
        return objective.score(system, schedules)
    assert isinstance(objective, PeriodObjective)
    totals, shape = (np.zeros(len(schedules)), run.violation), (len(schedules), system.periods)
    for index, reservoir in enumerate(system.reservoirs):
        terms = objective.terms_of(system, reservoir, flows_of(system, schedules, index))
        for total, term in zip(totals, terms, strict=True):
            if np.ndim(term) or term:
                total += np.broadcast_to(term, shape).sum(axis=1)
    return totals
