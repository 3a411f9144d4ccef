"""The height of a turbine as its rotor turns.

A leader descends some ten thousand times faster than a blade moves, so each flash meets a still rotor (Lo, 2008).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.errors import require_range

_BLADES = 3
_POSITIONS = 60


@dataclass(frozen=True, slots=True)
class Turbine:
    """A three-bladed turbine. With no blade length it is a mast."""

    hub_height_m: float
    blade_length_m: float  # from the rotor's axis

    def __post_init__(self) -> None:
        require_range("The height of the hub or mast", self.hub_height_m, 10, 500, "m")
        require_range("The blade length", self.blade_length_m, 0, min(self.hub_height_m, 500 - self.hub_height_m), "m")

    @property
    def tip_height_m(self) -> float:
        """Return the height with a blade upright."""
        return self.hub_height_m + self.blade_length_m

    def height_m(self, rotor_angle_rad: ArrayLike) -> Floats:
        """Return the height of the highest tip. At an angle of zero a blade stands upright."""
        sector_rad = 2 * math.pi / _BLADES
        from_upright_rad = (np.asarray(rotor_angle_rad, np.float64) + sector_rad / 2) % sector_rad - sector_rad / 2
        return self.hub_height_m + self.blade_length_m * np.cos(from_upright_rad)

    def turning_heights_m(self) -> Floats:
        """Return heights that are equally likely while the rotor turns."""
        return self.height_m((np.arange(_POSITIONS) + 0.5) / _POSITIONS * math.pi / _BLADES)
