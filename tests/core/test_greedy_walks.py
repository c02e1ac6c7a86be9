"""Walks with greedy steps and the local update, against the enumeration of every outcome."""

import itertools
from collections import Counter

import numpy as np
import pytest

from framework import Choice
from tests.core.test_walks import Layers, Nodes, assert_distributed, equation_1, guided


def worn(tau, entries, choice):
    tau = tau.copy()
    for entry in entries:
        tau[entry] += choice.wear * (choice.wear_towards - tau[entry])
    return tau


def layered_chances(tau, eta, choice, linked, layers, ants):
    """The chance of each outcome, by ant and then layer, and the trail that it leaves."""
    options = tau.shape[1]
    for outcome in itertools.product(range(options), repeat=layers * ants):
        trail, chance = tau, 1.0
        for path in np.reshape(outcome, (ants, layers)):
            for layer, option in enumerate(path):
                before = path[layer - 1] if layer else 0
                point = layer * options + before if linked else layer
                step = equation_1(trail[point], eta[point], choice.alpha, choice.beta, choice.greed)
                chance, trail = chance * step[option], worn(trail, [(point, option)], choice)
        yield chance, trail


CHOICES = {
    "usual": Choice(1, 1, 0.7, wear=0.3, wear_towards=1.0),
    "powers": Choice(1.7, 2, 0.5, wear=0.45, wear_towards=1.0),
    "rising": Choice(1, 1, 0.6, wear=0.45, wear_towards=3.1),  # the update raises some entries
    "never greedy": Choice(1, 1, 0, wear=0.45, wear_towards=1.0),
    "no trail": Choice(0, 1, 0.5, wear=0.45, wear_towards=1.0),
}
each_choice = pytest.mark.parametrize("choice", CHOICES.values(), ids=CHOICES)


@each_choice
@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("tied", [False, True])
def test_each_ant_on_layers_sees_the_wear_of_those_before(choice, linked, tied):
    layers, options, ants, rng = 2, 3, 3, np.random.default_rng(1)
    shape = (layers * options if linked else layers, options)
    tau = rng.uniform(1.5, 2.5, shape)
    eta = np.tile([1.0, 1.0, 0.9], (shape[0], 1)) if tied else rng.uniform(0.8, 1.2, shape)
    tau[-1] = 1  # a row that is shared
    chances, trails = zip(*layered_chances(tau, eta, choice, linked, layers, ants), strict=True)
    graph, weights = guided(Layers(), (layers, options, linked), tau, eta, choice)
    outcomes = []
    for _ in range(6000):  # the same weights throughout, so that stale records would show
        weights.trail[:] = tau
        weights.trail.tidy()
        paths = graph.walk(weights, rng, ants)
        outcomes.append(np.ravel_multi_index(paths.ravel(), [options] * paths.size))
        if len(outcomes) < 200:
            assert weights.trail.copy() == pytest.approx(trails[outcomes[-1]], rel=1e-12)
    assert_distributed(outcomes, np.array(chances))


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.parametrize("alpha", [1, 1.6])
def test_greedy_ants_match_a_plain_loop_over_many_iterations(linked, alpha):
    layers, options, rng = 6, 7, np.random.default_rng(2)
    choice = Choice(alpha, 1, 1, wear=0.2, wear_towards=1.0)
    tau = np.ones((layers * options if linked else layers, options))
    eta = rng.uniform(0.5, 1, tau.shape)
    graph, weights = guided(Layers(), (layers, options, linked), tau, eta, choice)
    for _ in range(60):
        for path in graph.walk(weights, rng, 9):
            for layer, point in enumerate(graph.arcs(path)[0]):
                assert path[layer] == np.argmax(tau[point] ** alpha * eta[point])
                tau = worn(tau, [(point, path[layer])], choice)
        rewarded, amount = rng.integers(options, size=layers), rng.uniform(0, 3)
        weights.trail.deposit(rewarded, amount)
        tau[graph.arcs(rewarded)] += amount


def tour_chances(tours, tau, eta, lists, choice):
    """Each way to finish the tours, with its chance. The ants take each step in turn."""
    tour, size = min(tours, key=len), len(tau)
    if len(tour) == size:
        yield tours, 1.0
        return
    here, rest = tour[-1], [node for node in range(size) if node not in tour]
    listed = [node for node in lists[here] if node in rest]
    nodes, greed = (listed, choice.greed) if listed else (rest, 1)
    step = equation_1(tau[here, nodes], eta[here, nodes], choice.alpha, choice.beta, greed)
    at = tours.index(tour)
    for node, chance in zip(nodes, step, strict=True):
        longer = (*tours[:at], (*tour, node), *tours[at + 1 :])
        trail = worn(tau, [(here, node), (node, here)], choice)
        for outcome, later in tour_chances(longer, trail, eta, lists, choice):
            yield outcome, chance * later


@each_choice
@pytest.mark.parametrize("tied", [False, True])
def test_each_ant_on_a_tour_sees_the_wear_of_the_other(choice, tied):
    size, rng = 5, np.random.default_rng(3)
    tau, eta = (a + a.T for a in rng.uniform(0.8, 1.2, (2, size, size)))
    tau, eta = (np.full_like(tau, 2), np.ones_like(eta)) if tied else (tau, eta)
    lists = (np.arange(size)[:, None] + [1, 2, 4]) % size
    chances = Counter()
    for outcome, chance in tour_chances(((0,), (1,)), tau, eta, lists, choice):
        chances[outcome] += chance
    graph, weights = guided(Nodes(), (size, True, lists), tau, eta, choice)
    index, outcomes = {outcome: k for k, outcome in enumerate(chances)}, []
    for _ in range(3000):
        weights.trail[:] = tau
        tours = graph.extend(weights, rng, np.array([[0, -1, -1, -1, -1], [1, -1, -1, -1, -1]]))
        outcomes.append(index[tuple(map(tuple, tours.tolist()))])
    assert_distributed(outcomes, np.array([*chances.values()]))
