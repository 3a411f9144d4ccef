"""Flashes to a wind farm, for the hourly assessment."""

from functools import lru_cache

import numpy as np

from riskmodels.errors import InputError, require_range
from riskmodels.flashover.tall_structures.incidence import (
    DENSITY_RANGE_PER_KM2,
    ERIKSSON_EXPONENT,
    RIZK_RANGE_M,
    Site,
    rizk_flashes,
)
from riskmodels.flashover.tall_structures.rotor import Turbine
from riskmodels.grid.circuits import WindFarm


def flashes_per_unit_density_km2(farm: WindFarm, annual_density_per_km2: float) -> float:
    """Return the farm's collection area: its expected flashes are this times any period's ground-flash density.

    It is Rizk's downward and upward flashes on flat ground, averaged over the turning rotor. Upward flashes go with
    storm days, not with flashes, so the annual density sets their share; below 0.01 it counts as 0.01.

    Assumed: turbines stand too far apart to shelter one another, and above 200 m, where Rizk's fit ends, flashes
    grow with height as Eriksson observed.
    """
    require_range("The annual flash density", annual_density_per_km2, 0, DENSITY_RANGE_PER_KM2[1], "per km²")
    try:
        turbine = Turbine(farm.hub_height_m, farm.blade_length_m)
    except InputError as error:
        raise InputError(f"wind farm {farm.id}: {error}") from None
    return farm.turbines * _turbine_area_km2(turbine, max(annual_density_per_km2, DENSITY_RANGE_PER_KM2[0]))


@lru_cache(maxsize=1024)
def _turbine_area_km2(turbine: Turbine, annual_density_per_km2: float) -> float:
    height_m = turbine.turning_heights_m()
    fitted_m = np.minimum(height_m, RIZK_RANGE_M[1])
    flashes = rizk_flashes(fitted_m, Site(annual_density_per_km2)).total * (height_m / fitted_m) ** ERIKSSON_EXPONENT
    return float(flashes.mean()) / annual_density_per_km2
