"""NASA FIRMS active-fire pixels from MODIS and VIIRS: archives, rolling files and the area API."""

import numpy as np

from ingest.formats.format import Format, by_header
from ingest.formats.tables.header import Field, Header
from ingest.formats.tables.moments import IN_UTC, TimeRules, has_time, read_moments
from ingest.formats.tables.numbers import UNKNOWN, coded, numbers, within
from ingest.formats.tables.positions import LATITUDE, LONGITUDE, read_positions
from ingest.formats.tables.table import Column, Table
from riskmodels.columns import Floats
from riskmodels.observations import Fires

_DATE = Field.called("acq_date")
_TIME = Field.called("acq_time", "acqdatetime")
_SCAN = Field.called("scan", units={"km": "km"})
_TRACK = Field.called("track", units={"km": "km"})
_POWER = Field.called("frp", units={"mw": "MW"})
_CONFIDENCE = Field.called("confidence", units={"pct": "%", "percent": "%"})
_TYPE = Field.called("type")

_CLASSES = {"l": 0, "low": 0, "n": 1, "nominal": 1, "m": 1, "medium": 1, "h": 2, "high": 2}
# 0 is vegetation; the others are volcano, static land source and offshore.
_STATIC_TYPES = {"": 0, "0": 0, "1": 1, "2": 1, "3": 1}
_NADIR_KM = {"modis": 1.0, "viirs": 0.375}


def _is_firms(header: Header) -> bool:
    # With its times renamed, a table of pixels would pass for field reports, each of which is a sure fire.
    return header.has(LATITUDE, LONGITUDE) and (
        header.has_any(_DATE, _TIME) or (header.has(_POWER) and has_time(header))
    )


def _read(table: Table) -> Fires:
    latitude, longitude = read_positions(table)
    as_published = table.header.has_any(_DATE, _TIME)
    time = read_moments(table, IN_UTC, _TIME, _DATE) if as_published else read_moments(table, TimeRules())
    power = table.column_or_blank(_POWER)
    power_mw = within(table, power, numbers(table, power), -1000, 1e6, "MW")
    source = table.column_or_blank(_TYPE)
    static = coded(source, _STATIC_TYPES)
    table.reject(static == UNKNOWN, lambda row: f"{source.quote(row)} is not one of FIRMS's types 0 to 3.")
    return Fires.of(
        time=time,
        latitude_deg=latitude,
        longitude_deg=longitude,
        pixel_km=_pixel_km(table),
        # A failed retrieval leaves a negative power on a pixel that is burning all the same.
        power_mw=np.where(power_mw < 0, np.nan, power_mw),
        confidence=_confidence(table),
        static=static == 1,
    )


def _pixel_km(table: Table) -> Floats:
    """Return the side of a square as large as the pixel, or of the pixel at nadir where no size is given."""
    scan, track = (
        within(table, column, numbers(table, column, small=True), 0, 100, "km")
        for column in (table.column_or_blank(_SCAN), table.column_or_blank(_TRACK))
    )
    nadir_km = _NADIR_KM["viirs" if table.header.names("bright_ti4") else "modis"]
    return np.where(scan * track > 0, np.sqrt(scan * track), nadir_km)


def _confidence(table: Table) -> Floats:
    column = table.column_or_blank(_CONFIDENCE)
    classes = coded(column, _CLASSES)
    figures = Column(column.title, np.where(classes == UNKNOWN, np.array(column.cells, object), "").tolist(), "%")
    percent = within(table, column, numbers(table, figures, small=True), 0, 100)
    return np.where(classes == UNKNOWN, percent / 100, np.array(table.options.confidence_classes)[classes])


FIRMS = Format("firms", "fires", "NASA FIRMS fire detections", by_header(_is_firms), _read)
