import json
import math
from dataclasses import replace

import pytest

from riskmodels.errors import InputError
from riskmodels.flashover.towers import BUILT_IN_TOWERS, bundle_radius_m, default_tower_type
from tests.shared_data import data_file

TOWER = BUILT_IN_TOWERS["220_SC"]


def with_first_phase(**changes):
    return {"phases": (replace(TOWER.phases[0], **changes), *TOWER.phases[1:])}


def test_built_in_towers_have_the_dimensions_of_the_reference_cases():
    templates = {
        one["id"]: one for one in json.loads(data_file("reference/tower_templates.json").read_text())["towers"]
    }
    for name, tower in BUILT_IN_TOWERS.items():
        template = templates[name]
        assert (tower.circuits, tower.span_m, tower.gap_m) == (
            template["circuits"],
            template["span_m"],
            template["gap_m"],
        )
        assert [(wire.x_m, wire.height_m) for wire in tower.shield_wires] == [
            (wire["x"], wire["y"]) for wire in template["shield_wires"]
        ]
        assert [(phase.x_m, phase.height_m, phase.circuit, phase.angle_deg) for phase in tower.phases] == [
            (phase["x"], phase["y"], phase["circuit"], phase["angle_deg"]) for phase in template["phases"]
        ]


@pytest.mark.parametrize(
    ("voltage_kv", "nearest_kv"), [(20, 60), (94, 60), (96, 150), (132, 150), (275, 220), (300, 400), (750, 400)]
)
def test_the_default_type_is_the_nearest_by_ratio(voltage_kv, nearest_kv):
    assert default_tower_type(voltage_kv, False) == f"{nearest_kv}_SC"
    assert default_tower_type(voltage_kv, True) == f"{nearest_kv}_DC"


@pytest.mark.parametrize("voltage_kv", [0, -60, math.nan, math.inf])
def test_a_voltage_that_is_none_has_no_default_type(voltage_kv):
    with pytest.raises(InputError, match="above 0"):
        default_tower_type(voltage_kv, False)


def test_a_bundle_has_the_geometric_mean_radius():
    assert bundle_radius_m(0.016, 2, 0.4) == pytest.approx(math.sqrt(0.016 * 0.4))
    assert bundle_radius_m(0.016, 4, 0.4) == pytest.approx((0.016 * 0.4**3 * math.sqrt(2)) ** 0.25)


def test_thin_air_weakens_the_insulation():
    assert TOWER.cfo_kv == pytest.approx(1008)
    assert replace(TOWER, altitude_m=1000).cfo_kv == pytest.approx(0.89 * 1008, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (with_first_phase(height_m=-4), "height_m of phase 1 is -4 m, outside the range 3 to 200 m"),
        (with_first_phase(sag_m=25), "sag_m of phase 1 is 25 m, outside the range 0 to 22 m"),
        (with_first_phase(height_m=35), "outside the range 3 to 29 m"),
        (with_first_phase(x_m=0), "phase 1 and phase 2 touch"),
        (with_first_phase(circuit=2), "three phases in circuit 1"),
        ({"gap_m": 0.3}, "gap_m is 0.3 m, outside the range 0.64 to 12 m for 220 kV"),
        ({"span_m": math.nan}, "span_m is nan m, outside the range"),
    ],
)
def test_an_impossible_tower_is_refused_with_the_range(changes, message):
    with pytest.raises(InputError, match=message):
        replace(TOWER, **changes)
