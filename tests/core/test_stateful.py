"""Construction with state, against a plain statement of equation 1."""

import itertools
import runpy
import subprocess
import sys
from collections import Counter
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from framework import (
    AssignmentGraph,
    Choice,
    Colony,
    PheromoneRule,
    PluginError,
    StatefulGraph,
    SubsetGraph,
    Trail,
    Weights,
    solve,
)
from tests.core.test_walks import assert_distributed, equation_1

SIZES = np.array([1.0, 2.0, 2.5, 4.0])


class Trip(StatefulGraph):
    """Visit nodes while their sizes fit. A node is worth more the less room it leaves."""

    room: float = 6.0
    layout: dict | None = None

    def build(self):
        self.sizes = SIZES
        self.lay_out(4, 4, **self.layout or {})

    def start(self):
        return {"here": 0, "room": self.room}

    def point(self, ant):
        return ant.here

    def worth(self, ant, node):
        return 1 / (1 + ant.room - self.sizes[node]) if self.sizes[node] <= ant.room else 0

    def move(self, ant, node):
        ant.here = node
        ant.room -= self.sizes[node]

    def decode(self, paths):
        return paths


class MustFill(Trip):
    def finished(self, ant):
        return ant.room < 0.75


def guided(graph, choice=None, seed=1):
    graph.bind(None, None)
    tau, eta = np.random.default_rng(seed).uniform(0.5, 2, (2, *graph.trail_shape))
    trail = Trail(graph.trail_shape, graph.arcs)
    trail[:] = tau
    weights = Weights(trail, eta, graph.allowed)
    weights.choice = choice or Choice()
    return weights, tau, eta


def every_trip(step, given=(), repeats=False, lists=None, closed=(), most=4):
    """Each path of `Trip` with its probability, where `step(here, nodes, worths)` gives chances."""
    found, unfinished = {}, [(given, 1.0)]
    while unfinished:
        path, chance = unfinished.pop()
        here, room = (0, *path)[-1], 6 - SIZES[list(path)].sum()
        fits = [n for n in range(4) if SIZES[n] <= room and (repeats or n not in path)]
        fits = [n for n in fits if (here, n) not in closed]
        nodes = [n for n in fits if lists is not None and n in lists[here]] or fits
        if not nodes or len(path) == most:
            found[path] = chance
            continue
        chances = step(here, nodes, 1 / (1 + room - SIZES[nodes]))
        unfinished += [((*path, n), chance * p) for n, p in zip(nodes, chances, strict=True)]
    return found


def by_equation_1(tau, eta, *powers):
    return lambda here, nodes, worths: equation_1(
        tau[here, nodes], eta[here, nodes] * worths, *powers
    )


def assert_paths_follow(paths, chances):
    number = {path: k for k, path in enumerate(chances)}
    kinds = Counter(map(tuple, paths.tolist()))
    outcomes = np.repeat([number[tuple(x for x in k if x >= 0)] for k in kinds], [*kinds.values()])
    assert_distributed(outcomes, np.array(list(chances.values())) / sum(chances.values()))


@pytest.mark.parametrize(
    "powers", [(1, 1, 0), (1, 0, 0), (0, 3, 0), (1, 7, 0), (1, 0.5, 0), (1.5, 9, 0), (1, 2, 0.6)]
)
def test_whole_paths_follow_equation_1(powers):
    weights, tau, eta = guided(graph := Trip(), Choice(*powers))
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, *powers)))


def test_options_that_repeat_follow_equation_1_up_to_the_most_steps():
    weights, tau, eta = guided(graph := Trip(layout={"repeats": True, "max_steps": 3}))
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, 1, 1), repeats=True, most=3))


class Listing(Trip):
    """It lists a row of `rows` at each node, and has an error wherever it rates another node."""

    rows: tuple = ((3, 1, 3, 0), (2, 2, 1, 0), (0, 0, 0, 0), (2, 1, 0, 1))
    count: int = 4

    def build(self):
        super().build()
        self.table = np.array(self.rows)

    def list_open_options(self, ant, options):
        for k in range(4):
            options[k] = self.table[ant.here, k]
        return self.count

    def worth(self, ant, node):
        listed = 0
        for other in self.table[ant.here]:
            listed += other == node
        return super().worth(ant, node) if listed else -1.0


