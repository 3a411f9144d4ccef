"""Local storm motion: the velocity under which each flash is best explained by the flashes before it.

Flashes ("tracers") score every candidate velocity by how many earlier flashes ("forerunners") it would have
brought them from. The scores of a whole region give the steering flow, which is the prior for each storm's own.
The constants were chosen by the likelihood of forecasts of MeteoGalicia's strokes of January to July 2023.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import cKDTree

from riskmodels.columns import Columns, Floats, Ints
from riskmodels.hazards.nowcast.flashes import Flashes
from riskmodels.hazards.nowcast.raster import squares, totals
from riskmodels.hazards.nowcast.sampling import even_sample, fair_cap

# Something known of every candidate velocity, as [row, eastward, northward].
_Surfaces = NDArray[np.float32]

_STEP_KM_H = 9.0
_CANDIDATES_KM_H = _STEP_KM_H * np.arange(-12, 13, dtype=np.float32)
_SIDE = len(_CANDIDATES_KM_H)

_LAGS_MIN = ((5.0, 15.0), (15.0, 35.0))
_SCATTER_KM = 3.0  # of flashes about their cell
_WANDER_KM_H = 5.0  # of a cell about its straight track
_UNRELATED = 0.01  # how well a flash is explained by no earlier one, where one perfect match is 1
_EVIDENCE_DECAY_MIN = 90.0
_CROWD_KM = 12.0

# Motion is found for squares, and the steering flow for districts. Each listens to its neighbours within about
# the second distance. Flashes are far from independent, so their summed log-likelihood is only partly trusted.
_SQUARE_KM, _LOCAL_KM, _LOCAL_TRUST = 24.0, 25.0, 0.3
_DISTRICT_KM, _REGIONAL_KM, _REGIONAL_TRUST = 72.0, 120.0, 0.5
_USUAL_SPEED_KM_H = 40.0  # the standard deviation of either component of the steering flow
_DEVIATION_KM_H = 6.0  # of a storm from the steering flow
_MAVERICKS = 0.01  # the share of storms that go their own way

_TRACERS, _TRACERS_PER_SQUARE = 3000, 60
_FORERUNNERS, _FORERUNNERS_PER_SQUARE = 20_000, 80


@dataclass(frozen=True, slots=True, eq=False)
class Motion(Columns):
    """The velocity of the storm at each flash, along the axes of the map."""

    east_km_h: Floats
    north_km_h: Floats
    doubt_km_h: Floats  # the standard deviation of either component


def storm_motion(flashes: Flashes) -> Motion:
    """Return the posterior mean of the motion at each flash. With no evidence that is standing still."""
    if len(flashes) < 2:
        return Motion(np.zeros(len(flashes)), np.zeros(len(flashes)), np.full(len(flashes), _USUAL_SPEED_KM_H))
    square, centres_km = _gathered(np.stack([flashes.x_km, flashes.y_km]), _SQUARE_KM)
    district, middles_km = _gathered(centres_km, _DISTRICT_KM)
    evidence = _evidence_by_square(flashes, square)
    regional = _summed(evidence, np.ones(len(district)), district, np.arange(len(district)), middles_km.shape[1])

    usual = -0.5 * (_CANDIDATES_KM_H[None, :, None] ** 2 + _CANDIDATES_KM_H**2) / _USUAL_SPEED_KM_H**2
    steering = _chances(usual + _pooled(regional, middles_km, _REGIONAL_KM, _REGIONAL_TRUST))
    prior = np.log(_blurred(steering, _DEVIATION_KM_H) + _MAVERICKS * _chances(usual))
    chances = _chances(prior[district] + _pooled(evidence, centres_km, _LOCAL_KM, _LOCAL_TRUST))

    marginals = np.stack([np.einsum("sen->se", chances), np.einsum("sen->sn", chances)]).astype(np.float64)
    mean = (marginals * _CANDIDATES_KM_H).sum(axis=2)
    variance = (marginals * (_CANDIDATES_KM_H - mean[:, :, None]) ** 2).sum(axis=2).mean(axis=0)
    return Motion(mean[0], mean[1], np.sqrt(variance)).take(square)


def _gathered(points_km: Floats, side_km: float) -> tuple[Ints, Floats]:
    """Return the square of each of [axis, point], and the centroid of each square's points."""
    square, count = squares(points_km[0], points_km[1], side_km)
    return square, np.stack([totals(square, km, count) for km in points_km]) / np.bincount(square)


