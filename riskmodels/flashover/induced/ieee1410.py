"""The IEEE 1410 rate: a sum, over peak currents, of the strip of ground in which a stroke flashes the line over."""

import numpy as np

from riskmodels.columns import Floats
from riskmodels.errors import require_range
from riskmodels.flashover.currents import ieee_exceedance
from riskmodels.flashover.induced.formulas import (
    VOLT_TIME_FACTOR,
    direct_strike_distance_m,
    paulino_peak_kv,
    rusck_peak_kv,
)

# A strip 1 m wide on each side of 100 km of line.
_KM2_PER_M_OF_STRIP = 0.2
_LOWER_LIMITS_KA = np.arange(1.0, 201.0)
_DISTANCES_M = np.geomspace(0.1, 1e6, 400)


def ieee1410_rate(height_m: float, cfo_kv: float, soil_ohm_m: float = 0.0) -> float:
    """Return induced flashovers per 100 km a year of one long wire, at one flash per km² a year.

    Over ideal ground (`soil_ohm_m` 0) this is the sum of IEEE 1410-1997 with Rusck's formula, which takes each
    1 kA interval at its lower limit. Over lossy ground Paulino's formula takes the place of Rusck's.
    """
    require_range("height_m", height_m, 3, 60, "m")
    require_range("cfo_kv", cfo_kv, 20, 10_000, "kV")
    require_range("soil_ohm_m", soil_ohm_m, 0, 20_000, "ohm m")
    chance = ieee_exceedance(_LOWER_LIMITS_KA) - ieee_exceedance(_LOWER_LIMITS_KA + 1)
    reach_m = flashover_distance_m(_LOWER_LIMITS_KA, height_m, VOLT_TIME_FACTOR * cfo_kv, soil_ohm_m)
    strip_m = np.maximum(0.0, reach_m - direct_strike_distance_m(_LOWER_LIMITS_KA, height_m))
    return float(_KM2_PER_M_OF_STRIP * strip_m @ chance)


def flashover_distance_m(peak_ka: Floats, height_m: float, withstand_kv: float, soil_ohm_m: float) -> Floats:
    """Return the farthest distance from which each current induces `withstand_kv`, by the closed formulas."""
    if soil_ohm_m == 0:
        kv_per_ka = rusck_peak_kv(1.0, height_m, _DISTANCES_M)
    else:
        kv_per_ka = paulino_peak_kv(1.0, height_m, _DISTANCES_M, soil_ohm_m)
    # Both are close to a power of distance, so they invert well between logarithms.
    distance_m: Floats = np.exp(np.interp(np.log(peak_ka / withstand_kv), -np.log(kv_per_ka), np.log(_DISTANCES_M)))
    return distance_m