UNLISTED = {(here, n) for here in range(4) for n in range(4) if n not in Listing.rows[here]}


@pytest.mark.parametrize("lists", [None, np.array([[1, 2], [-1, -1], [3, 0], [3, -1]])])
@pytest.mark.parametrize("powers", [(1, 1, 0), (1.5, 2, 0.5)])
def test_only_listed_options_are_rated_and_each_counts_once(lists, powers, caplog):
    weights, tau, eta = guided(graph := Listing(layout={"candidates": lists}), Choice(*powers))
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    chances = every_trip(by_equation_1(tau, eta, *powers), lists=lists, closed=UNLISTED)
    assert_paths_follow(paths, chances)
    assert "in Python" not in caplog.text


def test_a_path_through_an_option_that_is_not_listed_is_not_walkable():
    guided(graph := Listing())
    assert graph.walkable(np.array([[1, 2, 0, -1], [2, 0, 1, -1]])).tolist() == [True, False]


@pytest.mark.parametrize(
    "fault", [{"count": 5}, {"count": -2}, {"rows": ((4,) * 4,) * 4}, {"rows": ((-1,) * 4,) * 4}]
)
def test_a_wrong_list_is_an_error(fault):
    with pytest.raises(PluginError, match="`list_open_options` must list columns"):
        Colony(graph=Listing(**fault)).ask()


class Summation(StatefulGraph):
    def build(self):
        self.lay_out(3, 3)

    def point(self, ant):
        return ant.step

    def worth(self, ant, job):
        total = 0.0
        for step in range(ant.step + 1):
            total += self.trail_at(step, job)
        return total

    def decode(self, paths):
        return paths


def test_worth_reads_the_present_trail_as_the_summation_rule_needs(caplog):
    graph = Summation()
    for seed in (1, 2):
        weights, tau, eta = guided(graph, Choice(0, 1), seed)
        sums, chances = tau.cumsum(axis=0) * eta, {}
        for order in itertools.permutations(range(3)):
            shares = [sums[k, job] / sums[k, order[k:]].sum() for k, job in enumerate(order)]
            chances[order] = np.prod(shares)
        assert_paths_follow(graph.walk(weights, np.random.default_rng(2), 40_000), chances)
    assert "in Python" not in caplog.text


class Shifted(Trip):
    def decode(self, paths):
        return paths + 1


class Trimmed(Trip):
    def decode(self, paths):
        return [path[path >= 0].tolist() for path in paths]


class Padded(Trip):
    def decode(self, paths):
        return np.maximum(paths, 0)


@pytest.mark.parametrize(
    ("graph", "solution", "path"),
    [
        (Trip, [1, 3, -1, -1], [1, 3, -1, -1]),
        (Trimmed, [3, 1], [3, 1, -1, -1]),
        (Padded, [3, 1, 0, 0], [3, 1, -1, -1]),
        (Padded, [1, 2, 0, 0], [1, 2, 0, -1]),
        (Trip, [3, 2, -1, -1], None),  # it does not fit
        (Trip, [1, 9, -1, -1], None),
        (Shifted, [2, 1, 0, 0], None),
        (Trip, [[1], [2, 3]], None),
        (Trip, [1.5, 2], None),
        (Trip, {"order": [1, 3]}, None),
    ],
)
def test_a_solution_that_is_a_path_is_encoded_as_that_path(graph, solution, path):
    guided(graph := graph())
    found = graph.encode(solution)
    assert (found if found is None else found.tolist()) == path


def test_the_first_ant_retraces_a_warm_start_without_an_encode_of_the_users():
    example = runpy.run_path(str(Path(__file__).parents[2] / "docs/examples/orienteering.py"))
    problem = example["Orienteering"].from_case("park")
    start = solve(problem, evaluations=2000).solution
    paths = Colony(problem, start=start, seed=5).ask()
    assert np.array_equal(np.maximum(paths[0], 0), start)


