"""A table gives the same records however it was saved, and says what is wrong where it cannot."""

from datetime import UTC, date, datetime, time, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.ingest.formats.samples import (
    AT,
    STROKES,
    collection,
    exact,
    feature,
    pulse,
    read,
    refusal,
    row,
    times,
    workbook,
)

HEADER, *ROWS = STROKES.splitlines()
CELLS = [line.split(",") for line in STROKES.splitlines()]
SEMICOLONS = STROKES.replace(",", ";").replace(".", ",")
SAVED = {
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal commas": "\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in cells) for cells in CELLS),
    "tabs": STROKES.replace(",", "\t"),
    "aligned with spaces": STROKES.replace(",", "   "),
    "a Markdown table": "\n".join(f"| {line.replace(',', ' | ')} |" for line in [HEADER, "--,--,--,--", *ROWS]),
    "a space after each comma": STROKES.replace(",", ", "),
    "old Mac line ends": STROKES.replace("\n", "\r"),
    "capitals": STROKES.upper(),
    "title rows": "Strokes, September\nExported by: control room; night shift\n\n" + STROKES,
    "a line for Excel": "sep=;\n" + SEMICOLONS,
    "empty rows": STROKES.replace("\n", "\n\n,,,\n  \n"),
    "a trailing separator": STROKES.replace("\n", ",\n"),
    "remarks": "# strokes\n" + STROKES + "# end\n",
    "two files joined": "\n".join([HEADER, ROWS[0], "\ufeff" + HEADER, *ROWS[1:]]),
    "the header sorted to the end": "\n".join([*ROWS, HEADER]),
    "columns reversed": "\n".join(",".join(cells[::-1]) for cells in CELLS),
    "in Portuguese": STROKES.replace(HEADER, "Data/Hora (UTC),Latitude (°),Longitude (°),Corrente de pico [kA]"),
    "a row of units": STROKES.replace(HEADER, "time,lat,lon,current\nUTC,deg,deg,kA"),
    "amperes with thousands": SEMICOLONS.replace("_ka", " (A)")
    .replace("-18,4", "-18.400")
    .replace(";20\n", ";20 000\n")
    .replace("-112,345", "-112.345,0"),
    "typographic minus": STROKES.replace(",-", ",−"),
    "seventeen digits": STROKES.replace("41.2061", "41.206099999999992"),
    "hemispheres": STROKES.replace("-7.75", "7°45'W").replace("41.54", "41.54 N"),
    "JSON records": [dict(zip(CELLS[0], cells, strict=True)) for cells in CELLS[1:]],
    "GeoJSON": collection(*(feature([float(lon), float(lat)], Time=at, kA=ka) for at, lat, lon, ka in CELLS[1:])),
    "a workbook": workbook(
        notes=[["Read me", "first"]],
        strokes=[
            ["Strokes"],
            [],
            CELLS[0],
            *([datetime.fromisoformat(at[:-1]), *map(float, rest)] for at, *rest in CELLS[1:]),
        ],
    ),
}


def at(stamp, header="time_utc", **options):
    return times(read(f"{header};lat;lon;kA\n{stamp};41.2;-8.1;5\n", **options))[0]


@pytest.mark.parametrize("way", SAVED)
def test_the_same_strokes_are_identical_to_the_bit_however_they_were_saved(way):
    batch = read(SAVED[way])
    assert (batch.rejected, batch.warnings) == ((), ())
    assert exact(batch.records) == exact(read(STROKES).records)


