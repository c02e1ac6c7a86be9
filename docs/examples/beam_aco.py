import numpy as np

from framework import parameter
from framework_ants import MaxMinAntSystem
from framework_tsp import TourProblem


class BeamAco(MaxMinAntSystem):
    """MMAS in which the ants form a beam: each step keeps the partial tours of least bound."""

    problem_type = TourProblem

    branches: int = parameter(2, "Next steps that are drawn for each partial tour.", ge=1)

    def construct_paths(self, graph, weights, rng, ants):
        distances, cities = graph.problem.distances, graph.problem.cities
        # A city that is not yet reached will add at least half of its two shortest legs.
        least = np.partition(distances, 2, axis=1)[:, 1:3].mean(axis=1)
        beam = graph.extend(weights, rng, np.full((1, cities), -1), steps=1)
        for step in range(1, cities):
            parents = np.resize(beam, (ants * self.branches, cities))
            children = np.unique(graph.extend(weights, rng, parents, steps=1), axis=0)
            here, there = children[:, :step], children[:, 1 : step + 1]
            bound = (distances[here, there] - least[there]).sum(axis=1)
            beam = children[bound.argsort(kind="stable")[:ants]]
        self.search.spend(ants * (self.branches - 1))  # the steps that were drawn and dropped
        return beam
