"""The municipal fire index."""

import numpy as np
import pytest

from riskmodels.hazards.fire.index import fire_index_factor, fire_index_level
from riskmodels.hazards.fire.parameters import FireParameters
from riskmodels.observations import FireIndex
from riskmodels.times import DAY, HOUR
from tests.riskmodels.hazards.scenes import NOON, north_south_grid

GRID = north_south_grid(areas={"0101": (-5, -60, 5, 0), "0102": (-5, 0, 5, 25)})
SOUTH, MIDDLE, OUTSIDE = 10, 60, 90
MIDNIGHT = NOON - 12 * HOUR


def forecast(level, municipality="0101", day=MIDNIGHT, issued=MIDNIGHT - DAY):
    return FireIndex.of(time=[day], municipality=municipality, level=level, issued=issued)


def levels(*forecasts, at=NOON):
    return fire_index_level(GRID, FireIndex.merged(forecasts), at)[[SOUTH, MIDDLE, OUTSIDE]].tolist()


def test_each_segment_takes_the_level_of_its_municipality_with_or_without_leading_zeros():
    assert levels(forecast(5), forecast(2, "102"), forecast(4, "9999")) == [5, 2, 0]


def test_a_level_holds_for_its_own_day_only():
    moments = (MIDNIGHT - HOUR, MIDNIGHT, MIDNIGHT + 23 * HOUR, MIDNIGHT + DAY)
    assert [levels(forecast(5), at=at)[0] for at in moments] == [0, 5, 5, 0]


def test_the_latest_forecast_issued_so_far_counts():
    assert levels(forecast(5), forecast(3, issued=NOON - HOUR), forecast(1, issued=NOON + HOUR))[0] == 3


def test_the_factors_rise_with_the_level_average_1_over_a_year_and_are_1_where_unknown():
    parameters = FireParameters()
    factors = np.array([fire_index_factor(GRID, forecast(level), NOON, parameters) for level in range(1, 6)])
    assert (np.diff(factors[:, SOUTH]) > 0).all()
    assert factors[:, SOUTH] @ parameters.index_day_shares == pytest.approx(1)
    assert (factors[:, [MIDDLE, OUTSIDE]] == 1).all()
    assert (fire_index_factor(north_south_grid(), forecast(5), NOON, parameters) == 1).all()
