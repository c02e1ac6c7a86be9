"""A plugin file that extends built-in classes. Its bytes are part of the stored runs' keys."""

from framework_qap import PairExchange, QuadraticAssignmentProblem


class Wing(QuadraticAssignmentProblem):
    kind, suffixes, cases = "wing", (), {"wing": "Three rooms."}

    @classmethod
    def from_case(cls, name):
        problem = cls([[0, 5, 1], [0, 0, 2], [0, 0, 0]], [[0, 1, 2], [1, 0, 1], [2, 1, 0]], name)
        problem._floor = 2
        return problem


class Patient(PairExchange):
    patience = 3.0
