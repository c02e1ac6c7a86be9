"""Grid refinement, and the heuristic that goes with it."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.random import Generator

from framework import Flags, Floats, Graph, Heuristic, InputError, Refinement, parameter
from framework_reservoir.graphs._grid_graph import GridGraph
from framework_reservoir.graphs._storage import MAX_ARCS
from framework_reservoir.model._reservoir import Withdrawal
from framework_reservoir.model._schedule import (
    Schedule,
    Sharing,
    decision_rows,
    flows_of,
    uses_of,
    withdrawal_rows,
)
from framework_reservoir.model._system import System

if TYPE_CHECKING:
    from framework import Search

_LEAST_ROUNDS = 100  # a small budget shortens the rounds, so that the spacing still shrinks slowly
# Each round's spacing is random within this many decades, so that rounds fit different limits.
_SPACING_DECADES = 0.75
# The spacing shrinks with this power of the budget spent. Wide spacings get more of the budget,
# since they decide between local optima.
_SCHEDULE_POWER = 1.5
# A reservoir that holds more than so many periods of flow needs finer steps and longer detours.
_RESIDENCE_PERIODS = 5
_LAGS = (3, 33)  # rounds over which the best schedule's drift is taken
_RENEWAL = 4  # mean detours after which an offset that evaporates is restored to its full size
_QUICK_ARCS = 500_000  # beyond this, a round's tables cost more than a larger group gains
_CHANGE_WEIGHT = 0.25  # of a move to another offset, against 1 for a return to the centre
_SHARES = 0.4  # the chance that an upper lake's withdrawals follow its outflow
_AT_RANDOM = 0.4  # that any one of them does, and not all that are short
_LOOKS_DOWN = 0.3  # that they trade with the storage of the lakes below


class GridRefinement(Refinement):
    """After a coarse round, lay ever closer levels around the best schedule.

    Each later round searches a corridor of a few levels around the best trajectory, with a fresh
    trail. This is the corridor of discrete differential dynamic programming [1]_, which the
    baseline `dddp` solves exactly. It narrows as the budget is spent. `stretch` is the typical
    length of an ant's detour from the corridor's centre.

    References
    ----------
    .. [1] M. Heidari, V. T. Chow, P. V. Kokotović and D. D. Meredith (1971). "Discrete differential
       dynamic programming approach to water resources systems optimization". Water Resources
       Research 7(2), 273-282.
    """

    name = "grid"
    problem_type = System
    _withdrawal_rounds = 0.3  # the share of rounds that change only the withdrawals

    coarse_share: float = parameter(0.05, "Share of the budget on the whole grid.", ge=0, lt=1)
    round_length: int = parameter(40, "Iterations in each later round.", ge=1, tune=(2, 100))
    widest: float = parameter(0.15, "First spacing, as a share of the range.", gt=0, le=1)
    finest: float = parameter(
        1e-4, "Last spacing, as a share of the range or of the release if less.", gt=0, le=1
    )
    stretch: float = parameter(
        3.0, "Periods that ants stay off the centre, in a typical round.", ge=1, tune=(1, 20)
    )
    momentum: float = parameter(
        0.15, "Share of the rounds whose levels follow the best schedule's drift.", ge=0, lt=1
    )
    group_size: int = parameter(5, "Reservoirs that one round may move at once.", ge=1, le=12)

    def defaults(self, problem: System) -> Mapping[str, Any]:
        parameters = {
            "grid-graph.feasible_only": True,
            "grid-graph.levels": 19,
            "rule.ants": 50,
            "rule.beta": 1.0,
            "mmas.persistence": 0.3,
            "mmas.p_best": 0.02,
            "mmas.t_gb": 1,
        }
        if len(problem.reservoirs) > 1:  # each round moves only a few, so wide steps must last
            parameters |= {"grid.finest": 1e-3, "grid.momentum": 0.05}
        return {"heuristic": "inertia", "parameters": parameters}

    def rounds(self, graph: Any, search: "Search") -> Iterator[tuple[Graph, float]]:
        if not isinstance(graph, GridGraph):
            raise InputError(
                f"The refinement '{self.name}' does not fit the graph '{graph.name}'. "
                "Use --refinement none."
            )
        yield graph, self.coarse_share
        began, corridor = search.progress, self.corridors(graph, search)
        while not search.done:
            length = (self._iterations(search) - 0.5) * search.progress / search.iterations
            until = search.progress + min(length, 1 / _LEAST_ROUNDS)
            yield corridor((search.progress - began) / (1 - began)), until

    def _iterations(self, search: "Search") -> float:
        """Of each later round."""
        return self.round_length

    def corridors(self, graph: GridGraph, search: "Search") -> Callable[[float], GridGraph]:
        """A function that lays the next corridor, given the search's age from 0 to 1."""
        reach, slowness, narrowing = self._scales(graph, search.best_solution)
        past: deque[Schedule] = deque(maxlen=_LAGS[1] + 1)

        def corridor(age: float) -> GridGraph:
            # NumPy's `**`, `exp` and `log` round otherwise on processors with AVX-512, and the last
            # bit of a level can change the rest of a run. `float_power` and `math` do not.
            spacing = self.widest * reach * np.float_power(narrowing, age**_SCHEDULE_POWER)
            past.append(search.best_solution)
            return self._lay(graph, past, spacing, slowness, search.rng)

        return corridor

    def _scales(self, graph: GridGraph, best: Schedule) -> tuple[Floats, float, Floats]:
        """Each row's range of steps, the lakes' residence against that, and its last spacing.

        The last spacing is a share of the first.
        """
        system, span = graph.problem, (graph.high - graph.low).max(axis=1)
        count = len(system.reservoirs)
        outflow = [flows_of(system, best, index).outflow.mean() for index in range(count)]
        flow = np.maximum([*outflow, *span[count:]], span / system.periods)
        reach = np.minimum(span, _RESIDENCE_PERIODS * flow)
        slowness = 1 / float(_share(reach[:count].sum(), span[:count].sum()))
        release = np.append((graph.useful_release - graph.least_release).max(axis=1), span[count:])
        return reach, slowness, self.finest / self.widest * _share(release, reach)

    def _lay(
        self,
        graph: GridGraph,
        past: deque[Schedule],
        spacing: Floats,
        slowness: float,
        rng: Generator,
    ) -> GridGraph:
        """One round's graph, around the last of the rounds' best schedules."""
        system, best = graph.problem, past[-1]
        spacing = spacing * 10 ** rng.uniform(-_SPACING_DECADES, _SPACING_DECADES)
        if not graph.on_arcs:
            return graph.around(best, spacing[:, None, None] * [0, -1, 1], 1.0, jointly=False)
        can_store = spacing[: len(system.reservoirs)].any()
        if system.withdrawals and (rng.random() < self._withdrawal_rounds or not can_store):
            return self._among_withdrawals(graph, best, spacing, rng)
        stretch = self._stretch(system, slowness, rng)
        if rng.random() < self.momentum and (along := self._along_drift(graph, past, stretch, rng)):
            return along
        offsets = self._transfers(system, spacing, rng)
        self._shape(graph, best, offsets, stretch, rng)
        return graph.around(best, offsets, stretch, sharing=_random_sharing(system, best, rng))

    def _shape(
        self, graph: GridGraph, best: Schedule, offsets: Floats, stretch: float, rng: Generator
    ) -> None:
        """Let offsets dwindle as the water would, so that holding one changes no release."""
        from framework_reservoir.model._balance_kernels import carry_offsets, evaporation_of

        anew = renewals(graph.problem, stretch, rng)
        for index, reservoir in enumerate(graph.problem.reservoirs):
            if (evaporation := evaporation_of(reservoir)) is not None:
                unlimited = best.storage[index] + np.array([[0.0], [-np.inf], [np.inf]])
                slopes, flow = np.zeros(len(anew)), np.zeros(offsets[index].shape)
                carry_offsets(evaporation, unlimited, slopes, anew, offsets[index], flow)

    def _stretch(self, system: System, slowness: float, rng: Generator) -> float:
        # Heavy-tailed, since water may be best kept for a month or for years.
        stretch = self.stretch * slowness * math.exp(rng.logistic() / 2)
        return max(1.0, min(stretch, system.periods / 3))

    def _along_drift(
        self, graph: GridGraph, past: deque[Schedule], stretch: float, rng: Generator
    ) -> GridGraph | None:
        """Even steps zigzag along a slanting limit. Their sum points along it."""
        least, most = map(math.log, _LAGS)
        lag = min(int(math.exp(rng.uniform(least, most))), len(past) - 1)
        drift = graph.decisions(past[-1]) - graph.decisions(past[-1 - lag])
        drift *= 10 ** rng.uniform(-0.5, 0.2)
        if not drift.any():
            return None
        return graph.around(past[-1], drift[..., None] * [0, 0.5, 2], 3 * stretch)

    def _among_withdrawals(
        self, graph: GridGraph, best: Schedule, spacing: Floats, rng: Generator
    ) -> GridGraph:
        """Options that raise or lower one of a few withdrawals, and leave the storages alone."""
        system = graph.problem
        chosen = rng.permutation(len(system.withdrawals))[: self._group_size(system) + 1]
        steps = np.diag(spacing)[:, len(system.reservoirs) + chosen]
        offsets = np.column_stack([np.zeros(len(spacing)), steps, -steps])[:, None]
        return graph.around(best, offsets, 1.0, sharing=_random_sharing(system, best, rng))

    def _group_size(self, system: System) -> int:
        size = self.group_size
        while size > 1 and _arcs(system, size) > (_QUICK_ARCS if size > 2 else MAX_ARCS):
            size -= 1
        return size

    def _transfers(self, system: System, spacing: Floats, rng: Generator) -> Floats:
        """Offsets by row, boundary and option: none, or a step of water from one place to another.

        The places are a few reservoirs near one another, and the world outside. Moving two storages
        at once passes water between them and leaves the releases further down as they are.
        """
        own = spacing[: len(system.reservoirs)]
        movable = np.flatnonzero(own) if own.any() else np.arange(len(own))
        first, size = int(rng.choice(movable)), self._group_size(system)
        river = system.course(first)
        apart = np.array([len(river ^ system.course(index)) for index in movable.tolist()])
        noise = rng.gumbel(size=len(movable)) if len(movable) > 1 else 0.0
        chosen = movable[np.argsort(np.where(apart, apart - noise, -np.inf), kind="stable")][:size]
        places = np.eye(len(spacing) + 1)[:-1, [*chosen, -1]]
        gives, takes = np.nonzero(1 - np.eye(len(chosen) + 1))
        moves = spacing[chosen[0]] * (places[:, takes] - places[:, gives])
        offsets = np.column_stack([np.zeros(len(spacing)), moves])
        return np.repeat(offsets[:, None], system.periods + 1, axis=1)


