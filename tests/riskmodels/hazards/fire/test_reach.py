"""The reach of active fires."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.errors import InputError
from riskmodels.hazards.fire.parameters import FireParameters, StaticSource
from riskmodels.hazards.fire.reach import FireExposure, fire_reach
from riskmodels.observations import Fires, Weather
from riskmodels.times import DAY, HOUR, MINUTE, SECOND, minutes, moment
from tests.benchmarks.fire_skill import detections, portuguese_grid
from tests.riskmodels.hazards.scenes import NOON, at_km, degrees, grid_of, line, north_south_grid, rectangle

# Round figures, so that expected values can be worked out by hand.
PLAIN = FireParameters(
    persistence_h=1.0,
    persistence_power_exponent=0.5,
    spread_km=1.0,
    spread_power_exponent=0.5,
    spread_time_exponent=0.5,
)
GRID = north_south_grid()
EVERY_SEGMENT = np.arange(len(GRID.segments))
CALM = Weather.empty()
DISC_OF_1_KM = np.sqrt(np.pi)


def pixel(east_km, north_km=0.0, time=NOON, **columns):
    return Fires.of(time=[time], **at_km(east_km, north_km), **{"pixel_km": DISC_OF_1_KM, "power_mw": 100, **columns})


def report(east_km, time=NOON, **columns):
    return Fires.of(time=[time], **at_km(east_km, 0), **columns)


def wind(from_deg, east_km=0.0, time=NOON):
    return Weather.of(time=[time], **at_km(east_km, 0), wind_speed_m_s=5, wind_from_deg=from_deg)


def reach_of(*fires, at=NOON, weather=CALM, parameters=PLAIN, grid=GRID):
    return fire_reach(FireExposure.of(grid, parameters), Fires.merged(fires), weather, at)


def highest(*fires, **options):
    return reach_of(*fires, **options).probability.max()


@pytest.mark.parametrize(
    ("fire", "expected"),
    [
        (pixel(0.9), 1 / 2),
        (pixel(3), np.exp(-2) / 2),
        (pixel(3, power_mw=400), np.exp(-1) * 2 / 3),
        (pixel(3, power_mw=np.nan), np.exp(-2) / 2),
        (pixel(3, power_mw=0), np.exp(-2) / 2),
        (pixel(3, pixel_km=2 * DISC_OF_1_KM), np.exp(-1) / 2),
        (pixel(0, 53), np.exp(-2) / 2),
    ],
)
def test_reach_follows_the_closed_form_in_distance_power_and_pixel_size(fire, expected):
    assert highest(fire) == pytest.approx(expected, rel=1e-3)


def test_segments_far_from_a_fire_have_exactly_no_reach_and_no_reason():
    reach = reach_of(pixel(0))
    far = np.flatnonzero(np.abs(GRID.segments.y_km) > 10)
    assert not reach.probability[far].any()
    assert reach.fire_near(far) is None


def test_a_fire_counts_once_however_many_pixels_show_it():
    assert highest(*(pixel(3, north_km) for north_km in (-1, 0, 1))) == pytest.approx(highest(pixel(3)), rel=1e-3)


def test_between_passes_reach_is_the_highest_of_any_hour_since_the_sighting():
    hours = np.arange(1, 10)
    expected = (np.exp(-5 / np.sqrt(hours)) / (1 + hours)).max()
    assert highest(pixel(6), at=NOON + 8 * HOUR) == pytest.approx(expected, rel=1e-3)


def test_a_sighting_is_held_through_silence_and_only_then_fades():
    assert highest(pixel(0), at=NOON + 12 * HOUR) == pytest.approx(0.5)
    assert highest(pixel(0), at=NOON + 15 * HOUR) == pytest.approx(0.5 / np.e)


def test_a_later_pass_that_saw_nothing_there_weakens_a_sighting_but_one_far_away_does_not():
    later = NOON + 3 * HOUR
    long_grid = grid_of(line("A", (0, -400), (0, 400)))
    assert highest(pixel(0), pixel(40, time=later), at=later, grid=long_grid) == pytest.approx(0.5 / np.e)
    assert highest(pixel(0), pixel(40, 300, time=later), at=later, grid=long_grid) == pytest.approx(0.5)


def test_a_satellite_pass_says_nothing_against_a_report_from_the_ground():
    assert highest(report(0), pixel(40, time=NOON + 3 * HOUR), at=NOON + 3 * HOUR) == 1


def test_wind_carries_fire_toward_a_line_downwind_and_away_from_one_upwind():
    assert highest(pixel(3), weather=wind(90)) == pytest.approx(np.exp(-2 / 1.45) / 2, rel=1e-2)
    assert highest(pixel(3), weather=wind(270)) == pytest.approx(np.exp(-2 / 0.55) / 2, rel=1e-2)


@pytest.mark.parametrize("weather", [wind(90, east_km=80), wind(90, time=NOON - DAY), wind(90, time=NOON + SECOND)])
def test_wind_that_is_far_old_or_yet_to_come_is_unknown(weather):
    reach = reach_of(pixel(3), weather=weather)
    assert reach.probability.max() == highest(pixel(3))
    assert reach.fire_near(EVERY_SEGMENT).wind_toward_line_m_s is None


def test_the_reason_describes_the_worst_sighting():
    near = reach_of(pixel(2, power_mw=250), pixel(3), pixel(30), weather=wind(90)).fire_near(EVERY_SEGMENT)
    assert (near.source, near.seen_at, near.sightings, near.power_mw) == ("satellite", NOON, 2, 250)
    assert (near.distance_km, near.wind_toward_line_m_s) == pytest.approx((2, 5), rel=1e-2)
    assert (near.longitude_deg, near.latitude_deg) == pytest.approx(tuple(map(float, degrees(2, 0))))


def test_a_perimeter_is_measured_from_its_edge_and_not_from_its_reported_point():
    reach = reach_of(report(25, perimeter_wkt=rectangle(2, -1, 30, 1).wkt))
    assert reach.probability.max() == pytest.approx(np.exp(-2), rel=2e-2)
    assert reach.fire_near(EVERY_SEGMENT).source == "perimeter"


def test_a_line_through_a_perimeter_is_reached():
    reach = reach_of(report(25, perimeter_wkt=rectangle(-5, -10, 30, 10).wkt))
    assert (reach.probability[np.abs(GRID.segments.y_km) < 9] == 1).all()


@pytest.mark.parametrize("wkt", ["POLYGON EMPTY", "not a polygon", "POLYGON ((173 -40, 174 -40, 173 -41, 173 -40))"])
def test_a_report_whose_perimeter_cannot_be_drawn_still_counts_as_a_point(wkt):
    assert highest(report(0, perimeter_wkt=wkt)) == 1


def test_the_latest_report_of_an_incident_replaces_the_earlier_ones():
    first, moved = report(0, incident="7"), report(30, NOON + HOUR, incident="7")
    assert highest(first, moved, at=NOON + HOUR - SECOND) == 1
    assert highest(first, moved, at=NOON + HOUR) == 0


def test_closing_an_incident_ends_it_and_nothing_else_until_it_flares_up():
    story = [report(0, incident="7"), report(0, NOON + HOUR, incident="7", closed=True)]
    assert highest(*story, at=NOON + HOUR) == 0
    assert highest(*story, report(0, incident="8"), at=NOON + HOUR) == 1
    assert highest(*story, report(0, NOON + 2 * HOUR, incident="7"), at=NOON + 2 * HOUR) == 1


def test_an_incident_listed_as_active_for_months_ages_out():
    assert not len(reach_of(report(0, incident="7"), at=NOON + 60 * DAY).sightings)


def test_static_sources_are_masked_by_flag_and_by_place_but_a_report_there_counts():
    masked = replace(PLAIN, static_sources=(StaticSource(*map(float, degrees(1, 0))),))
    assert highest(pixel(0, static=True)) == 0
    assert highest(pixel(0), parameters=masked) == 0
    assert highest(pixel(0, 2), parameters=masked) == 0.5
    assert highest(report(0), parameters=masked) == 1


def test_doubtful_pixels_are_left_out_on_request():
    strict = replace(PLAIN, min_confidence=0.3)
    assert [highest(pixel(0, confidence=value), parameters=strict) for value in (0.29, 0.3, np.nan)] == [0, 0.5, 0.5]


def test_a_fire_at_the_antipode_and_a_grid_of_cables_do_no_harm():
    centre = GRID.projection
    antipode = Fires.of(
        time=[NOON], longitude_deg=centre.centre_longitude_deg + 180, latitude_deg=-centre.centre_latitude_deg
    )
    assert highest(antipode) == 0
    cables = grid_of(line("C", (0, 0), (0, 5), underground=True))
    assert reach_of(pixel(0), grid=cables).probability.shape == (0,)


@pytest.mark.parametrize("setting", [{"trip_probability": 1.5}, {"fade_h": float("nan")}, {"index_weights": (1, 2)}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(InputError, match=f"fire.{next(iter(setting))}"):
        FireParameters(**setting)


SIGHTINGS = st.lists(
    st.builds(
        lambda east_km, hours, power_mw, satellite, incident, closed: (
            pixel(east_km, time=NOON + hours * HOUR, power_mw=power_mw)
            if satellite
            else report(east_km, NOON + hours * HOUR, incident=incident, closed=closed)
        ),
        st.integers(-8, 8),
        st.integers(-40, 2),
        st.floats(0, 20_000),
        st.booleans(),
        st.sampled_from(["", "7"]),
        st.booleans(),
    ),
    max_size=12,
)


@given(SIGHTINGS, st.randoms())
def test_order_repeats_the_future_and_the_forgotten_past_change_nothing(fires, random):
    oldest = NOON - minutes(60 * PLAIN.memory_h)
    remembered = [fire for fire in fires if oldest < fire.time[0] <= NOON] * 2
    random.shuffle(remembered)
    probability = reach_of(*fires).probability
    assert np.array_equal(probability, reach_of(*remembered).probability)
    assert ((probability >= 0) & (probability <= 1)).all()


@given(SIGHTINGS, st.integers(0, 12 * 60))
def test_reach_never_falls_in_the_silence_after_a_pass(fires, wait_min):
    seen = [fire for fire in fires if fire.time[0] <= NOON and not np.isnan(fire.pixel_km[0])] + [pixel(30)]
    assert (reach_of(*seen, at=NOON + wait_min * MINUTE).probability >= reach_of(*seen).probability).all()


@pytest.fixture(scope="module")
def october_2017():
    grid, fires, parameters = portuguese_grid(), detections(2017), FireParameters()
    exposure = FireExposure.of(grid, parameters)

    def corridor_reach(at):
        reach = fire_reach(exposure, fires, CALM, at).probability
        return np.array([reach[corridor.segments].max() for corridor in grid.corridors])

    return grid, fires, corridor_reach


def test_on_15_october_2017_corridors_under_the_fires_have_reach_and_those_far_off_have_none(october_2017):
    grid, fires, corridor_reach = october_2017
    at = moment("2017-10-15T22:30Z")

    def distance_km(since):
        seen = fires.between(at - since, at)
        x_km, y_km = grid.projection.to_km(seen.longitude_deg, seen.latitude_deg)
        by_segment = np.hypot(grid.segments.x_km[:, None] - x_km, grid.segments.y_km[:, None] - y_km).min(axis=1)
        return np.array([by_segment[corridor.segments].min() for corridor in grid.corridors])

    under, far = distance_km(HOUR) < 1, distance_km(DAY) > 20
    assert under.sum() >= 5
    assert (corridor_reach(at)[under] >= 0.1).all()
    assert far.sum() >= 50
    assert not corridor_reach(at)[far].any()


def test_no_corridor_loses_any_reach_between_the_passes_of_22_24_and_02_36(october_2017):
    *_, corridor_reach = october_2017
    night = np.arange(moment("2017-10-15T22:25Z"), moment("2017-10-16T02:36Z"), 10 * MINUTE)
    reach = np.array([corridor_reach(at) for at in night])
    assert reach[0].max() >= 0.1
    assert (np.diff(reach, axis=0) >= 0).all()
