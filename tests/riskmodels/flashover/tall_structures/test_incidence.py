"""Expected values are from the tables of Lo (2008), to their printed digits."""

import math
from decimal import Decimal

import numpy as np
import pytest

from riskmodels.errors import InputError
from riskmodels.flashover.tall_structures.incidence import (
    Site,
    critical_ground_field_kv_per_m,
    eriksson_flashes,
    iec_flashes,
    rizk_flashes,
    rizk_radius_m,
)
from riskmodels.flashover.tall_structures.protection import lightest_level, required_efficiency
from riskmodels.flashover.tall_structures.rotor import Turbine


def printed(figures):
    return [pytest.approx(float(one), abs=0.5 * 10 ** Decimal(one).as_tuple().exponent) for one in figures.split()]


def test_rizks_attractive_radius():
    assert rizk_radius_m([20, 50, 100, 150, 200]).tolist() == printed("109 169 236 287 329")


@pytest.mark.parametrize(
    ("density", "figures"), [(1, "0.04 0.19 0.43"), (25, "0.93 4.54 8.73 17.1"), (65, "2.43 11.7 21.7 40.6")]
)
def test_rizks_flashes_in_ordinary_storms(density, figures):
    heights_m = [20, 100, 150, 200][: len(figures.split())]
    assert rizk_flashes(heights_m, Site(density)).total.tolist() == printed(figures)


@pytest.mark.parametrize(("density", "figures"), [(10, "2.53 30.77"), (25, "6.00 27.01")])
def test_flashes_and_their_upward_share_with_a_blade_upright(density, figures):
    flashes = rizk_flashes(Turbine(60, 40).height_m(0), Site(density, 2, 3))
    assert [flashes.total, 100 * flashes.upward_share] == printed(figures)


def test_two_values_that_the_thesis_rounds_loosely_are_within_one_unit_of_their_last_digit():
    # The thesis's own equations give 0.9948 and 14.877.
    assert rizk_flashes(200, Site(1)).total == pytest.approx(1.00, abs=0.01)
    upright = rizk_flashes(100, Site(65, 2, 3))
    assert upright.total == pytest.approx(14.87, abs=0.01)
    assert [100 * upright.upward_share] == printed("23.41")


def test_the_column_that_the_thesis_misprints():
    assert [rizk_flashes(100, Site(2, 2, 3)).total, iec_flashes(50, Site(2))] == printed("0.57 0.14")


def test_the_collection_area_of_iec_61400_24():
    assert iec_flashes([20, 100, 150, 200], Site(25)).tolist() == printed("0.28 7.07 15.9 28.3")
    assert iec_flashes(100, Site(25, location_factor=2)) == pytest.approx(14.14, abs=0.005)


def test_erikssons_downward_flashes_follow_his_combined_equation():
    height_m = np.array([20, 100, 250])
    expected = 2.4e-5 * height_m**2.05 - 3.0e-9 * height_m**3.53
    assert eriksson_flashes(height_m, Site(3)).downward == pytest.approx(3 * expected, rel=0.01)
    assert eriksson_flashes(500, Site()).upward_share == 1


def test_a_hill_triples_the_potential_of_a_short_mast():
    assert critical_ground_field_kv_per_m(10, Site()) == 160
    assert critical_ground_field_kv_per_m(10, Site(hill_radius_m=3000)) == pytest.approx(160 / 3, rel=0.005)


def test_a_storm_starts_at_most_one_upward_flash():
    site = Site(1, field_threshold_kv_per_m=6, hill_radius_m=2000)
    assert rizk_flashes(200, site).upward == pytest.approx(25**0.8)


def test_the_rotors_height_follows_its_highest_blade():
    times_s = np.array([0, 0.5, 1.0, 1.5, 1.6755, 3.351])
    assert Turbine(60, 40).height_m(times_s * 25 / 40) == pytest.approx([100, 98.06, 92.44, 83.67, 80, 100], abs=0.005)
    assert Turbine(60, 40).turning_heights_m().mean() == pytest.approx(
        60 + 40 * 3 * math.sqrt(3) / (2 * math.pi), abs=1e-3
    )


@pytest.mark.parametrize(("flashes", "level"), [(0.005, "IV"), (0.05, "IV"), (0.1, "III"), (0.11, "II"), (0.5, "I")])
def test_the_lightest_level_that_is_enough_is_chosen(flashes, level):
    assert lightest_level(required_efficiency(flashes, 0.01)).name == level


def test_no_level_is_enough_above_98_per_cent():
    assert lightest_level(required_efficiency(0.51, 0.01)) is None


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: rizk_flashes([100, 201], Site()), "10 to 200 m"),
        (lambda: eriksson_flashes(15, Site()), "20 to 500 m"),
        (lambda: iec_flashes(math.nan, Site()), "10 to 500 m"),
        (lambda: Site(0), "0.01 to 100"),
        (lambda: Turbine(50, 60), "0 to 50 m"),
    ],
)
def test_a_value_outside_a_models_range_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()
