"""A rule as lists and numbers, which is what `policy.json` holds."""

from typing import Any

from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._seasons import calendar_of, step_of

FORMAT = 1


def policy_json(policy: Policy) -> dict[str, Any]:
    system, basis = policy.system, policy.basis
    names = [reservoir.name for reservoir in system.reservoirs]
    reservoirs = [
        {
            "name": reservoir.name,
            "releases_into": None if reservoir.below is None else names[reservoir.below],
            "withdrawals": [use.name for use in reservoir.withdrawals],
            "least": float(basis.least[index]),
            "greatest": float(basis.greatest[index]),
            "mean_inflow": basis.mean_inflow[index].tolist(),
        }
        for index, reservoir in enumerate(system.reservoirs)
    ]
    uses = [
        {
            "reservoir": reservoir,
            "withdrawal": withdrawal,
            "parameters": {
                name: values[row].tolist() for name, values in policy.parameters.items()
            },
        }
        for row, (reservoir, withdrawal) in enumerate(policy.uses)
    ]
    settings = policy.form.settings.items()
    return {
        "format": FORMAT,
        "form": policy.form.name,
        "settings": {k: v for k, v in settings if isinstance(v, str | int | float | None)},
        "sees": basis.sees,
        "unit": system.unit,
        "step": step_of(system),
        "calendar": calendar_of(system),
        "reservoirs": reservoirs,
        "uses": uses,
    }
