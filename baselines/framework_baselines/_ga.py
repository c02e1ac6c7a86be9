"""A real-coded genetic algorithm."""

from typing import TYPE_CHECKING, Any

import numpy as np

from framework import Floats, FunctionProblem, Indices, Solver, parameter
from framework.toolkit import MAX_ANTS, import_extra
from framework_baselines._genome import genome_of
from framework_reservoir import ReservoirProblem

if TYPE_CHECKING:
    from framework import Search

_EVEN_ODDS = 0.5


class GeneticAlgorithm(Solver):
    """A genetic algorithm with pymoo's real-coded operators. Needs the extra `ga`.

    It uses binary tournaments, simulated binary crossover [1]_ and polynomial mutation, and the
    best of parents and children survive. The genes are a function's variables, or a reservoir's
    releases. Each schedule is repaired before it is scored.

    References
    ----------
    .. [1] K. Deb and R. B. Agrawal (1995). "Simulated binary crossover for continuous search
       space". Complex Systems 9(2), 115-148.
    """

    name = "ga"
    problem_type = (ReservoirProblem, FunctionProblem)

    population: int = parameter(
        200, "Survivors, and children, of a generation.", ge=2, le=MAX_ANTS, tune=(20, 400)
    )
    crossover_rate: float = parameter(
        0.5, "Share of the genes that two parents cross.", ge=0, le=1, tune=(0.1, 1)
    )
    crossover_eta: float = parameter(
        3.0, "The greater, the nearer children lie to their parents.", ge=0, le=1000, tune=(1, 30)
    )
    mutations: float = parameter(
        1.0, "Mean number of a child's genes that mutate.", ge=0, tune=(0.5, 8)
    )
    mutation_eta: float = parameter(
        20.0, "The greater, the smaller a mutation's step.", ge=0, le=1000, tune=(3, 100)
    )

    def check(self, problem: Any, objective: Any) -> None:
        _operators()

    def solve(self, search: "Search") -> None:
        # These are the steps of pymoo's own GA. It keeps an object for each individual, which
        # takes far longer than the simulation, so its operators get whole arrays here.
        genome, rng = genome_of(search), search.rng
        genes, scores = genome.score(genome.first_population(self.population))
        costs = search.penalised(*scores)
        pairs = (self.population + 1) // 2
        while not search.done:
            one, other = rng.integers(len(genes), size=(2, 2, pairs))
            children = genes[np.where(costs[one] <= costs[other], one, other)]
            self._cross(children.reshape(2, -1), rng)
            self._mutate(children.reshape(-1), self.mutations / genome.size, rng)
            children = children.reshape(-1, genome.size)[: self.population]
            children, child_scores = genome.score(children)
            # Children come first, so that they win ties and the search drifts across plateaus.
            genes, scores = np.vstack([children, genes]), np.hstack([child_scores, scores])
            costs = search.penalised(*scores)
            survivors = np.argsort(costs, kind="stable")[: self.population]
            genes, scores, costs = genes[survivors], scores[:, survivors], costs[survivors]

    # Both operators treat each gene alone and are slow, so they get only the genes that change.
    def _cross(self, mates: Floats, rng: np.random.Generator) -> None:
        """Cross two rows of genes in place."""
        chosen = (mates[0] != mates[1]) & (rng.random(mates.shape[1]) < self.crossover_rate)
        places = np.flatnonzero(chosen)
        settings = np.reshape([self.crossover_eta, 1.0, _EVEN_ODDS], (3, 1, 1))
        parents = mates.take(places, axis=1)[:, None]
        crossed = _operators()[0](parents, *_bounds(places), *settings, random_state=rng)
        mates[0, places], mates[1, places] = crossed[:, 0]

    def _mutate(self, genes: Floats, chance: float, rng: np.random.Generator) -> None:
        """Mutate a row of genes in place."""
        places = rng.choice(len(genes), rng.binomial(len(genes), min(chance, 1.0)), replace=False)
        settings = np.reshape([self.mutation_eta, 1.0], (2, 1))
        chosen = genes[None, places]
        (genes[places],) = _operators()[1](
            chosen, *_bounds(places), *settings, False, random_state=rng
        )


def _bounds(places: Indices) -> tuple[Floats, Floats]:
    return np.zeros(len(places)), np.ones(len(places))


def _operators() -> tuple[Any, Any]:
    """Simulated binary crossover and polynomial mutation."""
    return (
        import_extra("pymoo.operators.crossover.sbx", "ga").cross_sbx,
        import_extra("pymoo.operators.mutation.pm", "ga").mut_pm,
    )
