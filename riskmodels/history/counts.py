"""Beliefs about the mean of a Poisson count, as gamma distributions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from riskmodels.columns import Floats
from riskmodels.history.report import Estimate

# From circuits that differ several-fold to circuits that are all alike, each as likely before the record is seen.
_SHAPES = np.geomspace(0.1, 100, 31)


@dataclass(frozen=True, slots=True, eq=False)
class MeanCounts:
    """The expected number of faults in the period of a record."""

    mean: Floats
    variance: Floats

    @classmethod
    def shrunk(cls, observed: Floats, expected: Floats, prior_faults: float) -> Self:
        """Weigh a count against an expectation that is worth so many faults.

        This is the gamma-Poisson update, except that many faults overrule the prior even where it expected next to
        none, as flashover tables do of a well-insulated line.
        """
        evidence = np.maximum(observed, expected)
        weight = evidence / (evidence + prior_faults)
        mean = weight * observed + (1 - weight) * expected
        return cls(mean, mean * weight)

    @classmethod
    def updated(cls, observed: Floats, expected: Floats, shape: Floats | float) -> Self:
        """Return the gamma-Poisson update of a prior with this mean and shape."""
        weight = expected / (expected + shape)
        return cls((observed + shape) * weight, (observed + shape) * weight**2)

    def with_total(self) -> Self:
        """Append the sum of the rows, taken as independent, as one more row."""
        return type(self)(*(np.vstack([part, part.sum(axis=0)]) for part in (self.mean, self.variance)))

    def estimates(self, years: float, confidence: float) -> list[Estimate]:
        """Return the rates a year with their equal-tailed intervals, in the order of the flattened arrays."""
        mean, variance = self.mean.ravel(), self.variance.ravel()
        scale = np.divide(variance, mean, out=np.zeros_like(mean), where=mean > 0)
        shape = np.divide(mean, scale, out=np.ones_like(mean), where=scale > 0)
        low, high = (special.gammaincinv(shape, level) * scale for level in tails(confidence))
        return [Estimate(*row) for row in (np.c_[mean, low, high] / years).tolist()]


def tails(confidence: float) -> tuple[float, float]:
    """Return the two quantiles that bound an equal-tailed interval."""
    return (1 - confidence) / 2, (1 + confidence) / 2


def poisson_estimate(count: float, confidence: float, dispersion: float = 1.0) -> Estimate:
    """Return a count with Garwood's exact interval, widened where events come in clusters of this size."""
    lower, upper = tails(confidence)
    clusters = count / dispersion
    low = special.gammaincinv(clusters, lower) if count else 0.0
    return Estimate(count, float(low * dispersion), float(special.gammaincinv(clusters + 1, upper) * dispersion))


def spread_between(observed: Floats, expected: Floats) -> float:
    """Estimate the variance of true rate over expected rate between circuits, by the negative binomial likelihood."""
    observed, expected, shape = observed[expected > 0], expected[expected > 0], _SHAPES[:, None]
    log_likelihood = (
        special.gammaln(observed + shape)
        - special.gammaln(shape)
        + shape * np.log(shape)
        - (observed + shape) * np.log(expected + shape)
    ).sum(axis=1)
    return float(special.softmax(log_likelihood) @ (1 / _SHAPES))
