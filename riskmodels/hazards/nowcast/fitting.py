"""The nowcast's weights, fitted to a record of strokes by Poisson likelihood."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from riskmodels.columns import Floats, Times
from riskmodels.errors import InputError
from riskmodels.grid.projection import Projection
from riskmodels.hazards.nowcast.density import LEADS_MIN, knot_shares, rate_per_flash
from riskmodels.hazards.nowcast.flashes import Flashes, Region, recent_flashes
from riskmodels.hazards.nowcast.motion import storm_motion
from riskmodels.hazards.nowcast.parameters import (
    DECAY_RANGE_MIN,
    KNOTS_MIN,
    WEIGHT_RANGE,
    WIDTHS_KM,
    NowcastParameters,
)
from riskmodels.hazards.nowcast.sampling import even_sample
from riskmodels.observations import Singles, Strokes
from riskmodels.times import HOUR, MINUTE

FEWEST_FLASHES = 500
_EVERY = 10 * MINUTE
_MOST_FORECASTS, _MOST_OUTCOMES, _MOST_SOURCES = 4000, 60, 3000
_FARTHEST_KM = 4000.0
_AGE_EDGES_MIN = np.array([0, 1, 2, 3, 4, 6, 8, 10, 13, 16, 20, 25, 30, 40, 50, 65, 90.001])
_AGES_MIN = (_AGE_EDGES_MIN[1:] + _AGE_EDGES_MIN[:-1]) / 2
# Flashes of storms that did not exist yet must not stretch the widths to reach them. About 0.1 per km² a year.
_UNFORESEEN_PER_KM2_H = 1e-5
_CLOUD_WEIGHT_RANGE = (1e-3, 10.0)


@dataclass(frozen=True, slots=True)
class Fit:
    """Fitted parameters, and what they rest on."""

    parameters: NowcastParameters
    ground_flashes: int
    forecasts: int
    cloud_flashes_fitted: bool
    gain_per_flash: float  # in log-likelihood, over the parameters that the fit was given


@dataclass(frozen=True, slots=True, eq=False)
class _Trials:
    """Forecasts beside a sample of the ground flashes that followed ("outcomes"), before any weight is chosen."""

    nearness_per_km2: Singles  # [outcome, width, ground or cloud, age]: the earlier flashes' kernels at the outcome
    lead_min: Floats
    stands_for: Floats
    sources: Floats  # [ground or cloud, age]: the earlier flashes, counted


def fit(
    strokes: Strokes,
    given: NowcastParameters,
    progress: Callable[[Sequence[np.datetime64]], Iterable[np.datetime64]] = iter,
) -> Fit:
    """Fit the decay times and weights, and the weight of cloud flashes if there are any. Other settings stay."""
    ground = strokes.take(~strokes.in_cloud)
    _require_enough(len(ground))
    region = _region(ground)
    moments = _moments(strokes.time, given)
    share = min(1.0, _MOST_FORECASTS / len(moments))
    moments = moments[even_sample(np.zeros(len(moments), np.int64), _MOST_FORECASTS)[0]]
    parts = [_trials(strokes, region, at, given) for at in progress(list(moments))]
    trials = _Trials(
        np.concatenate([part.nearness_per_km2 for part in parts]),
        np.concatenate([part.lead_min for part in parts]),
        np.concatenate([part.stands_for for part in parts]),
        np.sum([part.sources for part in parts], axis=0),
    )
    # Each flash is a source in every forecast of its memory.
    ground_flashes, cloud_flashes = trials.sources.sum(axis=1) / share * (_EVERY / MINUTE) / given.memory_min
    _require_enough(round(ground_flashes))

    with_cloud = bool(cloud_flashes >= FEWEST_FLASHES)
    fitted = _best(trials, given, with_cloud)
    gain = _loss(_packed(given), trials)[0] - _loss(_packed(fitted), trials)[0]
    return Fit(fitted, round(ground_flashes), len(moments), with_cloud, gain)


def _require_enough(flashes: int) -> None:
    if flashes < FEWEST_FLASHES:
        raise InputError(
            f"There are at most {flashes} ground flashes to fit, and at least {FEWEST_FLASHES} are needed. "
            "Give a longer record, or keep the default weights."
        )


def _region(strokes: Strokes) -> Region:
    """Return the part of the globe that holds the record, leaving out what one flat map cannot show."""
    projection = Projection.around(strokes.longitude_deg, strokes.latitude_deg)
    some = strokes.take(slice(None, None, 1 + len(strokes) // 200_000))
    x_km, y_km = projection.to_km(some.longitude_deg, some.latitude_deg)
    near = np.hypot(x_km, y_km) < _FARTHEST_KM
    if near.mean() < 0.5:
        raise InputError("The strokes span more than a continent. Cut the file to the region of the grid.")
    return Region.around(projection, x_km[near], y_km[near])


def _moments(time: Times, parameters: NowcastParameters) -> Times:
    """Return every tenth minute that has a stroke in memory."""
    epoch = np.datetime64(0, "ns")
    ticks = np.unique(-((epoch - time) // _EVERY))
    moments: Times = epoch + np.unique(ticks[:, None] + np.arange(parameters.memory_min * MINUTE // _EVERY)) * _EVERY
    return moments


def _trials(strokes: Strokes, region: Region, at: np.datetime64, parameters: NowcastParameters) -> _Trials:
    past = recent_flashes(strokes, region, at, parameters)
    later = recent_flashes(strokes, region, at + HOUR, parameters)
    outcomes = _some(later.take((later.age_min < 60) & ~later.in_cloud), _MOST_OUTCOMES)
    lead_min = 60 - outcomes.age_min
    kind = past.in_cloud * len(_AGES_MIN) + np.searchsorted(_AGE_EDGES_MIN, past.age_min, side="right") - 1
    kinds = 2 * len(_AGES_MIN)
    nearness = np.zeros((len(outcomes), len(WIDTHS_KM), kinds), np.float32)
    if len(past) and len(outcomes):
        picked, stands_for = even_sample(kind, _MOST_SOURCES / len(_AGES_MIN))
        source, motion = past.take(picked), storm_motion(past).take(picked)
        elapsed_h = (lead_min[:, None] + source.age_min) / 60
        east_km = outcomes.x_km[:, None] - source.x_km - motion.east_km_h * elapsed_h
        north_km = outcomes.y_km[:, None] - source.y_km - motion.north_km_h * elapsed_h
        membership = np.eye(kinds)[kind[picked]] * (source.count * stands_for)[:, None]
        for column, width_km in enumerate(WIDTHS_KM):
            exponent = np.minimum((east_km**2 + north_km**2) / (2 * width_km**2), 40)
            nearness[:, column] = np.exp(-exponent) @ membership / (2 * np.pi * width_km**2)
    shape = (2, len(_AGES_MIN))
    counted = np.bincount(kind, past.count, kinds).reshape(shape).astype(np.float64)
    return _Trials(nearness.reshape(len(outcomes), len(WIDTHS_KM), *shape), lead_min, outcomes.count, counted)


def _some(flashes: Flashes, most: int) -> Flashes:
    picked, stands_for = even_sample(np.zeros(len(flashes), np.int64), most)
    return replace(flashes.take(picked), count=flashes.count[picked] * stands_for)


def _best(trials: _Trials, given: NowcastParameters, with_cloud: bool) -> NowcastParameters:
    """Maximise the likelihood from a neutral start, so that the result owes nothing to the weights given."""
    widths = len(WIDTHS_KM)
    even = (1 / widths,) * widths
    start = replace(given, decay_min=(8.0,) * widths, weight_now=even, weight_20_min=even, weight_60_min=even)
    if with_cloud:
        start = replace(start, cloud_flash_weight=0.1)
    cloud = np.log(_CLOUD_WEIGHT_RANGE) if with_cloud else _packed(start)[[-1, -1]]
    bounds = [np.log(DECAY_RANGE_MIN)] * widths + [np.log(WEIGHT_RANGE)] * (widths * len(KNOTS_MIN)) + [cloud]
    options = {"ftol": 1e-12, "gtol": 1e-7}
    best = optimize.minimize(_loss, _packed(start), (trials,), "L-BFGS-B", jac=True, bounds=bounds, options=options)
    values = [float(f"{value:.3g}") for value in np.exp(best.x)]
    decay, now, soon, late = (tuple(values[row * widths : (row + 1) * widths]) for row in range(4))
    fitted = replace(given, decay_min=decay, weight_now=now, weight_20_min=soon, weight_60_min=late)
    return replace(fitted, cloud_flash_weight=values[-1]) if with_cloud else fitted


def _packed(parameters: NowcastParameters) -> Floats:
    weights = (*parameters.weight_now, *parameters.weight_20_min, *parameters.weight_60_min)
    return np.log([*parameters.decay_min, *weights, max(parameters.cloud_flash_weight, 1e-12)])


def _loss(packed: Floats, trials: _Trials) -> tuple[float, Floats]:
    """Return minus the Poisson log-likelihood per outcome, and its gradient in the packed logarithms."""
    decay_min = np.exp(packed[: len(WIDTHS_KM), None])
    knots = packed[len(WIDTHS_KM) : -1].reshape(len(KNOTS_MIN), -1)
    # [width, ground or cloud, age], and its derivatives in the logarithms of the decay and the cloud weight.
    rate = rate_per_flash(_AGES_MIN, decay_min)[:, None] * np.array([[1], [np.exp(packed[-1])]])
    rates = np.stack([rate, rate * (_AGES_MIN / decay_min - 1)[:, None], rate * [[0], [1]]])

    # The likelihood is the sum of the log density at each outcome, less the density's integral over space and lead.
    shares, step_shares = knot_shares(trials.lead_min), knot_shares(LEADS_MIN)
    near = np.einsum("owka,dwka->dow", trials.nearness_per_km2, rates.astype(np.float32), optimize=True)
    near = near * np.exp(shares @ knots)
    whole = (rates * trials.sources).sum(axis=(2, 3))[:, None] * np.exp(step_shares @ knots) / len(LEADS_MIN)
    density = near[0].sum(axis=1) + _UNFORESEEN_PER_KM2_H
    pull = near * (trials.stands_for / density)[:, None]

    by_width = whole.sum(axis=1) - pull.sum(axis=1)
    by_knot = step_shares.T @ whole[0] - shares.T @ pull[0]
    gradient = np.concatenate([by_width[1], by_knot.ravel(), [by_width[2].sum()]])
    outcomes = trials.stands_for.sum()
    return float(whole[0].sum() - trials.stands_for @ np.log(density)) / outcomes, gradient / outcomes
