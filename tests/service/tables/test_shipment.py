import shutil

import pytest

from riskmodels.flashover.tables import FlashoverParameters
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from service.tables.parts import Part
from service.tables.shipment import SHIPPED_FOLDER, read_shipped, rebuild_shipped, stale_parts


def test_the_shipped_tables_were_made_by_the_present_code():
    stale = [f"{part.tower.name} ({part.kind})" for part in stale_parts()]
    assert not stale, "Run `faultcast tables --rebuild` and commit the result."


@pytest.mark.parametrize(("name", "parameters"), [("220_DC", FlashoverParameters()), ("60_SC_unshielded", None)])
def test_a_recomputed_sample_equals_what_is_shipped(name, parameters):
    part = Part(BUILT_IN_TOWERS[name], parameters)
    shipped, rebuilt = read_shipped(part), part.parse(part.build())
    assert shipped.keys() == rebuilt.keys()
    for kind, sheet in rebuilt.items():
        assert sheet.flashovers.max() > 0.01
        assert shipped[kind].flashovers == pytest.approx(sheet.flashovers, rel=1e-3, abs=1e-8)
        assert shipped[kind].double_circuit_share == pytest.approx(sheet.double_circuit_share, abs=1e-4)


def test_a_rebuild_replaces_the_missing_and_the_outdated_and_nothing_else(tmp_path):
    folder = shutil.copytree(SHIPPED_FOLDER, tmp_path / "shipped")
    if stale_parts(folder):
        pytest.skip("the shipped tables are stale, which another test reports")
    missing, outdated = folder / "60_SC.direct.json", folder / "150_SC.direct.json"
    missing.unlink()
    outdated.write_text(outdated.read_text().replace('"code": "', '"code": "old'))
    assert rebuild_shipped(folder) == [missing, outdated]
    assert stale_parts(folder) == []
