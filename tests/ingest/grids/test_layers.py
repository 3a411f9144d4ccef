"""The same grid in each format, and files that are damaged."""

import contextlib
import json
import math
import sqlite3
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ingest.grids.municipalities import read_municipalities
from ingest.grids.reader import read_grid
from ingest.limits import Limits
from riskmodels.errors import InputError
from tests.ingest.grids.grid_files import export, faults, feature, sample, write, zipped
from tests.shared_data import data_file

SQUARE = [[[-8, 40], [-7, 40], [-7, 41], [-8, 41], [-8, 40]]]


def shapefile(folder, features, crs="EPSG:3763"):
    return export(folder / "lines.shp", features, "ESRI Shapefile", crs)


def zipped_shapefile(folder, features):
    shapefile(folder, features, "EPSG:25829")
    parts = {f"export/{part.name.upper()}": part.read_bytes() for part in sorted(folder.glob("lines.*"))}
    return zipped(folder / "upload", {**parts, "__MACOSX/._LINES.SHP": b"junk", "LINES.SHP.xml": b"<metadata/>"})


def geopackage(folder, features):
    return export(folder / "grid.gpkg", features, "GPKG", "EPSG:3035").rename(folder / "upload")


def kml(folder, features):
    return export(folder / "grid.kml", features, "KML").rename(folder / "upload")


def kmz(folder, features):
    return zipped(folder / "grid.kmz", {"doc.kml": kml(folder, features).read_bytes(), "files/icon.png": b"\x89PNG"})


FORMATS = [shapefile, zipped_shapefile, geopackage, kml, kmz]


def placemarks(folder, *bodies):
    text = "\n".join(f"<Placemark>{body}</Placemark>" for body in bodies)
    (folder / "grid.kml").write_text(f'<kml xmlns="http://www.opengis.net/kml/2.2"><Folder>\n{text}</Folder></kml>')
    return folder / "grid.kml"


@pytest.mark.parametrize("save", FORMATS)
def test_the_same_grid_in_any_format_gives_the_same_description(tmp_path, save):
    assert read_grid(save(tmp_path, sample())) == read_grid(write(tmp_path, sample()))


@pytest.mark.parametrize("save", [zipped_shapefile, geopackage, kmz])
def test_the_portuguese_grid_survives_each_format(tmp_path, save):
    original = data_file("portugal/circuits.geojson")
    assert read_grid(save(tmp_path, json.loads(original.read_text())["features"])) == read_grid(original)


@pytest.mark.parametrize(("save", "place"), [(shapefile, "feature 3"), (geopackage, "feature 3"), (kml, "line ")])
def test_faults_are_listed_in_any_format(tmp_path, save, place):
    features = sample()
    features[2]["properties"]["voltage_kv"] = 150000
    features[3]["properties"]["id"] = "L1"
    voltage, duplicate = faults(save(tmp_path, features))
    assert place in voltage and "L3" in voltage and "volts" in voltage
    assert "duplicate id" in duplicate


