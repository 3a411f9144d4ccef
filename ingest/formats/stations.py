"""Where weather was measured: in the table itself, or in the user's file of stations."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ingest.formats.tables.content import Content
from ingest.formats.tables.header import Field
from ingest.formats.tables.numbers import labels
from ingest.formats.tables.positions import LATITUDE, LONGITUDE, read_positions
from ingest.formats.tables.table import Reading, Table
from ingest.options import ReadOptions
from riskmodels.columns import Floats
from riskmodels.errors import InputError

STATION = Field.called("station", "stationid idestacao estacao stationcode idestacion estacion id")


def station_positions(table: Table) -> tuple[Floats, Floats]:
    """Return each row's latitude and longitude. Rows of a station with no known position are rejected."""
    if table.header.has(LATITUDE, LONGITUDE) or not len(table):
        return read_positions(table)
    if (path := table.options.stations) is None:
        setting = table.reading.setting('stations = "stations.csv"')
        raise table.reading.error(
            f"the stations come with no positions. Set {setting}, naming a table with the columns station, latitude "
            "and longitude, or IPMA's stations.json."
        )
    known = _read_stations(Path(path), table.reading)
    column = table.column_or_blank(STATION)
    places = [known.get(_station_key(station), (np.nan, np.nan)) for station in labels(column)]
    latitude, longitude = np.array(places).T
    table.reject(np.isnan(latitude), lambda row: f"{column.quote(row)} has no position. Add it to {Path(path).name}.")
    return (longitude, latitude) if table.options.swap_coordinates else (latitude, longitude)


def _station_key(station: str) -> str:
    return station.casefold().lstrip("0")


def _read_stations(path: Path, weather: Reading) -> dict[str, tuple[float, float]]:
    reading = replace(weather, name=str(path), options=ReadOptions())
    try:
        data = path.read_bytes()
    except OSError as error:
        raise reading.error(f"cannot be read ({error.strerror}). Check {reading.setting('stations')}.") from None
    table = Content(data, reading).find_table(lambda header: header.has(STATION, LATITUDE, LONGITUDE))
    if table is None:
        raise reading.error("a file of stations needs the columns station, latitude and longitude.")
    latitude, longitude = read_positions(table)
    column = table.column_or_blank(STATION)
    known: dict[str, tuple[float, float]] = {}
    places = zip(labels(column), zip(latitude.tolist(), longitude.tolist(), strict=True), strict=True)
    elsewhere = [known.setdefault(_station_key(station), place) != place for station, place in places]
    table.reject(np.array(elsewhere, bool), lambda row: f"{column.quote(row)} is listed with two positions.")
    if rejects := table.rejects():
        raise InputError(*(f"{path}, line {reject.line}: {reject.reason}" for reject in rejects))
    return known
