"""The keys of a problem file, and what each may hold on its own."""

import os
import unicodedata
from collections.abc import Mapping
from datetime import date
from numbers import Integral, Real
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from framework import Floats
from framework.toolkit import Schema, check_limit
from framework_reservoir.model._units import volume_factor
from framework_reservoir.policies._form import MAX_SYNTHETIC_YEARS

MAX_PERIODS = 100_000
MAX_RESERVOIRS = 200
MAX_WITHDRAWALS = 50
MAX_RESERVOIR_PERIODS = 1_000_000
LARGEST = 1e15
SMALLEST = 1e-9


def _number(given: Any) -> float:
    if isinstance(given, bool) or not isinstance(given, Real):
        quotes = " Leave out the quotes." if isinstance(given, str) else ""
        raise ValueError(f"should be a number, not {given!r:.40}.{quotes}")
    if not -LARGEST <= given <= LARGEST:  # type: ignore[operator]
        raise ValueError(f"should be a finite number of at most {LARGEST:g}, not {given!s:.40}")
    return float(given)


def _whole(given: Any) -> int:
    if not isinstance(given, Integral) and not _number(given).is_integer():
        raise ValueError(f"should be a whole number, not {given}")
    return int(_number(given))


def _numbers(given: Any) -> Floats:
    """A number, or a list or an array of them."""
    items = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(items, list | tuple | range):
        return np.array([_number(items)])
    check_limit("values", len(items), MAX_PERIODS)
    if not items:
        raise ValueError("the list is empty")
    values = np.empty(len(items))
    for index, item in enumerate(items):
        try:
            values[index] = _number(item)
        except ValueError as error:
            raise ValueError(f"value {index + 1} {error}") from None
    return values


def _values(given: Any) -> Any:
    """Numbers, numbers by month, or a pandas object, which is read later by its labels."""
    if isinstance(given, Mapping):
        return {str(month): _number(value) for month, value in given.items()}
    return given if hasattr(given, "iloc") else _numbers(given)


def _points(given: Any) -> Any:
    """Numbers, or the heading of a column. A pandas Series keeps its name and its labels."""
    if isinstance(given, str):
        return given
    numbers = _numbers(given)
    return given if hasattr(given, "iloc") else numbers


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


def _as_series(given: Any) -> Any:
    if isinstance(given, str | os.PathLike):
        raise ValueError(
            f'should be a number without quotes, a list or {{ file = "..." }}, not {given!r:.40}'
        )
    return given if isinstance(given, Mapping) else {"values": _values(given)}


def _storage(given: Any) -> Any:
    if given is None:
        return None
    return QuantityTable.model_validate(given) if isinstance(given, Mapping) else _number(given)


def _initial(given: Any) -> Any:
    if not isinstance(given, str):
        return _storage(given) if isinstance(given, Mapping) else _number(given)
    if given.strip().lower() != "free":
        raise ValueError(f'should be a number without quotes, or "free", not {given!r:.40}')
    return "free"


def _spill(given: Any) -> bool | str:
    if not (isinstance(given, bool) or (isinstance(given, str) and given == "overflow")):
        raise ValueError(f'should be a valid boolean, or "overflow", not {given!r:.40}')
    return given


def _greatest_release(given: Any) -> Any:
    """A series, or the curve of an outlet."""
    if isinstance(given, Mapping) and given.keys() & {"storage", "level_m", "level_ft"}:
        return OutletTable.model_validate(given)
    return None if given is None else SeriesTable.model_validate(_as_series(given))


def _objective(given: Any) -> Any:
    """A table of weights, or the list of a front, becomes the text that `--objective` takes."""
    if isinstance(given, list | tuple):
        if not given or not all(isinstance(own, str | Mapping) for own in given):
            raise ValueError('must list the names of objectives, as in ["water-supply", "energy"]')
        return ",".join(map(_objective, given))
    if not isinstance(given, Mapping):
        return _label(given) if isinstance(given, str) else given
    if not given:
        raise ValueError("the table of weights is empty")
    terms = []
    for name, weight in given.items():
        try:
            terms.append(f"{_number(weight)!r}*{_label(str(name))}")
        except ValueError as error:
            raise ValueError(f"the weight of '{name}' {error}") from None
    return " + ".join(terms)


def _step(given: Any) -> Any:
    return {"monthly": "month", "weekly": "week", "daily": "day"}.get(str(given), given)


def _tables(given: Any) -> Any:
    return [given] if isinstance(given, Mapping) else given


