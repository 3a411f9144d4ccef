"""The nowcast: ground-flash density over the next hour at given places, and the storm behind it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.spatial import cKDTree

from riskmodels.columns import Floats, Ints
from riskmodels.grid.projection import Projection
from riskmodels.hazards.nowcast.density import LEADS_MIN, STEP_MIN, mean_densities, rasters_under, sources, window
from riskmodels.hazards.nowcast.flashes import Region, recent_flashes
from riskmodels.hazards.nowcast.motion import storm_motion
from riskmodels.hazards.nowcast.parameters import NowcastParameters
from riskmodels.hazards.nowcast.picture import Arrows, Cells, Picture, arrows, cells
from riskmodels.hazards.nowcast.raster import Raster
from riskmodels.hazards.nowcast.storms import RADIUS_KM, WINDOW_MIN, Storm, StormIndex
from riskmodels.observations import Strokes

__all__ = ["STEP_MIN", "Arrows", "Cells", "Nowcast", "Picture", "Places", "Storm", "nowcast"]


@dataclass(frozen=True, slots=True, eq=False)
class Places:
    """The points at which the density is wanted."""

    projection: Projection
    x_km: Floats
    y_km: Floats
    region: Region
    rasters: tuple[Raster, ...]

    @classmethod
    def at(cls, projection: Projection, x_km: Floats, y_km: Floats) -> Self:
        """Prepare the points once, for every nowcast to come."""
        return cls(projection, x_km, y_km, Region.around(projection, x_km, y_km), rasters_under(x_km, y_km))


class Nowcast:
    """Expected ground flashes at each place, and on request what lies behind them."""

    next_hour_per_km2: Floats
    imminent_per_km2_h: Floats  # the mean over the warning window

    def __init__(self, strokes: Strokes, places: Places, at: np.datetime64, parameters: NowcastParameters) -> None:
        self._strokes, self._places, self._parameters = strokes, places, parameters
        self._flashes = recent_flashes(strokes, places.region, at, parameters)
        self._motion = storm_motion(self._flashes)
        self._sources = sources(self._flashes, self._motion, parameters) if len(self._flashes) else []
        if self._sources:
            windows = [window(0, 60), window(parameters.warning_from_min, parameters.warning_to_min)]
            densities = mean_densities(self._sources, places.rasters, windows, parameters)
        else:
            densities = np.zeros((2, len(places.x_km)))
        self.next_hour_per_km2, self.imminent_per_km2_h = densities

    def storm_near(self, places: Ints) -> Storm | None:
        """Describe the lightning near the places; None if there was none within 100 km in half an hour."""
        return self._index.storm(self._line(places)) if len(places) and len(self._flashes) else None

    def steps(self, places: Ints) -> Floats:
        """Return flashes per km² and hour as [step, place], in steps of `STEP_MIN` across the hour."""
        if not len(places) or not self._sources:
            return np.zeros((len(LEADS_MIN), len(places)))
        rasters = rasters_under(self._places.x_km[places], self._places.y_km[places])
        return mean_densities(self._sources, rasters, list(np.eye(len(LEADS_MIN))), self._parameters)

    def next_hour_at(self, places: Places) -> Floats:
        """Return the flashes per km² expected at other places, on the same map and within the same region."""
        if not self._sources or not places.rasters:
            return np.zeros(len(places.x_km))
        density: Floats = mean_densities(self._sources, places.rasters, [window(0, 60)], self._parameters)[0]
        return density

    def arrows(self) -> Arrows:
        """Return the storms' motion, busiest first."""
        return arrows(self._flashes, self._motion, self._places.projection)

    def flashes_near(self, places: Ints, radius_km: float = RADIUS_KM, window_min: float = WINDOW_MIN) -> Strokes:
        """Return the first stroke of each recent ground flash near the places: of the sampled ones, in a deluge."""
        if not len(places):
            return Strokes.empty()
        near = self._index.flashes.take(self._index.near(self._line(places), radius_km, window_min)[0])
        return self._strokes.take(np.sort(near.stroke[~near.in_cloud]))

    def picture(self) -> Picture:
        """Return the forecast and the storms' motion, coarsely, for a map."""
        return self._picture

    @cached_property
    def _picture(self) -> Picture:
        return Picture(cells(self._sources, self._places.projection, self._parameters), self.arrows())

    @cached_property
    def _index(self) -> StormIndex:
        # Cloud flashes describe a storm only where they also raise its density.
        telling = ~self._flashes.in_cloud | (self._parameters.cloud_flash_weight > 0)
        return StormIndex(self._flashes.take(telling), self._motion.take(telling), self._places.projection)

    def _line(self, places: Ints) -> cKDTree:
        return cKDTree(np.stack([self._places.x_km[places], self._places.y_km[places]], axis=1))


def nowcast(strokes: Strokes, places: Places, at: np.datetime64, parameters: NowcastParameters) -> Nowcast:
    """Forecast ground flashes from the strokes up to `at`, which come sorted by time. The result has no other input."""
    return Nowcast(strokes, places, at, parameters)
