"""What a rule's search uses where the user names nothing.

The choices were made by cross-validation on training years, in tests/benchmarks/policies.py.
"""

from typing import Any

from framework import Objective
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._settings import PolicySettings

_EVALUATIONS = 20_000
_ANTS = {"ants": 20, "archive": 70, "q": 0.5, "xi": 0.6, "recombine": True, "reflect": True}


def policy_defaults(
    training: Part, settings: PolicySettings, objective: Objective | None
) -> dict[str, Any]:
    parameters: dict[str, Any] = {f"acor.{name}": value for name, value in _ANTS.items()}
    if settings.synthetic_years is not None:
        parameters["synthetic_years"] = settings.synthetic_years
    return {
        "objective": training.system.objective,
        "rule": "acor",
        "form": settings.form or "hedging",
        "evaluations": _EVALUATIONS,
        "parameters": parameters,
    }
