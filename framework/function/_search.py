"""`FunctionSearch`: a run whose evaluations are the real calls of a function."""

import logging
import math
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from hashlib import blake2b
from typing import TYPE_CHECKING, Any

import numpy as np

from framework.components._search import Search
from framework.function._calls import UNSCORED, Answer, Fault
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import FunctionError

if TYPE_CHECKING:
    from framework.function._checkpoint import Checkpoint
    from framework.function._spreading import Workers

FIRST_CALLS = 50
"""If so many calls fail before any succeeds, the fault is in the function, not in the designs."""
# A run ends after a stretch of so many proposals and iterations, if next to none were new.
_STRETCH_PROPOSALS, _STRETCH_ITERATIONS, _LEAST_NEW = 10_000, 100, 0.01
_OUTAGE = 500  # calls in a row that fail, after which the simulator is taken to be down
_LARGEST = 1e300
_LONGEST_KEY = 128
_log = logging.getLogger("framework")


class FunctionSearch(Search):
    """A `Search` that calls its function once for each design, and counts only those calls.

    A solver charges the budget for every design that it proposes, as in any run. The count is put
    right at the end of each iteration.
    """

    def __init__(self, run: Mapping[str, Any], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._run, self._resources = run, ExitStack()
        weakref.finalize(self, self._resources.close)  # a `Colony` may be dropped before its end
        self._known: dict[bytes, complex] = {}
        self._saved: dict[bytes, tuple[Floats, Answer]] = {}  # what the run has yet to catch up on
        self._checkpoint: Checkpoint | None = None
        self._workers: Workers | None = None
        self._opened = self._simulated = False
        self._told = 0  # evaluations of iterations in which the function had no part
        self._most_calls = self.budget.evaluations or math.inf
        self._designs = self.problem.count_designs()
        self._successes = self._calls_at_success = 0
        self._proposals = 0  # in the present stretch
        self._stretch = (0, 0)  # the iterations and the calls before it
        self._early_failures, self._worst = 0, -math.inf
        self._least_valid = math.inf  # the value of a failure is made up until a call succeeds
        self._first_fault: tuple[int, Floats, Fault] | None = None
        self._error: Exception | None = None

    def simulate(self, points: Floats) -> tuple[Floats, Floats]:
        """The cost and the violation at each point: infinite if its call failed or was not made."""
        known, keys = self._known, _keys(points)
        self._simulated, self._proposals = True, self._proposals + len(keys)
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            # An error ends the run only after the batch's other designs have been considered.
            try:
                self._call(points, new)
            except KeyboardInterrupt:
                self.stop("interrupted")
            except Exception as error:
                self._error = self._error or error
                self.stop("failed")
        scores = np.array([known.get(key, UNSCORED) for key in keys])
        return scores.real.copy(), scores.imag.copy()

    def end_iteration(self, spread: Callable[[], tuple[float, float]] | None = None) -> None:
        if not self._simulated:
            self._told = self.evaluations - len(self._known)
        self.evaluations, self._simulated = self._told + len(self._known), False
        if self.failures:
            self.log("failures", self.failures)
        super().end_iteration(spread)

    def _apply_budget(self, seconds: float) -> None:
        super()._apply_budget(seconds)
        if len(self._known) >= self._designs:
            self.stop("every design tried")
        if (successes := len(self._known) - self.failures) > self._successes:
            self._successes, self._calls_at_success = successes, len(self._known)
        elif len(self._known) - self._calls_at_success >= _OUTAGE:
            self.stop("calls keep failing")
        iterations, calls = self._stretch
        if (
            self._proposals >= _STRETCH_PROPOSALS
            and self.iterations - iterations >= _STRETCH_ITERATIONS
        ):
            # The last few designs of a small space are worth a longer search.
            if len(self._known) - calls < _LEAST_NEW * min(self._proposals, self._designs - calls):
                self.stop("no new designs")
            self._proposals, self._stretch = 0, (self.iterations, len(self._known))

    def _copy_best(self) -> None:
        """A batch of designs has memory of its own."""

    def _mend(self, penalised: Floats) -> tuple[float, float, float]:
        """A design without a score counts as worse than any other. The history leaves it out."""
        np.clip(
            penalised, -_LARGEST, _LARGEST, out=penalised, where=(scored := penalised < math.inf)
        )
        if scored.any():
            self._worst = max(self._worst, float(penalised[scored].max()))
        worst = self._worst if self._worst > -math.inf else 0.0
        penalised[~scored] = worst + (abs(worst) or 1.0)
        values = penalised[scored] if scored.any() else np.array([math.nan])
        return values.min(), values.mean(), values.max()

    def close(self) -> None:
        self._resources.close()
        self.evaluations = self._told + len(self._known)
        if self._first_fault:
            _, point, fault = self._first_fault
            self.first_error = f"{fault.message} {self.problem.space.mention(point)}"

    def conclude(self) -> None:
        self.close()
        if self._error:
            raise self._error
        if self.status == "interrupted" and self.best_solution is None:
            raise KeyboardInterrupt
        if self._first_fault and self.failures == len(self._known):
            raise self._all_failed()
        if self._first_fault:
            extent = "Most calls" if 2 * self.failures > len(self._known) else "Some calls"
            _log.warning(
                f"{extent} of {self.problem.name} failed, and their designs count as infeasible. "
                f"The first error: {self._first_fault[2].message}"
            )

    def _call(self, points: Floats, new: dict[bytes, int]) -> None:
        """Find the answers for the `new` rows, as far as the limits allow."""
        if not self._opened:
            self._open()
        if self._saved:
            new = self._catch_up(new)
        keys = list(new)[: min(self._room(), len(new))]
        if not keys or self._must_stop():
            return
        points = points if len(keys) == len(points) else points[[new[key] for key in keys]]
        first, checkpoint, timed = len(self._known), self._checkpoint, self.budget.seconds
        in_turn = not self.problem.vectorized  # if not, the next answers are paid for already
        for row, answer in self._answers(points):
            if type(answer) is complex:
                self._known[keys[row]] = answer
            elif self.status == "interrupted":
                return  # Ctrl-C reaches a program that the function has started too
            else:
                self._take(keys[row], points[row], answer, first + row)
            if checkpoint:
                checkpoint.add(points[row], answer)
            if in_turn and (self.done or (timed and self._must_stop())):
                return

    def _answers(self, points: Floats) -> Iterator[tuple[int, Answer]]:
        if self._workers:
            return self._workers.answers(points)
        return enumerate(self.problem.caller().answers(points))

    def _take(self, key: bytes, point: Floats, answer: Answer, number: int) -> None:
        """Keep an answer. `number` is the call's place in the run, however late it has arrived."""
        if not isinstance(answer, Fault):
            self._known[key] = answer
            return
        self._known[key] = UNSCORED
        self.failures += 1
        if self._first_fault is None or number < self._first_fault[0]:
            self._first_fault = number, point, answer
        self._early_failures += number < FIRST_CALLS
        if self._early_failures == FIRST_CALLS:
            raise self._all_failed()

    def _all_failed(self) -> FunctionError:
        assert self._first_fault
        _, point, fault = self._first_fault
        error = FunctionError(
            f"The function failed in each of its first {min(self.failures, FIRST_CALLS)} calls. "
            f"{fault.message} {self.problem.space.mention(point)}"
        )
        error.__cause__ = fault.error
        return error

    def _room(self) -> Any:
        return max(self._most_calls - self._told - len(self._known), 0)

    def _must_stop(self) -> bool:
        """Calls may be long, so Ctrl-C and the time limit do not wait for the end of a batch."""
        seconds = self.budget.seconds
        if seconds is not None and self._known and self.clock.seconds() >= seconds:
            self.stop("budget spent")
        return self.done

    def _open(self) -> None:
        problem, self._opened = self.problem, True
        if problem.workers != 1:
            from framework.function._spreading import Workers

            workers = Workers(problem.caller(), problem.workers, problem.vectorized)
            self._workers = self._resources.enter_context(closing(workers))
        if problem.checkpoint is not None:
            from framework.function._checkpoint import Checkpoint

            checkpoint = Checkpoint(problem.checkpoint, problem.space, self._run)
            self._checkpoint = self._resources.enter_context(closing(checkpoint))
            checkpoint.open()
            checkpoint.verify(lambda point: next(self._answers(point[None]))[1])
            self._saved = {_keys(call[0][None])[0]: call for call in checkpoint.calls}
            if self._saved:
                _log.info(f"Resuming from {len(self._saved):,} calls in {problem.checkpoint}.")

    def _catch_up(self, new: dict[bytes, int]) -> dict[bytes, int]:
        """Take answers from the checkpoint. Returns the rows that still need a call."""
        self._restore([key for key in new if key in self._saved])
        if self._saved and self._room() and any(key not in self._known for key in new):
            # The run has left its old track, as one may whose budget has changed. The calls that
            # it has not come back to are paid for, and one of them may be the best.
            if restored := self._restore(list(self._saved)):
                designs = self.problem.decode(np.array(restored))
                self.keep_best(*self.simulate(designs.points), designs.__getitem__, len(designs))
            self._saved.clear()
        return {key: row for key, row in new.items() if key not in self._known}

    def _restore(self, keys: list[bytes]) -> list[Floats]:
        points = []
        for key in keys[: min(self._room(), len(keys))]:
            point, answer = self._saved.pop(key)
            self._take(key, point, answer, len(self._known))
            points.append(point)
        return points


def _keys(points: Floats) -> list[bytes]:
    """Each point's bytes, or a 128-bit hash of them where they would take much more memory."""
    size = points.shape[1] * points.itemsize
    rows: list[bytes] = np.ascontiguousarray(points).view(f"V{size}").ravel().tolist()
    return rows if size <= _LONGEST_KEY else [blake2b(x, digest_size=16).digest() for x in rows]
