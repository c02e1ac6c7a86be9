import numpy as np

from framework import parameter
from framework_ants import ContinuousACO


class Crowding(ContinuousACO):
    """ACO_R whose guides win a tournament, and whose ants compete only with their guides."""

    ants: int = 10
    tournament: int = parameter(8, "Members that compete to guide an ant.", ge=1, tune=(1, 20))

    def choose_guides(self, archive, ants):
        return self.search.rng.integers(len(archive), size=(self.tournament, ants)).min(axis=0)

    def update_archive(self, archive, ants, guides):
        both, rows = archive + ants, np.arange(len(archive))
        cost = both.cost
        for ant, guide in enumerate(guides, len(archive)):
            if cost[ant] < cost[rows[guide]]:
                rows[guide] = ant
        return both[rows]