def _label(text: str) -> str:
    text = text.strip()
    if not 0 < len(text) <= 100 or any(unicodedata.category(c) in ("Cc", "Cs", "Cn") for c in text):
        raise ValueError(f"should be one line of 1 to 100 letters, not {text!r:.40}")
    return " ".join(unicodedata.normalize("NFC", text).split())


def _volume_unit(text: str) -> str:
    volume_factor(text, "MCM")
    return text


def _month(given: Any) -> date | str:
    if given != given:
        raise ValueError('should be a month such as "1990-10"')
    return given if isinstance(given, date) else str(given)


def _as_list(given: Any) -> Any:
    tables = _tables(given)
    if isinstance(tables, list | tuple):
        check_limit("reservoirs", len(tables), MAX_RESERVOIRS)
    return tables


Number = Annotated[float, BeforeValidator(_number)]
Whole = Annotated[int, BeforeValidator(_whole)]
Numbers = Annotated[Any, BeforeValidator(_numbers)]
Points = Annotated[Any, BeforeValidator(_points)]
Text = Annotated[str, BeforeValidator(str)]
Code = Annotated[Any, BeforeValidator(lambda c: c if isinstance(c, str) else _number(c))]
Share = Annotated[Number, Field(ge=0.001, le=1)]
Label = Annotated[str, AfterValidator(_label)]
Month = Annotated[Any, BeforeValidator(_month)]
Fill = Literal["linear", "monthly-mean", "zero"]


class SeriesTable(Schema):
    """A series in full. The keys from `unit` on are those of `ReadOptions`."""

    value: Number | None = None
    values: Annotated[Any, BeforeValidator(_values)] = None
    file: Path | None = None
    sum: Annotated[list["Series"], Field(min_length=1)] | None = None
    scale: Number = 1.0
    fill: Fill | None = None
    interpolate: StrictBool = False
    unit: str | None = None
    column: Text | None = None
    sheet: Text | None = None
    date_order: str | None = None
    decimal: str | None = None
    calendar: str | None = None
    year_label: str | None = None
    first_year: Annotated[Whole, Field(ge=1000, lt=3000)] | None = None
    missing: Annotated[list[Code], BeforeValidator(_listed)] | None = None
    where: dict[str, Text] | None = None
    rows: Text | None = None
    date_columns: list[Text] | str | None = None
    time_zone: str | None = None
    step: str | None = None
    stamp: str | None = None
    separator: str | None = None
    encoding: str | None = None

    @property
    def read_options(self) -> dict[str, Any]:
        own = ("value", "values", "file", "sum", "scale", "fill", "interpolate")
        return {key: value for key, value in self if key not in own and value is not None}

    @property
    def parts(self) -> list[tuple["SeriesTable", float]]:
        """The plain series that add up to this one, each with its factor."""
        if self.sum is None:
            return [(self, self.scale)]
        return [(part, self.scale * scale) for each in self.sum for part, scale in each.parts]

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        sources = (self.value, self.values, self.file, self.sum)
        if [source is None for source in sources].count(False) != 1:
            raise ValueError("needs exactly one of file, value and values, or else a sum")
        own = [*self.read_options, *(key for key in ("fill", "interpolate") if getattr(self, key))]
        if self.sum is not None and own:
            raise ValueError(f"{own[0]} belongs to each part of a sum")
        is_read = self.file is not None or hasattr(self.values, "iloc")
        if not is_read and (extra := self.read_options.keys() - {"unit"}):
            raise ValueError(f"{min(extra)} says how to read a file, and no file is named")
        return self


Series = Annotated[SeriesTable, BeforeValidator(_as_series)]


class QuantityTable(Schema):
    value: Number
    unit: str


class StorageTable(Schema):
    min: Series | None = None
    max: Series
    dead: Series | None = None
    initial: Annotated[Any, BeforeValidator(_initial)]
    final: Annotated[Any, BeforeValidator(_storage)] = None
    final_min: Annotated[Any, BeforeValidator(_storage)] = None


class ReleaseTable(Schema):
    min: Series | None = None
    max: Annotated[Any, BeforeValidator(_greatest_release)] = None


class FloodTable(Schema):
    release: Series | None = None
    storage: Series | None = None


class PointsTable(Schema):
    """A curve as a table. With a `file`, the keys of the points name its columns."""

    storage: Points = None
    storage_unit: Annotated[str, AfterValidator(_volume_unit)] | None = None
    level_m: Points = None
    level_ft: Points = None
    file: Path | None = None
    sheet: Text | None = None
    decimal: Literal[".", ","] | None = None


class CurveTable(PointsTable):
    polynomial: Numbers = None


