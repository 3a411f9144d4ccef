import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.errors import InputError
from riskmodels.flashover.tall_structures.wind_farms import flashes_per_unit_density_km2
from riskmodels.grid.circuits import WindFarm
from riskmodels.times import iso
from tests.scenes import NOON, circuit, degrees, storm, stroke_csv, write_grid
from tests.service.cli.study.running import document


def area_km2(hub_m, blade_m, density=1.0, turbines=1):
    return flashes_per_unit_density_km2(WindFarm("W1", -8, 40, hub_m, blade_m, turbines), density)


def test_a_year_of_flashes_adds_up_to_the_published_rate_of_each_mast():
    assert 25 * area_km2(150, 0, density=25, turbines=10) == pytest.approx(10 * 8.73, abs=0.05)


def test_a_turning_rotor_lies_between_its_lowest_and_highest_positions():
    assert 0.43 < area_km2(100, 100) < 1.00


def test_above_200_m_flashes_grow_as_observed_with_no_step():
    assert area_km2(200.01, 0) == pytest.approx(area_km2(200, 0), rel=1e-3)
    assert area_km2(400, 0) == pytest.approx(1.00 * 2**2.05, rel=0.01)


@given(st.floats(40, 300), st.floats(0, 40), st.floats(0, 100))
def test_a_taller_turbine_collects_more_in_any_climate(hub_m, blade_m, density):
    assert 0 < area_km2(hub_m, blade_m, density) < area_km2(hub_m + 1, blade_m, density) < 50


def test_a_farm_out_of_range_is_named():
    with pytest.raises(InputError, match=r"wind farm W1: .* 10 to 500 m"):
        area_km2(5, 2)


def test_farms_in_the_grid_file_get_their_flashes_for_the_hour_in_the_assessment(tmp_path):
    grid = write_grid(tmp_path / "grid.geojson", [circuit("A", [(-10, 0), (210, 0)])])
    content = json.loads(grid.read_text())
    for name, east_km, turbines in (("one", 0, 1), ("ten", 0, 10), ("far", 200, 10)):
        properties = {"id": name, "hub_height_m": 100, "blade_length_m": 50, "turbines": turbines}
        point = {"type": "Point", "coordinates": degrees([(east_km, 1)])[0].tolist()}
        content["features"].append({"type": "Feature", "properties": properties, "geometry": point})
    grid.write_text(json.dumps(content))
    (tmp_path / "strokes.csv").write_bytes(stroke_csv(storm(NOON)))

    found = document(f"assess --grid {grid} --lightning {tmp_path}/strokes.csv --at {iso(NOON)}")
    farms = {farm["id"]: farm for farm in found["wind_farms"]}
    assert farms["ten"]["expected_flashes"] == pytest.approx(10 * farms["one"]["expected_flashes"])
    assert farms["ten"]["expected_flashes"] > 1000 * farms["ten"]["normal_flashes"] > 0
    assert farms["far"]["expected_flashes"] <= farms["far"]["normal_flashes"]
