"""The GeoJSON grid file: what it gives, how people save it, and how its faults are listed."""

import gzip
import json

import pytest
import shapely

from ingest.grids.reader import read_grid
from riskmodels.grid.circuits import Circuit, WindFarm
from tests.ingest.grids.grid_files import ROUTE, faults, feature, geojson, projected, sample, write
from tests.shared_data import data_file


@pytest.fixture
def clean(tmp_path):
    return read_grid(write(tmp_path, sample(), "clean.geojson"))


def test_every_property_of_a_circuit_is_read(clean):
    route = shapely.MultiLineString([ROUTE])
    assert clean.circuits[0] == Circuit(
        "L1", 400, route, "Évora - Sines", 28.5, False, ("B1", "B2"), ("L2",), "400_DC", 12.5, 1200
    )
    assert [circuit.shares_towers_with for circuit in clean.circuits] == [("L2",), ("L1",), None, None, ()]
    assert [circuit.underground for circuit in clean.circuits] == [False, False, False, True, False]
    assert (clean.warnings, clean.simulated) == ((), False)


def test_the_portuguese_grid_has_its_published_size():
    grid = read_grid(data_file("portugal/circuits.geojson"))
    assert len(grid.circuits) == 293
    assert sum(circuit.length_km for circuit in grid.circuits) == pytest.approx(9661, abs=1)
    assert grid.warnings == ()


def test_the_european_grid_is_read_with_no_false_alarm():
    grid = read_grid(data_file("europe/circuits.geojson"))
    assert (len(grid.circuits), grid.warnings) == (7320, ())


@pytest.mark.parametrize(
    "written",
    [
        {"voltage_kv": "400", "length_km": " 28.5 "},
        {"voltage_kv": "400 kV", "length_km": "28,5", "footing_resistance_ohm": "12,5"},
        {"length_km": "28,500", "soil_resistivity_ohm_m": "1 200"},
        {"soil_resistivity_ohm_m": "1.200,0"},
        {"soil_resistivity_ohm_m": "1,200.0"},
        {"elements": "B1;B2", "shares_towers_with": "L2"},
        {"elements": "B1, B2,", "shares_towers_with": '["L2"]'},
        {"elements": "(2:B1,B2)", "shares_towers_with": "['L2']"},
        {"elements": ["B1", "B2", "B1"], "id": " L1 "},
        {"name": "\x1b[32mÉvora\u00a0-\nSines\x1b[0m", "id": "L1\x00"},
        {"underground": None},
        {"underground": "No"},
        {"underground": 0},
        {"underground": ""},
        {"name": "E\u0301vora - Sines"},
    ],
    ids=str,
)
def test_values_as_people_save_them_give_the_same_grid(tmp_path, clean, written):
    features = sample()
    features[0]["properties"] |= written
    assert read_grid(write(tmp_path, features)) == clean


@pytest.mark.parametrize("respell", [str.upper, lambda name: name.replace("_", " ").title(), lambda name: name[:10]])
def test_property_names_may_be_in_any_case_or_cut_to_ten_letters(tmp_path, clean, respell):
    features = [one | {"properties": {respell(k): v for k, v in one["properties"].items()}} for one in sample()]
    assert read_grid(write(tmp_path, features)) == clean


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("cp1252"),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: json.dumps(json.loads(text)["features"], indent=2).encode(),
        lambda text: "\n".join(map(json.dumps, json.loads(text)["features"])).encode(),
        lambda text: text.replace("40.05]", "40.05, 312]").replace("[-8.0,", '["-8.0",').encode(),
    ],
    ids=["bom", "utf-16", "windows-1252", "gzip", "crlf", "bare list", "feature a line", "heights and text"],
)
def test_files_as_people_save_them_give_the_same_grid(tmp_path, clean, save):
    (tmp_path / "grid.dat").write_bytes(save(geojson(sample())))
    assert read_grid(tmp_path / "grid.dat") == clean


@pytest.mark.parametrize(
    "crs", ["urn:ogc:def:crs:EPSG::3763", "EPSG:3035", "EPSG:4326", "urn:ogc:def:crs:OGC:1.3:CRS84"]
)
def test_a_crs_member_is_obeyed(tmp_path, clean, crs):
    grid = read_grid(write(tmp_path, projected(sample(), crs), crs={"type": "name", "properties": {"name": crs}}))
    assert grid == clean


def test_the_false_origin_of_the_portuguese_system_lands_where_epsg_defines_it(tmp_path):
    path = write(tmp_path, [feature([[0, 0], [0, 1000]], id="A", voltage_kv=60)], crs="EPSG:3763")
    origin = (-(8 + 7 / 60 + 59.19 / 3600), 39 + 40 / 60 + 5.73 / 3600)
    assert read_grid(path).circuits[0].route.geoms[0].coords[0] == pytest.approx(origin, abs=1e-7)


