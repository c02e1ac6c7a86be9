"""`Labels`: what the input says about its cities, beside the numbers."""

import re
from dataclasses import dataclass, field
from typing import Self

from framework import InputError
from framework.problems import Distances, label_key
from framework.toolkit import listing, unknown_name


@dataclass
class Labels:
    """What a tour keeps of its `Distances`. None of it changes a run's result."""

    names: tuple[str, ...] = ()
    north: int | None = None
    """Which coordinate is y or the latitude, if the headings say so."""
    degrees: bool = False
    """Whether the headings say latitude and longitude."""
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """Notes that are also given as warnings."""
    warned: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, given: Distances) -> Self:
        return cls(given.names, given.north, given.degrees, given.notes, given.cautions)

    def shown(self, cities: int) -> list[str]:
        """Each city's name, or else its number from 1."""
        return [name or str(k + 1) for k, name in enumerate(self.names or [""] * cities)]

    def call(self, city: int) -> str:
        """A city's number from 1, with its name if it has one."""
        name = self.names[city] if self.names else ""
        return f"{city + 1} ('{name}')" if name else str(city + 1)

    def find(self, given: int | str, cities: int, option: str) -> tuple[int, list[str]]:
        """The city with this number from 1 or else this name, and a caution if they disagree."""
        text = " ".join(str(given).split())
        named = [city for city, name in enumerate(self.names) if name == text] or [
            city for city, name in enumerate(self.names) if label_key(name) == label_key(text)
        ]
        if re.fullmatch("[1-9][0-9]{0,8}", text) and (city := int(text) - 1) < cities:
            if not named or city in named:
                return city, []
            return city, [
                f"--{option} {text} is taken as city {self.call(city)}, counting from 1. "
                f"For the city named '{text}', use --{option} {named[0] + 1}."
            ]
        if len(named) == 1:
            return named[0], []
        if named:
            numbers = listing([str(city + 1) for city in named], 8)
            raise InputError(f"--{option}: cities {numbers} are named '{text}'. Give a number.")
        fault = unknown_name("city", text[:60], self.names).partition(" Choices:")[0]
        names = f", or a name such as '{self.names[0]}'" if self.names else ""
        raise InputError(f"--{option}: {fault} Give a number from 1 to {cities}{names}.")
