"""Lossy ground: the horizontal field that it adds, and the impedance that it puts in series with the wires."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.special import i0e, i1e

from riskmodels.columns import Floats
from riskmodels.errors import require_range
from riskmodels.flashover.induced.formulas import FIELD_CONSTANT_OHM, LIGHT_M_PER_US
from riskmodels.flashover.induced.line import Conductor

_FREE_SPACE_OHM = 4 * math.pi * FIELD_CONSTANT_OHM
_MU0_OHM_US_PER_M = _FREE_SPACE_OHM / LIGHT_M_PER_US
_EPSILON0_US_PER_OHM_M = 1 / (_FREE_SPACE_OHM * LIGHT_M_PER_US)

# The transient ground resistance is fitted by exponentials of these time constants, from 3 kHz to 3 MHz.
DECAY_TIMES_US = np.geomspace(0.02, 80.0, 7)
_FITTED_RAD_PER_US = np.geomspace(0.02, 20.0, 40)


@dataclass(frozen=True, slots=True)
class Soil:
    """Uniform ground. A resistivity of 0 is ideal ground."""

    resistivity_ohm_m: float = 0.0
    relative_permittivity: float = 10.0
    line_losses: bool = True  # False keeps the soil in the field, but lets surges travel without loss

    def __post_init__(self) -> None:
        require_range("soil_ohm_m", self.resistivity_ohm_m, 0, 20_000, "ohm m")
        require_range("relative_permittivity", self.relative_permittivity, 1, 81)

    @property
    def ideal(self) -> bool:
        """Say whether the ground conducts so well that its losses are below rounding."""
        return self.resistivity_ohm_m < 1e-6


def surface_field_kv_per_m(magnetic_ka_per_m: Floats, time_us: Floats, soil: Soil) -> Floats:
    """Return what lossy ground adds to the radial field (Cooray, 1994; Rubinstein, 1996).

    The magnetic field at ground level has time on its last axis, starts from zero and is straight between samples.
    """
    if soil.ideal:
        return np.zeros_like(magnetic_ka_per_m)
    relaxation_us = _EPSILON0_US_PER_OHM_M * soil.relative_permittivity * soil.resistivity_ohm_m
    age_us = np.maximum(0.0, time_us - time_us[:, np.newaxis])
    # The surface impedance answers a step with exp(-x) I0(x), whose integral is x exp(-x) (I0(x) + I1(x)).
    scaled_age = age_us / (2 * relaxation_us)
    ramp_response = (
        _FREE_SPACE_OHM / math.sqrt(soil.relative_permittivity) * age_us * (i0e(scaled_age) + i1e(scaled_age))
    )
    field: Floats = (np.diff(magnetic_ka_per_m) / np.diff(time_us)) @ np.diff(ramp_response, axis=0)
    return field


def ground_impedance_ohm_per_m(
    conductors: Sequence[Conductor], soil: Soil, rad_per_us: Floats
) -> NDArray[np.complex128]:
    """Return the ground-return impedance, by frequency, wire and wire (Sunde, 1949; Rachidi et al., 1999)."""
    x_m = np.array([conductor.x_m for conductor in conductors])
    height_m = np.array([conductor.height_m for conductor in conductors])
    laplace = 1j * rad_per_us[:, np.newaxis, np.newaxis]
    admittivity = 1 / soil.resistivity_ohm_m + laplace * _EPSILON0_US_PER_OHM_M * soil.relative_permittivity
    depth_m = 1 / np.sqrt(laplace * _MU0_OHM_US_PER_M * admittivity)
    mean_height_m = (height_m + height_m[:, np.newaxis]) / 2
    half_apart_m = (x_m - x_m[:, np.newaxis]) / 2
    ratio = ((mean_height_m + depth_m) ** 2 + half_apart_m**2) / (mean_height_m**2 + half_apart_m**2)
    impedance: NDArray[np.complex128] = laplace * _MU0_OHM_US_PER_M / (4 * math.pi) * np.log(ratio)
    return impedance


def transient_resistance_ohm_per_m(conductors: Sequence[Conductor], soil: Soil) -> Floats:
    """Return the transient ground resistance as one matrix for each exponential of `DECAY_TIMES_US`."""
    impedance = ground_impedance_ohm_per_m(conductors, soil, _FITTED_RAD_PER_US)
    laplace = 1j * _FITTED_RAD_PER_US[:, np.newaxis]
    exponentials = laplace / (laplace + 1 / DECAY_TIMES_US)
    resistance = np.empty((len(DECAY_TIMES_US), len(conductors), len(conductors)))
    for row, column in np.ndindex(len(conductors), len(conductors)):
        relative = exponentials / impedance[:, row, column, np.newaxis]
        ones = np.ones(len(relative))
        resistance[:, row, column] = nnls(np.vstack([relative.real, relative.imag]), np.r_[ones, 0 * ones])[0]
    # Elements fitted one by one can leave a mode with a slightly negative resistance, which would grow.
    strengths, modes = np.linalg.eigh(resistance)
    passive: Floats = (modes * np.maximum(strengths, 0.0)[:, np.newaxis, :]) @ modes.transpose(0, 2, 1)
    return passive
