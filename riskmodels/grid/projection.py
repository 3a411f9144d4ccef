"""The flat map, in kilometres, on which distances and densities are worked out."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from riskmodels.columns import Floats

EARTH_RADIUS_KM = 6371.007  # the sphere with the area of the WGS 84 ellipsoid


@dataclass(frozen=True, slots=True)
class Projection:
    """Lambert's azimuthal equal-area projection, so that flashes per km² hold all over a continent."""

    centre_longitude_deg: float
    centre_latitude_deg: float

    @classmethod
    def around(cls, longitude_deg: Floats, latitude_deg: Floats) -> Self:
        """Centre the map on the given points, also where they straddle the 180th meridian."""
        longitude = np.degrees(np.angle(np.exp(1j * np.radians(longitude_deg)).mean()))
        return cls(round(float(longitude), 2), round(float(np.mean(latitude_deg)), 2))

    def to_km(self, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> tuple[Floats, Floats]:
        """Return kilometres east and north of the centre. The antipode gives infinity."""
        return self._convert(longitude_deg, latitude_deg, inverse=False)

    def to_degrees(self, x_km: ArrayLike, y_km: ArrayLike) -> tuple[Floats, Floats]:
        """Return longitude and latitude."""
        return self._convert(x_km, y_km, inverse=True)

    def _convert(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        shape = np.shape(first)
        # A spare last element keeps pyproj from taking a one-element array for a scalar.
        east, north = _proj(self)(np.append(first, 0.0), np.append(second, 0.0), inverse=inverse)
        return east[:-1].reshape(shape), north[:-1].reshape(shape)


@lru_cache(maxsize=8)
def _proj(projection: Projection) -> pyproj.Proj:
    return pyproj.Proj(
        proj="laea",
        lon_0=projection.centre_longitude_deg,
        lat_0=projection.centre_latitude_deg,
        R=EARTH_RADIUS_KM * 1000,
        units="km",
    )
