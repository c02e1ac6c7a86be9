"""The two ways to a problem of one's own: a TOML file, and the same keys from Python."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from framework.toolkit import read_toml
from framework_reservoir.model._definition import Definition
from framework_reservoir.model._messages import at
from framework_reservoir.policies._settings import PolicySettings


def read_definition(path: Path) -> Definition:
    """The problem in a TOML file."""
    return from_tables(read_toml(path), str(path), path.parent, path.stem)


def from_tables(keys: Mapping[str, Any], where: str, folder: Path, name: str) -> Definition:
    """The problem in a file's tables. `where` starts each message, and `folder` each path."""
    return with_policy(keys, where, folder, name)[0]


def with_policy(
    keys: Mapping[str, Any], where: str, folder: Path, name: str
) -> tuple[Definition, PolicySettings | None]:
    """`from_tables`, and the table `[policy]` if there is one."""
    from framework_reservoir.files._building import build
    from framework_reservoir.files._problem_file import ProblemTable

    table = ProblemTable.check(keys, where)
    with at(where):
        definition = build(table, folder, name)
    if (policy := table.policy) is None:
        return definition, None
    periods = policy.train_periods
    if policy.train_end is not None:
        from framework_reservoir.files._training_end import periods_until

        with at(f"{where}: policy.train_end"):
            periods = periods_until(policy.train_end, definition)
    return definition, PolicySettings(policy.form, periods, policy.sees, policy.synthetic_years)
