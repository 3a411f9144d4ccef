"""Expected values are from IEC 61865:2001."""

import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.stats import norm

from riskmodels.errors import InputError
from riskmodels.flashover.clearance.air_gaps import SCATTER, AirGap, atmospheric_factor
from riskmodels.flashover.clearance.distances import (
    Exposure,
    Overvoltages,
    annual_probability,
    combined_distance_m,
    requirements,
    sparkovers_per_year,
)
from riskmodels.flashover.clearance.sparkover import fast_front_chance, slow_front_chance

ANNEX_B = Exposure(Overvoltages(420, 2.75))


def distances_m(exposure):
    return {needed.stress.name: needed.distance_m for needed in requirements(exposure)}


@pytest.mark.parametrize(
    ("gap_factor", "expected_m"), [(1.4, [1.56, 2.87, 2.14, 2.24]), (1.2, [1.70, 3.01, 2.66, 2.80])]
)
def test_the_eight_distances_of_annex_b(gap_factor, expected_m):
    expected = dict(zip(["temporary", "lightning", "switching", "reclosing"], expected_m, strict=True))
    assert distances_m(replace(ANNEX_B, gap=AirGap(gap_factor))) == pytest.approx(expected, abs=0.015)


def test_the_withstand_voltage_of_the_tower_gap_in_annex_a():
    assert AirGap(1.4).u90_kv("fast-front", 2.8) == pytest.approx(1574, abs=0.5)


def test_the_fast_front_table():
    chances = [float(f"{fast_front_chance(1 + step / 100):.2g}") for step in range(7)]
    assert chances == [9.7e-2, 5.3e-2, 2.7e-2, 1.3e-2, 5.7e-3, 2.4e-3, 9.3e-4]


@pytest.mark.parametrize("factor", [0.8, 1.0, 1.2, 1.4])
def test_the_slow_front_integral_equals_quadrature(factor):
    mean, u50 = 1 / (1 + 0.2 * norm.isf(0.02)), factor / (1 - 1.3 * 0.05)
    integral, _ = quad(lambda u: norm.pdf(u, mean, 0.2 * mean) * norm.cdf(u, u50, 0.05 * u50), 0, 3, epsabs=0)
    assert slow_front_chance(factor, "integral") == pytest.approx(integral, rel=1e-6)


@given(st.sampled_from(list(SCATTER)), st.floats(0.1, 8), st.floats(1, 2), st.floats(0.5, 1.2))
def test_length_and_strength_are_inverses(wave, length_m, gap_factor, air):
    gap = AirGap(gap_factor, air)
    assert gap.length_m(wave, gap.u50_kv(wave, length_m)) == pytest.approx(length_m)


@pytest.mark.parametrize("method", ["table", "integral"])
@pytest.mark.parametrize("name", ["lightning", "switching", "reclosing"])
def test_at_its_own_distance_each_overvoltage_uses_up_the_accepted_risk(name, method):
    exposure = replace(ANNEX_B, occupancy_h_per_year=5, slow_front_method=method)
    assert sparkovers_per_year(exposure, distances_m(exposure)[name])[name] == pytest.approx(1e-7, rel=1e-6)


def test_all_overvoltages_together_need_a_little_more_than_the_greatest():
    combined_m = combined_distance_m(ANNEX_B)
    assert 3.01 < combined_m < 3.05
    assert annual_probability(ANNEX_B, combined_m) == pytest.approx(1e-7, rel=1e-3)


def test_a_table_that_cannot_show_the_total_to_be_met_gives_no_combined_distance():
    busy = replace(ANNEX_B.overvoltages, switchings_per_year=200, reclosings_per_year=200)
    assert combined_distance_m(Exposure(busy)) is None
    assert combined_distance_m(Exposure(busy, slow_front_method="integral")) > 3


def test_altitude_lengthens_all_but_the_lightning_distance():
    assert atmospheric_factor(1000) == pytest.approx(1 / 1.13, rel=1e-3)
    low, high = distances_m(ANNEX_B), distances_m(replace(ANNEX_B, gap=AirGap(1.2, atmospheric_factor(1000))))
    assert high.pop("lightning") == pytest.approx(low["lightning"])
    assert all(high[name] > 1.1 * low[name] for name in high)


@given(st.floats(0.05, 23.8), st.floats(0.001, 0.1), st.sampled_from(["table", "integral"]))
def test_standing_further_off_is_never_riskier(distance_m, step_m, method):
    exposure = replace(ANNEX_B, slow_front_method=method)
    assert 0 <= annual_probability(exposure, distance_m + step_m) <= annual_probability(exposure, distance_m) <= 1


def test_beyond_8_m_the_lightning_term_stays_at_its_last_known_value():
    exposure = Exposure(Overvoltages(800, 7))
    at_8_m, at_12_m = (sparkovers_per_year(exposure, distance_m) for distance_m in (8, 12))
    assert at_12_m["lightning"] == at_8_m["lightning"] > 0
    assert at_12_m["reclosing"] < at_8_m["reclosing"]


def test_a_gap_too_short_for_the_operating_voltage_is_sure_to_spark_over():
    assert annual_probability(ANNEX_B, 0.3) == 1


def test_an_overvoltage_that_never_comes_needs_no_distance():
    assert distances_m(Exposure(replace(ANNEX_B.overvoltages, reclosings_per_year=0)))["reclosing"] == 0


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Overvoltages(20, 0.3), "45 to 1200 kV"),
        (lambda: Overvoltages(45, 0.5), "above 45 kV"),
        (lambda: Overvoltages(math.nan, 0.5), "45 to 1200 kV"),
        (lambda: AirGap(0.9), "1 to 2"),
        (lambda: annual_probability(ANNEX_B, 25), "0.05 to 24 m"),
        (lambda: requirements(Exposure(Overvoltages(1200, 7, reclosing_pu=3.2))), "for reclosing .* 0 to 24 m"),
        (lambda: requirements(Exposure(Overvoltages(420, 7.9))), "for lightning .* 0 to 8 m"),
        (lambda: requirements(replace(ANNEX_B, occupancy_h_per_year=1000)), '1e-05 to 0.01 .* "integral"'),
    ],
)
def test_a_value_outside_the_standard_is_refused_with_the_range(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