def test_whole_number_ids_become_text_and_may_stand_outside_the_properties(tmp_path):
    features = [feature(id=7, voltage_kv=60, shares_towers_with=[8.0]), feature(voltage_kv=60) | {"id": 8}]
    first, second = read_grid(write(tmp_path, features)).circuits
    assert (first.id, first.shares_towers_with, second.id) == ("7", ("8",), "8")


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ({"id": None}, 'has no "id"'),
        ({"id": True}, "id true is not text"),
        ({"id": "A+B"}, 'holds "+"'),
        ({"id": "A\nB"}, "printable"),
        ({"id": "L2"}, "duplicate id, first used at line 3"),
        ({"voltage_kv": None}, 'has no "voltage_kv"'),
        ({"voltage_kv": 400000}, "Is it in volts?"),
        ({"voltage_kv": -400}, "outside 1 to 1500 kV"),
        ({"voltage_kv": "high"}, "is not a number"),
        ({"voltage_kv": True}, "is not a number"),
        ({"voltage_kv": [400]}, "is not a number"),
        ({"voltage_kv": 10**400}, "is not a number"),
        ({"length_km": float("nan")}, "length_km NaN is not a number"),
        ({"length_km": "inf"}, "is not a number"),
        ({"length_km": 0}, "outside 0.001 to 5000 km"),
        ({"length_km": 28500}, "Is it in metres?"),
        ({"soil_resistivity_ohm_m": "1,200"}, "may be 1.2 or 1200"),
        ({"underground": "partly"}, "neither true nor false"),
        ({"elements": [{"id": 1}]}, "not a list of ids"),
        ({"shares_towers_with": ["L9"]}, "no circuit of this file"),
        ({"shares_towers_with": ["X"]}, "the circuit itself"),
        ({"shares_towers_with": ["L5"]}, "shares with none"),
        ({"shares_towers_with": ["L4"]}, "underground circuit has no towers"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_a_bad_property_is_reported_with_its_line_and_cause(tmp_path, written, cause):
    [problem] = faults(write(tmp_path, [*sample(), feature(**{"id": "X", "voltage_kv": 60} | written)]))
    assert problem.startswith("grid.geojson, line 7")
    assert cause in problem


@pytest.mark.parametrize(
    ("geometry", "cause"),
    [
        (None, "no geometry"),
        ({"type": "LineString", "coordinates": []}, "no coordinates"),
        ({"type": "LineString", "coordinates": [[-8, 40]]}, "fewer than 2"),
        ({"type": "LineString", "coordinates": [[-8, 40], [-8, 40]]}, "no length"),
        ({"type": "LineString", "coordinates": [[-8, 40], [-8, True]]}, "[-8, true] is not a longitude"),
        ({"type": "LineString", "coordinates": [[-8, 40], [-8, float("nan")]]}, "[-8, NaN] is not a longitude"),
        ({"type": "LineString", "coordinates": [ROUTE, ROUTE]}, "is not a longitude"),
        ({"type": "LineString", "coordinates": [[-8, 40], [0, 0]]}, "missing positions"),
        ({"type": "LineString", "coordinates": [[45, -120], [46, -121]]}, "swapped"),
        ({"type": "LineString", "coordinates": [[40, -8], [40.1, -8.1]]}, "swapped"),
        ({"type": "LineString", "coordinates": [[-8, 40], [352, 40]]}, "outside -180 to 180"),
        ({"type": "LineString", "coordinates": [[11300, 36800], [2800, 42400]]}, "projected"),
        ({"type": "Curve", "coordinates": ROUTE}, '"Curve"'),
        ({"type": "Point", "coordinates": [-8, 40]}, "must be a line"),
    ],
    ids=lambda value: str(value)[-40:],
)
def test_a_bad_route_is_reported_with_its_line_id_and_cause(tmp_path, geometry, cause):
    bad = feature(id="X", voltage_kv=60, length_km=20) | {"geometry": geometry}
    [problem] = faults(write(tmp_path, [*sample(), bad]))
    assert problem.startswith("grid.geojson, line 7, X: ")
    assert cause in problem


def test_all_faults_are_listed_at_once_in_the_order_of_the_file(tmp_path):
    features = sample()
    features[0]["properties"] |= {"tower_type": "Eiffel", "footing_resistance_ohm": 900, "soil_resistivity_ohm_m": 9e4}
    features[1]["properties"]["shares_towers_with"] = ["L9"]
    features[4]["properties"]["voltage_kv"] = 0
    limits = {"tower_types": ["220_DC", "400_DC"], "footing_range_ohm": (5, 200), "soil_range_ohm_m": (10, 10000)}
    assert faults(write(tmp_path, [*features, "text"]), **limits) == (
        'grid.geojson, line 2, L1: tower_type "Eiffel" is not known. Use one of 220_DC, 400_DC.',
        "grid.geojson, line 2, L1: footing_resistance_ohm 900 is outside 5 to 200 ohm.",
        "grid.geojson, line 2, L1: soil_resistivity_ohm_m 90000.0 is outside 10 to 10000 ohm m.",
        'grid.geojson, line 3, L2: shares_towers_with names "L9", which is no circuit of this file.',
        "grid.geojson, line 6, L5: voltage_kv 0 is outside 1 to 1500 kV.",
        'grid.geojson, line 7: "text" is not a feature.',
    )


def test_a_fault_is_placed_in_an_indented_file_and_in_a_one_line_file(tmp_path):
    document = {"name": '"features": [', "features": [*sample(), {"marker": 1, **feature(id="X")}]}
    path, text = tmp_path / "grid.json", json.dumps(document, indent=1)
    path.write_text(text)
    opening_line = text[: text.index('"marker"')].count("\n")
    assert faults(path) == (f'grid.json, line {opening_line}, X: it has no "voltage_kv".',)
    path.write_text(json.dumps(document))
    assert faults(path) == ('grid.json, line 1 (feature 6), X: it has no "voltage_kv".',)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("id,voltage_kv\nL1,400\n", "is not GeoJSON"),
        ("<html>Sign in</html>", "is not GeoJSON"),
        ('{"type": "Topology"}', "not a GeoJSON FeatureCollection"),
        (geojson([]), "no circuit"),
        (geojson(sample())[:-40], "cut short"),
        (geojson(sample(), crs="EPSG:0"), "is not known"),
        ("[" * 100_000, "nested deeper"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_is_no_grid_is_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "grid").write_text(content, encoding="utf-8")
    assert cause in faults(tmp_path / "grid")[0]


def test_a_missing_file_and_a_folder_are_a_users_mistake(tmp_path):
    assert "No such file" in faults(tmp_path / "absent")[0]
    assert "folder" in faults(tmp_path)[0]


def test_wind_farms_are_read_and_other_points_are_left_out_with_a_warning(tmp_path):
    points = [
        feature([-8, 41], "Point", id="W1", hub_height_m=100, rotor_diameter_m="120", turbines=12, name="Serra"),
        feature([[-7, 41], [-7.2, 41]], "MultiPoint", id="W2", hub_height_m=80, blade_length_m=45),
        feature([-8, 40], "Point", id="Sines", voltage_kv=400),
    ]
    grid = read_grid(write(tmp_path, sample() + points))
    assert grid.wind_farms == (WindFarm("W1", -8, 41, 100, 60, 12, "Serra"), WindFarm("W2", -7.1, 41, 80, 45, 2))
    assert grid.warnings == ("grid.geojson, Sines: left out, being neither a line nor a wind farm.",)


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ({"blade_length_m": 40}, "hub_height_m"),
        ({"hub_height_m": 80}, "rotor_diameter_m"),
        ({"hub_height_m": 80, "blade_length_m": 90}, "touch the ground"),
        ({"hub_height_m": 80, "blade_length_m": 40, "turbines": 2.5}, "whole number"),
    ],
)
def test_an_impossible_wind_farm_is_a_fault(tmp_path, properties, cause):
    [problem] = faults(write(tmp_path, [*sample(), feature([-8, 41], "Point", id="W", **properties)]))
    assert cause in problem


