"""Faults from fog on polluted insulators."""

import numpy as np
import pytest

from riskmodels.hazards.pollution import Pollution, PollutionParameters
from riskmodels.hazards.zones import Zone
from riskmodels.observations import Weather
from riskmodels.times import DAY, HOUR, moment
from tests.riskmodels.hazards.scenes import NOON, at_km, grid_of, line

GRID = grid_of(line("A", (0, 0), (0, 3)), line("B", (200, 0), (200, 3)))
ON_A, ON_B = (np.flatnonzero(GRID.segments.circuit == circuit) for circuit in (0, 1))
POLLUTION = Pollution.of(GRID, PollutionParameters())
NO_WEATHER = Weather.empty()


def station(humidity_percent, days, rain_days_ago=None, east_km=0, until=NOON):
    hours_ago = np.arange(24 * days)[::-1]
    rain_mm = np.where(hours_ago == 24 * (-1 if rain_days_ago is None else rain_days_ago), 5.0, 0.0)
    time = until - hours_ago * HOUR
    return Weather.of(time=time, **at_km(east_km, 0), humidity_percent=humidity_percent, rain_mm=rain_mm)


def factor_on_a(weather):
    return POLLUTION.factor(weather, NOON)[ON_A[0]]


@pytest.mark.parametrize(("humidity_percent", "wetness"), [(60, 0), (85, 0), (90, 0.5), (100, 1)])
def test_the_factor_follows_wetness_times_deposit(humidity_percent, wetness):
    expected = 0.1 + 0.9 * wetness * (1 - 1 / np.e) / (0.15 * 10 / 25)
    assert factor_on_a(station(humidity_percent, 20, rain_days_ago=15)) == pytest.approx(expected)


def test_rain_washes_the_insulators_of_its_own_station_only():
    weather = Weather.merged([station(100, 20, rain_days_ago=0), station(100, 20, east_km=200)])
    factor = POLLUTION.factor(weather, NOON)
    assert factor[ON_A] == pytest.approx(0.1)
    assert (factor[ON_B] > 10).all()


def test_with_no_rain_record_the_deposit_is_the_ordinary_one():
    fog = Weather.of(time=[NOON], **at_km(0, 0), humidity_percent=100)
    assert factor_on_a(fog) == pytest.approx(0.1 + 0.9 / 0.15)


@pytest.mark.parametrize(
    "weather",
    [
        station(100, 2, east_km=100),
        station(100, 2, until=NOON - 4 * HOUR),
        station(100, 1, until=NOON + DAY),
        station(np.nan, 2),
    ],
)
def test_humidity_that_is_far_old_yet_to_come_or_missing_leaves_the_calendar(weather):
    assert factor_on_a(weather) == factor_on_a(NO_WEATHER)
    assert "no humidity reading" in POLLUTION.describe(ON_A, weather, NOON)


def test_weather_beyond_the_memory_changes_nothing():
    assert factor_on_a(station(100, 60, rain_days_ago=45)) == factor_on_a(station(100, 30))


def test_the_description_gives_humidity_dry_days_and_zone():
    coast = Pollution.of(GRID, PollutionParameters(zones=(Zone("Coast", 4, ("A",)),)))
    assert coast.describe(ON_A, station(97, 20, 12), NOON) == "humidity 97% after 12 days without rain, in zone Coast"
    assert POLLUTION.describe(ON_A, station(97, 5), NOON) == "humidity 97% after at least 5 days without rain"


def test_with_no_weather_a_year_averages_to_the_mean():
    year = np.arange(moment("2022-01-01"), moment("2023-01-01"), HOUR)
    assert np.mean([POLLUTION.factor(NO_WEATHER, at) for at in year], axis=0) == pytest.approx(1, rel=1e-3)


def test_simulated_ordinary_weather_averages_to_the_mean():
    coast = Pollution.of(GRID, PollutionParameters(zones=(Zone("Coast", 4, ("A",)),)))
    random = np.random.default_rng(5)
    time = np.arange(moment("1990-01-01"), moment("2030-01-01"), HOUR)
    # Washing rain comes at random every 10 days, and one sampled hour in 20 is half wet and one in 8 foggy.
    rain_mm = 3.0 * (random.random(len(time)) < 1 / 240)
    sampled = np.arange(1000, len(time), 170)
    humidity = np.full(len(time), 60.0)
    humidity[sampled] = np.resize([90] * 2 + [100] * 5 + [60] * 33, len(sampled))
    weather = Weather.of(time=time, **at_km(0, 0), humidity_percent=humidity, rain_mm=rain_mm)
    mean = np.mean([coast.factor(weather, at)[ON_A] for at in time[sampled]], axis=0)
    assert mean == pytest.approx(coast.mean_factor[ON_A], rel=0.1)
