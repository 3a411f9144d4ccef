"""The nowcast as a map shows it: coarse squares of expected flashes, and arrows of storm motion."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from riskmodels.columns import Columns, Floats
from riskmodels.grid.projection import Projection
from riskmodels.hazards.nowcast.density import LEADS_MIN, Sources, mean_densities, rasters_under, window
from riskmodels.hazards.nowcast.flashes import Flashes
from riskmodels.hazards.nowcast.motion import Motion
from riskmodels.hazards.nowcast.parameters import NowcastParameters
from riskmodels.hazards.nowcast.raster import squares, totals
from riskmodels.hazards.nowcast.storms import WINDOW_MIN, headings_deg, is_moving

_FINEST_KM = 5.0
_MOST_CELLS = 6000
_FAINTEST_PER_KM2 = 1e-3
_SEARCH_KM = 20.0
_ARROW_SPACING_KM, _FEWEST_FLASHES, _MOST_ARROWS = 40.0, 3, 300


@dataclass(frozen=True, slots=True, eq=False)
class Cells(Columns):
    """Squares of the map on which flashes are expected, by their centres."""

    longitude_deg: Floats
    latitude_deg: Floats
    size_km: Floats
    next_hour_per_km2: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Arrows(Columns):
    """The motion of storms, at points of the map."""

    longitude_deg: Floats
    latitude_deg: Floats
    heading_deg: Floats  # the direction moved toward, clockwise from true north
    speed_km_h: Floats


@dataclass(frozen=True, slots=True)
class Picture:
    """The nowcast as a map shows it."""

    cells: Cells
    arrows: Arrows


def cells(by_width: Sequence[Sources], projection: Projection, parameters: NowcastParameters) -> Cells:
    """Return the squares with at least a flash in 1,000 km² in the next hour: 5 km wide, or wider if they are many."""
    if not any(len(source) for source in by_width):
        return Cells(*np.empty((4, 0)))
    x_km, y_km = _around_tracks(by_width)
    density = mean_densities(by_width, rasters_under(x_km, y_km), [window(0, 60)], parameters)[0]
    size_km = _FINEST_KM
    while True:
        square, count = squares(x_km, y_km, size_km)
        mean = totals(square, density, count) * (_FINEST_KM / size_km) ** 2
        shown = np.flatnonzero(mean >= _FAINTEST_PER_KM2)
        if len(shown) <= _MOST_CELLS:
            break
        size_km *= 2
    member = np.unique(square, return_index=True)[1][shown]
    centres = ((np.floor(km[member] / size_km) + 0.5) * size_km for km in (x_km, y_km))
    return Cells(*projection.to_degrees(*centres), np.full(len(shown), size_km), mean[shown])


def arrows(flashes: Flashes, motion: Motion, projection: Projection) -> Arrows:
    """Return an arrow for each 40 km square that has several recent flashes and a clear motion, busiest first."""
    recent = np.flatnonzero(flashes.age_min < WINDOW_MIN)
    square, count = squares(flashes.x_km[recent], flashes.y_km[recent], _ARROW_SPACING_KM)
    activity = totals(square, flashes.count[recent], count)
    x_km, y_km, *velocity = (
        totals(square, (flashes.count * column)[recent], count) / activity
        for column in (flashes.x_km, flashes.y_km, *motion.columns().values())
    )
    mean = Motion(*velocity)
    shown = np.flatnonzero((activity >= _FEWEST_FLASHES) & is_moving(mean))
    shown = shown[np.argsort(-activity[shown], kind="stable")[:_MOST_ARROWS]]
    x_km, y_km, mean = x_km[shown], y_km[shown], mean.take(shown)
    speed_km_h = np.hypot(mean.east_km_h, mean.north_km_h)
    return Arrows(*projection.to_degrees(x_km, y_km), headings_deg(projection, x_km, y_km, mean), speed_km_h)


def _around_tracks(by_width: Sequence[Sources]) -> tuple[Floats, Floats]:
    """Return the centres of the finest squares within about 60 km of where any source is going."""
    lead_h = LEADS_MIN[::2, None] / 60
    x_km = np.concatenate([(each.x_km + each.east_km_h * lead_h).ravel() for each in by_width])
    y_km = np.concatenate([(each.y_km + each.north_km_h * lead_h).ravel() for each in by_width])
    block = np.floor(np.stack([x_km, y_km]) / _SEARCH_KM).astype(np.int64)
    corner = block.min(axis=1, keepdims=True) - 3
    near = np.zeros((block - corner).max(axis=1) + 4, bool)
    near[tuple(block - corner)] = True
    block = np.array(np.nonzero(ndimage.maximum_filter(near, 7))) + corner
    offsets = np.arange(_FINEST_KM / 2, _SEARCH_KM, _FINEST_KM)
    within = np.array(np.meshgrid(offsets, offsets)).reshape(2, 1, -1)
    centres = (block[:, :, None] * _SEARCH_KM + within).reshape(2, -1)
    return centres[0], centres[1]
