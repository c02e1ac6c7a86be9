"""The keys by which users name the parameters of the components in use."""

from collections import Counter
from collections.abc import Sequence

from framework.components._component import Component
from framework.toolkit._errors import InputError, unknown_name


def find_owner(components: Sequence[Component], key: str) -> tuple[Component, str]:
    """The one component that a key refers to, and the parameter's bare name."""
    prefix, _, name = key.rpartition(".")
    name = name.replace("-", "_")
    named = [c for c in components if prefix in ("", c.name, c.kind, c.kind.split("-")[-1])]
    # A subclass also answers to the name of the component that declared the parameter.
    named = named or [
        c for c in components if prefix == getattr(c.parameters.get(name), "owner", "")
    ]
    owners = [component for component in named if name in component.parameters]
    if len(owners) == 1:
        return owners[0], name
    if owners:
        spellings = " or ".join(f"{owner.kind}.{name}" for owner in owners)
        raise InputError(f"Several components have a parameter '{name}'. Write {spellings}.")
    for component in named:
        if name in component.misnomers:
            raise InputError(component.misnomers[name])
    in_use = ", ".join(component.name for component in components if component.parameters)
    unknown = unknown_name("parameter", key, parameter_keys(components))
    raise InputError(f"{unknown} These belong to the components in use: {in_use}.")


def parameter_keys(components: Sequence[Component]) -> dict[str, tuple[Component, str]]:
    """Each parameter's component and name, under the key that would set it."""
    uses = Counter(name for component in components for name in component.parameters)
    return {
        name if uses[name] == 1 else f"{component.kind}.{name}": (component, name)
        for component in components
        for name in component.parameters
    }