@pytest.mark.parametrize(
    "stamp",
    [
        *(
            "2023-09-19 13:30:05",
            "2023/9/19 13:30:05",
            "19/09/2023 13:30:05",
            "9/19/2023 1:30:05 PM",
            "19.09.23 13.30.05",
        ),
        *("19-Sep-2023 13:30:05", "19 de setembro de 2023, 13:30:05", "September 19, 2023 1:30:05 p.m."),
        *("Tue, 19 Sep 2023 13:30:05 GMT", "20230919T133005Z", "20230919133005", "2023-09-19 14:30:05 WEST"),
        *("2023-09-19T21:30:05+08:00", "2023-09-19T10:00:05-0330", "2023-09-19 14:30:05 UTC+1"),
        *("1695130205", "1695130205.0", "1695130205000", "1695130205000000000", "45188.56255787"),
    ],
)
def test_every_spelling_of_a_time_is_the_same_moment(stamp):
    assert at(stamp) == "2023-09-19T13:30:05Z"


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("date;time", "2023-09-19;13:30:05.5", "13:30:05.5"),
        ("Data;Hora", "19/09/2023;13h30", "13:30:00"),
        ("Data;Hora", "19/09/2023;13", "13:00:00"),
        ("date;time", "45188;219", "02:19:00"),
        ("date;time", "20230919;133005", "13:30:05"),
        ("date;hour;minute", "2023-09-19;1;5", "01:05:00"),
        ("year;month;day;time", "2023;9;19;13:30", "13:30:00"),
        ("year;month;day;hour;min;sec;ms", "2023;9;19;13;30;5;51", "13:30:05.051"),
        ("time;nanoseconds", "2023-09-19 13:30:05;51", "13:30:05.000000051"),
        ("time;milliseconds", "2023-09-19 13:30:05.051;51", "13:30:05.051"),
        ("local time;UTC time", "2023-09-19 14:30;2023-09-19 13:30", "13:30:00"),
        ("time;tz", "2023-09-19 14:30;Europe/Lisbon", "13:30:00"),
        ("timestamp", "1695130205123456789", "13:30:05.123456789"),
    ],
)
def test_a_time_may_be_split_over_columns_and_keeps_its_nanoseconds(header, cells, expected):
    assert at(cells, header) == f"2023-09-19T{expected}Z"


def test_a_workbook_may_hold_the_day_and_the_time_apart():
    book = workbook(strokes=[["date", "time", "lat", "lon"], [date(2023, 9, 19), time(13, 30, 5), 41.2, -8.1]])
    assert times(read(book)) == ["2023-09-19T13:30:05Z"]


@given(
    st.datetimes(datetime.fromisoformat("1971-01-01"), datetime.fromisoformat("2100-01-01"), timezones=st.just(UTC)),
    st.integers(-48, 56),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f%z", "%d/%m/%Y %I:%M:%S.%f %p %z", "%a %d %B %Y %H:%M:%S,%f %z"]),
)
def test_times_written_by_strftime_come_back(moment, quarters, spelling):
    written = moment.astimezone(timezone(timedelta(minutes=15 * quarters))).strftime(spelling)
    assert datetime.fromisoformat(at(written, day_first=True)) == moment


def test_day_and_month_are_settled_by_another_row_or_by_the_setting_and_never_guessed():
    table = "time_utc,lat,lon\n03/09/2023 10:00,41,-8\n"
    assert "line 2" in refusal(table)
    assert "day_first = true or false under [formats.lightning]" in refusal(table)
    assert times(read(table, day_first=False)) == ["2023-03-09T10:00:00Z"]
    assert times(read(table + "13/09/2023 10:00,41,-8\n"))[0] == "2023-09-03T10:00:00Z"
    assert "on line 4 has the month first" in refusal(table + "13/09/2023 10:00,41,-8\n09/13/2023 10:00,41,-8\n")


def test_times_with_no_zone_are_utc_with_a_warning_or_local_by_the_setting():
    table = "time,lat,lon,kA\n2023-07-19 13:00,41,-8,5\n2023-01-19 13:00,41,-8,5\n"
    assert times(read(table)) == ["2023-07-19T13:00:00Z", "2023-01-19T13:00:00Z"]
    assert "time_zone" in read(table).warnings[0]
    assert times(read(table, time_zone="Europe/Lisbon")) == ["2023-07-19T12:00:00Z", "2023-01-19T13:00:00Z"]
    assert times(read(table, time_zone="+08:00"))[0] == "2023-07-19T05:00:00Z"
    assert "has no time zone" in refusal(table.replace("time", "local time"))


def test_what_a_file_states_of_its_zone_goes_before_the_setting():
    assert at("2023-07-19 13:00", time_zone="Europe/Lisbon") == "2023-07-19T13:00:00Z"


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (f"{AT},91.2,-8.1,5", 'lat "91.2" is outside -90 to 90. Are latitude and longitude swapped?'),
        (f"{AT},41.2,-181,5", 'lon "-181" is outside -180 to 180'),
        (f"{AT},4561000,532000,5", "is not in degrees"),
        (f"{AT},0,0,5", "stands for none"),
        (f"{AT},,-8.1,5", "lat has no value"),
        (f"{AT},NaN,-8.1,5", "lat has no value"),
        (f"{AT},#VALUE!,-8.1,5", "is not a number"),
        (f"{AT},4_1,-8.1,5", "is not a number"),
        (f"{AT},41.2,-8.1,inf", "is not a number"),
        (f"{AT},41.2,-8.1,-18400", "is outside -1000 to 1000 kA"),
        ("2023-02-30T01:30:05Z,41.2,-8.1,5", "no real date"),
        ("2023-09-19T25:30:05Z,41.2,-8.1,5", "no real date"),
        ("9999-09-19T01:30:05Z,41.2,-8.1,5", "between 1900 and 2199"),
        ("2023-09-19,41.2,-8.1,5", "has no time of day"),
        ("yesterday,41.2,-8.1,5", "is not a date and time"),
        ("1.69513E+12,41.2,-8.1,5", "is what a spreadsheet showed"),
        (f"{AT},41.2,-8.", "Is it cut short?"),
        (f"{AT},41,2,-8,1,5", "Is a decimal comma"),
        (f'{AT},"41.2,-8.1,5', "never closed"),
    ],
)
def test_a_bad_row_is_rejected_with_its_true_line_and_cause_and_the_rest_are_kept(bad, cause):
    batch = read("\n".join(["Title", "", HEADER, ROWS[0], "", bad, *ROWS[1:]]))
    (reject,) = batch.rejected
    assert (reject.line, reject.text) == (6, bad)
    assert cause in reject.reason
    assert exact(batch.records) == exact(read(STROKES).records)