def _evidence_by_square(flashes: Flashes, square: Ints) -> _Surfaces:
    """Return the log-likelihood of every velocity, summed over a sample of each square's flashes."""
    sizes = np.bincount(square)
    tracer, _ = even_sample(square, min(fair_cap(sizes, _TRACERS), _TRACERS_PER_SQUARE))
    forerunner, stands_for = even_sample(square, min(fair_cap(sizes, _FORERUNNERS), _FORERUNNERS_PER_SQUARE))
    tracers = flashes.take(tracer)
    matches = _matches(tracers, flashes.take(forerunner), stands_for / _UNRELATED)
    matches += 1

    # A cell with a hundred flashes has the say of ten, so that it does not drown its neighbours.
    say = np.exp(-tracers.age_min / _EVIDENCE_DECAY_MIN)
    crowd, crowds = squares(tracers.x_km, tracers.y_km, _CROWD_KM)
    say /= np.sqrt(1 + totals(crowd, say, crowds)[crowd])
    return _summed(np.log(matches, out=matches), say, square[tracer], np.arange(len(tracer)), len(sizes))


def _matches(tracers: Flashes, forerunners: Flashes, weight: Floats) -> _Surfaces:
    """Return the weight of the forerunners that each velocity would have brought to each tracer."""
    matches = np.zeros((len(tracers), _SIDE, _SIDE), np.float32)
    for shortest_min, longest_min in _LAGS_MIN:
        lag_min = (shortest_min + longest_min) / 2
        later, earlier = _pairs(tracers, forerunners, lag_min, longest_min - lag_min)
        steps_per_km = 60 / _STEP_KM_H / (forerunners.age_min[earlier] - tracers.age_min[later])
        east = np.rint((tracers.x_km[later] - forerunners.x_km[earlier]) * steps_per_km) + _SIDE // 2
        north = np.rint((tracers.y_km[later] - forerunners.y_km[earlier]) * steps_per_km) + _SIDE // 2
        possible = np.flatnonzero((east >= 0) & (east < _SIDE) & (north >= 0) & (north < _SIDE))
        slot = ((later * _SIDE + east) * _SIDE + north)[possible].astype(np.int64)

        scatter_km_h = _SCATTER_KM * 60 / lag_min
        width_km_h = float(np.hypot(scatter_km_h, _WANDER_KM_H))
        vote = weight[earlier[possible]] * (scatter_km_h / width_km_h) ** 2
        votes = np.zeros_like(matches)
        np.add.at(votes.ravel(), slot, vote.astype(np.float32))
        matches += _blurred(votes, width_km_h)
    return matches


def _pairs(tracers: Flashes, forerunners: Flashes, lag_min: float, within_min: float) -> tuple[Ints, Ints]:
    """Pair each tracer with the forerunners about `lag_min` before it that a storm could have moved from."""
    reach_km = float(_CANDIDATES_KM_H[-1]) * (lag_min + within_min / 2) / 60
    km_per_min = reach_km / within_min
    trees = [
        cKDTree(np.stack([each.x_km, each.y_km, (each.age_min + shift) * km_per_min], axis=1), balanced_tree=False)
        for each, shift in ((tracers, lag_min), (forerunners, 0))
    ]
    pairs = trees[0].sparse_distance_matrix(trees[1], reach_km, p=np.inf, output_type="ndarray")
    return pairs["i"].copy(), pairs["j"].copy()


def _blurred(surfaces: _Surfaces, width_km_h: float) -> _Surfaces:
    """Spread each velocity's value to its neighbours by a Gaussian whose peak is 1."""
    apart = np.abs(_CANDIDATES_KM_H[:, None] - _CANDIDATES_KM_H) / width_km_h
    kernel: _Surfaces = np.where(apart < 5, np.exp(-0.5 * apart**2), 0).astype(np.float32)
    return kernel @ surfaces @ kernel


def _summed(surfaces: _Surfaces, weight: Floats, into: Ints, taken: Ints, count: int) -> _Surfaces:
    """Return `count` surfaces: each weight times the surface `taken`, added `into` its result."""
    matrix = sparse.csr_array((weight.astype(np.float32), (into, taken)), (count, len(surfaces)))
    summed: _Surfaces = matrix @ surfaces.reshape(len(surfaces), _SIDE**2)
    return summed.reshape(count, _SIDE, _SIDE)


def _pooled(surfaces: _Surfaces, points_km: Floats, width_km: float, trust: float) -> _Surfaces:
    """Add to each point's surface those of its neighbours, weighed by distance."""
    tree = cKDTree(points_km.T)
    pairs = tree.sparse_distance_matrix(tree, 2.5 * width_km, output_type="ndarray")
    return _summed(surfaces, trust * np.exp(-0.5 * (pairs["v"] / width_km) ** 2), pairs["i"], pairs["j"], len(surfaces))


def _chances(log_likelihood: _Surfaces) -> _Surfaces:
    # The floor keeps clear of subnormal numbers, which are slow.
    chances: _Surfaces = np.exp(np.maximum(log_likelihood - log_likelihood.max(axis=(1, 2), keepdims=True), -40))
    chances /= chances.sum(axis=(1, 2), keepdims=True)
    return chances
