"""Check tables of user input against pydantic models, and put the faults in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from framework.toolkit._errors import InputError, unknown_name


class Schema(BaseModel):
    """A pydantic model of a table in a user's file.

    An unknown key is an error that names the nearest known one.
    """

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        if isinstance(table, Mapping) and cls.model_config["extra"] == "forbid":
            for key in table:
                if key not in known:
                    raise ValueError(unknown_name("key", str(key), known))
        return table

    @classmethod
    def check(cls, table: Any, where: str) -> Self:
        """Validate a table, or raise an `InputError` in plain words.

        Parameters
        ----------
        table : mapping
            What the user gave.
        where : str
            The source, with which the message starts.

        Returns
        -------
        Schema
        """
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise InputError(f"{where}: {' '.join(_faults(error))}") from None


def _faults(error: ValidationError) -> Iterator[str]:
    for fault in error.errors()[:3]:
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in fault["loc"])
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if fault["type"] == "missing":
            message = "is required"
        elif fault["type"] != "value_error":
            message += f", not {fault['input']!r:.60}"
        yield f"{place.lstrip('.')}{': ' if place else ''}{message.rstrip('.')}."