def test_candidates_come_first_and_then_all_options():
    lists = np.array([[1, 3], [-1, -1], [0, -1], [2, 1]])
    weights, tau, eta = guided(graph := Trip(layout={"candidates": lists}))
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, 1, 1), lists=lists))


@pytest.mark.parametrize("greed", [0, 0.5])
def test_an_option_that_is_not_allowed_is_never_taken(greed):
    closed = [(0, 3), (1, 0), (1, 2), (1, 3), (2, 1)]

    class Barred(Trip):
        def build(self):
            super().build()
            self.allowed = np.ones((4, 4), dtype=bool)
            self.allowed[tuple(np.transpose(closed))] = False

    weights, tau, eta = guided(graph := Barred(), Choice(1, 1, greed))
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, 1, 1, greed), closed=closed))


def test_weights_beyond_the_range_of_floats_keep_their_ratios():
    weights, tau, eta = guided(graph := Trip(), Choice(2, 1))
    weights.trail[:] = tau * 1e-200
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, 2, 1)))
    weights.choice = Choice(1, 900)
    paths = graph.walk(weights, np.random.default_rng(2), 50)
    greedy = every_trip(by_equation_1(np.ones_like(tau), eta, 1, 1, 1.0))
    assert {tuple(p[p >= 0]) for p in paths} == {max(greedy, key=greedy.get)}


def test_a_users_transition_rule_sees_the_dynamic_heuristic():
    def least_eta(trail, heuristic, u):
        return heuristic.argmin()

    weights, _, eta = guided(graph := Trip(), Choice(transition=least_eta))
    paths = graph.walk(weights, np.random.default_rng(2), 5)
    expected = every_trip(by_equation_1(np.ones_like(eta), eta, 1, -1, 1.0))
    assert {tuple(p[p >= 0]) for p in paths} == {max(expected, key=expected.get)}


def test_ants_at_dead_ends_are_dropped():
    weights, tau, eta = guided(graph := MustFill())
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    trips = every_trip(by_equation_1(tau, eta, 1, 1))
    full = {path: chance for path, chance in trips.items() if SIZES[list(path)].sum() > 5.25}
    assert 0 < sum(full.values()) < 0.9
    assert len(paths) / 40_000 == pytest.approx(sum(full.values()), abs=0.01)
    assert_paths_follow(paths, full)


def test_a_run_in_which_every_ant_meets_a_dead_end_ends_and_says_so(caplog):
    colony = Colony(graph=MustFill(room=0.9), ants=10, evaluations=35)
    while not colony.done:
        assert colony.step() is None
    result = colony.result()
    assert (result.evaluations, result.iterations) == (35, 4)
    assert (result.solution, result.cost, result.feasible) == (None, None, False)
    assert "No ant completed a path" in caplog.text


def test_an_ant_walks_on_from_the_steps_that_it_is_given():
    weights, tau, eta = guided(graph := Trip())
    rng = np.random.default_rng(2)
    paths = graph.extend(weights, rng, np.tile([-1, 1, -1, -1], (20_000, 1)))
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta, 1, 1), given=(1,)))
    assert graph.extend(weights, rng, [[0, -1, -1, -1]], steps=0).tolist() == [[0, -1, -1, -1]]
    assert (graph.extend(weights, rng, [[0, -1, -1, -1]], steps=1) >= 0).sum() == 2


def test_a_given_step_that_is_closed_is_chosen_anew():
    weights, _, _ = guided(graph := Trip())
    paths = graph.extend(weights, np.random.default_rng(2), [[3, 2, -1, -1], [3, 3, 2, 1]] * 50)
    assert {tuple(path) for path in paths.tolist()} == {(3, 0, -1, -1), (3, 1, -1, -1)}


@pytest.mark.parametrize("symmetric", [False, True])
def test_the_local_update_wears_each_arc_that_an_ant_chose(symmetric):
    graph = Trip(layout={"symmetric": symmetric})
    weights, tau, _ = guided(graph, Choice(1, 1, 0, 0.25, 0.1))
    paths = graph.extend(weights, np.random.default_rng(2), [[1, -1, -1, -1]] * 9)
    for path in paths.tolist():
        for arc in itertools.pairwise(x for x in path if x >= 0):  # all but the given step
            for entry in (arc, arc[::-1])[: 1 + symmetric]:
                tau[entry] = 0.75 * tau[entry] + 0.25 * 0.1
    assert np.allclose(weights.trail.copy(), tau)


