"""Choose the rows of a table of runs, and find which column holds what.

Where the table leaves that open, a refusal names the options that settle it.
"""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from framework.toolkit._delimited import plain_cell, read_number
from framework.toolkit._errors import InputError, unknown_name
from framework.toolkit._wording import count, listing

LABELS = ("problem", "solver")
NUMBERS = ("cost", "benefit", "evaluations", "seconds", "reference", "violation")
FLAGS = {"feasible": True, "deterministic": False, "maximise": False, "negated": False}
TEXTS = ("seed", "error", "reference_method", "note")
ROLES = (*LABELS, *NUMBERS, *FLAGS, *TEXTS)
ALIASES = {
    "problem": ("instance", "function", "dataset", "benchmark"),
    "solver": ("algorithm", "method", "optimiser", "optimizer"),
    "seed": ("run", "trial", "repeat", "repetition", "replicate", "rep", "run_id"),
    "maximise": ("maximize",),
}
REMARKS = "remarks"
"""The key in `DataFrame.attrs` under which `read_runs` says what it left out."""
_OPTION_FLAGS = {"columns": "--column", "skip_rows": "--skip-rows"}

Option = tuple[str, Any]
"""An argument of `read_runs`, and its value."""


@dataclass(frozen=True)
class Options:
    """The arguments of `read_runs` that choose rows and columns, with every value in a list."""

    columns: Mapping[str, list[Any]] = field(default_factory=dict)
    where: Mapping[Any, list[Any]] = field(default_factory=dict)
    ignore: list[Any] = field(default_factory=list)
    skip_rows: list[Any] = field(default_factory=list)


class Arranged(NamedTuple):
    """Runs with their columns sorted out. The frames have the caller's index."""

    table: pd.DataFrame
    """The columns that have a role, under its name."""
    others: pd.DataFrame
    """The rest, under their own names."""
    sources: dict[str, list[str]]
    """For each role, the columns that it came from."""
    stated: set[str]
    """The roles that the user named a column for."""
    remarks: list[str]


