"""The chance that fire burns at a place, some hours after a sighting nearby.

    chance = still burning × exp(−distance beyond the sighting's edge / spread)

The form is this project's own. `riskmodels.hazards.fire.fit` fits it to successive satellite passes.
"""

import numpy as np

from riskmodels.columns import Floats
from riskmodels.hazards.fire.parameters import FireParameters

_REFERENCE_POWER_MW = 100.0
# Beyond the powers that the curves were fitted on, they stay level.
_POWER_RANGE_MW = (3.0, 10_000.0)


def still_burning(power_mw: Floats, hours: Floats | float, parameters: FireParameters) -> Floats:
    """Return the chance that the place of a sighting burns so many hours later."""
    persistence_h = parameters.persistence_h * _relative(power_mw) ** parameters.persistence_power_exponent
    return persistence_h / (persistence_h + hours)


def spread_km(power_mw: Floats, hours: Floats, parameters: FireParameters) -> Floats:
    """Return the distance over which the chance falls by a factor e."""
    return (
        parameters.spread_km
        * _relative(power_mw) ** parameters.spread_power_exponent
        * hours**parameters.spread_time_exponent
    )


def pixel_radius_km(pixel_km: Floats) -> Floats:
    """Return the radius of a disc as large as the pixel, whose orientation the feeds do not give."""
    return pixel_km / float(np.sqrt(np.pi))


def chance_of_fire(burning: Floats, beyond_edge_km: Floats, spread: Floats) -> Floats:
    """Return the chance at a distance from a sighting's edge, which is negative inside it."""
    return burning * np.exp(-np.maximum(beyond_edge_km, 0.0) / spread)


def wind_stretch(speed_m_s: Floats, parameters: FireParameters) -> Floats:
    """Return s in spread × (1 + s cos angle off the wind), which leaves the mean over directions as fitted."""
    return parameters.wind_stretch * speed_m_s / (speed_m_s + parameters.wind_half_m_s)


def _relative(power_mw: Floats) -> Floats:
    return np.clip(power_mw, *_POWER_RANGE_MW) / _REFERENCE_POWER_MW
