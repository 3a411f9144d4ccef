"""Weather at a place, from the nearest station or model point that reports it."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from riskmodels.columns import Flags, Floats, Ints
from riskmodels.grid.projection import Projection
from riskmodels.observations import Weather
from riskmodels.times import minutes


def station_keys(weather: Weather) -> NDArray[np.complex128]:
    """Return, for each record, a number that stands for its station and can be sorted: the station's position."""
    return weather.longitude_deg + np.complex128(1j) * weather.latitude_deg


def latest_by_station(weather: Weather, usable: Flags) -> Weather:
    """Return each station's last usable record, in the order of `station_keys`."""
    rows = np.flatnonzero(usable)[::-1]
    return weather.take(rows[np.unique(station_keys(weather)[rows], return_index=True)[1]])


def nearest_station(
    stations: NDArray[np.complex128], projection: Projection, place_km: Floats, range_km: float
) -> Ints:
    """Return the index of the station nearest to each place (x, y), or the number of stations if none is in range."""
    # The antipode has no place on the map.
    on_map = np.nan_to_num(np.c_[projection.to_km(stations.real, stations.imag)], posinf=1e9)
    nearest: Ints = KDTree(on_map).query(place_km, distance_upper_bound=range_km)[1]
    return nearest


def wind_at(
    weather: Weather, projection: Projection, place_km: Floats, at: np.datetime64, valid_h: float, range_km: float
) -> tuple[Floats, Floats]:
    """Return the latest wind at each place (x, y), in m/s along the map's axes. NaN where none is known."""
    recent = weather.between(at - minutes(60 * max(valid_h, 1.0)), at)
    latest = latest_by_station(recent, ~np.isnan(recent.wind_speed_m_s + recent.wind_from_deg))
    if not len(latest):
        return np.full(len(place_km), np.nan), np.full(len(place_km), np.nan)
    toward = np.radians(latest.wind_from_deg + 180.0) + north_on_map(
        projection, latest.longitude_deg, latest.latitude_deg
    )
    station = nearest_station(station_keys(latest), projection, place_km, range_km)
    east, north = latest.wind_speed_m_s * np.sin(toward), latest.wind_speed_m_s * np.cos(toward)
    return np.append(east, np.nan)[station], np.append(north, np.nan)[station]


def north_on_map(projection: Projection, longitude_deg: Floats, latitude_deg: Floats) -> Floats:
    """Return the angle of true north, in radians clockwise from the map's y axis. It grows toward the map's edges."""
    south_x, south_y = projection.to_km(longitude_deg, np.maximum(latitude_deg - 0.01, -90.0))
    north_x, north_y = projection.to_km(longitude_deg, np.minimum(latitude_deg + 0.01, 90.0))
    with np.errstate(invalid="ignore"):
        return np.arctan2(north_x - south_x, north_y - south_y)
