import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from riskmodels.errors import InputError
from riskmodels.flashover.direct_strokes import cascade_share, direct_stroke_rates, highest_footing_ohm
from riskmodels.flashover.incidence import line_flashes, upward_line_flashes
from riskmodels.flashover.parameters import FlashoverParameters
from riskmodels.flashover.towers import BUILT_IN_TOWERS, Phase, Tower, Wire, bundle_radius_m
from tests.riskmodels.flashover.references import phased_alike, raised, reference_rows

FULL, SIMPLIFIED = FlashoverParameters(), FlashoverParameters(method="simplified")


def backflashovers(row, parameters):
    return direct_stroke_rates(
        BUILT_IN_TOWERS[row["tower"]], row["r0_ohm"], row["rho_ohm_m"], parameters
    ).backflashovers


@pytest.mark.parametrize(
    ("parameters", "column"), [(FULL, "bfr_full_angle_avg"), (SIMPLIFIED, "bfr_simplified_angle_avg")]
)
def test_backflashovers_match_the_reference_of_the_same_method(parameters, column):
    rows = reference_rows("bfr_reference")
    assert [backflashovers(row, parameters) for row in rows] == pytest.approx([row[column] for row in rows], rel=1e-3)


@pytest.mark.parametrize(("parameters", "low", "high"), [(SIMPLIFIED, 0.8, 1.3), (FULL, 1.0, 1.8)])
def test_backflashovers_lie_near_a_transient_simulation_from_30_ohm_up(parameters, low, high):
    rows = [row for row in reference_rows("bfr_reference") if row["r0_ohm"] >= 30]
    ratios = [backflashovers(row, parameters) / row["bfr_openetran"] for row in rows]
    assert low < min(ratios) <= max(ratios) < high


def test_double_circuit_shares_match_the_reference():
    for row in reference_rows("double_circuit_openetran"):
        tower = BUILT_IN_TOWERS[row["tower"]]
        case = phased_alike(tower) if row["phasing"] == "ABC/ABC" else tower, row["r0_ohm"], row["rho_ohm_m"], FULL
        share = direct_stroke_rates(*case).double_circuit_share
        assert share == pytest.approx(row["dc_share_recommended_k105"], abs=0.0055)
        assert share == pytest.approx(row["dc_share_openetran_3pct_scatter"], abs=0.125)
        assert cascade_share(*case) == pytest.approx(row["dc_share_cascade_simplified"], abs=0.0055)


def test_the_red_book_line_has_the_rate_computed_for_it():
    radius_m = bundle_radius_m(0.0148, 2, 0.467)
    places = [(5.5, 33.8), (8.6, 27.4), (5.8, 21.3)]
    phases = tuple(
        Phase(side * x_m, height_m, 7, radius_m, circuit, angle_deg)
        for circuit, side, angles_deg in ((1, -1, (0, -120, 120)), (2, 1, (120, -120, 0)))
        for (x_m, height_m), angle_deg in zip(places, angles_deg, strict=True)
    )
    tower = Tower(
        "red book", 345, 335, 2.63, 39.3, 5, (Wire(-5.5, 39.3, 7, 0.0045), Wire(5.5, 39.3, 7, 0.0045)), phases
    )
    rates = direct_stroke_rates(tower, 20, 400, FlashoverParameters(soil_ionisation=False))
    assert 3.6 * rates.backflashovers == pytest.approx(2.92, abs=0.005)


def test_with_no_shield_wire_every_flash_counts_whatever_the_footing():
    rates = direct_stroke_rates(BUILT_IN_TOWERS["60_SC_unshielded"], [5, 500], 600, FULL)
    assert rates.shielding_flashovers == pytest.approx([17.2, 17.2], abs=0.05)
    assert not rates.backflashovers.any()


def test_on_an_unshielded_double_circuit_a_poor_footing_spreads_the_fault():
    tower = replace(BUILT_IN_TOWERS["150_DC"], shield_wires=())
    rates = direct_stroke_rates(tower, [10, 100], 2000, FULL)
    assert 0 < rates.backflashovers[0] < rates.backflashovers[1] / 3
    assert rates.double_circuit_share.tolist() == [1, 1]
    assert rates.backflashovers + rates.shielding_flashovers == pytest.approx([line_flashes(tower)] * 2, rel=0.01)


def test_leaving_out_subsequent_strokes_leaves_the_first_stroke_rate():
    rates = direct_stroke_rates(BUILT_IN_TOWERS["220_SC"], 30, 600, FlashoverParameters(subsequent_strokes=False))
    assert rates.shielding_flashovers == pytest.approx(0.0149, rel=0.01)


