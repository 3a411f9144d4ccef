"""The flash density to plan for: the nowcast where a live feed can see, and climatology where it cannot."""

from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Flags, Floats
from riskmodels.errors import InputError, require_range
from riskmodels.times import HOURS_PER_YEAR


@dataclass(frozen=True, slots=True)
class LightningParameters:
    """Both figures are assumed."""

    flashes_per_km2_year: float = 0.5  # the climatological ground-flash density, Ng
    quiet_floor_share: float = 0.05  # of climatology: what a quiet live feed leaves for storms not yet born
    coverage: tuple[float, float, float, float] | None = None  # west, south, east, north; None for everywhere

    def __post_init__(self) -> None:
        require_range("flashes_per_km2_year", self.flashes_per_km2_year, 0.001, 100)
        require_range("quiet_floor_share", self.quiet_floor_share, 0, 1)
        if self.coverage:
            west, south, east, north = self.coverage
            if not (-180 <= west < east <= 180 and -90 <= south < north <= 90):
                raise InputError("coverage must be [west, south, east, north], in degrees.")

    @property
    def flashes_per_km2_h(self) -> float:
        """Return the climatological density of one hour."""
        return self.flashes_per_km2_year / HOURS_PER_YEAR


def covered(longitude_deg: Floats, latitude_deg: Floats, parameters: LightningParameters) -> Flags:
    """Mark the places that the lightning feed declares it covers."""
    west, south, east, north = parameters.coverage or (-180, -90, 180, 90)
    return (west <= longitude_deg) & (longitude_deg <= east) & (south <= latitude_deg) & (latitude_deg <= north)


def flash_density_per_km2_h(nowcast_per_km2_h: Floats, watched: Flags, parameters: LightningParameters) -> Floats:
    """Put a floor under the nowcast. A place that no live feed watches never falls below climatology."""
    floor = parameters.flashes_per_km2_h * np.where(watched, parameters.quiet_floor_share, 1.0)
    return np.maximum(nowcast_per_km2_h, floor)
