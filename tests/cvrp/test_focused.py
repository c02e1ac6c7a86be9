"""The graph `focused-routes`, and the memory that many customers take."""

import itertools
import tracemalloc

import numpy as np
import pytest

from framework import Colony, InputError, Plan, solve
from framework_cvrp import RoutingProblem
from tests.ants.test_every_graph import RULES

GRAPH = {"graph": "focused-routes"}


def scattered(customers, capacity=30, timed=False):
    rng = np.random.default_rng(customers)
    points, demands = rng.uniform(0, 100, (customers + 1, 2)), [0, *rng.integers(1, 9, customers)]
    opens = rng.uniform(150, 600, customers)
    windows = [(0, 1000), *zip(opens, opens + 80, strict=True)] if timed else None
    return RoutingProblem.from_coordinates(points, demands, capacity, time_windows=windows)


def checked_length(problem, solution):
    routes, points = problem.routes(solution), problem.coordinates
    assert sorted(itertools.chain(*routes)) == list(range(1, problem.customers + 1))
    assert max(problem.demands[route].sum() for route in routes) <= problem.capacity
    legs = (np.diff(points[[0, *route, 0]], axis=0) for route in routes)
    return sum(np.linalg.norm(leg, axis=1).sum() for leg in legs)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("customers", [1, 2, 22, 60])
def test_every_rule_builds_solutions(rule, customers):
    problem = scattered(customers)
    result = solve(problem, solver=rule, iterations=8, **GRAPH)
    assert result.feasible
    assert result.cost == pytest.approx(checked_length(problem, result.solution))


def test_every_ant_keeps_to_the_windows():
    colony = Colony(scattered(60, timed=True), solver="mmas", parameters={"candidates": 3}, **GRAPH)
    assert not any(colony.step().violation.any() for _ in range(5))


@pytest.mark.parametrize("timed", [False, True])
def test_ants_retrace_a_source_whose_arcs_are_on_no_list(timed):
    problem = scattered(60, timed=timed)
    start = solve(problem, iterations=2).solution
    parameters = {"candidates": 1, "floor": 1e-12, "persistence": 1e-12, "return_weight": 30}
    colony = Colony(problem, solver="mmas", ants=1, start=start, parameters=parameters, **GRAPH)
    first, *later = (colony.step().paths[0] for _ in range(4))
    assert all(np.array_equal(path, first) for path in later)


def test_a_heuristic_may_be_a_full_matrix():
    problem = scattered(40)
    values = 1 / (1 + problem.distances)
    colony = Colony(problem, solver="mmas", heuristic=values, **GRAPH)
    nearest = np.sort(values[7, 1:])[::-1][:21]
    assert colony.heuristic[7].tolist() == [values[7, 0], nearest[-1], *nearest]


def test_what_is_no_path_is_refused():
    colony = Colony(scattered(9), solver="mmas", **GRAPH)
    paths = colony.ask()
    with pytest.raises(InputError, match="not known on the graph 'focused-routes'"):
        colony.log_probability(paths)
    with pytest.raises(InputError, match="path"):
        colony.tell(paths + 10)


def test_the_default_graph_by_size():
    def graph(problem, **arguments):
        return Plan(problem, **arguments).parts["graph"].name

    large, timed = scattered(2000), scattered(2000, timed=True)
    assert [*map(graph, (scattered(1999), large, timed))] == ["routes", *["focused-routes"] * 2]
    for arguments in ({"solver": "mmas"}, {"local_search": "none"}, {"solver": "islands"}):
        assert graph(large, **arguments) == "routes"
    assert graph(large, parameters={"candidates": 0}) == "routes"
    assert graph(timed, parameters={"timed-routes.return_weight": 2}) == "timed-routes"


def test_many_customers_take_little_more_than_one_matrix():
    solve(scattered(30), iterations=2, **GRAPH)  # compiles
    tracemalloc.start()
    result = solve(problem := scattered(2500), iterations=2)
    held = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert held < 1.5 * problem.distances.nbytes
    assert result.cost == pytest.approx(checked_length(problem, result.solution))
