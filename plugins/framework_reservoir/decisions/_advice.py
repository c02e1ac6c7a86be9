"""`Advice`: today's targets and the outlook, as tables, a plot and files."""

import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from framework.toolkit import count, saving_in, write_text
from framework_reservoir.decisions._outlook import PERCENTILES, outlook_table, plot_outlook
from framework_reservoir.decisions._tables import html_tables, print_tables
from framework_reservoir.policies._record import Part
from framework_reservoir.results._operation import display_units
from framework_reservoir.results._workbook import Table, save_workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT, MAIN_FILE = 1, "advice.json"


@dataclass(frozen=True, eq=False)
class Advice:
    """What `advise` found. Volumes are in the problem's unit.

    Parameters
    ----------
    date : str
        The period that the targets are for.
    targets : list of dict
        Each has `reservoir`, `withdrawal` (None for the release) and `target`. It also has the
        `demand`, the `rule`'s own target, and the flow that is `expected`, with any spill.
    outlook : dict
        For each of the `months`, the chance of `shortage`, `deep_shortage` (over 10%), `spill`,
        `flood` and `broken_limit`, and percentiles of each lake's last `storage`. `year` has the
        chances that each happens in any month.
    notes : list of str
        All that was assumed.
    """

    date: str
    targets: list[dict[str, Any]]
    outlook: dict[str, Any] = field(repr=False)
    notes: list[str] = field(repr=False)
    _year: Part = field(repr=False)
    _method: str = field(repr=False)

    def to_json(self) -> dict[str, Any]:
        """The object that `framework advise --json` prints."""
        system = self._year.system
        return {
            "format": FORMAT,
            "problem": system.name,
            "date": self.date,
            "method": self._method,
            "unit": system.unit,
            "storage": {r.name: r.initial[0] for r in system.reservoirs},
            **{name: getattr(self, name) for name in ("targets", "outlook", "notes")},
        }

    def plot(self, figure: "Figure | None" = None) -> "Figure":
        """Draw the outlook.

        Parameters
        ----------
        figure : matplotlib.figure.Figure, optional
            An empty figure to draw on.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from matplotlib.figure import Figure

        figure = Figure(layout="constrained") if figure is None else figure
        traces = count(self.outlook["traces"], "possible year")
        title = f"{self._year.system.name}: outlook from {self.date}, over {traces}"
        plot_outlook(self.outlook, self._year, title, figure)
        return figure

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write what ``framework advise --out`` writes.

        Parameters
        ----------
        folder : str or path-like
            A folder that is new, empty or an earlier output.
        """
        from framework_reservoir.results._plot import save_figure

        with saving_in(folder, MAIN_FILE) as fresh:
            write_text(fresh / MAIN_FILE, json.dumps(self.to_json()) + "\n")
            sheets = dict(zip(("Advice", "Outlook"), self._tables(PERCENTILES), strict=True))
            lines = [f"{label}: {text}" for label, text in self._headlines()]
            sheets["Notes"] = [["What was assumed"], *([text] for text in (*lines, *self.notes))]
            save_workbook(sheets, fresh / "advice.xlsx", "yyyy-mm-dd")
            save_figure(self.plot, fresh / "outlook.png")

    def _headlines(self) -> Iterator[tuple[str, str]]:
        system = self._year.system
        yield "Problem", f"{system.name}, {self.date}"
        yield "Policy", self._method
        lakes = (r for r in system.reservoirs if r.storage_max.any())
        yield "Storage", ", ".join(f"{r.name} {r.initial[0]:.6g} {system.unit}" for r in lakes)

    def _tables(self, percentiles: Iterable[int] = (5, 50, 95)) -> list[Table]:
        system = self._year.system
        unit, units = system.unit, display_units(system)
        columns: dict[str, list[Any]] = {
            "Reservoir": [own["reservoir"] for own in self.targets],
            "Use": [own["withdrawal"] or "release" for own in self.targets],
            f"Target ({unit})": [own["target"] for own in self.targets],
        }
        if system.days is not None:
            rate = float(system.flow_per_volume[0]) * units.per_m3s
            columns[f"Target ({units.flow})"] = [own["target"] * rate for own in self.targets]
        others = {"Demand": "demand", "The rule alone": "rule", "Expected, with spill": "expected"}
        for heading, key in others.items():
            if key != "rule" or "rollout" in self._method:
                columns[f"{heading} ({unit})"] = [own[key] for own in self.targets]
        targets = [[*columns], *zip(*columns.values(), strict=True)]
        return [targets, outlook_table(self.outlook, unit, [*percentiles])]

    def _show(self) -> None:
        print_tables(self._headlines(), self._tables(), self.notes)

    def _repr_html_(self) -> str:
        return html_tables(self._headlines(), self._tables(), self.notes)
