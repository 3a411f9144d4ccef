"""Portuguese civil protection incidents from fogos.pt, as a list or as GeoJSON, with their perimeters."""

import re

import numpy as np

from ingest.formats.format import Format, by_header
from ingest.formats.perimeters import as_wkt, kml_polygons, perimeter
from ingest.formats.tables.header import Field, Header
from ingest.formats.tables.markup import parse_xml
from ingest.formats.tables.moments import TimeRules, moments_in, to_utc
from ingest.formats.tables.numbers import FALSE_WORDS, UNKNOWN, coded, labels
from ingest.formats.tables.positions import read_positions
from ingest.formats.tables.table import Column, Table
from ingest.formats.tables.timestamps import take_apart
from riskmodels.columns import Flags, Times
from riskmodels.errors import InputError
from riskmodels.observations import Fires
from riskmodels.times import DAY

_ID = Field.called("id", "sadoid")
_STATUS = Field.called("statusCode")
_STARTED = Field.called("dateTime")
_UPDATED = Field.called("updated")
_DATE = Field.called("date")
_HOUR = Field.called("hour")
_IS_FIRE = Field.called("isFire")
_KML = Field.called("kml")

# The field "active" stays true for finished fires, so only the status counts: 3 to 6 are active, 7 to 9 are under
# control and being closed, 10 is closed, and 11 and 12 are false alarms.
_CLOSED = {str(code): int(code >= 7) for code in range(3, 13)}
_LISBON = TimeRules(zone="Europe/Lisbon", day_first=True)
_SECONDS = re.compile(r'\{.*?"sec": "?([^",}]*).*', re.IGNORECASE)


def _is_fogos(header: Header) -> bool:
    return header.has(_STATUS) and (header.has_any(_STARTED, _UPDATED) or header.has(_DATE, _HOUR))


def _read(table: Table) -> Fires:
    latitude, longitude = read_positions(table)
    status = table.column_or_blank(_STATUS)
    closed = coded(status, _CLOSED)
    table.reject(closed == UNKNOWN, lambda row: f"{status.quote(row)} is not one of the codes 3 to 12.")
    days, hours = table.column_or_blank(_DATE).cells, table.column_or_blank(_HOUR).cells
    started = _unix_seconds(table, _STARTED, [f"{day} {hour}" for day, hour in zip(days, hours, strict=True)])
    time = moments_in(table, _unix_seconds(table, _UPDATED, started.cells), _LISBON)
    start = to_utc(table, started, take_apart(started.cells), _LISBON)
    return Fires.of(
        time=time,
        latitude_deg=latitude,
        longitude_deg=longitude,
        static=coded(table.column_or_blank(_IS_FIRE), dict.fromkeys(FALSE_WORDS, 1)) == 1,
        incident=[name and f"fogos:{name}" for name in labels(table.column_or_blank(_ID))],
        closed=(closed == 1) | _never_closed(table, closed == 0, start, time),
        perimeter_wkt=_perimeters(table),
    )


def _unix_seconds(table: Table, field: Field, fallback: list[str]) -> Column:
    column = table.column_or_blank(field)
    seconds = (_SECONDS.sub(r"\1", cell).removesuffix("null") for cell in column.cells)
    return Column(column.title, [cell or other for cell, other in zip(seconds, fallback, strict=True)])


def _never_closed(table: Table, active: Flags, start: Times, updated: Times) -> Flags:
    """Find incidents that are kept listed, and touched by each refresh, long after any fire would be out."""
    longest = table.options.longest_incident_days
    forgotten: Flags = active & ((updated - start) / DAY > longest)
    table.warn_of(
        forgotten,
        lambda _: (
            f"the incident is still listed as active after more than {longest:g} days, and is taken as over. "
            f"If it is not, raise {table.reading.setting('longest_incident_days')}."
        ),
    )
    return forgotten


def _perimeters(table: Table) -> list[str]:
    """Read the perimeters. A bad one must not cost the report of the fire itself."""
    documents = table.column_or_blank(_KML).cells
    perimeters = [""] * len(table)
    unreadable = np.zeros(len(table), bool)
    for row, document in enumerate(documents):
        if document.strip():
            try:
                area = perimeter(kml_polygons(parse_xml(document, table.reading)))
                perimeters[row] = as_wkt(area, swap=False)
            except (InputError, ValueError):
                unreadable[row] = True
    table.warn_of(unreadable, lambda _: '"kml" holds no readable perimeter, so only the point of the fire is used.')
    return perimeters


FOGOS = Format("fogos", "fires", "fogos.pt incidents", by_header(_is_fogos), _read)