def test_a_simulated_grid_says_so(tmp_path):
    assert read_grid(write(tmp_path, sample(), simulated=True)).simulated


def test_a_tower_type_in_another_case_is_given_its_own_spelling(tmp_path):
    path = write(tmp_path, [feature(id="A", voltage_kv=400, tower_type="400_dc")])
    assert read_grid(path, tower_types=["400_DC"]).circuits[0].tower_type == "400_DC"


def test_a_misspelt_property_and_an_unlikely_length_are_warned_of(tmp_path):
    path = write(tmp_path, [feature(id="A", voltage_kv=400, footing_resistance=10, length_km=2850, owner="REN")])
    length, misspelt = read_grid(path).warnings
    assert "Check its unit" in length
    assert 'Is it meant to be "footing_resistance_ohm"?' in misspelt


def test_a_whole_grid_in_latitude_and_longitude_is_given_away_by_its_lengths(tmp_path):
    features = json.loads(data_file("portugal/circuits.geojson").read_text())["features"]
    for one in features:
        swapped = shapely.transform(shapely.geometry.shape(one["geometry"]), lambda vertices: vertices[:, ::-1])
        one["geometry"] = shapely.geometry.mapping(swapped)
    [warning] = read_grid(write(tmp_path, features)).warnings
    assert "swapped" in warning


def test_a_vertex_that_lost_its_sign_is_warned_of(tmp_path):
    path = write(tmp_path, [*sample(), feature([[-8, 40], [8.1, 40.1], [-8.2, 40.2]], id="A", voltage_kv=220)])
    [warning] = read_grid(path).warnings
    assert "A: its route leaps far out to (8.1, 40.1)" in warning


def test_a_missing_property_is_reported_with_those_that_may_hold_it(tmp_path):
    problems = faults(write(tmp_path, [feature(LINE_NO="A", KV=220)]))
    assert [problem.endswith('among "line_no", "kv", rename that.') for problem in problems] == [True, True]
