"""How peak currents are distributed, as measured on instrumented towers."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from riskmodels.columns import Floats

LEAST_CURRENT_KA = 3.0

# CIGRE Technical Brochure 63 (1991): two log-normal pieces, each a median in kA and a logarithmic deviation.
_CIGRE_JOIN_KA = 20.0
_CIGRE_WEAK = (61.1, 1.33)
_CIGRE_STRONG = (33.3, 0.605)

# The chance that a flash has 1, 2, ... 10 strokes (Anderson and Eriksson, 1980).
_STROKES_PER_FLASH = np.array([0.45, 0.14, 0.09, 0.08, 0.08, 0.04, 0.03, 0.03, 0.02, 0.04])


def _cigre_piece(current_ka: ArrayLike) -> tuple[Floats, Floats]:
    """Return each current's standard score, and the deviation of the piece that it falls in."""
    current = np.maximum(np.asarray(current_ka, np.float64), 1e-30)
    weak = current < _CIGRE_JOIN_KA
    median_ka = np.where(weak, _CIGRE_WEAK[0], _CIGRE_STRONG[0])
    deviation = np.where(weak, _CIGRE_WEAK[1], _CIGRE_STRONG[1])
    return np.log(current / median_ka) / deviation, deviation


def cigre_exceedance(current_ka: ArrayLike) -> Floats:
    """Return the chance that a first negative stroke exceeds the current (CIGRE TB 63, 1991).

    The two pieces meet at 20 kA with an upward step of 0.0008, so clip differences at zero.
    """
    score, _ = _cigre_piece(current_ka)
    return np.asarray(ndtr(-score), np.float64)


def cigre_density_per_ka(current_ka: ArrayLike) -> Floats:
    """Return the probability density of first negative strokes, for currents above zero (CIGRE TB 63, 1991)."""
    score, deviation = _cigre_piece(current_ka)
    return np.exp(-0.5 * score**2) / (math.sqrt(2 * math.pi) * deviation * np.asarray(current_ka, np.float64))


def ieee_exceedance(current_ka: ArrayLike) -> Floats:
    """Return the chance that a first stroke exceeds the current (IEEE Std 1243-1997)."""
    return 1 / (1 + (np.asarray(current_ka, np.float64) / 31) ** 2.6)


def subsequent_exceedance(current_ka: ArrayLike) -> Floats:
    """Return the chance that one subsequent stroke exceeds the current (IEEE Std 1243-1997)."""
    return 1 / (1 + (np.asarray(current_ka, np.float64) / 12) ** 2.7)


def any_subsequent_exceedance(current_ka: ArrayLike) -> Floats:
    """Return the chance that a flash has at least one subsequent stroke above the current (Hileman, 1999)."""
    each_stays_below = 1 - subsequent_exceedance(current_ka)[..., np.newaxis]
    subsequent_strokes = np.arange(len(_STROKES_PER_FLASH))
    return np.asarray((1 - each_stays_below**subsequent_strokes) @ _STROKES_PER_FLASH, np.float64)