def test_a_shapefile_names_the_part_that_it_lacks(tmp_path):
    path = shapefile(tmp_path, sample())
    path.with_suffix(".prj").unlink()
    assert ".prj" in faults(path)[0]
    assert "Name its .shp" in faults(path.with_suffix(".dbf"))[0]
    path.with_suffix(".dbf").unlink()
    assert "needs its .dbf" in faults(path)[0]


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_is_cut_short_never_passes_for_a_smaller_grid(tmp_path, suffix):
    path = shapefile(tmp_path, sample())
    whole = path.with_suffix(suffix).read_bytes()
    for lost in (8, 16, 90, len(whole) // 5, len(whole) // 2):
        path.with_suffix(suffix).write_bytes(whole[:-lost])
        assert faults(path)


def test_a_prj_saved_on_windows_with_an_accent_is_read(tmp_path):
    path = shapefile(tmp_path, sample())
    system = path.with_suffix(".prj").read_text().replace("Portugal", "Projeção")
    path.with_suffix(".prj").write_text(system, encoding="cp1252")
    assert read_grid(path) == read_grid(write(tmp_path, sample()))


def test_a_shapefile_in_degrees_needs_no_prj_or_cpg(tmp_path):
    path = shapefile(tmp_path, sample(), "EPSG:4326")
    path.with_suffix(".prj").unlink()
    path.with_suffix(".cpg").unlink()
    grid = read_grid(path)
    assert grid.circuits == read_grid(write(tmp_path, sample())).circuits
    assert "no coordinate system" in grid.warnings[0]


def test_a_geopackage_gives_its_circuits_wind_farms_and_municipalities_from_their_own_layers(tmp_path):
    path = tmp_path / "all.gpkg"
    export(path, [feature(highway="A1")], "GPKG", layer="roads")
    export(path, sample(), "GPKG", "EPSG:3763", layer="lines")
    export(path, [feature([-8, 41], "Point", id="W", hub_height_m=90, blade_length_m=50)], "GPKG", layer="wind")
    export(path, [feature(SQUARE, "Polygon", DICO=101)], "GPKG", layer="areas")
    grid = read_grid(path)
    assert (len(grid.circuits), len(grid.wind_farms)) == (5, 1)
    assert sorted(warning.split()[2] for warning in grid.warnings) == ["areas", "roads"]
    assert [municipality.code for municipality in read_municipalities(path)] == ["0101"]


def test_an_id_that_is_the_key_of_a_geopackage_table_is_found(tmp_path):
    path = export(tmp_path / "grid.gpkg", [feature(id=41, voltage_kv=220)], "GPKG", layer_options={"FID": "id"})
    assert read_grid(path).circuits[0].id == "41"


def test_edits_to_a_geopackage_that_is_still_open_are_seen(tmp_path):
    path = export(tmp_path / "grid.gpkg", sample(), "GPKG", layer_options={"SPATIAL_INDEX": "NO"})
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("PRAGMA journal_mode=WAL")
        editor.execute("UPDATE grid SET voltage_kv = 380 WHERE id = 'L1'")
        assert read_grid(path).circuits[0].voltage_kv == 380


def test_kml_from_google_earth_and_arcgis_is_read(tmp_path):
    line = "<LineString><coordinates>\n -8, 40, 0\n\t-8.1,40.1 </coordinates></LineString>"
    data = '<ExtendedData><Data name="Voltage kV"><value>400</value></Data></ExtendedData>'
    rows = "<tr><td>id</td><td>B</td></tr><tr>\n<td>voltage_kv</td>\n<td>220</td>\n</tr>"
    table = (
        f"<description><![CDATA[<table>{rows}<tr><td>length_km</td><td>&lt;Null&gt;</td></tr></table>]]></description>"
    )
    first, second = read_grid(placemarks(tmp_path, f"<name>A</name>{data}{line}", table + line)).circuits
    assert (first.id, first.voltage_kv, second.id, second.voltage_kv) == ("A", 400, "B", 220)
    assert list(first.route.geoms[0].coords) == [(-8, 40), (-8.1, 40.1)]


@pytest.mark.parametrize("position", ["x,y", "-8,1,40,1", "-8.1"])
def test_a_kml_position_that_cannot_be_read_is_a_fault_and_not_zero(tmp_path, position):
    data = '<name>A</name><ExtendedData><Data name="voltage_kv"><value>400</value></Data></ExtendedData>'
    [problem] = faults(
        placemarks(tmp_path, f"{data}<LineString><coordinates>-8,40 {position}</coordinates></LineString>")
    )
    assert problem.startswith("grid.kml, line 2, A: position")


def test_kml_with_entities_is_refused(tmp_path):
    (tmp_path / "grid.kml").write_text('<!DOCTYPE kml [<!ENTITY a "aaaa">]><kml>&a;</kml>')
    assert "entities" in faults(tmp_path / "grid.kml")[0]


def test_a_zip_with_no_map_or_past_the_limit_is_refused(tmp_path):
    assert "holds no .shp" in faults(zipped(tmp_path / "a.zip", {"notes.txt": b"hello"}))[0]
    assert "limit" in faults(zipped(tmp_path / "b.zip", {f"{number}.kml": b"" for number in range(1001)}))[0]


def test_a_cgmes_model_with_line_positions_is_a_grid_file():
    grid = read_grid(data_file("networks/cgmes24_smallgrid_busbranch.zip"))
    assert len(grid.circuits) > 100
    assert all(circuit.route.length > 0 for circuit in grid.circuits)


def test_reading_geojson_does_not_load_gdal(tmp_path):
    program = (
        "import sys, pathlib, ingest.grids.reader as r; r.read_grid(pathlib.Path(sys.argv[1])); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, write(tmp_path, sample())], text=True).split()
    assert "shapely" in loaded and "pyogrio" not in loaded


def assert_sound_or_refused(path):
    with contextlib.suppress(InputError):
        circuits = read_grid(path).circuits
        assert len({circuit.id for circuit in circuits}) == len(circuits) > 0
        for circuit in circuits:
            assert circuit.id and 1 <= circuit.voltage_kv <= 1500 and 0 < circuit.route.length < math.inf


@pytest.mark.parametrize("save", [write, *FORMATS])
def test_no_reader_crashes_on_a_mutated_file(tmp_path, save):
    path = save(tmp_path, sample())
    parts = {part: part.read_bytes() for part in sorted(path.parent.glob(f"{path.stem}*"))}

    @given(st.randoms(use_true_random=True), st.sampled_from(list(parts)), st.binary(max_size=4), st.integers(0, 4))
    def check(random, part, inserted, removed):
        data = parts[part]
        # Most of a GeoPackage is padding, in which a change would test nothing.
        at = random.choice([index for index, byte in enumerate(data) if byte])
        removed = random.choice([removed, len(inserted), len(inserted), len(data)])
        for other, whole in parts.items():
            other.write_bytes(data[:at] + inserted + data[at + removed :] if other == part else whole)
        assert_sound_or_refused(path)

    check()


_NAMES = ["id", "voltage_kv", "length_km", "elements", "shares_towers_with", "underground", "hub_height_m", "turbines"]
_TAGS = ["voltage", "power", "cables", "circuits", "frequency", "osm_id", "tags", "other_tags", "ref", "DICO"]
_WORDS = st.sampled_from(
    ["line", "cable", "400000;220000", "1/3", "3;6", "0", "L1", "way/5", "[", "²", "\ud800", "1e999"]
)
_VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | _WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(_TAGS), inner, max_size=2),
    max_leaves=6,
)
_POSITIONS = st.lists(st.lists(st.floats() | st.integers(-9, 9), min_size=1, max_size=3), max_size=5)
_SHAPES = st.sampled_from(["Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon"])


