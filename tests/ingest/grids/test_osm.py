"""OpenStreetMap's tags."""

import pytest

from ingest.grids.reader import read_grid
from tests.ingest.grids.grid_files import ROUTE, export, faults, feature, write


def way(number=1, coordinates=ROUTE, **tags):
    """Return a way as Overpass Turbo exports it."""
    return feature(coordinates, **{"@id": f"way/{number}", "power": "line"} | tags) | {"id": f"way/{number}"}


@pytest.mark.parametrize(
    ("tags", "voltages_kv"),
    [
        ({"voltage": "400000", "cables": "3"}, [400]),
        ({"voltage": 400000, "cables": 6}, [400, 400]),
        ({"voltage": "400000", "cables": "7"}, [400, 400]),
        ({"voltage": "220000", "circuits": "2.0"}, [220, 220]),
        ({"voltage": "220000", "circuits": "1/3"}, [220]),
        ({"voltage": "220000", "circuits": "1", "cables": "6"}, [220]),
        ({"voltage": "220000", "cables": "3;6"}, [220, 220, 220]),
        ({"voltage": "400000;220000", "cables": "6"}, [400, 220]),
        ({"voltage": "400000; 220000", "cables": "3;6", "circuits": "3"}, [400, 220, 220]),
        ({"voltage": "400000;220000", "circuits": "4"}, [400, 400, 220, 220]),
        ({"voltage": "400000;0", "cables": "6"}, [400]),
        ({"voltage": "110000", "cables": "4", "frequency": "16.7"}, [110, 110]),
        ({"voltage": "380000;110000", "cables": "3;4", "frequency": "50;16.7"}, [380, 110, 110]),
        ({"voltage": "150 kV", "cables": "3"}, [150]),
        ({"voltage": "150,000", "cables": "3"}, [150]),
    ],
    ids=str,
)
def test_a_way_carries_the_circuits_that_its_tags_give(tmp_path, tags, voltages_kv):
    grid = read_grid(write(tmp_path, [way(**tags)]))
    assert ([circuit.voltage_kv for circuit in grid.circuits], grid.warnings) == (voltages_kv, ())


@pytest.mark.parametrize(
    ("tags", "voltages_kv"),
    [({}, [400, 220]), ({"cables": "many"}, [400, 220]), ({"circuits": "3"}, [400, 400, 220])],
)
def test_an_assumed_number_of_circuits_is_warned_of(tmp_path, tags, voltages_kv):
    grid = read_grid(write(tmp_path, [way(voltage="400000;220000", **tags)]))
    assert ([circuit.voltage_kv for circuit in grid.circuits], len(grid.warnings)) == (voltages_kv, 1)


def test_the_circuits_of_one_way_share_its_towers(tmp_path):
    circuits = read_grid(write(tmp_path, [way(7, voltage="400000", circuits="3")])).circuits
    assert {circuit.id: circuit.shares_towers_with for circuit in circuits} == {
        "w7-1": ("w7-2", "w7-3"),
        "w7-2": ("w7-1", "w7-3"),
        "w7-3": ("w7-1", "w7-2"),
    }


def test_a_cable_is_underground_and_shares_no_towers(tmp_path):
    circuits = read_grid(write(tmp_path, [way(power="cable", voltage="220000", circuits="2")])).circuits
    assert [(circuit.underground, circuit.shares_towers_with) for circuit in circuits] == [(True, None)] * 2


def test_each_exporter_gives_the_same_grid(tmp_path):
    tags = {"voltage": "400000;220000", "cables": "6"}
    overpass = read_grid(write(tmp_path, [way(7, **tags)]))
    ogr2ogr = feature(osm_id="7", other_tags='"cables"=>"6","power"=>"line","voltage"=>"400000;220000"')
    quick_osm = feature(full_id="w7", osm_id="7", power="line", **tags)
    assert read_grid(export(tmp_path / "a.gpkg", [ogr2ogr], "GPKG")) == overpass
    assert read_grid(export(tmp_path / "b.shp", [quick_osm], "ESRI Shapefile")) == overpass
    assert read_grid(write(tmp_path, [feature(id="way/7", tags={"power": "line", **tags})])) == overpass


def test_the_pieces_of_one_line_are_joined_in_any_order_but_not_across_a_junction(tmp_path):
    a, b, c, d, e, f = [-8, 40], [-8.1, 40], [-8.2, 40], [-8.3, 40], [-8.4, 40], [-8.3, 40.1]
    ends = {30: [a, b], 4: [c, b], 12: [c, d], 50: [d, e], 60: [d, f]}
    ways = [way(number, line, voltage="220000", cables="3") for number, line in ends.items()]
    for features in (ways, ways[::-1]):
        lengths = {circuit.id: circuit.route.length for circuit in read_grid(write(tmp_path, features)).circuits}
        assert lengths == pytest.approx({"w4": 0.3, "w50": 0.1, "w60": 0.1})


def test_ways_with_other_names_are_not_joined(tmp_path):
    ways = [way(1, ROUTE[:2], voltage="220000", name="A - B"), way(2, ROUTE[1:], voltage="220000", name="B - C")]
    assert [circuit.name for circuit in read_grid(write(tmp_path, ways)).circuits] == ["A - B", "B - C"]


def test_what_is_no_circuit_is_left_out_and_named(tmp_path):
    relation = feature(**{"@id": "relation/6"}, route="power", voltage="400000", cables="3")
    others = [
        way(2),
        way(3, voltage="400"),
        way(4, voltage="400000", line="busbar"),
        way(5, power="substation"),
        relation,
    ]
    grid = read_grid(write(tmp_path, [way(1, voltage="400000", cables="3"), *others]))
    assert [circuit.id for circuit in grid.circuits] == ["w1"]
    assert [warning.split(": ")[0] for warning in grid.warnings] == [
        f"grid.geojson, {names}" for names in ("w2", "w3", "w4, w5", "r6")
    ]


def test_a_voltage_column_in_kilovolts_is_not_taken_for_volts(tmp_path):
    [problem] = faults(write(tmp_path, [feature(id="A", voltage=400)]))
    assert "name it voltage_kv" in problem


def test_a_circuit_with_voltage_kv_is_never_multiplied(tmp_path):
    [circuit] = read_grid(write(tmp_path, [feature(id="A", voltage_kv=220, circuits=2, power="cable")])).circuits
    assert (circuit.id, circuit.underground) == ("A", True)


def test_a_mapped_turbine_is_a_wind_farm_of_one(tmp_path):
    tags = {"@id": "node/9", "power": "generator", "height:hub": "100 m", "rotor:diameter": "90"}
    [farm] = read_grid(write(tmp_path, [way(voltage="60000"), feature([-8, 40], "Point", **tags)])).wind_farms
    assert (farm.id, farm.hub_height_m, farm.blade_length_m, farm.turbines) == ("n9", 100, 45, 1)
