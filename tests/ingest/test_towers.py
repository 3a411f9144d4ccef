import codecs
import json
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ingest.towers import read_towers
from riskmodels.errors import InputError
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from tests.riskmodels.flashover.references import phased_alike, raised

WHOLE = """
[towers.mine]
voltage_kv = 400
span_m = 400
gap_m = 2.85
height_m = 34
base_radius_m = 4
phase_sag_m = 13
phase_radius_m = 0.0159
bundle_count = 2
bundle_spacing_m = 0.4
shield_sag_m = 11
shield_radius_m = 0.008
shield_wires = [{x_m = -8, height_m = 34}, {x_m = 8, height_m = 34}]
phases = [{x_m = -11, height_m = 27}, {x_m = 0, height_m = 27}, {x_m = 11, height_m = 27}]
"""
SIX_PHASES = "phases = [" + ", ".join(f"{{x_m = {x}, height_m = {y}}}" for x in (-5, 5) for y in (36, 30, 24)) + "]"


def changed(base, *lines):
    tower = read_towers("\n".join(["[towers.mine]", f'based_on = "{base}"', *lines]).encode(), "towers.toml")["mine"]
    return replace(tower, name=base)


def problems(text):
    with pytest.raises(InputError) as refusal:
        read_towers(text.encode(), "towers.toml")
    return refusal.value.problems


def test_a_tower_written_out_in_full_equals_the_built_in_one():
    assert read_towers(WHOLE.encode(), "towers.toml") == {"mine": replace(BUILT_IN_TOWERS["400_SC"], name="mine")}


def test_a_tower_may_change_a_few_values_of_another():
    base = BUILT_IN_TOWERS["220_DC"]
    assert changed("220_DC", 'phasing = "abc / abc"') == phased_alike(base)
    assert changed("220_DC", "raised_by_m = 40") == raised(base, 81)
    assert changed("220_DC", "shield_wires = []") == replace(base, shield_wires=())
    assert changed("220_DC", "cfo_kv = 1120").gap_m == 2
    assert {phase.sag_m for phase in changed("220_DC", "phase_sag_m = 7").phases} == {7}


def test_new_wires_keep_the_conductors_of_the_base():
    tower = changed("220_DC", SIX_PHASES, 'phasing = "ABC/BCA"')
    assert [(phase.circuit, phase.angle_deg) for phase in tower.phases[3:]] == [(2, -120), (2, 120), (2, 0)]
    assert {(phase.sag_m, phase.radius_m) for phase in tower.phases} == {(11, 0.0143)}


def test_a_tower_may_start_from_an_earlier_one_in_the_file():
    towers = read_towers(f'{WHOLE}[towers.high]\nbased_on = "mine"\naltitude_m = 1500'.encode(), "towers.toml")
    assert towers["high"] == replace(towers["mine"], name="high", altitude_m=1500)


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(saved):
    text = WHOLE.replace("mine", '"Évora"')
    assert read_towers(saved(text), "towers.toml") == {"Évora": replace(BUILT_IN_TOWERS["400_SC"], name="Évora")}


def test_every_fault_is_listed_at_once_with_its_towers_line():
    text = (
        '[towers.a]\nbased_on = "60_SC"\nspan = 200\ngap_m = "65 cm"\nphase_sag_m = 16\n\n[towers.b]\nbased_on = "61"'
    )
    assert [problem.partition(". ")[0].partition(" that ")[0] for problem in problems(text)] == [
        'towers.toml, line 1: tower a: the key "span" is not known',
        "towers.toml, line 1: tower a: gap_m is '65 cm'",
        "towers.toml, line 1: tower a: sag_m of phase 3 is 16 m, outside the range 0 to 15 m",
        "towers.toml, line 7: tower b: based_on is '61', which is no tower type",
    ]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("spam_m = 1", "Did you mean span_m"),
        ("span_m = true", "Write a number"),
        ("span_m = nan", "outside the range 30 to 3000 m"),
        ("gap_m = 2\ncfo_kv = 1000", "both gap_m and cfo_kv"),
        ('phasing = "ABC"', 'as in "ABC/CBA"'),
        ('phasing = "AAB/CBA"', 'as in "ABC/CBA"'),
        (SIX_PHASES, "needs its phasing"),
        ("bundle_count = 2", "a bundle needs"),
        ("bundle_count = 2.5", "whole numbers"),
        ("shield_wires = 2", "must be a list"),
        ("shield_wires = [{x_m = 0}]", "shield wire 1 has no height_m"),
        ("shield_wires = [{x_m = 0, height_m = -3}]", "height_m of shield wire 1 is -3 m, outside the range 3 to"),
        ("phase_radius_m = 14.3", "outside the range 0.001 to 1 m"),
        ("span_m = 3,5", "line 3"),
    ],
)
def test_a_fault_is_named(lines, message):
    with pytest.raises(InputError, match=message):
        changed("220_DC", lines)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "describes no tower"),
        ("[tower.a]\nspan_m = 1", "[towers.NAME]"),
        ("[[towers]]\nspan_m = 1", "[towers.NAME]"),
        ("[towers]\nspan_m = 1", "[towers.NAME]"),
        ("[towers.a]", "voltage_kv is missing"),
        ('[towers.a]\nbased_on = "b"\n[towers.b]\nbased_on = "60_SC"', "must stand earlier"),
        ('[towers."\\u001b"]\nbased_on = "60_SC"', "printable"),
        pytest.param("#" * 1_000_001, "at most 1,000,000 bytes", id="too long"),
    ],
)
def test_a_file_of_another_shape_is_refused(text, message):
    assert message in problems(text)[0]


KEYS = ["based_on", "phasing", "phases", "shield_wires", "cfo_kv", "raised_by_m", "bundle_count", "bundle_spacing_m"]
VALUES = [json.dumps(value) for value in (-1, 0, 2, 0.4, 1e308, 10**30, "ABC", "60_DC", [], [1], True)]
VALUES += ["inf", "nan", "2020-01-01", "{a = 1}", "[{}]", "[{}, {}, {}]", '[{circuit = "x", radius_m = -1}]']


@given(st.dictionaries(st.sampled_from([*KEYS, "phase_radius_m"]), st.sampled_from(VALUES), max_size=5), st.booleans())
def test_any_values_give_a_tower_or_a_reason(table, based):
    table = {"based_on": '"220_SC"'} | table if based else table
    text = "[towers.a]\n" + "\n".join(f"{key} = {value}" for key, value in table.items())
    try:
        assert read_towers(text.encode(), "towers.toml")["a"].cfo_kv > 0
    except InputError as error:
        assert str(error).startswith("towers.toml, line 1: tower a: ")