class Inertia(Heuristic):
    """On a refined grid, an ant that has left the centre tends to hold its offset for a while."""

    problem_type = System

    def values(self, graph: Any, objective: Any) -> Floats:
        if not (isinstance(graph, GridGraph) and graph.on_arcs and graph.stretch):
            return np.ones(graph.trail_shape)
        size = graph.trail_shape[1]
        arcs = np.full((size, size), _CHANGE_WEIGHT / (size - 1))
        np.fill_diagonal(arcs, graph.stretch)
        arcs[0] = arcs[:, 0] = 1.0
        return np.tile(arcs, (graph.steps, 1))


def _arcs(system: System, group_size: int) -> int:
    """The size of a round's tables."""
    options = 1 + group_size * (group_size + 1)
    return decision_rows(system) * (system.periods + 1) * options**2


def renewals(system: System, stretch: float, rng: Generator) -> Flags:
    """The periods after which an offset is restored to its full size."""
    return rng.random(system.periods) < 1 / (_RENEWAL * stretch)


def _share(part: Floats, whole: Floats) -> Floats:
    """`part / whole` where that lies between 0 and 1, and 1 elsewhere."""
    return np.divide(part, whole, out=np.ones_like(whole), where=(part > 0) & (part < whole))


def _random_sharing(system: System, best: Schedule, rng: Generator) -> Sharing | None:
    """Let the withdrawals take a part of any change in their lake's outflow."""
    if best.withdrawal is None:
        return None
    shares = np.zeros_like(best.withdrawal)
    for index, reservoir in enumerate(system.reservoirs):
        rows, is_last = withdrawal_rows(system, index), reservoir.below is None
        # Water must also be able to pass an upper lake's withdrawals, all through a detour.
        if not rows or not (is_last or rng.random() < _SHARES):
            continue
        taken = np.clip(3 * rng.random(system.periods) - 2 * rng.random(), 0.0, 1.0)
        if rng.random() < _AT_RANDOM:  # or a small use would never get enough to matter
            shares[rows] = taken * np.eye(len(rows))[:, rng.integers(len(rows), size=len(taken))]
        else:
            uses = uses_of(reservoir, flows_of(system, best, index))
            shares[rows] = _by_flatness(uses)[-len(rows) :] * (1.0 if is_last else taken)
    return Sharing(best, shares, looks_down=bool(rng.random() < _LOOKS_DOWN))


def _by_flatness(uses: list[tuple[Withdrawal, Floats]]) -> Floats:
    """Shares that keep the margins of `water-supply` equal, among the uses that are short."""
    least, demand, delivered = np.array([(u.least, u.demand, x) for u, x in uses]).swapaxes(0, 1)
    free = (delivered < demand * (1 - 1e-9)) & (delivered > least * (1 + 1e-9))
    own = np.array([[use.demand.max() ** 2 / use.weight] for use, _ in uses])
    own = own * np.where(free.any(axis=0), free, demand > least)
    return np.asarray(own / np.maximum(own.sum(axis=0), np.finfo(float).tiny))
