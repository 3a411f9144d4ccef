"""Satellite pixels, incidents, field reports and the fire index."""

import pytest
import shapely

from tests.ingest.formats.samples import (
    AT,
    BY_FORMAT,
    FIRMS,
    KML,
    SQUARE,
    collection,
    exact,
    feature,
    incident,
    read,
    refusal,
    row,
    times,
    workbook,
)


def test_firms_times_are_unpadded_utc_and_pixels_keep_their_area():
    batch = read(FIRMS, "fires", time_zone="Europe/Lisbon")
    assert times(batch) == ["2023-08-15T02:19:00Z", "2023-08-15T00:05:00Z"]
    assert list(batch.records.pixel_km) == pytest.approx([0.6, 0.4])
    assert list(batch.records.static) == [False, True]


@pytest.mark.parametrize(("written", "expected"), [("l", 0.1), ("Nominal", 0.5), ("high", 1), ("74", 0.74), ("", None)])
def test_firms_confidence_is_a_percentage_or_a_class(written, expected):
    batch = read(FIRMS.replace(",n,", f",{written},"), "fires", confidence_classes=(0.1, 0.5, 1))
    assert row(batch)["confidence"] == expected


def test_a_firms_pixel_with_no_size_is_still_a_pixel():
    assert row(read(FIRMS.replace("0.5,0.72", ","), "fires"))["pixel_km"] == 0.375


def test_the_fogos_status_decides_and_not_its_active_flag():
    batch = read([incident(statusCode=code) for code in range(3, 14)], "fires")
    assert list(batch.records.closed) == [False] * 4 + [True] * 6
    assert "not one of the codes" in batch.rejected[0].reason


def test_an_incident_has_the_time_of_its_last_update_or_else_of_its_start_in_lisbon():
    reports = [incident(), incident(updated=None), incident(updated=None, dateTime=None)]
    assert times(read(reports, "fires")) == ["2023-08-15T13:00:00Z", "2023-08-15T12:00:00Z", "2023-08-15T12:00:00Z"]


def test_an_incident_that_stays_listed_as_active_for_months_is_taken_as_over():
    forgotten = incident(updated={"sec": 1692100800 + 90 * 86_400})
    batch = read(forgotten, "fires")
    assert row(batch)["closed"]
    assert "longest_incident_days" in batch.warnings[0]
    assert not row(read(forgotten, "fires", longest_incident_days=100))["closed"]


def test_a_kml_perimeter_keeps_its_hole_and_a_bad_one_leaves_the_point():
    batch = read([incident(kml=KML), incident(kml=KML[:90])], "fires")
    assert shapely.from_wkt(batch.records.perimeter_wkt[0]).area == 0.75
    assert (batch.records.perimeter_wkt[1], batch.rejected) == ("", ())
    assert "no readable perimeter" in batch.warnings[0]


def test_a_reported_polygon_gives_its_perimeter_and_a_point_inside_it():
    report = row(read(BY_FORMAT["field-reports"], "fires"))
    perimeter = shapely.from_wkt(report["perimeter_wkt"])
    assert perimeter.equals(shapely.box(-8, 40, -7, 41))
    assert perimeter.contains(shapely.Point(report["longitude_deg"], report["latitude_deg"]))
    assert (report["incident"], report["pixel_km"]) == ("report:A", None)


def test_an_outline_that_crosses_itself_keeps_both_its_halves():
    bow_tie = [[[-8, 40], [-7, 41], [-7, 40], [-8, 41], [-8, 40]]]
    assert shapely.from_wkt(row(read(feature(bow_tie, "Polygon", time=AT), "fires"))["perimeter_wkt"]).area == 0.5


def test_swapping_coordinates_turns_the_perimeter_too():
    mirrored = [[corner[::-1] for corner in SQUARE[0]]]
    report = row(read(feature(mirrored, "Polygon", time=AT), "fires", swap_coordinates=True))
    assert (shapely.from_wkt(report["perimeter_wkt"]).bounds, report["latitude_deg"]) == ((-8, 40, -7, 41), 40.5)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (feature([[-8, 40], [-7, 41]], "LineString", time=AT), "encloses nothing"),
        (feature([[[1e4, 2e5], [2e4, 2e5], [2e4, 3e5], [1e4, 2e5]]], "Polygon", time=AT), "WGS 84"),
        (feature([[[-8, 40]]], "Polygon", time=AT), "not a valid point or polygon"),
        (feature([-8, 40]), "time has no value"),
    ],
)
def test_a_bad_field_report_is_rejected(bad, cause):
    batch = read(collection(feature([-8, 40], time=AT), bad), "fires")
    assert len(batch.records) == 1
    assert cause in batch.rejected[0].reason


def test_a_report_closes_its_incident_only_by_a_word_that_is_known():
    batch = read([feature([-8, 40], time=AT, status=word) for word in ("Extinto", "closed", "active", "held")], "fires")
    assert list(batch.records.closed) == [True, True, False, False]
    assert '"held" is taken as burning' in batch.warnings[0]


def test_a_row_number_is_no_incident_id():
    batch = read([feature([-8, 40], time=AT, id=name) for name in (1, "F-1")], "fires")
    assert list(batch.records.incident) == ["", "report:F-1"]


def test_a_field_report_needs_a_zone():
    assert "time_zone" in refusal(feature([-8, 40], time="2023-08-15 14:00"), "fires")


@pytest.mark.parametrize(
    "saved",
    [
        "Data;DICO;Risco\n15/08/2023;101;Muito elevado\n",
        "date,dico,rcm\n2023-08-15T00:00:00+01:00,101.0,4.0\n",
        workbook(index=[["dataPrev", "dico", "rcm"], ["2023-08-15", 101, 4]]),
    ],
    ids=["Portuguese", "floats", "workbook"],
)
def test_the_fire_index_from_a_spreadsheet_regains_its_leading_zeros(saved):
    batch = read(saved, "fire-index")
    assert tuple(row(batch).values()) == ("2023-08-15T00:00:00Z", "0101", 4, "2023-08-15T00:00:00Z")
    assert exact(batch.records) == exact(read(BY_FORMAT["ipma-fire-index"], "fire-index").records)


def test_a_bad_class_or_a_name_in_place_of_a_code_is_rejected():
    batch = read(BY_FORMAT["fire-index-table"] + "2023-08-15,0102,6\n2023-08-15,Águeda,3\n", "fire-index")
    assert [reject.line for reject in batch.rejected] == [4, 5]
