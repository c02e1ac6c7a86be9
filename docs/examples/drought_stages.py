import numpy as np

from framework import parameter
from framework_reservoir import PolicyForm


class DroughtStages(PolicyForm):
    """Each stage of drought begins at a level, and cuts the supply by a share."""

    stages: int = parameter(3, "Stages of drought.", ge=1)

    def variables(self, use):
        zeros = np.zeros(self.stages)
        return {"level": (zeros, 1), "cut": (zeros, 0.6, 0), "outlook": (0, 0.5)}

    def target(self, rule, now):
        water = now.filled + rule.outlook * now.anomaly
        share = 1.0
        for stage in range(self.stages):
            if water < rule.level[stage]:
                share *= 1 - rule.cut[stage]
        return share * now.demand
