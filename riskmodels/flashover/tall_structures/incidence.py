"""Flashes a year to a slender, free-standing structure: Rizk's, Eriksson's and IEC 61400-24's estimates."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.errors import require_range

RIZK_RANGE_M = (10.0, 200.0)
ERIKSSON_RANGE_M = (20.0, 500.0)
IEC_RANGE_M = (10.0, 500.0)
DENSITY_RANGE_PER_KM2 = (0.01, 100.0)
ERIKSSON_EXPONENT = 2.05

# The storm's potential at the tip's height that lets a leader climb to the cloud (Rizk, 1994).
_UPWARD_LEADER_KV = 1600.0


@dataclass(frozen=True, slots=True)
class Site:
    """The storms and the ground at a structure.

    A storm's ground field exceeds the threshold, with an exponential tail of the given scale. Rizk (1994) gives
    2 and 2 kV/m for ordinary storms, and 3 and 6 kV/m for mountains and winter lightning.
    """

    flash_density_per_km2: float = 1.0  # a year
    field_threshold_kv_per_m: float = 2.0
    field_scale_kv_per_m: float = 2.0
    hill_radius_m: float = 0.0  # of a hemisphere that the structure tops
    location_factor: float = 1.0  # IEC 61400-24: 1 on flat ground, 2 on a hill

    def __post_init__(self) -> None:
        require_range("The flash density", self.flash_density_per_km2, *DENSITY_RANGE_PER_KM2, "per km² a year")
        require_range("The ground field's threshold", self.field_threshold_kv_per_m, 0, 20, "kV/m")
        require_range("The ground field's scale", self.field_scale_kv_per_m, 0.1, 20, "kV/m")
        require_range("The hill's radius", self.hill_radius_m, 0, 3000, "m")
        require_range("The location factor", self.location_factor, 0.25, 10)

    @property
    def thunderstorm_days(self) -> float:
        """Invert Ng = 0.04 Td^1.25 (Eriksson, 1987). Lo's equation 40 misprints this; the tables there follow it."""
        return math.pow(25 * self.flash_density_per_km2, 0.8)


@dataclass(frozen=True, slots=True, eq=False)
class Flashes:
    """Flashes a year, for each height."""

    downward: Floats
    upward: Floats

    @property
    def total(self) -> Floats:
        """Return both kinds together."""
        return self.downward + self.upward

    @property
    def upward_share(self) -> Floats:
        """Return the share that the structure itself starts."""
        return self.upward / self.total


def rizk_radius_m(height_m: ArrayLike) -> Floats:
    """Return the radius within which the structure attracts downward flashes (Rizk, 1994)."""
    return 25.9 * _within(height_m, RIZK_RANGE_M, "Rizk's model") ** 0.48


def rizk_flashes(height_m: ArrayLike, site: Site) -> Flashes:
    """Count downward flashes by the attractive radius, and one upward flash for each storm whose field is enough."""
    downward = site.flash_density_per_km2 * _circle_km2(rizk_radius_m(height_m))
    excess_kv_per_m = np.maximum(0, critical_ground_field_kv_per_m(height_m, site) - site.field_threshold_kv_per_m)
    return Flashes(downward, site.thunderstorm_days * np.exp(-excess_kv_per_m / site.field_scale_kv_per_m))


def critical_ground_field_kv_per_m(height_m: ArrayLike, site: Site) -> Floats:
    """Return the storm field that starts an upward flash. A hill raises the potential at the tip up to threefold."""
    from_centre_m = _within(height_m, RIZK_RANGE_M, "Rizk's model") + site.hill_radius_m
    return _UPWARD_LEADER_KV / (from_centre_m * (1 - (site.hill_radius_m / from_centre_m) ** 3))


def eriksson_flashes(height_m: ArrayLike, site: Site) -> Flashes:
    """Return the fit to flashes observed on structures worldwide, and its upward share (Eriksson, 1987)."""
    height = _within(height_m, ERIKSSON_RANGE_M, "Eriksson's fit")
    total = site.flash_density_per_km2 * 2.4e-5 * height**ERIKSSON_EXPONENT
    upward_share = np.minimum(1, 1.26e-4 * height**1.48)
    return Flashes(total * (1 - upward_share), total * upward_share)


def iec_flashes(height_m: ArrayLike, site: Site) -> Floats:
    """Return the flashes of both kinds to a circle of three times the height (IEC TR 61400-24, 2002)."""
    radius_m = 3 * _within(height_m, IEC_RANGE_M, "IEC 61400-24")
    return site.flash_density_per_km2 * site.location_factor * _circle_km2(radius_m)


def _circle_km2(radius_m: Floats) -> Floats:
    return math.pi * (radius_m / 1000) ** 2


def _within(height_m: ArrayLike, limits_m: tuple[float, float], model: str) -> Floats:
    height = np.asarray(height_m, np.float64)
    for extreme_m in (height.min(), height.max()):
        require_range(f"For {model}, the height", float(extreme_m), *limits_m, "m")
    return height
