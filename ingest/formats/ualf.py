"""Vaisala's Universal ASCII Lightning Format: versions 0 and 2, and SMHI's version 0 with a header."""

import re
from itertools import islice

from ingest.formats.format import Format, by_header
from ingest.formats.stroke_table import ONE_IS_CLOUD, Conventions, read_strokes
from ingest.formats.tables import delimited
from ingest.formats.tables.content import Content
from ingest.formats.tables.header import Header
from ingest.formats.tables.moments import IN_UTC
from ingest.formats.tables.table import Table
from riskmodels.observations import Strokes

_TIME_AND_PLACE = "year month day hour minute second nanosecond latitude longitude"
_QUALITY = (
    "sensors degrees_of_freedom ellipse_bearing semi_major semi_minor chi_square rise_time fall_time steepness "
    "cloud_indicator angle_indicator signal_indicator timing_indicator"
)
_VERSION_0 = f"version {_TIME_AND_PLACE} peak_current multiplicity {_QUALITY}".split()
_VERSION_2 = (
    f"version network {_TIME_AND_PLACE} altitude altitude_error peak_current vhf_range multiplicity pulses {_QUALITY}"
).split()
_GAP = r'(?:[.,]0++(?![^\s;]))?+"?+[\s,;]++"?+'
_DATE_AND_CLOCK = rf"{_GAP}\d{{4}}(?:{_GAP}\d\d?){{5}}{_GAP}\d"
_START_0 = re.compile(rf'\s*+"?0{_DATE_AND_CLOCK}')
_START_2 = re.compile(rf'\s*+"?2{_GAP}\d++{_DATE_AND_CLOCK}')
_CONVENTIONS = Conventions(IN_UTC, current_unit="kA", ellipse_unit="km", types=ONE_IS_CLOUD)


def _find(content: Content, start: re.Pattern[str], titles: list[str]) -> Table | None:
    if not content.is_plain_text:
        return None
    head = list(islice(filter(str.strip, content.lines), delimited.HEAD_LINES))
    record = next((line for line in head if start.match(line)), None)
    if record is None:
        return None
    # Decimal commas are never as many as the fields.
    separator = next((mark for mark in ";\t," if record.count(mark) >= len(titles) - 1), delimited.SPACES)
    # A table of its own with such a start has a header, and need not keep this order of columns.
    if any(candidate.header.names("year", "month") for candidate in content.candidates):
        return None
    return Table(
        content.reading, Header(titles, {}), delimited.read_rows(content.reading, content.lines, 0, separator, titles)
    )


def _read(table: Table) -> Strokes:
    return read_strokes(table, _CONVENTIONS)


def _is_smhi(header: Header) -> bool:
    return header.names("year", "month", "day", "hours", "nanoseconds", "lat", "lon", "peakCurrent", "cloudIndicator")


UALF_0 = Format("ualf-0", "lightning", "UALF 0 strokes", lambda content: _find(content, _START_0, _VERSION_0), _read)
UALF_2 = Format("ualf-2", "lightning", "UALF 2 strokes", lambda content: _find(content, _START_2, _VERSION_2), _read)
SMHI = Format("smhi", "lightning", "SMHI strokes", by_header(_is_smhi), _read)