class AreaTable(CurveTable):
    area_km2: Points = None
    area_ha: Points = None
    area_acres: Points = None


class OutletTable(PointsTable):
    values: Points = None
    unit: str | None = None


class PlantTable(Schema):
    capacity_mw: Annotated[Number, Field(ge=SMALLEST)]
    efficiency: Share
    plant_factor: Share = 1.0
    tailwater_m: Number | None = None
    tailwater_ft: Number | None = None
    min_power_mw: Annotated[Number, Field(ge=0)] = 0.0
    min_turbine_m3s: Annotated[Number, Field(ge=0)] = 0.0
    max_turbine_m3s: Annotated[Number, Field(ge=SMALLEST)] | None = None
    max_turbine_cfs: Annotated[Number, Field(ge=SMALLEST)] | None = None

    @model_validator(mode="after")
    def _has_each_once(self) -> Self:
        if (self.tailwater_m is None) == (self.tailwater_ft is None):
            raise ValueError("one of tailwater_m and tailwater_ft is required")
        if self.max_turbine_m3s and self.max_turbine_cfs:
            raise ValueError("give max_turbine_m3s or max_turbine_cfs, not both")
        return self


class WithdrawalTable(Schema):
    name: Label | None = None
    demand: Series | None = None
    min: Series | None = None
    weight: Annotated[Number, Field(ge=SMALLEST)] = 1.0
    returns: Annotated[Number, Field(ge=0, le=1)] = 0.0

    @model_validator(mode="after")
    def _takes_water(self) -> Self:
        if self.demand is None and self.min is None:
            raise ValueError("demand is required, or else min for a use that takes just that")
        return self


class ReservoirTable(Schema):
    name: Label | None = None
    releases_into: Label | None = None
    inflow: Series | None = None
    demand: Series | None = None
    loss: Series | None = None
    benefit: Series | None = None
    evaporation: Series | None = None
    price: Series | None = None
    storage: StorageTable | None = None
    release: ReleaseTable | None = None
    flood: FloodTable | None = None
    spill: Annotated[Any, BeforeValidator(_spill)] = None
    area: AreaTable | None = None
    elevation: CurveTable | None = None
    plant: PlantTable | None = None
    withdrawal: Annotated[
        list[WithdrawalTable], BeforeValidator(_tables), Field(max_length=MAX_WITHDRAWALS)
    ] = Field(default_factory=list)

    @property
    def withdrawal_names(self) -> list[str]:
        return [use.name or f"Withdrawal {k}" for k, use in enumerate(self.withdrawal, 1)]

    @property
    def series(self) -> dict[str, SeriesTable]:
        """The series that are given, by their keys in the file."""
        found = dict(self)
        for table in ("storage", "release", "flood"):
            found |= {f"{table}.{key}": value for key, value in getattr(self, table) or ()}
        for name, use in zip(self.withdrawal_names, self.withdrawal, strict=True):
            found |= zip(withdrawal_keys(name), (use.demand, use.min), strict=True)
        return {key: value for key, value in found.items() if isinstance(value, SeriesTable)}


def withdrawal_keys(name: str) -> tuple[str, str]:
    """What messages call a withdrawal's demand and its minimum."""
    return f"withdrawal '{name}'", f"withdrawal '{name}' min"


class PolicyTable(Schema):
    form: Label | None = None
    train_periods: Annotated[Whole, Field(ge=1)] | None = None
    train_end: Month = None
    sees: Literal["last-inflow", "this-inflow"] = "last-inflow"
    synthetic_years: Annotated[Whole, Field(ge=0, le=MAX_SYNTHETIC_YEARS)] | None = None

    @model_validator(mode="after")
    def _ends_once(self) -> Self:
        if self.train_periods and self.train_end is not None:
            raise ValueError("train_periods and train_end both say where to stop. Keep one of them")
        return self


class ProblemTable(Schema):
    kind: Annotated[Literal["reservoir"], BeforeValidator(lambda k: str(k).lower())] = "reservoir"
    name: Label | None = None
    objective: Annotated[str, BeforeValidator(_objective)] | None = None
    unit: Annotated[Label, AfterValidator(_volume_unit)]
    step: Annotated[Literal["month", "ten-day", "week", "day"], BeforeValidator(_step)] = "month"
    periods: Annotated[Whole, Field(ge=1, le=MAX_PERIODS)] | None = None
    period_days: Numbers = None
    start: Month = None
    end: Month = None
    fill: Fill | None = None
    policy: PolicyTable | None = None
    reservoir: Annotated[list[ReservoirTable], BeforeValidator(_as_list), Field(min_length=1)]