def deposit(trail, graph, paths, amounts):
    trail.deposit(paths, amounts)


def add_at(trail, graph, paths, amounts):
    np.add.at(trail, graph.arcs(paths), amounts[:, None])


def through_an_array(trail, graph, paths, amounts):
    np.add.at(delta := np.zeros(trail.shape), graph.arcs(paths), amounts[:, None])
    trail += delta


def one_by_one(trail, graph, paths, amounts):
    for path, amount in zip(paths, amounts, strict=True):
        trail[graph.arcs(path)] += amount


@pytest.mark.parametrize("way", [deposit, add_at, through_an_array, one_by_one])
@pytest.mark.parametrize("symmetric", [False, True])
def test_a_deposit_on_paths_of_varying_length_reaches_their_arcs_alone(way, symmetric):
    (graph := Trip(layout={"symmetric": symmetric})).bind(None, None)
    trail = Trail(graph.trail_shape, graph.arcs)
    paths = np.array([[3, 1, -1, -1], [1, 2, 0, -1], [-1, -1, -1, -1]])
    way(trail, graph, paths, np.array([1.0, 10.0, 100.0]))
    expected = np.zeros((4, 4))
    expected[[0, 3], [3, 1]], expected[[0, 1, 2], [1, 2, 0]] = 1, 10
    assert np.array_equal(trail.copy()[:4], 1 + expected + symmetric * expected.T)


def test_the_first_ants_give_the_mean_steps_and_options():
    weights, _, _ = guided(graph := Trip(room=100))
    graph.walk(weights, np.random.default_rng(1), 3)
    assert (graph.steps, graph.mean_options) == (4, 2.5)
    weights, _, _ = guided(graph := Trip(room=1.5))
    graph.walk(weights, np.random.default_rng(1), 3)
    assert (graph.steps, graph.mean_options, graph.max_steps) == (1, 1, 4)


def share(size, room):
    return size / room


class Bins(AssignmentGraph):
    """Items go into two bins. It has an array as state, a function and a nested attribute."""

    order: list | None = None

    def build(self):
        self.problem = Trip()
        self.problem.sizes = SIZES[:3]
        self.lay_out(3, 2, repeats=True, order=self.order)

    def start(self):
        return {"room": np.array([3.0, 3.5])}

    def worth(self, ant, place):
        size = self.problem.sizes[ant.point]
        return share(size, ant.room[place]) if size <= ant.room[place] else 0.0

    def move(self, ant, place):
        ant.room[place] -= self.problem.sizes[ant.point]


@pytest.mark.parametrize("order", [None, [2, 0, 1]])
def test_assignments_follow_equation_1_in_a_random_or_a_given_order(order, caplog):
    weights, tau, eta = guided(graph := Bins(order=order), Choice(1, 2))
    chances = dict.fromkeys(itertools.product(range(2), repeat=3), 0.0)
    for path, items in itertools.product(
        chances, [order] if order else itertools.permutations(range(3))
    ):
        room, chance = np.array([3.0, 3.5]), 1.0
        for item in items:
            worth = np.where(SIZES[item] <= room, SIZES[item] / np.maximum(room, 0.1), 0)
            chance *= (
                worth[path[item]] and equation_1(tau[item], eta[item] * worth, 1, 2)[path[item]]
            )
            room[path[item]] -= SIZES[item]
        chances[path] += chance
    assert_paths_follow(graph.walk(weights, np.random.default_rng(2), 40_000), chances)
    assert not caplog.text


def test_an_assignment_keeps_the_places_that_it_is_given():
    weights, _, _ = guided(graph := Bins())
    paths = graph.extend(weights, np.random.default_rng(2), [[-1, -1, 0]] * 50)
    assert paths.tolist() == [[1, 1, 0]] * 50


