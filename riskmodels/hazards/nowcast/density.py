"""Flashes and their motion to a density: each flash fades, spreads and travels with its storm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Columns, Floats
from riskmodels.hazards.nowcast.flashes import Flashes
from riskmodels.hazards.nowcast.motion import Motion
from riskmodels.hazards.nowcast.parameters import KNOTS_MIN, WIDTHS_KM, NowcastParameters
from riskmodels.hazards.nowcast.raster import Raster, squares, totals

STEP_MIN = 5.0
LEADS_MIN = np.arange(STEP_MIN / 2, 60, STEP_MIN)
_DECAYS_REMEMBERED = 5.0


@dataclass(frozen=True, slots=True, eq=False)
class Sources(Columns):
    """Where past flashes have been carried to by now, merged where they are close for one width."""

    x_km: Floats
    y_km: Floats
    east_km_h: Floats
    north_km_h: Floats
    flashes_per_h: Floats


def rate_per_flash(age_min: Floats, decay_min: float | Floats) -> Floats:
    """Return what a flash of each age adds to the recent rate, per hour. A steady storm sums to its own rate."""
    return 60 / decay_min * np.exp(-age_min / decay_min)


def knot_shares(lead_min: Floats) -> Floats:
    """Return [lead, knot]: the share of each knot's logarithm in the weight at each lead."""
    return np.stack([np.interp(lead_min, KNOTS_MIN, knot) for knot in np.eye(len(KNOTS_MIN))], axis=1)


def window(from_min: float, to_min: float) -> Floats:
    """Return each step's share in an average over these leads."""
    overlap = np.minimum(LEADS_MIN + STEP_MIN / 2, to_min) - np.maximum(LEADS_MIN - STEP_MIN / 2, from_min)
    shares: Floats = np.maximum(overlap, 0) / (to_min - from_min)
    return shares


def sources(flashes: Flashes, motion: Motion, parameters: NowcastParameters) -> list[Sources]:
    """Return the sources of each width."""
    count = flashes.count * np.where(flashes.in_cloud, parameters.cloud_flash_weight, 1)
    count /= parameters.detection_efficiency
    track = (
        flashes.x_km + motion.east_km_h * flashes.age_min / 60,
        flashes.y_km + motion.north_km_h * flashes.age_min / 60,
        motion.east_km_h,
        motion.north_km_h,
    )
    found = []
    for width_km, decay_min in zip(WIDTHS_KM, parameters.decay_min, strict=True):
        alive = np.flatnonzero((flashes.age_min < _DECAYS_REMEMBERED * decay_min) & (count > 0))
        rate = count[alive] * rate_per_flash(flashes.age_min[alive], decay_min)
        square, occupied = squares(track[0][alive], track[1][alive], 0.7 * width_km)
        merged_rate = totals(square, rate, occupied)
        x_km, y_km, east, north = (totals(square, rate * each[alive], occupied) / merged_rate for each in track)
        found.append(Sources(x_km, y_km, east, north, merged_rate))
    return found


def rasters_under(x_km: Floats, y_km: Floats) -> tuple[Raster, ...]:
    """Return a raster of each width, or none if there are no points."""
    return tuple(Raster.under(x_km, y_km, width_km) for width_km in WIDTHS_KM) if len(x_km) else ()


def mean_densities(
    by_width: Sequence[Sources], rasters: Sequence[Raster], windows: Sequence[Floats], parameters: NowcastParameters
) -> Floats:
    """Return ground flashes per km² and hour, averaged over each window of leads, as [window, reader]."""
    knots = np.log([parameters.weight_now, parameters.weight_20_min, parameters.weight_60_min])
    weights = np.exp(np.einsum("lk,kw->wl", knot_shares(LEADS_MIN), knots))
    lead_h = LEADS_MIN[:, None] / 60
    layers = []
    for source, raster, weight in zip(by_width, rasters, weights, strict=True):
        x_km = (source.x_km + source.east_km_h * lead_h).ravel()
        y_km = (source.y_km + source.north_km_h * lead_h).ravel()
        rates = [np.outer(weight * shares, source.flashes_per_h).ravel() for shares in windows]
        layers.append(raster.densities(x_km, y_km, rates))
    return sum(layers[1:], layers[0])
