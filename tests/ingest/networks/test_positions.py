"""A CGMES model as the grid file."""

import json
import re
import zipfile

import pytest
import shapely

from ingest.grids.reader import read_grid
from riskmodels.errors import InputError
from tests.shared_data import data_file


def content(path):
    with zipfile.ZipFile(path) as archive:
        return b"".join(archive.read(name) for name in archive.namelist()).decode()


@pytest.mark.parametrize(
    ("name", "bounds"),
    [("cgmes24_smallgrid_busbranch.zip", (-9, 49, 3, 61)), ("cgmes3_microgrid.zip", (2, 49, 8, 54))],
    ids=["2.4.15, in Britain", "3, in the Low Countries"],
)
def test_each_line_segment_becomes_a_circuit_with_its_mrid_and_its_route(name, bounds):
    path = data_file(f"networks/{name}")
    circuits = read_grid(path).circuits

    assert {each.id for each in circuits} == set(re.findall(r'<cim:ACLineSegment rdf:ID="_([^"]+)', content(path)))
    assert all(shapely.box(*bounds).contains(each.route) and each.voltage_kv >= 100 for each in circuits)


def test_a_model_with_no_positions_is_refused_with_the_profile_that_it_lacks():
    with pytest.raises(InputError, match=r"relicap_svedala.zip: .* geographical location \(GL\)"):
        read_grid(data_file("networks/relicap_svedala.zip"))


def test_one_cgmes_file_serves_as_both_the_grid_and_the_network(faultcast):
    path = data_file("networks/cgmes3_microgrid.zip")
    outcome = faultcast("assess", "--grid", path, "--network", path, "--format", "json")
    assessment = json.loads(outcome.out)

    assert assessment["network"]["unmapped"] == []
    lines = [each for each in assessment["contingencies"] if each["kind"] == "n-1" and each["circuits"]]
    assert len(lines) == content(path).count("<cim:ACLineSegment rdf:ID")
    assert all(each["solved"] and each["probability"] > 0 for each in lines)
