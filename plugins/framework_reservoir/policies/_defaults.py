"""What a rule's search uses where the user names nothing.

The choices were made by cross-validation on training years, in tests/benchmarks/policies.py.
"""

from typing import Any

from framework import Objective
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._settings import PolicySettings

_EVALUATIONS = 20_000


def policy_defaults(
    training: Part, settings: PolicySettings, objective: Objective | None
) -> dict[str, Any]:
    parameters: dict[str, Any] = {"acor.ants": 10, "acor.q": 0.1}
    if settings.synthetic_years is not None:
        parameters["synthetic_years"] = settings.synthetic_years
    return {
        "objective": training.system.objective,
        "rule": "acor",
        "form": settings.form or "hedging",
        "evaluations": _EVALUATIONS,
        "parameters": parameters,
    }
