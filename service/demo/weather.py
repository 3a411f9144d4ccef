"""Simulated hourly weather and daily fire index: a warm, dry spell with a south-westerly wind."""

import numpy as np

from riskmodels.times import HOUR, iso
from service.demo.island import SEED, degrees, municipalities
from service.demo.plan import SUBSTATIONS

_DRIEST_KM = (50.0, 0.0)
_KM_PER_LEVEL = 45.0


def weather_file(after: np.datetime64, until: np.datetime64) -> bytes:
    """Write what a station at each substation reports on each full hour of a span."""
    stations = degrees([substation[:2] for substation in SUBSTATIONS.values()])
    lines = [
        "# Simulated weather\ntime_utc,latitude,longitude,temperature_c,humidity,wind_speed_ms,wind_from,rain_mm\n"
    ]
    for hour in np.arange(after.astype("datetime64[h]"), until.astype("datetime64[h]")) + HOUR:
        number = int(hour.astype("datetime64[h]").astype(np.int64))
        warmth = np.cos(2 * np.pi * (number % 24 - 15) / 24)
        typical = (24 + 6 * warmth, 50 - 18 * warmth, 6 + warmth, 240)
        readings = np.random.default_rng([SEED, 6, number]).uniform(-1, 1, (len(stations), 4)) * (2, 6, 1.5, 15)
        for (longitude, latitude), values in zip(stations, readings + typical, strict=True):
            lines.append(f"{iso(hour)},{latitude},{longitude},{','.join(f'{value:.1f}' for value in values)},0\n")
    return "".join(lines).encode()


def fire_index_file(after: np.datetime64, until: np.datetime64) -> bytes:
    """Write each municipality's danger class for every day that a span touches. It is highest inland."""
    lines = ["# Simulated fire index\ndate,municipality,level\n"]
    for day in np.arange(after.astype("datetime64[D]"), until.astype("datetime64[D]") + 1):
        for code, area in municipalities().items():
            distance_km = np.hypot(area.centroid.x - _DRIEST_KM[0], area.centroid.y - _DRIEST_KM[1])
            lines.append(f"{day},{code},{max(5 - int(distance_km / _KM_PER_LEVEL), 1)}\n")
    return "".join(lines).encode()
