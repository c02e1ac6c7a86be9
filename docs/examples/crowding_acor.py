import numpy as np

from framework import parameter
from framework_ants import ContinuousACO


class Crowding(ContinuousACO):
    """ACO_R with guides from a tournament, in which an ant can only oust its nearest member."""

    tournament: int = parameter(8, "Members that compete to guide an ant.", ge=1, tune=(1, 20))

    def choose_guides(self, archive, ants):
        return self.search.rng.integers(len(archive), size=(self.tournament, ants)).min(axis=0)

    def update_archive(self, archive, ants, guides):
        for ant in ants:
            nearest = np.linalg.norm(archive.points - ant.points, axis=1).argmin()
            if ant.cost[0] < archive.cost[nearest]:
                archive = archive[np.arange(len(archive)) != nearest] + ant
        return archive