def test_only_tall_towers_start_upward_flashes():
    assert not any(map(upward_line_flashes, BUILT_IN_TOWERS.values()))
    crossing = raised(BUILT_IN_TOWERS["400_DC"], 200, span_m=1000, base_radius_m=20)
    # Lo (2008): 1.00 flashes a year at 200 m, less those within the radius of 329 m; a hundred towers in 100 km.
    assert upward_line_flashes(crossing) == pytest.approx(100 * (1.00 - math.pi * 0.329**2), rel=0.02)
    assert line_flashes(crossing) == pytest.approx((28 * 100**0.6 * 329 / 236 + 12) / 10, rel=0.005)


def test_upward_flashes_add_to_a_tall_towers_backflashovers():
    # The simplified critical current does not depend on the tower's body, so only the upward flashes differ.
    tower = BUILT_IN_TOWERS["150_DC"]
    low, tall = (direct_stroke_rates(one, 30, 600, SIMPLIFIED) for one in (tower, replace(tower, height_m=200)))
    added = (tall.backflashovers - low.backflashovers) / upward_line_flashes(replace(tower, height_m=200))
    assert added == pytest.approx(1 / (1 + (34.83 / 12) ** 2.7), rel=0.1)


@pytest.mark.parametrize("name", ["150_SC", "150_DC"])
def test_upward_flashes_count_on_a_tall_tower_with_no_shield_wire(name):
    low = replace(BUILT_IN_TOWERS[name], shield_wires=())
    tall = replace(low, height_m=200)
    before, after = (direct_stroke_rates(tower, 30, 600, SIMPLIFIED) for tower in (low, tall))
    added = after.backflashovers + after.shielding_flashovers - before.backflashovers - before.shielding_flashovers
    # About 3.2 kA flashes a 150 kV phase over, and subsequent strokes have a median of 12 kA.
    assert added / upward_line_flashes(tall) == pytest.approx(1 / (1 + (3.2 / 12) ** 2.7), rel=0.01)


@settings(max_examples=20)
@given(
    st.sampled_from([tower for tower in BUILT_IN_TOWERS.values() if tower.shield_wires]),
    st.floats(0, 148),
    st.floats(30, 3000),
    st.floats(0.05, 40),
    st.floats(10, 20_000),
    st.sampled_from([FULL, SIMPLIFIED]),
)
def test_a_worse_footing_is_never_safer_on_any_tower(tower, lift_m, span_m, base_m, soil_ohm_m, parameters):
    tower = raised(tower, tower.height_m + lift_m, span_m=span_m, base_radius_m=base_m)
    rates = direct_stroke_rates(tower, np.geomspace(5, 500, 12), soil_ohm_m, parameters)
    assert np.all(np.diff(rates.backflashovers) > -0.005 * rates.backflashovers[1:])
    assert np.all(
        (rates.backflashovers > 0) & (rates.backflashovers < line_flashes(tower) + upward_line_flashes(tower))
    )
    assert np.all((rates.double_circuit_share >= 0) & (rates.double_circuit_share <= 1))


def test_the_highest_footing_for_a_target_gives_that_target():
    tower = BUILT_IN_TOWERS["220_DC"]
    assert highest_footing_ohm(tower, 2.606, 600, FULL) == pytest.approx(30, rel=1e-3)
    assert highest_footing_ohm(tower, 1e-4, 600, FULL) is None
    assert highest_footing_ohm(tower, 50, 600, FULL) == 500


@pytest.mark.parametrize(
    ("footing_ohm", "soil_ohm_m", "message"),
    [(1, 600, "5 to 500 ohm"), ([30, math.nan], 600, "5 to 500 ohm"), (30, 0, "10 to 20000 ohm m")],
)
def test_ground_outside_the_range_is_refused(footing_ohm, soil_ohm_m, message):
    with pytest.raises(InputError, match=message):
        direct_stroke_rates(BUILT_IN_TOWERS["60_SC"], footing_ohm, soil_ohm_m, FULL)


@pytest.mark.parametrize(
    ("choice", "message"),
    [({"method": "exact"}, "full or simplified"), ({"double_circuit_factor": 0.9}, "range 1 to 3")],
)
def test_a_choice_that_does_not_exist_is_refused(choice, message):
    with pytest.raises(InputError, match=message):
        FlashoverParameters(**choice)
