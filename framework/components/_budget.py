"""`Budget`: when a run stops."""

from dataclasses import dataclass

from framework.toolkit._errors import InputError
from framework.toolkit._limits import as_whole, check_count, is_finite


@dataclass(frozen=True)
class Budget:
    """The limits of one run. The first that is reached stops it.

    Parameters
    ----------
    evaluations : int, optional
        The most complete solutions to build or score. A run never goes over.
    iterations : int, optional
        The most batches of solutions.
    seconds : float, optional
        The run stops after the iteration in which this time has passed. Compiling does not count.
    target : float, optional
        A feasible cost that is good enough. If the objective is maximised it is a positive benefit,
        which may also be written negated.
    """

    evaluations: int | None = None
    iterations: int | None = None
    seconds: float | None = None
    target: float | None = None

    def __post_init__(self) -> None:
        for name in ("evaluations", "iterations"):
            if (count := as_whole(getattr(self, name))) is not None:
                check_count(name, count)
                object.__setattr__(self, name, count)
        if self.seconds is not None and not (is_finite(self.seconds) and self.seconds > 0):
            raise InputError(f"seconds must be a number above 0, not {self.seconds!r}.")
        if self.target is not None and not is_finite(self.target):
            raise InputError(f"target must be a finite cost, not {self.target!r}.")

    @property
    def bounded(self) -> bool:
        """Whether a run is sure to end."""
        return (self.evaluations, self.iterations, self.seconds) != (None, None, None)
