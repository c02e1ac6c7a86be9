"""The files of an operating rule: `policy.json`, its table and its chart."""

import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from framework.toolkit import atomic, write_text
from framework_reservoir.policies._json import policy_json
from framework_reservoir.policies._policy import Policy
from framework_reservoir.policies._record import Part
from framework_reservoir.results._policy_chart import plot_policy
from framework_reservoir.results._policy_table import parameter_table, policy_table
from framework_reservoir.results._spreadsheets import write_csv
from framework_reservoir.results._workbook import Table


def save_policy(policy: Policy, part: Part, folder: Path) -> dict[str, Table]:
    """Write the files, and give the sheets for the workbook."""
    text = json.dumps(policy_json(policy), indent=1)
    # A list of numbers stays on one line.
    text = re.sub(r"(?m)\[\n[-+.,e\d\s]+\]", lambda found: json.dumps(json.loads(found[0])), text)
    write_text(folder / "policy.json", text + "\n")
    if not policy.uses:
        return {}
    write_csv(table := policy_table(policy, part), folder / "policy.csv")
    save_figure(partial(plot_policy, policy, part), folder / "policy.png")
    return {"Rule": table, "Parameters": parameter_table(policy, part.system)}


def save_figure(draw: Callable[[Figure], None], path: Path) -> None:
    draw(figure := Figure(layout="constrained"))
    with atomic(path) as scratch:
        figure.savefig(scratch, dpi=130)
