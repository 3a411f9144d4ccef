import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.service.cli.study.running import document, run

BACKFLASH = "study backflash --tower 220_DC --footing-ohm 30 --soil-ohm-m 600"


def test_the_backflash_study_gives_its_fixed_keys():
    found = document(BACKFLASH)
    assert found["flashovers_per_100km_year"] == pytest.approx(2.606, rel=1e-3)
    assert found["beta"] == pytest.approx(0.68, abs=0.005)
    assert found["beta_low_estimate"] == pytest.approx(2 * 0.17 / 1.17, abs=0.01)


def test_density_length_and_target_give_an_engineer_the_figures_of_one_line():
    found = document(f"{BACKFLASH} --flash-density 4 --length-km 50 --target-per-100km-year 10.424")
    assert found["double_faults_per_year"] == pytest.approx(2 * 2.606 * 0.52, rel=0.01)
    assert found["circuit_faults_per_year"] == pytest.approx(2.606 * 1.52 + 0.0194, rel=0.005)
    assert found["highest_footing_ohm"] == pytest.approx(30, rel=2e-3)


def test_the_soil_defaults_to_twenty_times_the_footing():
    found = document("study backflash --tower 150_SC --footing-ohm 60 --method simplified")
    assert (found["flashovers_per_100km_year"], found["beta"]) == (pytest.approx(5.64, rel=1e-3), 0)


def test_an_own_tower_can_be_studied(tmp_path):
    (tmp_path / "towers.toml").write_text('[towers.alike]\nbased_on = "220_DC"\nphasing = "ABC/ABC"')
    assert document(f"study backflash --tower alike --towers {tmp_path}/towers.toml")["beta"] == pytest.approx(
        0.93, abs=0.005
    )


def test_a_line_with_no_shield_wire_shows_its_total():
    assert document("study backflash --tower 60_SC_unshielded")["total_per_100km_year"] == pytest.approx(17.2, abs=0.05)


@pytest.mark.parametrize(
    ("command", "note"),
    [
        ("backflash --tower 60_SC --footing-ohm 400", "held at the edge"),
        ("backflash --tower 400_SC --footing-ohm 10", "order of magnitude"),
        ("backflash --tower 60_SC --target-per-100km-year 0.001", "No footing from 5 ohm up"),
        ("clearance --voltage-kv 72.5", "extrapolated"),
        ("clearance --voltage-kv 800", "fast-front strength up to 8 m"),
        ("clearance --voltage-kv 420 --distance-m 3 --occupancy-h 1000", "Its integral is used"),
        ("clearance --voltage-kv 420 --distance-m 0.5", "operating voltage alone"),
        ("tall-structure --hub-height-m 160 --blade-length-m 85", "Rizk is left out"),
    ],
)
def test_a_result_at_the_edge_of_its_method_says_so(command, note):
    assert note in " ".join(document(f"study {command}")["notes"])


def test_the_tall_structure_study_gives_los_figures():
    found = document("study tall-structure --height-m 150 --flash-density 25 --permitted-events-per-year 0.5")
    assert found["flashes_per_year"] == pytest.approx(8.73, abs=0.005)
    assert found["models"][2]["flashes_per_year"] == pytest.approx(15.9, abs=0.05)
    assert found["protection_level"] == "II"


def test_a_turning_rotor_takes_fewer_flashes_than_one_parked_upright():
    found = document(
        "study tall-structure --hub-height-m 60 --blade-length-m 40 --flash-density 10 --field-scale-kv-per-m 3"
    )
    assert found["upright_flashes_per_year"] == pytest.approx(2.53, abs=0.005)
    # The mean of the thesis's table over a sixth of a turn.
    assert found["flashes_per_year"] == pytest.approx(2.18, rel=0.02)


def test_the_clearance_study_gives_annex_b():
    found = document("study clearance --voltage-kv 420 --tower-gap-m 2.75 --gap-factor 1.4")
    assert (found["electrical_distance_m"], found["governed_by"]) == (pytest.approx(2.87, abs=0.005), "lightning")
    assert [row["distance_m"] for row in found["overvoltages"]] == pytest.approx([1.56, 2.87, 2.14, 2.24], abs=0.015)


def test_ten_times_the_occupancy_is_ten_times_the_risk():
    one, ten = (
        document(f"study clearance --voltage-kv 420 --distance-m 2.9 --occupancy-h {hours}") for hours in (1, 10)
    )
    assert ten["annual_probability"] == pytest.approx(10 * one["annual_probability"])


def test_a_table_cuts_no_digit_off_in_a_narrow_window(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    printed = run(BACKFLASH).out
    assert re.search(r"Back-flashovers of the tower line +2\.606 +per 100 km a year", printed)
    assert "…" not in printed


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("backflash --tower 220_DC --footing-ohm 1", "1 ohm, outside the range 5 to 500 ohm"),
        ("backflash --tower 220_DC --footing-ohm nan", "outside the range 5 to 500 ohm"),
        ("backflash --tower 220_DC --soil-ohm-m 0", "outside the range 10 to 20000 ohm m"),
        ("backflash --tower 220_DC --flash-density inf", "outside the range"),
        ("backflash --tower 221_DC", "Choose from 60_SC"),
        ("backflash --tower 220_DC --towers absent.toml", "absent.toml: it cannot be read"),
        ("clearance --voltage-kv 20", "20 kV, outside the range 45 to 1200 kV"),
        ("clearance --voltage-kv 420 --altitude-m 9000", "0 to 4000 m"),
        ("clearance --voltage-kv 420 --altitude-m 500 --atmospheric-factor 0.9", "not both"),
        ("clearance --voltage-kv 420 --occupancy-h 1000 --slow-front-method table", "1e-05 to 0.01"),
        ("clearance --voltage-kv 420 --report .", "cannot be written"),
        ("tall-structure", "Give --height-m"),
        ("tall-structure --height-m 100 --blade-length-m 40", "Give --height-m"),
        ("tall-structure --height-m 250 --model rizk", "10 to 200 m"),
        ("tall-structure --hub-height-m 142 --blade-length-m 58.001 --model rizk", "10 to 200 m"),
        ("tall-structure --height-m -5", "10 to 500 m"),
    ],
)
def test_a_mistake_ends_with_status_2_and_a_message(command, message):
    result = run(f"study {command}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err


def test_the_commands_load_without_the_heavy_libraries():
    program = "import sys, service.cli.study.commands; print({'numba', 'plotly', 'scipy', 'pandas'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"


def test_the_examples_in_the_manual_run(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[4] / "docs/studies.md").read_text(encoding="utf-8")
    for name, content in re.findall(r"```toml\n# (\S+)\n(.*?)```", manual, re.DOTALL):
        (tmp_path / name).write_text(content, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"^faultcast (study .*)", manual, re.MULTILINE)
    assert len(examples) > 5
    assert [example for example in examples if run(example).status] == []
