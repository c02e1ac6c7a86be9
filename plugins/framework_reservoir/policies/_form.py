"""`PolicyForm`: the shape of an operating rule, and all that a rule is told."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

from framework import Floats, Form, InputError, parameter
from framework.toolkit import unknown_name
from framework_reservoir.model._system import System

MAX_SYNTHETIC_YEARS = 100_000


class Use(NamedTuple):
    """A release or a withdrawal, as `PolicyForm.variables` sees it."""

    reservoir: str
    withdrawal: str | None
    peak: float
    extra: float
    least: float
    greatest: float


class Conditions(NamedTuple):
    """What `PolicyForm.target` is told. The future is not in it, and nor is the problem."""

    month: int
    season: float
    demand: float
    storage: float
    filled: float
    system_filled: float
    inflow: float
    anomaly: float
    last_inflow: float
    safe_storage: float
    storages: Floats
    inflows: Floats


class PolicyForm(Form, ABC):
    """The form of an operating rule, which sets targets from what is known as a period begins.

    Write `variables` and `target`. Each use of water, which is a reservoir's release or one of its
    withdrawals, gets its own values of the variables. The targets are then delivered as the
    standard policy delivers demands: within every limit, in order of priority, and with water from
    upstream where a lake runs out.

    Attributes
    ----------
    keeps_safe_storage : bool
        Whether water above `flood.storage` is released whatever the target, as far as the safe
        release allows.
    """

    problem_type = System
    keeps_safe_storage: ClassVar[bool] = True
    _advice = "To search for an operating rule, add a [policy] table to its file."

    synthetic_years: int = parameter(
        0, "Synthetic years to train on, beside the record.", ge=0, le=MAX_SYNTHETIC_YEARS
    )

    idle_plants: bool = parameter(
        False, "Plants that serve no demand release only when a lake below calls."
    )

    def controls(self, use: Any) -> bool:
        """Say whether the rule sets a use's target. If not, the standard policy does.

        By default, a rule controls the uses that have a demand or a plant.

        Parameters
        ----------
        use : object
            As for `variables`.

        Returns
        -------
        bool
        """
        return bool(use.peak)

    def variables(self, use: Any) -> Mapping[str, tuple[Any, ...]]:
        """Give the numbers that the search chooses for one use. This method runs in Python.

        Parameters
        ----------
        use : object
            It has the names `reservoir` and `withdrawal` (None for a release), and these volumes
            from the training periods: `peak`, its greatest demand; `extra`, how much more may be
            worth releasing; and `least` and `greatest`, the range of its storage.

        Returns
        -------
        mapping
            For each name, ``(low, high)`` or ``(low, high, first)``. They may be arrays that
            broadcast together, in the same shape for every use. Equal bounds fix a number. The rule
            of the `first` values is scored before the search, so that the result is no worse.
        """
        return {}

    @abstractmethod
    def target(self, rule: Any, now: Any) -> float:
        """Give the volume that one use should get in this period. Numba compiles this method.

        Parameters
        ----------
        rule : object
            The use's values, with an attribute for each of `variables`.
        now : object
            What is known: `month`, `season`, `demand`, `storage`, `filled`, `system_filled`,
            `inflow`, `anomaly`, `last_inflow`, `safe_storage`, `storages` and `inflows`.

        Returns
        -------
        float
        """


def loaded_form(name: str) -> type[PolicyForm]:
    """The last form of that name that this process has defined, registered or not."""
    forms: list[Any] = [PolicyForm]
    for cls in forms:
        forms += cls.__subclasses__()
    known = {cls.name: cls for cls in forms if not inspect.isabstract(cls)}
    if name not in known:
        raise InputError(unknown_name("form", name, known))
    return known[name]  # type: ignore[no-any-return]
