"""Check the values of a table of runs, and settle what they mean: signs, errors and feasibility."""

import re

import numpy as np
import pandas as pd

from framework.report._run_columns import (
    FLAGS,
    LABELS,
    NUMBERS,
    Arranged,
    Option,
    ignore,
    key_of,
    number_in,
    refusal,
    skip,
    use,
)
from framework.toolkit._errors import InputError
from framework.toolkit._wording import listing

_NO_ERROR = ("", "false", "no", "ok", "none")
_TOTALS = r"(mean|average|avg\.?|median|total|overall|std|st_?dev|sd)(_rank(ing)?s?)?:?"


def settle(runs: Arranged) -> Arranged:
    """The runs with numbers and flags of the right types, and a `cost` of which less is better."""
    table, remarks = runs.table.copy(), list(runs.remarks)
    if table.empty:
        raise InputError("There are no runs to report.")
    for name in LABELS:
        refuse_rows(table[name].isna(), f"has no {name}")
    for name in table.columns.intersection(NUMBERS):
        values = pd.to_numeric(table[name], errors="coerce").astype(float)
        wrong = values.isna() & table[name].notna()
        refuse_rows(wrong, f"has a {name} that is not a number", *without_column(runs, name))
        table[name] = values
    for name in table.columns.intersection(list(FLAGS)):
        wrong = table[name].notna() & ~table[name].astype(object).isin([True, False])
        refuse_rows(wrong, f"has a {name} that is not True or False", *without_column(runs, name))
    if not is_study(runs.others):
        _refuse_totals(table)
    runs = runs._replace(table=table, remarks=remarks)
    _read_errors(runs)
    _read_feasibility(runs)
    _read_signs(runs)
    return runs


def refuse_rows(wrong: pd.Series, fault: str, *remedies: tuple[str, Option]) -> None:
    """Refuse the rows for which `wrong` is true, by their index."""
    if rows := wrong.index[wrong.to_numpy(bool)].tolist():
        raise refusal(
            f"The run in row {rows[0]} {fault}.", *remedies, ("leave such rows out", skip(rows))
        )


def is_study(others: pd.DataFrame) -> bool:
    """Whether these are the other columns of a study's own table."""
    return "input_hash" in others and bool(others.input_hash.notna().all())


