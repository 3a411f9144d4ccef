"""The areas of the fire index."""

import json

import pytest

from ingest.grids.municipalities import read_municipalities
from riskmodels.errors import InputError
from tests.ingest.grids.grid_files import export, feature, write
from tests.shared_data import data_file


def square(west=-8, **properties):
    return feature([[[west, 40], [west + 1, 40], [west + 1, 41], [west, 41], [west, 40]]], "Polygon", **properties)


def test_the_portuguese_municipalities_have_the_codes_of_the_fire_index():
    municipalities = read_municipalities(data_file("portugal/municipalities.geojson"))
    index = json.loads(data_file("portugal/fire-index-2022-09-03.json").read_text())
    assert {municipality.code for municipality in municipalities} == set(index["local"])
    assert (municipalities[0].code, municipalities[0].name) == ("0101", "ÁGUEDA")


def test_outlines_with_no_code_stay_apart():
    outlines = read_municipalities(data_file("portugal/outline.geojson"))
    assert [outline.code for outline in outlines] == [""] * 5


@pytest.mark.parametrize("written", [101, 101.0, "101", "101.0", " 0101", "'0101"])
def test_lost_leading_zeros_are_restored(tmp_path, written):
    assert read_municipalities(write(tmp_path, [square(dico=written)]))[0].code == "0101"


def test_a_polygon_that_crosses_itself_is_mended(tmp_path):
    bow_tie = feature([[[-8, 40], [-7, 41], [-7, 40], [-8, 41]]], "Polygon", DICO="0101")
    [municipality] = read_municipalities(write(tmp_path, [bow_tie]))
    assert municipality.area.is_valid
    assert municipality.area.area == pytest.approx(0.5)


def test_the_pieces_of_a_municipality_are_joined(tmp_path):
    [municipality] = read_municipalities(write(tmp_path, [square(-8, DICO="0101"), square(-6, DICO=101)]))
    assert municipality.area.area == pytest.approx(2)


def test_a_projected_shapefile_gives_the_same_areas(tmp_path):
    features = [square(DICO="0101", Concelho="Águeda")]
    [exported] = read_municipalities(export(tmp_path / "areas.shp", features, "ESRI Shapefile", "EPSG:3763"))
    [original] = read_municipalities(write(tmp_path, features))
    assert (exported.code, exported.name) == ("0101", "Águeda")
    assert exported.area.equals(original.area)


def test_all_faults_are_listed_at_once(tmp_path):
    with pytest.raises(InputError) as caught:
        read_municipalities(write(tmp_path, [feature(DICO="0101"), square(50_000, DICO="0102"), square(DICO=[1])]))
    line, projected, code = caught.value.problems
    assert "line 2, 0101" in line and "encloses no area" in line
    assert "line 3, 0102" in projected and "projected" in projected
    assert "line 4" in code and "not text" in code