def test_lines_are_counted_through_cells_with_line_breaks_and_long_files():
    rows = [f"{ROWS[0]},"] * 250
    batch = read("\n".join([f"{HEADER},note", *rows[:99], f'{ROWS[0]},"two\nlines"', *rows, f"{AT},x,-8,5,"]))
    assert (len(batch.records), [reject.line for reject in batch.rejected]) == (350, [353])


def test_a_reject_in_a_workbook_has_the_number_of_its_row():
    book = workbook(strokes=[[], CELLS[0], CELLS[1], [], [AT, "x", -8, 5]])
    assert [reject.line for reject in read(book).rejected] == [5]


def test_a_reject_in_json_has_its_line_or_in_a_single_line_its_position():
    good, bad = (f'{{"time": "{AT}", "note": "{{", "lat": {lat}, "lon": -8}}' for lat in (41, 99))
    assert [reject.line for reject in read(f"[\n{good},\n\n{bad}\n]").rejected] == [4]
    assert [reject.line for reject in read(f"[{good}, {bad}, 7]").rejected] == [2, 3]


def test_a_cut_json_line_costs_only_itself_but_a_cut_document_is_refused():
    batch = read(pulse()[40:] + pulse() + "\n" + pulse() + pulse()[:30])
    assert (len(batch.records), [reject.line for reject in batch.rejected]) == (2, [1, 5])
    assert "cut short" in refusal("[\n" + pulse().replace("\n", ",\n") * 3)


def test_a_message_may_carry_one_record_bare_or_as_a_cloud_event():
    record = {"time": AT, "lat": 41.2, "lon": -8.1, "peak_current_ka": -18}
    for message in (record, {"specversion": "1.0", "type": "stroke", "time": "2024-01-01T00:00:00Z", "data": record}):
        assert tuple(row(read(message)).values())[:4] == (AT, 41.2, -8.1, -18)


def test_a_comma_that_may_mark_thousands_or_decimals_is_settled_by_the_setting():
    table = f"time;lat;lon;kA\n{AT};41;-8;-12,345\n"
    assert "decimal_mark" in refusal(table)
    assert row(read(table, decimal_mark=","))["peak_current_ka"] == -12.345


def test_unknown_columns_are_refused_with_the_block_that_maps_them():
    table = STROKES.replace(HEADER, "Wanneer,lat,Oost,Sterkte")
    assert '[formats.lightning.columns]\ntime = "..."\nlatitude = "lat"\nlongitude = "..."' in refusal(table)
    columns = {"time": "wanneer", "longitude": "Oost", "current": "Sterkte"}
    assert exact(read(table, columns=columns).records) == exact(read(STROKES).records)
    assert 'no column "Sterk"' in refusal(table, columns={**columns, "current": "Sterk"})
    assert "has no field Oost" in refusal(table, columns={"Oost": "longitude"})


def test_two_columns_of_one_name_are_refused_if_they_differ():
    assert 'two columns are named "lat"' in refusal(f"time,lat,lat,lon\n{AT},41,42,-8\n")


def test_a_table_with_no_header_takes_its_names_from_the_setting():
    table = "\n".join(ROWS)
    assert "header = [" in refusal(table)
    assert exact(read(table, header=("time", "lat", "lon", "current")).records) == exact(read(STROKES).records)


def test_of_two_sheets_with_records_the_setting_chooses_one():
    book = workbook(june=CELLS[:2], july=CELLS)
    assert 'the sheets "june", "july" all hold records' in refusal(book)
    assert len(read(book, sheet="July").records) == 3
    assert 'no sheet "may"' in refusal(book, sheet="may")
