"""IPMA's hourly observations at its weather stations."""

import re

import numpy as np

from ingest.formats.format import Format
from ingest.formats.tables.content import Content
from ingest.formats.tables.header import Field
from ingest.formats.tables.json_records import short_text
from ingest.formats.tables.moments import IN_UTC
from ingest.formats.tables.numbers import UNKNOWN, coded
from ingest.formats.tables.table import Table
from ingest.formats.weather_table import read_weather
from riskmodels.observations import Weather

_HOUR = re.compile(r"\s*\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]\d")
_DIRECTION = Field.called("idDireccVento")
# Class 0 is no direction. 1 and 9 are north, and those between go clockwise in steps of 45°.
_NO_DIRECTION = -2
_DIRECTIONS_DEG = {str(code): (code - 1) * 45 % 360 for code in range(1, 10)} | dict.fromkeys(
    ["", "0", "-99"], _NO_DIRECTION
)


def _find(content: Content) -> Table | None:
    if not content.json:
        return None
    replies = content.json.values
    if not replies or not all(isinstance(reply, dict) and any(map(_HOUR.match, reply)) for reply in replies):
        return content.find_table(lambda header: header.has(_DIRECTION) and header.names("time"))
    records, origins = [], []
    for hour, stations in (entry for reply in replies for entry in reply.items()):
        if not _HOUR.match(hour) and not isinstance(stations, dict):
            continue
        for station, measured in stations.items() if isinstance(stations, dict) else [("", stations)]:
            # A station that sent nothing in an hour is listed with null.
            if measured is not None:
                records.append(
                    {**measured, "time": short_text(hour), "station": station}
                    if isinstance(measured, dict)
                    else measured
                )
                origins.append(measured)
    return content.json.table(records, origins)


def _read(table: Table) -> Weather:
    classes = table.column_or_blank(_DIRECTION)
    direction_deg = coded(classes, _DIRECTIONS_DEG)
    table.reject(direction_deg == UNKNOWN, lambda row: f"{classes.quote(row)} is not a class of direction, 0 to 9.")
    return read_weather(table, IN_UTC, "m/s", np.where(direction_deg < 0, np.nan, direction_deg))


IPMA_WEATHER = Format("ipma-weather", "weather", "IPMA weather observations", _find, _read)