class Cover(SubsetGraph):
    """Set covering, in whole-array operations that allocate."""

    def build(self):
        self.sets = np.array([[1, 1, 0], [0, 1, 1], [1, 0, 0], [0, 0, 1]], dtype=bool)
        self.lay_out(4)

    def start(self):
        return {"covered": np.zeros(3, dtype=bool)}

    def worth(self, ant, item):
        return (self.sets[item] & ~ant.covered).sum()

    def move(self, ant, item):
        ant.covered = ant.covered | self.sets[item]

    def finished(self, ant):
        return ant.covered.all()


def test_subsets_follow_equation_1(caplog):
    weights, tau, eta = guided(graph := Cover())
    chances, unfinished = {}, [((), 1.0)]
    while unfinished:
        path, chance = unfinished.pop()
        news = (graph.sets & ~graph.sets[list(path)].any(axis=0)).sum(axis=1)
        if not news.any():
            chances[path] = chance
            continue
        step = equation_1(tau[0], eta[0] * news, 1, 1)
        unfinished += [((*path, item), chance * step[item]) for item in np.flatnonzero(news)]
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    assert_paths_follow(paths, chances)
    assert not caplog.text
    flags = graph.decode(np.array([[3, 0, -1, -1]]))
    assert flags.tolist() == [[True, False, False, True]]
    assert graph.encode(flags[0]).tolist() == [0, 3, -1, -1]


class Halved(Trip):
    """It calls methods in each way that Python has."""

    def worth(self, ant, node):
        return super().worth(ant, node) * self.factor(ant, node)

    def factor(self, ant, node):
        return self.half() if Trip.point(self, ant) < node else 1.0

    @staticmethod
    def half():
        return 0.5


def test_methods_that_call_other_methods_are_compiled_too(caplog):
    class Quartered(Halved):
        @staticmethod
        def half():
            return 0.25

    weights, tau, eta = guided(graph := Quartered())
    paths = graph.walk(weights, np.random.default_rng(2), 40_000)
    factors = np.where(np.triu(np.ones_like(eta), 1), 0.25, 1.0)
    assert_paths_follow(paths, every_trip(by_equation_1(tau, eta * factors, 1, 1)))
    assert not caplog.text


def test_a_source_that_was_edited_after_its_import_is_not_compiled(tmp_path, caplog):
    source = """from framework import SubsetGraph
class One(SubsetGraph):
    def build(self): self.lay_out(3)
    def only(self): return 1
    def worth(self, ant, item): return item == self.only() + {}
"""
    (file := tmp_path / "one.py").write_text(source.format(0))
    graph = runpy.run_path(str(file))["One"]
    file.write_text(source.format(1))
    assert Colony(graph=graph, ants=1).ask().tolist() == [[1, -1, -1]]
    assert "walks in Python" in caplog.text


class Exact(Trip):
    def move(self, ant, node):
        ant.here = node
        ant.room -= float(Fraction(self.sizes[node]))


def test_a_method_that_cannot_be_compiled_runs_in_python_and_its_line_is_named(caplog):
    walks = []
    for graph in (Trip(), Exact()):
        weights, _, _ = guided(graph)
        walks.append(graph.walk(weights, np.random.default_rng(2), 30))
        walks.append(np.array(graph.arcs(walks[-1])))
    assert np.array_equal(walks[0], walks[2])
    assert np.array_equal(walks[1], walks[3])
    (warning,) = caplog.messages
    assert f"test_stateful.py, line {Exact.move.__code__.co_firstlineno + 2}" in warning
    assert "Fraction" in warning


class Faulty(Trip):
    """One compiled walk with each fault in it, since every new walk takes seconds to compile."""

    row: int = 0
    index: int = 0
    value: float = 1.0

    def point(self, ant):
        return self.row

    def worth(self, ant, node):
        if self.value == 7:
            raise ValueError("the node is unlucky")
        return self.value * self.sizes[node + self.index]


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"row": 4}, "`point` must give a row"),
        ({"row": -1}, "`point` must give a row"),
        ({"row": 2**40}, "`point` must give a row"),
        ({"index": 1}, r"faulty.worth raised IndexError: index 4 is out .*test_stateful.py, line"),
        ({"index": 2**40}, "faulty.worth raised IndexError"),
        ({"value": -1.0}, "`worth` must give a finite number"),
        ({"value": 1e308}, "`worth` must give a finite number"),
        ({"value": 7.0}, "faulty.worth raised ValueError: the node is unlucky"),
    ],
)
@pytest.mark.parametrize("rule", ["mmas", "acs"])
def test_a_fault_in_a_compiled_method_is_an_error_that_names_it(fault, message, rule):
    with pytest.raises(PluginError, match=message):
        Colony(graph=Faulty(**fault), solver=rule).ask()


