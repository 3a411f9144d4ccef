"""The chance that one overvoltage sparks a gap over, against the statistical factor Ks = U90 / U2 (IEC 61865:2001)."""

import math
from statistics import NormalDist
from typing import Literal

import numpy as np

from riskmodels.errors import InputError
from riskmodels.flashover.clearance.air_gaps import SCATTER, Wave, withstand_share

SlowFrontMethod = Literal["table", "integral"]

# Table 1 of the standard.
SLOW_FRONT_FACTORS = (1.0, 1.07, 1.13, 1.2)
_SLOW_FRONT_CHANCES = (1e-2, 1e-3, 1e-4, 1e-5)
LEAST_TABLED_CHANCE = _SLOW_FRONT_CHANCES[-1] * (1 - 1e-9)  # less a margin for rounding
# The standard deviation of slow-front overvoltages as a share of their mean, as the standard suggests.
_OVERVOLTAGE_SCATTER = 0.2
_TWO_PER_CENT_SCORE = NormalDist().inv_cdf(0.98)


def fixed_voltage_chance(wave: Wave, share_of_u50: float) -> float:
    """Return the chance of sparkover under a voltage that does not vary."""
    return _normal_cdf((share_of_u50 - 1) / SCATTER[wave])


def fast_front_chance(factor: float) -> float:
    """Return the chance when every surge is as high as the line lets through (table 2)."""
    return fixed_voltage_chance("fast-front", withstand_share("fast-front") / factor)


def fast_front_factor(chance: float) -> float:
    """Return the least factor, from 1 up, that keeps to the chance."""
    if chance >= fast_front_chance(1):
        return 1.0
    return withstand_share("fast-front") / (1 + SCATTER["fast-front"] * NormalDist().inv_cdf(chance))


def slow_front_chance(factor: float, method: SlowFrontMethod) -> float:
    """Return the chance from table 1, or from the integral of equation 4 with both distributions normal.

    Above the table the result is its last chance, an upper bound. Below it, the integral takes over.
    """
    mean = 1 / (1 + _TWO_PER_CENT_SCORE * _OVERVOLTAGE_SCATTER)
    u50 = factor / withstand_share("slow-front")
    integral = _normal_cdf((mean - u50) / math.hypot(_OVERVOLTAGE_SCATTER * mean, SCATTER["slow-front"] * u50))
    if method == "integral":
        return integral
    tabled = math.exp(np.interp(factor, SLOW_FRONT_FACTORS, np.log(_SLOW_FRONT_CHANCES)))
    return tabled if factor >= SLOW_FRONT_FACTORS[0] else max(tabled, integral)


def slow_front_factor(chance: float, method: SlowFrontMethod) -> float:
    """Return the least factor, from 1 up, that keeps to the chance."""
    from scipy.optimize import brentq

    if chance >= slow_front_chance(1, method):
        return 1.0
    if method == "integral":
        return float(brentq(lambda factor: math.log(slow_front_chance(factor, method) / chance), 1, 10))
    if chance < LEAST_TABLED_CHANCE:
        raise InputError(
            f"Each slow-front overvoltage may spark over with a chance of only {chance:.2g}, outside the range "
            f"{_SLOW_FRONT_CHANCES[-1]:g} to {_SLOW_FRONT_CHANCES[0]:g} of the standard's table. "
            'Choose the slow-front method "integral".'
        )
    return float(np.interp(-math.log(chance), -np.log(_SLOW_FRONT_CHANCES), SLOW_FRONT_FACTORS))


def _normal_cdf(score: float) -> float:
    # Unlike NormalDist.cdf, this keeps its digits far out in the tail.
    return math.erfc(-score / math.sqrt(2)) / 2
