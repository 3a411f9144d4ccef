"""Units and flags of strokes, in plain tables and in the published formats."""

import pytest

from tests.ingest.formats.samples import (
    AT,
    BY_FORMAT,
    UALF_0,
    collection,
    coverage,
    feature,
    pulse,
    read,
    refusal,
    row,
    times,
)


def table(column, *cells):
    return f"time,lat,lon,{column}\n" + "".join(f"{AT},41,-8,{cell}\n" for cell in cells)


@pytest.mark.parametrize(
    ("column", "options", "warns"),
    [("current (A)", {}, False), ("current", {"current_unit": "A"}, False), ("current", {}, True)],
)
def test_amperes_become_ka_and_a_unit_that_was_inferred_is_said(column, options, warns):
    batch = read(table(column, -18500, 7000), **options)
    assert list(batch.records.peak_current_ka) == [-18.5, 7]
    assert any('current_unit = "A"' in warning for warning in batch.warnings) == warns


@pytest.mark.parametrize(("column", "value"), [("current", 800), ("current_ka", 18500), ("current_a", 18)])
def test_a_current_that_leaves_its_unit_in_doubt_is_refused_with_the_setting(column, value):
    assert "current_unit" in refusal(table(column, value))


def test_a_missing_current_is_no_reason_to_lose_a_stroke():
    assert row(read(table("current", "")))["peak_current_ka"] is None
    assert "no column is recognised as the current" in read(table("Sterkte", 5)).warnings[0]


def test_a_polarity_column_signs_the_current():
    assert list(read(table("current,polarity", "12,-", "13,+", "-14,Negative")).records.peak_current_ka) == [
        -12,
        13,
        -14,
    ]


@pytest.mark.parametrize(
    ("column", "cloud", "ground", "options"),
    [
        ("type", "C", "G", {}),
        ("Stroke type", "IC", "+CG", {}),
        ("tipo", "Intra-nuvem", "Nuvem-solo", {}),
        ("cloud", "t", "f", {}),
        ("cloud_indicator", "1.0", "0.0", {}),
        ("cloud_to_ground", "0", "1", {}),
        ("CG", "FALSE", "TRUE", {}),
        ("type", "0", "1", {"cloud_values": (0,)}),
        ("type", "1", "0", {"cloud_values": ("1",)}),
        ("type", "40", "0", {"cloud_values": (40,), "ground_values": (0,)}),
    ],
)
def test_the_sense_of_the_cloud_flag_comes_from_its_words_its_name_or_the_setting(column, cloud, ground, options):
    assert list(read(table(column, cloud, ground), **options).records.in_cloud) == [True, False]


def test_a_bare_flag_is_refused_as_its_sense_differs_by_network():
    assert "cloud_values" in refusal(table("type", 0, 1))
    assert "neither cloud nor ground" in read(table("type", 0, 9), cloud_values=(1,)).rejected[0].reason


def test_an_ellipse_in_metres_becomes_km_and_zero_is_none():
    stroke = row(read(table("semi_major_m,semi_minor_m,ellipse_angle", "450,0,-30")))
    assert (stroke["semi_major_km"], stroke["semi_minor_km"], stroke["ellipse_bearing_deg"]) == (0.45, None, 150)


def test_ualf_counts_nanoseconds_and_keeps_utc_and_ka_whatever_the_settings_say():
    batch = read(UALF_0, time_zone="Asia/Tokyo", current_unit="A", cloud_values=(0,))
    assert times(batch) == ["2023-09-19T01:30:05.25Z", "2023-09-19T01:30:05.000000051Z"]
    assert (list(batch.records.peak_current_ka), list(batch.records.in_cloud)) == ([-18, 4], [False, True])


def test_ualf_lines_that_are_cut_or_impossible_are_rejected():
    batch = read(UALF_0[30:] + UALF_0.replace("09 19", "09 31", 1))
    assert (len(batch.records), [reject.line for reject in batch.rejected]) == (2, [1, 3])
    assert '"2023-09-31 01:30:05" is no real date' in batch.rejected[1].reason


def test_alaska_has_the_month_first_and_unpadded_milliseconds():
    assert times(read(BY_FORMAT["alaska"])) == ["2023-03-07T07:43:29.005Z"]


def test_dmi_types_0_and_1_are_ground_and_2_is_cloud():
    batch = read(collection(*(feature([10, 56], observed=AT, amp=5, type=code) for code in (0.0, 1, 2.0, 3))))
    assert (list(batch.records.in_cloud), len(batch.rejected)) == ([False, False, True], 1)


def test_an_earth_networks_keep_alive_is_neither_a_stroke_nor_a_reject():
    batch = read(pulse(type=9) + pulse(type=1) + pulse() + pulse(type=9, peakCurrent=None))
    assert (list(batch.records.in_cloud), batch.rejected) == ([True, False], ())


def test_a_meteogalicia_day_with_no_list_is_not_taken_for_a_quiet_one():
    assert "listaRaios" in refusal({"raios": [{"numRaiosTotal": 12}]})


def test_fmi_values_follow_the_order_of_the_declared_fields():
    stroke = row(
        read(coverage("60.1 22.8 1695087005", "1.0 0.5 -13.0", ["cloud_indicator", "ellipse_major", "peak_current"]))
    )
    assert tuple(stroke.values())[:6] == (AT, 60.1, 22.8, -13, True, 0.5)


def test_a_number_lost_from_fmi_shifts_no_other_stroke():
    batch = read(coverage("60 22 1695087005\n61 1695087006\n62 24 1695087007", "-1 0\n-2 0\n-3 0"))
    assert (list(batch.records.peak_current_ka), [reject.line for reject in batch.rejected]) == ([-1, -3], [3])
    assert "2 positions come with 1 sets" in refusal(coverage("60 22 1695087005\n61 23 1695087006", "-1 0"))


def test_fmi_lists_may_be_reflowed_onto_one_line():
    assert len(read(coverage("60 22 1695087005 61 23 1695087006", "-1 0 -2 0")).records) == 2
