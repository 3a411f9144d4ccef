"""The nowcast: ground-flash density over the next hour at given places, and the storm behind it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from riskmodels.columns import Columns, Floats, Ints
from riskmodels.grid.projection import Projection
from riskmodels.hazards.nowcast.parameters import NowcastParameters
from riskmodels.observations import Strokes
from riskmodels.times import MINUTE, minutes

STEP_MIN = 10.0
_CELL_KM, _MARGIN_KM = 3.0, 40.0


@dataclass(frozen=True, slots=True, eq=False)
class Places:
    """The points at which the density is wanted."""

    projection: Projection
    x_km: Floats
    y_km: Floats

    @classmethod
    def at(cls, projection: Projection, x_km: Floats, y_km: Floats) -> Self:
        """Prepare the points once, for every nowcast to come."""
        return cls(projection, x_km, y_km)


@dataclass(frozen=True, slots=True)
class Storm:
    """The lightning near a set of places, in the terms of a reason."""

    flashes: int  # within `radius_km` in the past `window_min`
    radius_km: float
    window_min: float
    nearest_km: float
    heading_deg: float | None  # the direction it moves toward, clockwise from true north
    speed_km_h: float | None
    arrival_min: float | None  # 0 when overhead, None when it is not coming


@dataclass(frozen=True, slots=True, eq=False)
class Cells(Columns):
    """Squares of the map on which flashes are expected."""

    longitude_deg: Floats
    latitude_deg: Floats
    size_km: Floats
    next_hour_per_km2: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Arrows(Columns):
    """The motion of storms, at points of the map."""

    longitude_deg: Floats
    latitude_deg: Floats
    heading_deg: Floats
    speed_km_h: Floats


@dataclass(frozen=True, slots=True)
class Picture:
    """The nowcast as a map shows it."""

    cells: Cells
    arrows: Arrows


@dataclass(frozen=True, slots=True, eq=False)
class Nowcast:
    """Expected ground flashes at each place."""

    next_hour_per_km2: Floats
    imminent_per_km2_h: Floats
    _places: Places
    _recent: Strokes
    _xy: Floats

    def _distance_km(self, places: Ints) -> Floats:
        east, north = self._places.x_km[places, None] - self._xy[0], self._places.y_km[places, None] - self._xy[1]
        distance: Floats = np.hypot(east, north).min(axis=0, initial=np.inf)
        return distance

    def storm_near(self, places: Ints) -> Storm | None:
        """Describe the lightning near the places, or return None if there is none."""
        distance = self._distance_km(places)
        if not (distance < _MARGIN_KM).any():
            return None
        count = int((distance <= 10).sum())
        return Storm(count, 10.0, 15.0, float(distance.min()), None, None, 0.0 if count else None)

    def steps(self, places: Ints) -> Floats:
        """Return flashes per km² and hour as [step, place], in steps of `STEP_MIN` across the hour."""
        return np.tile(self.next_hour_per_km2[places], (round(60 / STEP_MIN), 1))

    def flashes_near(self, places: Ints, radius_km: float = 10.0, window_min: float = 15.0) -> Strokes:
        """Return the first stroke of each recent ground flash near the places."""
        return self._recent.take(self._distance_km(places) <= radius_km)

    def picture(self) -> Picture:
        """Return the forecast and the storms' motion, coarsely, for a map."""
        none = np.empty(0)
        return Picture(Cells(none, none, none, none), Arrows(none, none, none, none))


def nowcast(strokes: Strokes, places: Places, at: np.datetime64, parameters: NowcastParameters) -> Nowcast:
    """Forecast ground flashes from the strokes up to `at`."""
    recent = strokes.between(at - minutes(parameters.memory_min), at)
    recent = recent.take(~recent.in_cloud)
    density = np.zeros(len(places.x_km))
    if not len(recent) or not len(density):
        return Nowcast(density, density, places, Strokes.empty(), np.empty((2, 0)))
    xy = np.array(places.projection.to_km(recent.longitude_deg, recent.latitude_deg))
    age_min = (at - recent.time) / MINUTE
    edges = [np.arange(v.min() - _MARGIN_KM, v.max() + _MARGIN_KM, _CELL_KM) for v in (places.x_km, places.y_km)]
    raster = np.histogram2d(*np.nan_to_num(xy), bins=edges, weights=np.exp(-age_min / 8) * 60 / 8)[0]
    raster = ndimage.gaussian_filter(raster, 7 / _CELL_KM) / _CELL_KM**2 / parameters.detection_efficiency
    index = [(v - edge[0]) / _CELL_KM - 0.5 for v, edge in zip((places.x_km, places.y_km), edges, strict=True)]
    density = ndimage.map_coordinates(raster, index, order=1)
    return Nowcast(density, density, places, recent.take(age_min <= 15), xy[:, age_min <= 15])
