"""The floor under the nowcast."""

import numpy as np
import pytest

from riskmodels.errors import InputError
from riskmodels.hazards.lightning import LightningParameters, covered, flash_density_per_km2_h


def test_a_watched_place_keeps_a_small_floor_and_a_blind_one_keeps_climatology():
    climate = LightningParameters(flashes_per_km2_year=8.766, quiet_floor_share=0.1)
    density = flash_density_per_km2_h(np.array([0, 0, 0.5, 0.5]), np.array([True, False, True, False]), climate)
    assert density == pytest.approx([1e-4, 1e-3, 0.5, 0.5])


def test_only_places_within_the_declared_coverage_are_covered():
    longitude, latitude = np.array([-8.0, -8, -5]), np.array([42.0, 39, 42])
    assert covered(longitude, latitude, LightningParameters(coverage=(-10, 40, -6, 44))).tolist() == [
        True,
        False,
        False,
    ]
    assert covered(longitude, latitude, LightningParameters()).all()
    with pytest.raises(InputError, match="west, south, east, north"):
        LightningParameters(coverage=(-6, 40, -10, 44))
