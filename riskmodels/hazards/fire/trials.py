"""Successive satellite passes, set up as a question to a forecast: does the next pass find fire at this point?"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from riskmodels.columns import Flags, Floats, Ints
from riskmodels.errors import InputError, require_range
from riskmodels.grid.projection import Projection
from riskmodels.hazards.fire import spread
from riskmodels.hazards.fire.parameters import FireParameters
from riskmodels.hazards.fire.sightings import from_satellite, power_or_default_mw, vegetation_fire
from riskmodels.observations import Fires
from riskmodels.times import HOUR

# Terra and Aqua cross the equator at these hours of solar time.
MODIS_PASS_HOURS = (1.5, 10.5, 13.5, 22.5)
MAX_DETECTIONS = 50_000
_RANGE_KM = 10  # the points asked about are those of a 1 km lattice within this distance of a detection


@dataclass(frozen=True, slots=True, eq=False)
class Trials:
    """Points near the detections of each pass, and whether the next pass found fire there."""

    # For each detection.
    power_mw: Floats
    pixel_km: Floats
    gap_h: Floats  # to the next pass, by the timetable
    # For each link between a point and a detection of its pass, sorted by point.
    detection: Ints
    distance_km: Floats
    # For each point.
    first_link: Ints
    pass_number: Ints
    burning: Flags

    def nearest_km(self) -> Floats:
        """Return each point's distance from the nearest detection."""
        return np.minimum.reduceat(self.distance_km, self.first_link)

    def forecast(self, parameters: FireParameters) -> Floats:
        """Return the model's chance of fire at each point, at the time of the next pass."""
        burning = spread.still_burning(self.power_mw, self.gap_h, parameters)
        spread_km = spread.spread_km(self.power_mw, self.gap_h, parameters)
        beyond_edge_km = self.distance_km - spread.pixel_radius_km(self.pixel_km)[self.detection]
        chance = spread.chance_of_fire(burning[self.detection], beyond_edge_km, spread_km[self.detection])
        return np.maximum.reduceat(chance, self.first_link)

    def brier_score(self, forecast: Floats) -> float:
        """Return the mean squared error of a forecast. Lower is better."""
        return float(np.mean((forecast - self.burning) ** 2))


def next_pass_trials(
    fires: Fires, parameters: FireParameters, pass_hours: Sequence[float] = MODIS_PASS_HOURS
) -> Trials:
    """Set up the trials from an archive of detections.

    An archive leaves out the passes that found nothing. Taking the next pass that found something would hide the
    fires that went out, so passes come from the satellites' timetable, and one with no detection saw no fire.
    """
    fires = fires.take(from_satellite(fires))
    if not len(fires):
        raise InputError("The files hold no satellite detection. Give a NASA FIRMS archive.")
    if len(fires) > MAX_DETECTIONS:
        raise InputError(f"{len(fires):,} detections are more than {MAX_DETECTIONS:,}. Give a smaller area or period.")
    projection = Projection.around(fires.longitude_deg, fires.latitude_deg)
    fires = fires.take(vegetation_fire(fires, projection, parameters))
    if not len(fires):
        raise InputError("Every detection is a static source or below fire.min_confidence. Give other files.")
    number, gap_h = _passes(fires, pass_hours)
    place = np.c_[projection.to_km(fires.longitude_deg, fires.latitude_deg)]
    pixel_km = fires.pixel_km.astype(np.float64)

    detection, point, distance_km = _links(place, number)
    first_link = np.flatnonzero(np.r_[True, np.diff(point, axis=0).any(axis=1)])
    points = point[first_link]
    burning = np.zeros(len(points), bool)
    # Passes lie far apart along a third axis, so that one search serves them all.
    apart = np.array([1.0, 1.0, 1000.0])
    found = KDTree(points * apart).query_ball_point(np.c_[place, number - 1] * apart, spread.pixel_radius_km(pixel_km))
    burning[[row for rows in found for row in rows]] = True
    power_mw = power_or_default_mw(fires, parameters)
    return Trials(power_mw, pixel_km, gap_h, detection, distance_km, first_link, points[:, 2], burning)


def _passes(fires: Fires, pass_hours: Sequence[float]) -> tuple[Ints, Floats]:
    """Return the number of each detection's pass in the timetable, and the hours until the next one."""
    if not pass_hours:
        raise InputError("No hour of a satellite pass is given. Give at least one.")
    for hour in pass_hours:
        require_range("The hour of a pass", hour, 0, 23.99)
    hours = np.unique(pass_hours)
    day, hour_of_day = np.divmod((fires.time - np.datetime64(0, "ns")) / HOUR + fires.longitude_deg / 15, 24)
    around = np.r_[hours[-1] - 24, hours, hours[0] + 24]
    slot = np.abs(hour_of_day[:, None] - around).argmin(axis=1) - 1
    return day.astype(np.int64) * len(hours) + slot, np.diff(around)[1:][slot % len(hours)]


def _links(place: Floats, number: Ints) -> tuple[Ints, Ints, Floats]:
    """Return every detection with every lattice point (x, y, pass) in range, and their distance, sorted by point."""
    steps = np.arange(-_RANGE_KM, _RANGE_KM + 1)
    x_km = np.round(place[:, 0, None, None]) + steps[:, None]
    y_km = np.round(place[:, 1, None, None]) + steps
    distance_km = np.hypot(x_km - place[:, 0, None, None], y_km - place[:, 1, None, None])
    detection, across, up = np.nonzero(distance_km <= _RANGE_KM)
    point = np.c_[x_km[detection, across, 0], y_km[detection, 0, up], number[detection]].astype(np.int64)
    order = np.lexsort(point.T)
    return detection[order], point[order], distance_km[detection, across, up][order]
