"""`FocusedGraph`: the walk against the enumeration of every detour, and the trail's layout."""

import numpy as np
import pytest

from framework import Choice, FocusedGraph, PluginError
from tests.core.test_walks import assert_distributed, equation_1, guided

SOURCE = [3, 0, 5, 1, 6, 4, 2]
LISTS = (np.arange(7)[:, None] + [1, 2, 5]) % 7


class Focused(FocusedGraph):
    def build(self):
        self.lay_out(*self.problem)


def edges(tour):
    return {frozenset(edge) for edge in zip(tour, np.roll(tour, 1), strict=True)}


def detours(path, new_edges, tau, eta, choice):
    """Each way in which an ant can go on, with its chance."""
    here = path[-1]
    columns = [k for k, node in enumerate(LISTS[here]) if node not in path]
    if not (new_edges and columns):
        yield path, 1.0
        return
    step = equation_1(tau[here, columns], eta[here, columns], 1.3, 2, choice.greed)
    for node, chance in zip(LISTS[here, columns].tolist(), step, strict=True):
        left = new_edges - ({here, node} not in edges(SOURCE))
        for whole, later in detours((*path, node), left, tau, eta, choice):
            yield whole, chance * later


def completed(detour):
    """The other nodes follow in the source's order, backwards if the ant set out that way."""
    at = SOURCE.index(detour[0])
    way = -1 if detour[1] == SOURCE[at - 1] else 1
    return (*detour, *(n for k in range(7) if (n := SOURCE[(at + way * k) % 7]) not in detour))


@pytest.mark.parametrize("new_edges", [1, 3, 100])
@pytest.mark.parametrize("greed", [0, 0.5])
def test_detours_follow_the_transition_rule_and_tours_then_follow_the_source(new_edges, greed):
    rng, choice = np.random.default_rng(1), Choice(1.3, 2, greed)
    tau, eta = rng.uniform(0.5, 2, (2, 7, 4))
    chances = {
        detour: chance / 7
        for first in range(7)
        for detour, chance in detours((first,), new_edges, tau, eta, choice)
    }
    graph, weights = guided(Focused(), (LISTS, np.array(SOURCE), new_edges), tau, eta, choice)
    rows = graph.detours(weights, np.random.default_rng(2), 40_000).tolist()
    made = [tuple(row[: row.index(-1)]) for row in rows]
    index = {detour: k for k, detour in enumerate(chances)}
    assert_distributed([index[detour] for detour in made], np.array([*chances.values()]))
    tours = graph.walk(weights, np.random.default_rng(2), 500).tolist()
    assert [tuple(tour) for tour in tours] == [completed(detour) for detour in made[:500]]


def test_a_deposit_lands_on_the_listed_arcs_of_a_tour_in_both_directions():
    graph, weights = guided(Focused(), (LISTS, np.array(SOURCE)))
    weights.trail.deposit(np.array(SOURCE), 2.0)
    expected = [[3 if {i, j} in edges(SOURCE) else 1 for j in row] for i, row in enumerate(LISTS)]
    assert graph.trail_shape == (7, 4)
    assert weights.trail.copy()[:, :3].tolist() == expected


def test_the_local_update_wears_both_directions_of_an_edge():
    choice = Choice(wear=0.5, wear_towards=0.0)
    graph, weights = guided(Focused(), (LISTS, np.array(SOURCE), 3), choice=choice)
    row = graph.detours(weights, np.random.default_rng(3), 1)[0].tolist()
    taken = [set(row[k : k + 2]) for k in range(row.index(-1) - 1)]
    expected = [[0.5 if {i, j} in taken else 1 for j in row] for i, row in enumerate(LISTS)]
    assert weights.trail.copy()[:, :3].tolist() == expected


def test_a_matrix_is_cut_down_to_the_lists():
    graph, _ = guided(Focused(), (LISTS, np.array(SOURCE)))
    matrix = 10 * np.arange(7)[:, None] + np.arange(7)
    assert graph.fit_to_trail(matrix)[6].tolist() == [60, 61, 64, 0]


@pytest.mark.parametrize("source", [[0, 1, 2, 3, 4, 5, 5], [0, 1, 2, 3, 4, 5, 7], [-1, *range(6)]])
def test_a_source_that_is_no_tour_is_refused(source):
    with pytest.raises(PluginError, match="must visit each node once"):
        guided(Focused(), (LISTS, np.array(source)))
