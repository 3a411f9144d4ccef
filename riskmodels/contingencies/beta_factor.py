"""The β-factor model (de Almeida, Pestana and Maciel Barbosa, section IV; NASA PRA Procedures Guide, 2002)."""

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats

HORIZON_H = 1.0


def common_cause_fraction(independent_faults: int, common_cause_events: int) -> float:
    """Estimate β from a pair's record: 2 n2 / (n1 + 2 n2), as each common-cause event is a fault of both circuits."""
    return 2 * common_cause_events / (independent_faults + 2 * common_cause_events)


def common_cause_rate(total_rate: ArrayLike, beta: ArrayLike) -> Floats:
    """Return λC = β λT, in the unit of the total rate."""
    return np.asarray(np.multiply(beta, total_rate), float)


def failure_probability(rate_per_h: ArrayLike, horizon_h: float = HORIZON_H) -> Floats:
    """Return the chance of at least one event of a Poisson process within the horizon."""
    rates: Floats = np.asarray(rate_per_h, float)
    return -np.expm1(-rates * horizon_h)


def equivalent_rate_per_h(probability: ArrayLike, horizon_h: float = HORIZON_H) -> Floats:
    """Return the constant rate that gives this chance within the horizon. A certainty gives a large finite rate."""
    return -np.log1p(-np.minimum(probability, 1 - 1e-12)) / horizon_h


def coincident_probability(first_per_h: ArrayLike, second_per_h: ArrayLike, horizon_h: float = HORIZON_H) -> Floats:
    """Return the chance that two circuits fail in the same horizon for separate reasons: (λI t)² for small rates."""
    return failure_probability(first_per_h, horizon_h) * failure_probability(second_per_h, horizon_h)
