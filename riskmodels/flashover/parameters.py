"""The choices behind the direct-stroke flashover rates, and the ground for which they hold."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.errors import InputError, require_range

FOOTING_RANGE_OHM = (5.0, 500.0)
SOIL_RANGE_OHM_M = (10.0, 20_000.0)

BackflashMethod = Literal["full", "simplified"]
ElectrogeometricModel = Literal["brown-whitehead", "ieee-1243"]


@dataclass(frozen=True, slots=True)
class FlashoverParameters:
    """How strokes that hit the line are turned into flashovers."""

    method: BackflashMethod = "full"  # "simplified" leaves out the tower's own voltage
    electrogeometric_model: ElectrogeometricModel = "brown-whitehead"
    # Assumed: the second circuit flashes at this multiple of the current that would flash it alone.
    double_circuit_factor: float = 1.05
    soil_ionisation: bool = True  # true of rods and footings, not of a long counterpoise
    subsequent_strokes: bool = True  # a later stroke may flash a phase that the first one only reached

    def __post_init__(self) -> None:
        for name, choices in (("method", BackflashMethod), ("electrogeometric_model", ElectrogeometricModel)):
            if getattr(self, name) not in get_args(choices):
                raise InputError(f'{name} is "{getattr(self, name)}". Choose {" or ".join(get_args(choices))}.')
        require_range("double_circuit_factor", self.double_circuit_factor, 1, 3)


def require_ground_in_range(footing_resistance_ohm: ArrayLike, soil_resistivity_ohm_m: ArrayLike) -> None:
    """Refuse footings and soils for which the methods do not hold."""
    for name, values, limits, unit in (
        ("The footing resistance", footing_resistance_ohm, FOOTING_RANGE_OHM, "ohm"),
        ("The soil resistivity", soil_resistivity_ohm_m, SOIL_RANGE_OHM_M, "ohm m"),
    ):
        if np.size(values):
            require_range(name, float(np.min(values)), *limits, unit)
            require_range(name, float(np.max(values)), *limits, unit)
