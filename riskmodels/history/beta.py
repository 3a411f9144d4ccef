"""β of each shared-tower pair: as the record alone gives it, and as an update of the physical prior.

Both work on d, the share of a pair's events that take both circuits, which is binomial. β = 2d / (1 + d).
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np
from scipy import special

from riskmodels.causes import CAUSES
from riskmodels.columns import Floats
from riskmodels.contingencies.beta_factor import common_cause_fraction
from riskmodels.contingencies.contingency import circuits_id
from riskmodels.grid.layout import SharedTowers
from riskmodels.history.counts import tails
from riskmodels.history.parameters import HistoryParameters
from riskmodels.history.prior import Prior
from riskmodels.history.report import Estimate, PairBeta

_EDGES = np.linspace(0.0, 1.0, 2001)
# A prior of exactly 0 or 1 could never learn.
_PRIOR_RANGE = (0.005, 0.995)


def observed_beta(independent_faults: int, common_cause_events: int, confidence: float) -> Estimate:
    """Return the paper's estimate, with the exact interval of Clopper and Pearson."""
    single, double = independent_faults, common_cause_events
    lower, upper = tails(confidence)
    low = special.betaincinv(double, single + 1, lower) if double else 0.0
    high = special.betaincinv(double + 1, single, upper) if single else 1.0
    return Estimate(common_cause_fraction(single, double), _beta(low), _beta(high))


def updated_beta(
    independent_faults: int, common_cause_events: int, prior: float, shared: float, parameters: HistoryParameters
) -> Estimate:
    """Update β on the shared towers, which carry the share `shared` of the two circuits' faults.

    A record does not say where a fault was. The rest of the routes adds only independent faults, so over the whole
    circuits β is `shared` times that on the towers.
    """
    prior_share = float(np.clip(prior / (2 - prior), *_PRIOR_RANGE))
    events = parameters.beta_prior_events
    below, above = events * prior_share, events * (1 - prior_share)
    # Each half is taken from its own tail, where rounding cannot wipe out a small mass.
    from_left, from_right = (
        np.diff(special.betainc(below, above, _EDGES)),
        -np.diff(special.betaincc(below, above, _EDGES)),
    )
    share = (_EDGES[:-1] + _EDGES[1:]) / 2
    mass = np.maximum(np.where(share < prior_share, from_left, from_right), 1e-300)

    whole_beta = max(shared, 1e-9) * 2 * share / (1 + share)
    both = whole_beta / (2 - whole_beta)
    posterior = special.softmax(
        np.log(mass) + common_cause_events * np.log(both) + independent_faults * np.log1p(-both)
    )
    low, high = np.interp(tails(parameters.confidence), np.r_[0.0, np.cumsum(posterior)], _EDGES)
    mean = float(posterior @ share)
    return Estimate(_beta(mean), _beta(min(low, mean)), _beta(max(high, mean)))


def pair_betas(
    groups: Counter[tuple[str, tuple[str, ...]]],
    prior: Prior,
    faults_per_year: Mapping[str, Mapping[str, float]],
    parameters: HistoryParameters,
) -> tuple[PairBeta, ...]:
    """Estimate β for each pair and cause that has a fault on record. `faults_per_year` are the calibrated rates."""
    events: dict[tuple[str, str], Counter[tuple[str, ...]]] = defaultdict(Counter)
    for (cause, circuits), count in groups.items():
        for circuit in circuits:
            events[cause, circuit][circuits] = count
    grid, found = prior.grid, []
    prior_per_year = prior.faults_per_year()
    whole_per_h = np.array([np.bincount(grid.segments.circuit, row, len(grid.circuits)) for row in prior.normal_per_h])
    for pair in grid.pairs:
        ids = [grid.circuits[circuit].id for circuit in pair.circuits]
        for row, cause in enumerate(CAUSES):
            first, second = events[cause, ids[0]], events[cause, ids[1]]
            double = (first & second).total()
            single = first.total() + second.total() - 2 * double
            if not single + double:
                continue
            on_towers, physical = _on_shared_towers(prior, pair, row, whole_per_h[row])
            rates = np.array(
                [
                    faults_per_year.get(name, {}).get(cause, prior_per_year[row, circuit])
                    for name, circuit in zip(ids, pair.circuits, strict=True)
                ]
            )
            rates = rates if rates.any() else np.ones(2)
            # As in the assessment, the circuit with more faults on the shared towers sets the common-cause rate.
            shared = min(float((on_towers * rates).max() / rates.mean()), 1.0)
            observed = observed_beta(single, double, parameters.confidence)
            updated = updated_beta(single, double, physical, shared, parameters)
            found.append(
                PairBeta(circuits_id(ids), cause, pair.shared_km, single, double, observed, shared, physical, updated)
            )
    return tuple(found)


def _on_shared_towers(prior: Prior, pair: SharedTowers, cause: int, whole_per_h: Floats) -> tuple[Floats, float]:
    """Return the share of each circuit's faults that falls on the shared towers, and the prior β there."""
    length_km, normal_per_h = prior.grid.segments.length_km, prior.normal_per_h[cause]
    shares = []
    for circuit, segments in zip(pair.circuits, pair.segments, strict=True):
        side_km = length_km[segments].sum()
        if whole_per_h[circuit] > 0 and side_km > 0:
            shares.append(normal_per_h[segments].sum() / whole_per_h[circuit] * min(pair.shared_km / side_km, 1))
        else:
            shares.append(pair.shared_km / prior.grid.length_km[circuit])
    both = np.concatenate(pair.segments)
    if CAUSES[cause] not in prior.beta or not normal_per_h[both].any():
        return np.array(shares), 0.0
    return np.array(shares), float(np.average(prior.beta[CAUSES[cause]][both], weights=normal_per_h[both]))


def _beta(share: float) -> float:
    return float(2 * share / (1 + share))
