"""What a rule's search uses where the user names nothing.

The choices were made on training years alone. docs/policies.md has the cross-validation.
"""

from typing import Any

from framework import Objective
from framework_reservoir.model._flows import decision_rows
from framework_reservoir.model._system import System
from framework_reservoir.objectives._hydropower import PlantObjective
from framework_reservoir.objectives._sustainability import Sustainability
from framework_reservoir.objectives._weighted_sum import terms_in
from framework_reservoir.policies._record import Part
from framework_reservoir.policies._settings import LEAST_MODEL_YEARS, PolicySettings
from framework_reservoir.policies._variables import is_for_supply

_EVALUATIONS = 20_000
_ANTS = {"ants": 20, "archive": 70, "q": 0.5, "xi": 0.95, "parents": 2, "reflect": True}
_SYNTHETIC_DECISIONS = 24_000  # 2,000 years of one demand in months


def policy_defaults(
    training: Part, settings: PolicySettings, objective: Objective | None
) -> dict[str, Any]:
    system = training.system
    parameters: dict[str, Any] = {f"acor.{name}": value for name, value in _ANTS.items()}
    if settings.synthetic_years is not None:
        parameters["synthetic_years"] = settings.synthetic_years
    else:
        parameters["synthetic_years"] = _synthetic_years(training)
        # Linear hedging is the yardstick of the others, and its known costs are on the record.
        parameters["hedging.synthetic_years"] = parameters["standard.synthetic_years"] = 0
    if objective and is_for_supply(objective):
        parameters |= {"idle_plants": True, "standard.idle_plants": False}
    return {
        "objective": system.objective,
        "rule": "acor",
        "form": settings.form or (objective and _form(system, objective)),
        "evaluations": _EVALUATIONS,
        "parameters": parameters,
    }


def _form(system: System, objective: Objective) -> str:
    """Hedging releases no more than a demand or a plant takes. `rbf` seldom meets one in full."""
    terms = [term for term, _ in terms_in(objective)]
    if len(system.reservoirs) > 1:
        counts_failures = any(isinstance(term, Sustainability) for term in terms)
        return "nonlinear-hedging" if counts_failures and is_for_supply(objective) else "rbf"
    if any(isinstance(term, Sustainability) for term in terms):
        return "rule-curves"
    for_power = all(isinstance(term, PlantObjective) for term in terms)
    only_rations = is_for_supply(objective) or (for_power and system.reservoirs[0].demand is None)
    return "nonlinear-hedging" if only_rations else "rbf"


def _synthetic_years(training: Part) -> int:
    """As many as a run can afford, unless they would add little to the record."""
    each_year = decision_rows(training.system) * training.seasons.year_starts()[-1] / training.years
    years = int(_SYNTHETIC_DECISIONS / each_year)
    return years if LEAST_MODEL_YEARS <= training.years <= years else 0
