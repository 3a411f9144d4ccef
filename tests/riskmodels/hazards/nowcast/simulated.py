"""Simulated thunderstorms whose true rate and motion are known."""

import numpy as np

from riskmodels.grid.projection import Projection
from riskmodels.observations import Strokes
from riskmodels.times import moment

NOW = moment("2024-06-01T15:00Z")
MAP = Projection(-8.0, 41.0)


def strokes_at(x_km, y_km, age_min, projection=MAP, **columns):
    x_km, y_km, age_min = np.broadcast_arrays(*np.atleast_1d(x_km, y_km, age_min))
    longitude, latitude = projection.to_degrees(x_km, y_km)
    time = NOW - np.rint(age_min * 60e9).astype("timedelta64[ns]")
    return Strokes.of(time=time, latitude_deg=latitude, longitude_deg=longitude, **columns).distinct()


def storm(now_km=(0, 0), velocity_km_h=(0, 0), per_h=120, minutes=90, seed=0, **columns):
    """Return a steady cell of one-stroke flashes, evenly spaced in time and scattered by 2.5 km."""
    age_min = np.arange(30 / per_h, minutes, 60 / per_h)
    scatter_km = np.random.default_rng(seed).normal(0, 2.5, (2, len(age_min)))
    x_km, y_km = np.array(now_km)[:, None] - np.outer(velocity_km_h, age_min) / 60 + scatter_km
    return strokes_at(x_km, y_km, age_min, **columns)


def outbreak(centres_km, strokes_per_h, projection=MAP, minutes=90, seed=0):
    """Return a cluster of cells around each centre, of very unequal strength, with 2.5 strokes a flash.

    The wind that carries them turns around the centre of the map.
    """
    random = np.random.default_rng(seed)
    cells_km = np.repeat(centres_km, 4, axis=0) + random.normal(0, 20, (4 * len(centres_km), 2))
    velocity_km_h = cells_km[:, ::-1] * [-0.02, 0.02] + [30, 10] + random.normal(0, 5, cells_km.shape)
    strength = random.lognormal(0, 1, len(cells_km))

    flashes = round(strokes_per_h * minutes / 60 / 2.5)
    cell = random.choice(len(cells_km), flashes, p=strength / strength.sum())
    age_min = random.uniform(0, minutes, flashes)
    flash_km = cells_km[cell] - velocity_km_h[cell] * age_min[:, None] / 60 + random.normal(0, 4, (flashes, 2))

    multiplicity = random.geometric(1 / 2.5, flashes)
    flash = np.repeat(np.arange(flashes), multiplicity)
    order = np.arange(len(flash)) - (multiplicity.cumsum() - multiplicity)[flash]
    x_km, y_km = (km[flash] + random.normal(0, 0.7, len(flash)) for km in flash_km.T)
    return strokes_at(x_km, y_km, age_min[flash] - order * 0.06 / 60, projection)


def season(life_min, cells=250, per_h=60, hours=10, seed=0):
    """Return cells that are born at random, drift east at 30 km/h, and flash steadily for an exponential life."""
    random = np.random.default_rng(seed)
    lives_min = random.exponential(life_min, cells)
    cell = np.repeat(np.arange(cells), random.poisson(per_h * lives_min / 60))
    lived_min = random.uniform(0, lives_min[cell])
    x_km, y_km = random.uniform(-900, 900, (2, cells))[:, cell] + random.normal(0, 2.5, (2, len(cell)))
    return strokes_at(x_km + lived_min / 2, y_km, random.uniform(0, 60 * hours, cells)[cell] - lived_min)