@settings(max_examples=80)
@given(
    properties=st.dictionaries(st.sampled_from(_NAMES + _TAGS), _VALUES, max_size=6),
    geometry=st.just(feature()["geometry"])
    | st.fixed_dictionaries({"type": _SHAPES, "coordinates": _POSITIONS | st.lists(_POSITIONS, max_size=2) | _VALUES}),
)
def test_no_value_of_any_type_crashes_the_reader(tmp_path, properties, geometry):
    features = [*sample(), {"properties": properties, "geometry": geometry}]
    (tmp_path / "grid.json").write_text(json.dumps({"features": features}))
    assert_sound_or_refused(tmp_path / "grid.json")
    with contextlib.suppress(InputError):
        read_municipalities(tmp_path / "grid.json")


@pytest.mark.parametrize("limit", [{"file_mb": 1e-5}, {"document_values": 10}, {"nesting": 2}])
@pytest.mark.parametrize("text", [json.dumps({"features": [[[1, 2]]] * 9}), "<kml><a><b/><b/></a></kml>"])
def test_a_map_is_held_to_the_limits_of_the_settings(tmp_path, limit, text):
    (tmp_path / "map").write_text(text)
    for read in (read_grid, read_municipalities):
        with pytest.raises(InputError, match="limit"):
            read(tmp_path / "map", limits=Limits(**limit))