def caseless(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def key_of(name: Any) -> str:
    """A column's name, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "_", caseless(str(name)).strip().lstrip("# "))


def number_in(value: Any) -> float | None:
    """The number that a value shows, with either decimal mark."""
    text = plain_cell(str(value)).removesuffix("%").strip()
    return number if (number := read_number(text, ".")) is not None else read_number(text, ",")


def quoted(names: Iterable[Any], most: int = 12) -> str:
    return listing((f"'{str(name)[:60]}'" for name in names), most)


def arrange(given: pd.DataFrame, options: Options) -> Arranged:
    frame, remarks = _chosen_rows(_named(given), options)
    remarks = [*given.attrs.get(REMARKS, ()), *remarks]
    ignored = _find(frame, options.ignore)
    if ignored:
        remarks.append(f"As asked, nothing depends on {quoted(ignored)}.")
    sources = _sources(frame, options, ignored)
    used = {*ignored, *(name for names in sources.values() for name in names)}
    others = frame[[name for name in frame if name not in used]]
    measure = "benefit" if "benefit" in sources else "cost"
    spread = sources.get(measure, [])
    # Several columns of results are one for each solver, or else each problem, or else each run.
    across = next((role for role in ("solver", "problem") if role not in sources), "seed")
    _require(frame, others, {*sources, across} if len(spread) > 1 else set(sources))
    columns = {
        role: _joined(frame, names, role) for role, names in sources.items() if role != measure
    }
    table = pd.DataFrame({role: own.array for role, own in columns.items()}, index=frame.index)
    if len(spread) == 1:
        table[measure] = frame[spread[0]].array
    else:
        rows = pd.RangeIndex(len(frame)).repeat(len(spread))
        table, others = table.iloc[rows].copy(), others.iloc[rows]
        names = pd.Series(spread * len(frame), table.index)
        table[across] = (table[across].map(str) + " " + names if across in table else names).array
        table[measure] = frame[spread].to_numpy().ravel()
    table = table[[role for role in ROLES if role in table]]
    return Arranged(table, others, sources, set(options.columns), remarks)


def _named(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a distinct name for each column, and with a named index as columns too."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"The runs must be a pandas DataFrame, not {type(frame).__name__}.")
    names, uses = [], Counter[str]()
    for place, name in enumerate(frame.columns, 1):
        text = " ".join(str(name).split()) or f"column {place}"
        uses[key_of(text)] += 1
        names.append(f"{text}#{uses[key_of(text)]}" if uses[key_of(text)] > 1 else text)
    frame = frame.set_axis(names, axis=1).copy()
    for level, name in enumerate(frame.index.names):
        if name is not None and key_of(name) not in uses:
            frame[str(name)] = frame.index.get_level_values(level)
    return frame


def _find(frame: pd.DataFrame, wanted: Iterable[Any]) -> list[str]:
    """The columns that the user named. A text that is no name may be several, between commas."""
    known, found = {key_of(name): name for name in frame}, []
    for text in wanted:
        for name in [text] if key_of(text) in known else filter(None, str(text).split(",")):
            if key_of(name) not in known:
                raise InputError(unknown_name("column", name, frame.columns))
            found.append(known[key_of(name)])
    return list(dict.fromkeys(found))


def _chosen_rows(frame: pd.DataFrame, options: Options) -> tuple[pd.DataFrame, list[str]]:
    remarks = []
    if options.skip_rows:
        remarks.append(
            f"As asked, these rows are left out: {listing(map(str, options.skip_rows))}."
        )
        frame = frame[~frame.index.isin(options.skip_rows)]
    for wanted, values in options.where.items():
        for name in _find(frame, [wanted]):
            cells = frame[name].map(str)
            present = {cell: _comparable(cell) for cell in cells.unique()}
            for value in values:
                if _comparable(value) not in present.values():
                    raise InputError(f"No row has '{value}' for {name}, only {quoted(present)}.")
            matching = cells.map(present).isin([_comparable(value) for value in values])
            remarks.append(
                f"As asked, only the rows where {name} is {' or '.join(map(str, values))} count. "
                f"That leaves out {count(int((~matching).sum()), 'row')}."
            )
            frame = frame[matching.to_numpy()]
    return frame, remarks


def _comparable(value: Any) -> Any:
    text = " ".join(str(value).split()).casefold()
    return number if (number := read_number(text.replace(",", "."), ".")) is not None else text


def _sources(frame: pd.DataFrame, options: Options, ignored: list[str]) -> dict[str, list[str]]:
    sources = {}
    for role, wanted in options.columns.items():
        if role not in ROLES:
            raise InputError(unknown_name("role of a column", str(role), ROLES))
        sources[role] = _find(frame, wanted)
        several = role in (*LABELS, "seed", "cost", "benefit")
        if (not sources[role] and role not in LABELS) or (len(sources[role]) > 1 and not several):
            raise InputError(f"Name one column for {role}.")
    if {"cost", "benefit"} <= sources.keys():
        raise InputError("Name a column for cost or for benefit, but not for both.")
    taken = {*ignored, *(name for names in sources.values() for name in names)}
    # A column that is part of a label, as `evaluations` may be, keeps its own role too.
    in_labels = {name for role in LABELS for name in sources.get(role, ())}
    free = {key_of(name): name for name in frame if name not in taken}
    free |= {key_of(n): n for n in in_labels if key_of(n) in (*NUMBERS, *FLAGS)}
    rivals = {"cost": "benefit", "benefit": "cost", "violation": "feasible"}
    for role in sorted(ROLES, key=lambda role: role == "violation"):
        key = next((key for key in (role, *ALIASES.get(role, ())) if key in free), None)
        if key and role not in sources and rivals.get(role) not in sources:
            if twin := free.get(f"{key}#2"):
                raise refusal(
                    f"There are two columns named {key}.",
                    ("use the first", ignore(twin)),
                    ("use the second", use(role, twin)),
                )
            sources[role] = [free[key]]
    return sources


def _require(frame: pd.DataFrame, others: pd.DataFrame, roles: set[str]) -> None:
    has = f"The table has {quoted(frame.columns)}, but no"
    numeric = [name for name in others if others[name].head(50).map(number_in).notna().any()]
    if not roles & {"cost", "benefit"}:
        hint = "cost|fit|obj|best|score|value|result|length|loss|acc|profit|reward"
        likely = [name for name in numeric if re.search(hint, key_of(name))] or numeric
        likely += [name for name in frame if key_of(name) == "error"]
        is_wide = len(numeric) > 1 and not roles >= set(LABELS) and likely == numeric
        names = numeric if is_wide else likely[:1] or ["NAME"]
        remedies = [
            (f"read {quoted(names, 4)} as costs, where lower is better", use("cost", *names)),
            ("read scores, where higher is better", use("benefit", *names)),
        ]
        wide = "Several columns may be named: one for each solver, problem or run."
        raise refusal(f"{has} cost. {wide}", *remedies)
    for role in LABELS:
        if role not in roles:
            name = next((n for n in others if n not in numeric), next(iter(others), "NAME"))
            raise refusal(
                f"{has} {role}.",
                ("name its column", use(role, name)),
                (f"say that there is only one {role}", use(role)),
            )


def _joined(frame: pd.DataFrame, names: list[str], role: str) -> pd.Series:
    """One label from any number of columns, such as 'sphere (dim=10)'."""
    if len(names) < 2:
        return frame[names[0]] if names else pd.Series(f"the {role}", frame.index)

    def label(first: Any, *rest: Any) -> Any:
        parts = [f"{n}={v}" for n, v in zip(names[1:], rest, strict=True) if not is_blank(v)]
        return first if is_blank(first) or not parts else f"{first} ({', '.join(parts)})"

    return pd.Series([label(*row) for row in frame[names].itertuples(index=False)], frame.index)


def is_blank(value: Any) -> bool:
    return pd.isna(value) is True or (isinstance(value, str) and not value)


def as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def use(role: str, *names: str) -> Option:
    return "columns", {role: names[0] if len(names) == 1 else list(names)}


def keep(name: str, value: Any) -> Option:
    return "where", {name: str(value)}


def ignore(name: str) -> Option:
    return "ignore", [name]


def skip(rows: Iterable[Any]) -> Option:
    return "skip_rows", list(dict.fromkeys(rows))[:20]


def refusal(fault: str, *remedies: tuple[str, Option]) -> InputError:
    """An error with a line for each way past it, as a flag and as an argument of `read_runs`."""
    lines = [
        f"  To {aim}: {_flag(name, value)}  (in Python, read_runs(..., {name}={value!r}))"
        for aim, (name, value) in remedies
    ]
    return InputError("\n".join([fault, *lines]))


def _flag(name: str, value: Any) -> str:
    def joined(values: Any) -> str:
        return ",".join(map(str, as_list(values)))

    pairs = value.items() if isinstance(value, dict) else ()
    words = [f"{key}={joined(own)}" for key, own in pairs] or [joined(value)]
    return " ".join(f"{_OPTION_FLAGS.get(name, f'--{name}')} {shlex.quote(word)}" for word in words)
