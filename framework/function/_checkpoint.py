"""`Checkpoint`: a file with a line for each call of a function.

It holds no state of any solver. A resumed run starts again from its seed, and takes each answer
that the file has in place of a call, until it has caught up.
"""

import json
import logging
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from filelock import FileLock, Timeout
from pydantic_core import to_json

from framework.function._calls import Answer, Fault, Scores, listed
from framework.function._variables import Categorical, Ordinal, Space
from framework.toolkit._arrays import Floats
from framework.toolkit._errors import InputError
from framework.toolkit._outputs import write_text

_FORMAT = 1
_SYNC_SECONDS = 1.0
_REPEATS = 3
_RANKS = (1, 16)
_CHECKS = 5  # calls may take hours, so few are made again
_Call = TypeVar("_Call", bound=tuple[Floats, Answer])
_ANOTHER = "Name another file, or delete this one to start again."
_log = logging.getLogger("framework")


class Checkpoint:
    """`run` has what a run must share with the file's, such as its seed and its solver."""

    def __init__(
        self, path: Path, space: Space, run: Mapping[str, Any], objectives: int, noisy: bool
    ) -> None:
        self._path, self._space, self._objectives, self._noisy = path, space, objectives, noisy
        heading = {"checkpoint": _FORMAT, "variables": space.describe(), **run}
        heading |= {"objectives": objectives} if objectives > 1 else {}
        heading |= {"noisy": True} if noisy else {}
        self._heading = json.loads(json.dumps(heading))
        self._file: IO[bytes] | None = None
        self._waiting: list[bytes] = []
        self._synced = time.monotonic()
        self.calls: list[tuple[Floats, Answer]] = []
        """Those that the file had."""
        self.serials: list[int] = []
        """For a noisy function, the number that the run gave to each of them."""
        self._lock = FileLock(path.with_name(f".{path.name}.lock"), thread_local=False)
        self._length = 0

    def open(self) -> None:
        """Take the file for this run, and read it or begin it."""
        path = self._path
        with self._explained():
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire(blocking=False)
            except Timeout:
                raise InputError(f"Another run is using the checkpoint {path}.") from None
            if path.exists() and not path.is_file():
                raise InputError(f"The checkpoint {path} must be a file.")
            self._length = self._read() if path.exists() and path.stat().st_size else 0
            if not self.calls:
                write_text(path, json.dumps(self._heading) + "\n")
                self._length = path.stat().st_size

    def verify(self, call: Callable[[Floats], Answer]) -> None:
        """Call the function again for a few saved designs, and refuse other answers."""
        scored = [(point, saved) for point, saved in self.calls if not isinstance(saved, Fault)]
        if not scored:
            return
        best = min(scored, key=lambda each: _by_violation(each[1]))
        infeasible = [each for each in scored if listed(each[1])[-1]]
        cheapest = sorted(infeasible, key=lambda each: listed(each[1]))[:1]
        main = [scored[0], best, *cheapest]
        others = [*self._nearest(infeasible, best[0]), *self._each_choice(scored)]
        failed = self._nearest([each for each in self.calls if isinstance(each[1], Fault)], best[0])
        is_noisy, most = False, _CHECKS - len(failed)
        for number, (point, saved) in enumerate(_distinct(main + others)[:most]):
            if is_noisy and number >= len(main):  # noise can move a design across a limit
                break
            if isinstance(now := call(point), Fault) or not _agree(saved, [now]):
                repeats = [call(point) for _ in range(_REPEATS)]
                is_noisy |= self._is_noise(point, saved, [now, *repeats])
        if is_noisy:
            _log.warning(
                "The function is noisy, so a small change in it would not be noticed, and the "
                "result is its luckiest call. Start a run with the option `noisy`."
            )
        for point, _ in failed:
            if not isinstance(now := call(point), Fault):
                self._judge_recovery(point, now, best[1])

    def _nearest(self, calls: list[_Call], best: Floats) -> list[_Call]:
        """The nearest to the best design and one farther off. They lie beyond its active limits."""
        span = np.maximum(self._space.high - self._space.low, np.finfo(float).tiny)
        ordered = sorted(calls, key=lambda each: np.abs((each[0] - best) / span).sum())
        return [ordered[rank - 1] for rank in _RANKS if rank <= len(ordered)]

    def _each_choice(self, calls: list[_Call]) -> list[_Call]:
        """The calls that first took each choice, which show a new price of it."""
        firsts: list[_Call] = []
        for k, variable in enumerate(self._space.variables):
            if isinstance(variable, Categorical | Ordinal):
                firsts += {each[0][k]: each for each in reversed(calls)}.values()
        return firsts

    def _is_noise(self, point: Floats, saved: Scores, answers: list[Answer]) -> bool:
        """Refuse a function that does not give a saved answer, unless noise accounts for it."""
        design = self._space.mention(point)
        scored = [x for x in answers if not isinstance(x, Fault)]
        if not scored:
            raise InputError(
                f"The function now fails on a design that it has scored in {self._path}, "
                f"so the run cannot resume yet. {getattr(answers[0], 'message', '')} {design}"
            )
        if not _agree(saved, scored):
            raise InputError(
                f"The checkpoint {self._path} is of another function. It has {_shown(saved)}, and "
                f"the function now gives {_shown(scored[0])}. {design} {_ANOTHER}"
            )
        return any(other != scored[0] for other in scored)

    def _judge_recovery(self, point: Floats, now: Scores, best: Scores) -> None:
        """A call that failed and now succeeds may have met a passing fault, or another function."""
        if _by_violation(now) < _by_violation(best):
            raise InputError(
                f"A design that failed in the checkpoint {self._path} now beats its best, with "
                f"{_shown(now)}. {self._space.mention(point)} {_ANOTHER} If the function is the "
                'same, delete only the lines with "error".'
            )
        _log.warning(
            f"A design that failed in the checkpoint {self._path} now succeeds. The saved failures "
            "still count, so name another file if you have changed the function."
        )

    def add(self, point: Floats, answer: Answer, serial: int | None) -> None:
        line: dict[str, Any] = {"values": self._space.json_form(point)}
        if serial is not None:
            line["call"] = serial
        if isinstance(answer, Fault):
            line["error"] = answer.message
        else:
            *costs, violation = (x if x < math.inf else None for x in listed(answer))
            line["cost"], line["violation"] = costs if len(costs) > 1 else costs[0], violation
        self._waiting.append(_encoded(line) + b"\n")
        # Failures that no success follows may be an outage or a bug, so a resumed run tries again.
        if not isinstance(answer, Fault):
            with self._explained():
                self._write()

    def close(self) -> None:
        if self._file:
            with suppress(OSError), self._file:
                os.fsync(self._file)
        if self._lock.is_locked:
            self._lock.release()
            with suppress(OSError):
                Path(self._lock.lock_file).unlink()

    def _write(self) -> None:
        if self._file is None:
            os.truncate(self._path, self._length)
            self._file = self._path.open("ab")
        self._file.writelines(self._waiting)
        self._file.flush()
        self._waiting.clear()
        if time.monotonic() - self._synced > _SYNC_SECONDS:
            os.fsync(self._file)
            self._synced = time.monotonic()

    def _read(self) -> int:
        """Take the file's calls. Returns its length without a last line that a kill cut short."""
        with self._path.open("rb") as file:
            heading = None
            with suppress(ValueError, RecursionError):
                heading = json.loads(file.readline())
            if not (isinstance(heading, dict) and "checkpoint" in heading):
                raise InputError(f"{self._path} exists, and is no checkpoint. Name another file.")
            length = file.tell()
            for number, line in enumerate(file, 2):
                if not line.endswith(b"\n"):
                    break
                if not self.calls:
                    self._check(heading)
                length += len(line)
                try:
                    if line.strip():
                        self.calls.append(self._call(json.loads(line)))
                except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                    raise InputError(
                        f"Line {number} of the checkpoint {self._path} is damaged. Delete that "
                        "line to keep the others."
                    ) from None
        return length

    def _call(self, line: Any) -> tuple[Floats, Answer]:
        point = self._space.point_of(line["values"])
        if self._noisy:
            if not (isinstance(serial := line["call"], int) and 0 <= serial < 2**63):
                raise ValueError
            self.serials.append(serial)
        if "error" in line:
            return point, Fault(str(line["error"]))
        given = [*(line["cost"] if self._objectives > 1 else [line["cost"]]), line["violation"]]
        *costs, violation = scores = [math.inf if x is None else float(x) for x in given]
        are_sound = all(cost > -math.inf and (violation or cost < math.inf) for cost in costs)
        if not (are_sound and violation >= 0 and len(costs) == self._objectives):
            raise ValueError
        return point, scores if self._objectives > 1 else complex(*scores)

    def _check(self, heading: Mapping[str, Any]) -> None:
        if heading["checkpoint"] != _FORMAT:
            found = heading["checkpoint"]
            raise InputError(f"{self._path} has format {found}; upgrade aco-framework to read it.")
        if heading.get("noisy", False) != self._noisy:
            option = "without" if self._noisy else "with"
            raise InputError(
                f"The checkpoint {self._path} is of a run {option} the option `noisy`. {_ANOTHER}"
            )
        heading = {"objectives": 1, **heading}
        for key, value in {"objectives": 1, **self._heading}.items():
            saved = heading.get(key)
            if key == "parameters" and isinstance(saved, dict):  # an upgrade may add some
                changed = [name for name in value if saved.get(name, value[name]) != value[name]]
                saved, value = ({name: each[name] for name in changed} for each in (saved, value))
            if saved != value:
                raise InputError(
                    f"The checkpoint {self._path} is of another run: it has the {key} "
                    f"{saved!s:.200}, and this one has {value!s:.200}. {_ANOTHER}"
                )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(f"Cannot use the checkpoint {self._path}: {error.strerror}.") from None


def _encoded(line: Mapping[str, Any]) -> bytes:
    """Pydantic writes floats far faster than `json`, but refuses text that is not Unicode."""
    try:
        return to_json(line)
    except ValueError:
        return json.dumps(line).encode()


def _distinct(calls: list[_Call]) -> list[_Call]:
    return list({id(each): each for each in calls}.values())


def _by_violation(scores: Scores) -> list[float]:
    *costs, violation = listed(scores)
    return [violation, *costs]


def _agree(saved: Scores, answers: list[Scores]) -> bool:
    """Whether rounding, as on another machine, or the scatter of the answers explains a value."""
    return all(
        math.isclose(old, new[0], rel_tol=1e-9) or abs(old - new[0]) <= 10 * (max(new) - min(new))
        for old, *new in zip(*map(listed, [saved, *answers]), strict=True)
    )


def _shown(scores: Scores) -> str:
    *costs, violation = (f"{x:.12g}" for x in listed(scores))
    return f"the cost {', '.join(costs)} with the violation {violation}"
