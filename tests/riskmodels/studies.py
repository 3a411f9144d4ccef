"""Severities laid down by hand, in place of a power flow."""

from riskmodels.severity.study import NetworkStudy, Severity


def overloads(scores, **others):
    """A study in which each of these contingencies overloads something, and does nothing else."""
    return NetworkStudy({name: Severity(score, 0, 0, 0, 0, 0, score) for name, score in scores.items()}, **others)
