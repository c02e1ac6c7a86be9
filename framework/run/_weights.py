"""Weighted sums of objectives as users write them: a mapping, or text such as 'a + 0.5*b'."""

import re
from collections.abc import Mapping
from typing import Any

from framework.toolkit._errors import InputError
from framework.toolkit._numbers import is_finite

_PLUS = r"(?<![\d.][eE])\+"  # not the sign of an exponent


def weighted_terms(given: Any) -> list[tuple[Any, float]] | None:
    """Each objective with its weight. None if a single objective was given."""
    if isinstance(given, Mapping):
        terms = list(given.items())
    elif isinstance(given, str) and re.search(r"[+*]", given):
        terms = [_term(text, given) for text in re.split(_PLUS, given)]
    else:
        return None
    names = [getattr(objective, "name", objective) for objective, _ in terms]
    for name, (_, weight) in zip(names, terms, strict=True):
        if not is_finite(weight) or weight < 0:
            raise InputError(
                f"The weight of '{name}' must be a number of 0 or more, not {weight!r:.40}. An "
                "objective that is maximised has a negative cost already."
            )
        if names.count(name) > 1:
            raise InputError(f"The objective '{name}' is in the sum twice.")
    if not any(weight for _, weight in terms):
        raise InputError("A weighted sum needs an objective with a weight above 0.")
    return [(objective, float(weight)) for objective, weight in terms]


def _term(text: str, whole: str) -> tuple[str, float]:
    weight, times, name = (part.strip() for part in text.rpartition("*"))
    try:
        if name:
            return name, float(weight) if times else 1.0
    except ValueError:
        pass
    raise InputError(f"Write a weighted sum such as 'first + 0.5*second', not '{whole:.100}'.")