def test_a_worth_of_nan_is_an_error_even_if_beta_is_0():
    colony = Colony(graph=Faulty, parameters={"beta": 0})
    colony.graph.sizes = SIZES * np.nan
    with pytest.raises(PluginError, match="`worth` must give a finite number"):
        colony.ask()


def test_a_fraction_is_never_cut_off_a_state_that_started_whole():
    class Whole(Trip):
        def start(self):
            return {"here": 0, "room": 6}

    with pytest.raises(PluginError, match=r"`ant.room` became float64.* as 0.0, not 0"):
        Colony(graph=Whole).ask()


def test_a_misspelt_attribute_of_the_ant_is_an_error():
    class Misspelt(Trip):
        def move(self, ant, node):
            ant.heer = node

    with pytest.raises(PluginError, match=r"misspelt.move raised AttributeError.*heer"):
        Colony(graph=Misspelt).ask()


def test_the_methods_see_attributes_that_change_and_the_run(caplog):
    class Widening(Trip):
        def worth(self, ant, node):
            return node <= self.search.progress * self.room

    colony = Colony(graph=Widening(room=4.0), iterations=4)
    for most in (0, 1, 1):
        paths = colony.ask()
        assert paths.max() == most
        colony.tell(paths, np.ones(len(paths)))
        colony.graph.room = 4.0 - 2 * most
    assert not caplog.text


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"repeats": True}, "`max_steps` is needed"),
        ({"repeats": [0, 1], "max_steps": 3}, "one for each of 4 options"),
        ({"max_steps": 0}, "cannot have"),
        ({"candidates": np.array([[4]] * 4)}, "from 0 to 3"),
        ({"candidates": np.array([[1, 1]] * 4)}, "twice"),
        ({"candidates": np.array([[1]] * 3)}, "4 rows"),
    ],
)
def test_a_wrong_layout_is_refused(layout, message):
    with pytest.raises(PluginError, match=message):
        Colony(graph=Trip(layout=layout))


@pytest.mark.parametrize("state", [None, {"step": 0}, {"seen": {1}}, {"a b": 0}])
def test_a_wrong_start_is_refused(state):
    with pytest.raises(PluginError, match=r"wrong\.start"):
        Colony(graph=type("Wrong", (Trip,), {"start": lambda self: state})).ask()


def test_a_path_with_an_option_that_does_not_exist_is_an_error():
    class Inventive(PheromoneRule):
        def update(self, trail, iteration):
            trail.deposit(iteration.best.path + 10**6, 1.0)

    colony = Colony(graph=Trip, solver=Inventive)
    with pytest.raises(PluginError, match="an option from 0 to 3"):
        colony.tell(colony.ask(), np.ones(25))


PROGRAM = """
import framework
from numba.core import event
def only(): return {}
class One(framework.StatefulGraph):
    def build(self): self.lay_out(3, 1)
    def point(self, ant): return only()
    def decode(self, paths): return paths
with event.install_recorder("numba:compile") as compiled:
    (graph := One()).bind(None, None)
    framework.Colony("cargo", solver="mmas", heuristic="none").ask()
    print(*graph.arcs([0])[0], bool(compiled.buffer))
"""


def test_the_loops_are_cached_until_a_function_that_they_call_changes(tmp_path):
    """A new walk takes seconds to compile, so it is a built-in one, and the edit is to a replay."""

    def run(only):
        (tmp_path / "one.py").write_text(PROGRAM.format(only))
        return subprocess.check_output([sys.executable, "one.py"], cwd=tmp_path, text=True).split()

    assert run(1)[0] == "1"
    assert run(2)[0] == "2"
    assert run(1) == ["1", "False"]
