"""Smoothing on tiles, against the sum of Gaussians that it stands for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.hazards.nowcast.parameters import WIDTHS_KM
from riskmodels.hazards.nowcast.raster import Raster


@given(st.integers(0, 10_000), st.sampled_from(WIDTHS_KM))
def test_the_raster_gives_the_sum_of_gaussians_also_across_the_seams_of_its_tiles(seed, width_km):
    random = np.random.default_rng(seed)
    seam_km = 48 * 0.7 * width_km * random.integers(-3, 3, (2, 1))
    points_km, readers_km = (seam_km + random.normal(0, 2 * width_km, (2, count)) for count in (2000, 30))
    weight = random.random(2000)
    squared_km2 = ((readers_km[:, :, None] - points_km[:, None]) ** 2).sum(axis=0)
    exact = np.exp(-squared_km2 / (2 * width_km**2)) @ weight / (2 * np.pi * width_km**2)
    density = Raster.under(*readers_km, width_km).densities(*points_km, [weight])[0]
    assert density == pytest.approx(exact, abs=0.04 * exact.max())


def test_points_far_from_every_reader_give_nothing():
    raster = Raster.under(np.zeros(1), np.zeros(1), 3.0)
    assert not raster.densities(np.array([-5000.0, 20, 5000]), np.zeros(3), [np.ones(3)]).any()