def flags(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of flags, with its default where it says nothing."""
    given = table[name].astype(object) if name in table else pd.Series(None, table.index, object)
    return given.where(given.notna(), FLAGS[name]).astype(bool)


def texts(table: pd.DataFrame, name: str) -> pd.Series:
    given = table[name].astype(object) if name in table else pd.Series(None, table.index, object)
    return given.where(given.notna(), "").map(str).astype(object)


def without_column(runs: Arranged, role: str) -> list[tuple[str, Option]]:
    """The remedy of ignoring a role's column, if a report can do without it."""
    optional = role not in ("cost", "benefit") and role in runs.sources
    return [("do without that column", ignore(runs.sources[role][0]))] if optional else []


def _results(table: pd.DataFrame) -> pd.Series:
    return table["benefit" if "benefit" in table else "cost"]


def _refuse_totals(table: pd.DataFrame) -> None:
    """Refuse the rows of means that a spreadsheet has under its runs."""
    for name in (*LABELS, "seed"):
        labels = texts(table, name)
        distinct = labels.unique()
        pattern = f"{_TOTALS}|best|worst|min|max|sum" if name == "seed" else _TOTALS
        totals = [label for label in distinct if re.fullmatch(pattern, key_of(label))]
        # A solver may well be called 'mean', but then it seldom comes after all the others.
        at_end = len(distinct) - len(totals) >= 2 and set(totals) == set(distinct[-len(totals) :])
        if totals and (name == "seed" or at_end):
            fault = f"has '{totals[0]}' for {name}, so it looks like a summary of other rows"
            refuse_rows(labels.isin(totals), fault)


def _read_errors(runs: Arranged) -> None:
    """Keep in `error` only what says that a run failed. Many tables have a distance there."""
    table = runs.table
    if "error" not in table or is_study(runs.others):
        return
    errors, (name, *_) = texts(table, "error"), runs.sources["error"]
    numbers = errors.map({text: number_in(text) for text in errors.unique()}).astype(float)
    numbers = numbers.mask(errors.str.fullmatch("[+-]?inf"), np.inf)
    fine = errors.str.casefold().isin(_NO_ERROR) | (numbers == 0)
    doubtful = numbers.notna() & ~fine & _results(table).notna()
    if doubtful.any() and "error" not in runs.stated:
        known = numbers[_results(table).notna() & (numbers.notna() | fine)]
        codes = known.isna().any() and (known.dropna() % 1 == 0).all()
        if codes or set(known) == {0, 1}:
            raise refusal(
                f"The numbers in '{name}' may be measurements, or may mark runs that failed.",
                ("pass over them", ignore(name)),
                ("count a run as failed unless it has 0 or nothing there", use("error", name)),
            )
        fine |= numbers.notna()
        runs.remarks.append(f"The numbers in '{name}' are passed over: they mark no run as failed.")
    errors = errors.mask(numbers.notna(), "error " + errors)
    table["error"] = errors.mask(fine, None).array


def _read_feasibility(runs: Arranged) -> None:
    table = runs.table
    role = "feasible" if "feasible" in table else "violation"
    if role in table:
        valued = _results(table).notna() & (texts(table, "error") == "")
        valued &= _results(table) != (np.inf if "cost" in table else -np.inf)
        fault = "does not say whether it was feasible"
        refuse_rows(table[role].isna() & valued, fault, *without_column(runs, role))
    if "violation" in table:
        table["feasible"] = (flags(table, "feasible") & (table.pop("violation") <= 0)).array
        name = runs.sources["violation"][0]
        runs.remarks.append(f"A run counts as infeasible if its '{name}' is above 0.")


def _read_signs(runs: Arranged) -> None:
    """Negate scores. `maximise` alone has always meant that `cost` is negated already."""
    table, problems = runs.table, texts(runs.table, "problem").to_numpy()
    marked = flags(table, "maximise").groupby(problems).transform("any")
    if "maximise" in table:
        wrong = marked & table.maximise.notna() & ~flags(table, "maximise")
        fault = "is not maximised, though other runs of its problem are"
        refuse_rows(wrong, fault, *without_column(runs, "maximise"))
    confirmed = is_study(runs.others) or flags(table, "negated")[marked].all()
    if "benefit" in table:
        if is_study(runs.others) and key_of(runs.sources["benefit"][0]) == "cost":
            raise InputError("In a study's table, the lowest cost is always best. Name no benefit.")
        if "maximise" in table and not marked.any():
            raise refusal(
                "The results are given as benefits, but no problem is marked as maximised.",
                *without_column(runs, "maximise"),
            )
        higher = marked if "maximise" in table else ~marked
        table.insert(len(LABELS), "cost", table.pop("benefit"))
        for name in table.columns.intersection(["cost", "reference"]):
            table[name] = np.where(higher, 0.0 - table[name], table[name])
        table["maximise"] = table["negated"] = higher.array
    elif "cost" in runs.stated and marked.any():
        table["negated"] = marked.array
    elif marked.any() and not confirmed:
        names = runs.sources["cost"]
        valid = (marked & flags(table, "feasible") & np.isfinite(table.cost)).to_numpy()
        cells = [problems[valid], texts(table, "solver").to_numpy()[valid]]
        medians = table.cost[valid].groupby(cells, sort=False).median()
        if (medians > 0).any():
            raise refusal(
                f"{medians.index[medians > 0][0][0]} is marked as maximised and has positive "
                "costs, which may be scores as they are, or negated ones.",
                ("rank the highest first", use("benefit", *names)),
                ("rank the lowest first", use("cost", *names)),
            )
        runs.remarks.append(
            f"On {listing(dict.fromkeys(problems[marked]))}, the costs are read as negated "
            "benefits, so the lowest ranks first. If they are scores as they are, name their "
            "column 'benefit'."
        )
