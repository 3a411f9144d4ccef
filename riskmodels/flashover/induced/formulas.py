"""Closed formulas for the voltage that a stroke induces on a long single wire."""

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats

LIGHT_M_PER_US = 300.0
# √(µ0/ε0)/4π, which goes with the rounded speed of light above.
FIELD_CONSTANT_OHM = 30.0
# Insulation withstands a short induced surge up to this multiple of its CFO (IEEE 1410-1997).
VOLT_TIME_FACTOR = 1.5


def rusck_peak_kv(peak_ka: ArrayLike, height_m: float, distance_m: ArrayLike, speed_m_per_us: float = 120.0) -> Floats:
    """Return the peak at the nearest point, for a step current over ideal ground (Rusck, 1958; IEEE 1410-1997)."""
    beta = speed_m_per_us / LIGHT_M_PER_US
    speed_factor = 1 + beta / float(np.sqrt(2 - beta**2))
    return np.asarray(FIELD_CONSTANT_OHM * speed_factor * height_m * np.divide(peak_ka, distance_m), np.float64)


def rusck_waveform_kv(
    time_us: Floats, along_m: float, peak_ka: float, height_m: float, distance_m: float, speed_m_per_us: float = 120.0
) -> Floats:
    """Return the voltage `along_m` from the nearest point, for a step current over ideal ground (Rusck, 1958).

    Time counts from the start of the return stroke.
    """
    beta = speed_m_per_us / LIGHT_M_PER_US
    light_m = LIGHT_M_PER_US * time_us
    range_squared = along_m**2 + distance_m**2
    root = np.sqrt((beta * light_m) ** 2 + (1 - beta**2) * range_squared)
    both_waves = np.zeros_like(light_m)
    for position_m in (along_m, -along_m):
        lead_m = light_m - position_m
        both_waves += lead_m / (distance_m**2 + (beta * lead_m) ** 2) * (1 + (position_m + beta**2 * lead_m) / root)
    return np.where(light_m**2 > range_squared, FIELD_CONSTANT_OHM * peak_ka * height_m * beta * both_waves, 0.0)


def paulino_peak_kv(peak_ka: ArrayLike, height_m: float, distance_m: ArrayLike, soil_ohm_m: float) -> Floats:
    """Return the peak at the nearest point over lossy ground, for a 3.8 µs front at 120 m/µs (Paulino et al.)."""
    distance = np.asarray(distance_m, float)
    per_ka = 0.90 * (8.5 * height_m / distance**0.75 + 1.276 * np.sqrt(soil_ohm_m / distance))
    return np.asarray(per_ka * np.asarray(peak_ka), np.float64)


def direct_strike_distance_m(peak_ka: ArrayLike, height_m: float) -> Floats:
    """Return the lateral distance inside which a stroke hits the wire and not the ground (IEEE 1410-1997)."""
    to_wire_m = 10 * np.asarray(peak_ka, float) ** 0.65
    to_ground_m = 0.9 * to_wire_m
    distance_m: Floats = np.sqrt(to_wire_m**2 - np.maximum(0.0, to_ground_m - height_m) ** 2)
    return distance_m
