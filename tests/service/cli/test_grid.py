import json

import pytest

from tests.scenes import circuit, write_grid
from tests.shared_data import data_file


def rows(text):
    return {words[0]: words[1:] for words in map(str.split, text.splitlines()) if words}


def test_the_table_lists_pairs_corridors_and_what_is_assumed(faultcast, grid_file):
    result = faultcast("grid", grid_file)
    pairs, _, corridors = result.out.partition("Corridors")
    assert result.status == 0
    assert rows(pairs)["A+B"][1:] == ["inferred", "150_DC", "by", "weather"]
    assert rows(pairs)["C+D"][1:] == ["inferred", "220_DC", "always"]
    assert rows(corridors)["E+F"] == ["10.0"]
    assert "2 shared-tower pairs (1 standing), 3 corridors" in result.out
    assert "Assumed on 7 circuits: footing_resistance_ohm = 30." in result.out
    assert "warning" not in result.out and result.err.startswith("warning: Straight routes")


def test_json_follows_the_settings(faultcast, grid_file, tmp_path):
    (tmp_path / "site.toml").write_text("[segments]\nstanding_shared_km = 15\ncorridor_within_m = 200\n")
    document = json.loads(faultcast("grid", grid_file, "--format", "JSON", "--config", tmp_path / "site.toml").out)
    assert {each["id"]: each["standing"] for each in document["shared_towers"]} == {"A+B": True, "C+D": True}
    assert [each["circuits"] for each in document["corridors"]] == [["A", "B"], ["C", "D"]]
    assert document["length_km"] == pytest.approx(190, rel=0.004)
    assert document["segments"] == sum(each["segments"] for each in document["circuits"])


def test_every_fault_of_a_bad_file_is_listed_at_once_and_nothing_is_printed(faultcast, tmp_path):
    lines = [(0, 0), (5, 0)]
    bad = write_grid(tmp_path / "bad.json", [circuit("A", lines, 400_000), circuit("B", lines), circuit("B", lines)])
    result = faultcast("grid", bad)
    assert (result.status, result.out) == (2, "")
    assert [line.startswith("bad.json, line 1") for line in result.err.splitlines()] == [True, True]


def test_ids_stay_text_on_the_terminal(faultcast, tmp_path):
    odd = write_grid(tmp_path / "odd.json", [circuit(name, [(0, 0), (5, 0)]) for name in ("[red]A", ":smile:")])
    assert ":smile:+[red]A" in faultcast("grid", odd).out


def test_portugal_has_about_130_pairs_and_165_corridors(faultcast):
    document = json.loads(faultcast("grid", data_file("portugal/circuits.geojson"), "--format", "json").out)
    assert (len(document["circuits"]), round(document["length_km"])) == (293, 9661)
    assert len(document["shared_towers"]) == pytest.approx(130, rel=0.05)
    assert len(document["corridors"]) == pytest.approx(165, rel=0.05)
    length_km = {each["id"]: each["length_km"] for each in document["circuits"]}
    for pair in document["shared_towers"]:
        assert pair["shared_km"] <= min(length_km[name] for name in pair["circuits"]) + 0.001
        assert pair["standing"] == (pair["shared_km"] > 35)
