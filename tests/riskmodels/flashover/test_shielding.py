import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.flashover.shielding import (
    exposed_widths_m,
    phase_critical_currents_ka,
    shielding_failures,
    striking_distances_m,
)
from riskmodels.flashover.towers import BUILT_IN_TOWERS, Phase, Tower, Wire
from tests.riskmodels.flashover.references import reference_rows

MODELS = {"BW": "brown-whitehead", "IEEE1243": "ieee-1243"}


def test_hilemans_example_has_its_published_largest_current():
    outer_m = 5 + 4 * math.tan(math.radians(25))
    shields = (Wire(-5, 30, 0, 0.005), Wire(5, 30, 0, 0.005))
    phases = tuple(Phase(x_m, 26, 0, 0.015, 1, 0) for x_m in (-outer_m, 0, outer_m))
    tower = Tower("example", 230, 300, 2, 30, 3, shields, phases)
    # The expected figures come from a closed form that is itself within 1% of the geometry.
    assert shielding_failures(tower, "brown-whitehead").largest_current_ka == pytest.approx(16.63, rel=0.01)
    assert exposed_widths_m(tower, [5, 10, 15], "brown-whitehead")[:, 2] == pytest.approx([3.25, 3.46, 1.01], rel=0.01)


def test_rates_match_the_reference_for_every_tower_and_both_models():
    for row in reference_rows("shielding_reference"):
        tower = BUILT_IN_TOWERS[row["tower"]]
        failures = shielding_failures(tower, MODELS[row["egm"]])
        assert (failures.flashes, failures.first_stroke_flashovers, failures.flashovers) == pytest.approx(
            (row["sfr"], row["sffor_first"], row["sffor_with_subsequent"]), rel=0.015
        )
        assert phase_critical_currents_ka(tower).min() == pytest.approx(row["ic_ka"], abs=0.005)
        if tower.shield_wires:
            assert failures.largest_current_ka == pytest.approx(row["imax_ka"], rel=0.01)


@given(
    st.sampled_from(list(BUILT_IN_TOWERS.values())),
    st.floats(3, 200),
    st.floats(-10, 10),
    st.sampled_from(list(MODELS.values())),
)
def test_exact_widths_equal_a_count_of_leaders_dropped_side_by_side(tower, current_ka, shift_m, model):
    tower = replace(tower, shield_wires=tuple(replace(wire, x_m=wire.x_m + shift_m) for wire in tower.shield_wires))
    to_wire_m, to_ground_m = striking_distances_m(tower, np.array(current_ka), model)
    x_m, step_m = np.linspace(-to_wire_m - 20, to_wire_m + 20, 20_001, retstep=True)
    with np.errstate(invalid="ignore"):
        arcs_m = [wire.mean_height_m + np.sqrt(to_wire_m**2 - (x_m - wire.x_m) ** 2) for wire in tower.wires]
    struck = np.nanargmax([np.full_like(x_m, to_ground_m), *arcs_m], axis=0)
    counted_m = step_m * np.bincount(struck, minlength=len(arcs_m) + 1)[-len(tower.phases) :]
    assert exposed_widths_m(tower, current_ka, model)[0] == pytest.approx(counted_m, abs=3 * step_m)


def test_shield_wires_well_outside_the_phases_shield_perfectly():
    tower = BUILT_IN_TOWERS["150_SC"]
    wide = replace(tower, shield_wires=tuple(replace(wire, x_m=2 * wire.x_m) for wire in tower.shield_wires))
    failures = shielding_failures(wide, "brown-whitehead")
    assert (failures.flashes, failures.largest_current_ka) == (0, 0)
