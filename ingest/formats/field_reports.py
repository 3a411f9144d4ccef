"""Reports of fire from a control room or a fire service: points or polygons with a time, in GeoJSON or a table."""

import numpy as np

from ingest.formats.format import Format, PlainTable, by_header
from ingest.formats.perimeters import as_wkt, parse_geometry, perimeter
from ingest.formats.stroke_table import SURE_CURRENT
from ingest.formats.tables.header import Field, Header
from ingest.formats.tables.moments import DATE, PART_FIELDS, TIME_NAMES, ZONE_ENDINGS, TimeRules, has_time, read_moments
from ingest.formats.tables.numbers import FALSE_WORDS, TRUE_WORDS, UNKNOWN, coded, is_missing, labels
from ingest.formats.tables.positions import LATITUDE, LONGITUDE, read_positions
from ingest.formats.tables.table import Column, Table
from riskmodels.columns import Flags
from riskmodels.observations import Fires

_TIME = Field.called(
    "time", f"updated updatedat lastupdate reported reportedat observedat {TIME_NAMES} started start", ZONE_ENDINGS
)
_GEOMETRY = Field.called("geometry", "wkt perimeter perimeterwkt geom")
_INCIDENT = Field.called("incident", "incidentid incidentnumber fireid ocorrencia idocorrencia")
_ID = Field.called("id")
_STATUS = Field.called("status", "state estado")
_CLOSED = Field.called("closed", "extinguished")
_ACTIVE = Field.called("active", "ativo activo")

_OVER = (
    "closed out extinguished over ended finished inactive false falsealarm cancelled canceled "
    "extinto extinta encerrado encerrada fechado concluido conclusao vigilancia falsoalarme falsoalerta"
)
_BURNING = "active open burning ongoing new reported confirmed spreading true ativo activo ativa activa emcurso"
_STATUSES = {"": 0, **dict.fromkeys(_BURNING.split(), 0), **dict.fromkeys(_OVER.split(), 1)}
# Exports number their rows from 0 or 1 in a column "id". Such a number would make one file's fire end another's.
_ROW_NUMBER_DIGITS = 3


def _has_time_and_place(header: Header) -> bool:
    return has_time(header, _TIME) and (header.has(LATITUDE, LONGITUDE) or header.has(_GEOMETRY))


def _is_marked_as_reports(header: Header) -> bool:
    is_drawn = not header.has_any(LATITUDE, SURE_CURRENT)
    return _has_time_and_place(header) and (header.has(_INCIDENT) or is_drawn)


def _read(table: Table) -> Fires:
    north, east, perimeters = _places(table)
    latitude, longitude = read_positions(table, (north, east))
    return Fires.of(
        # People write local time, and an hour's error would put a new fire in the future, where it counts for nothing.
        time=read_moments(table, TimeRules(zone_required=True), _TIME, DATE),
        latitude_deg=latitude,
        longitude_deg=longitude,
        incident=[name and f"report:{name}" for name in _incidents(table)],
        closed=_closed(table),
        perimeter_wkt=perimeters,
    )


def _places(table: Table) -> tuple[Column, Column, list[str]]:
    """Return the columns of positions, with a point inside each geometry filled in, and the perimeters."""
    north, east = table.column_or_blank(LATITUDE), table.column_or_blank(LONGITUDE)
    geometries = table.column_or_blank(_GEOMETRY)
    perimeters = [""] * len(table)
    problems = np.full(len(table), "", object)
    for row, text in enumerate(geometries.cells):
        if is_missing(text):
            continue
        try:
            geometry = parse_geometry(text)
        except ValueError as error:
            problems[row] = f"the geometry {error}."
            continue
        area = perimeter(geometry)
        if area is None and (geometry.bounds[:2] != geometry.bounds[2:]):
            problems[row] = f"the geometry is a {geometry.geom_type} that encloses nothing. Draw a point or a polygon."
            continue
        east.cells[row], north.cells[row] = map(repr, (area.representative_point() if area else geometry).bounds[:2])
        perimeters[row] = as_wkt(area, table.options.swap_coordinates)
    table.reject(problems != "", lambda row: problems[row])
    return north, east, perimeters


def _incidents(table: Table) -> list[str]:
    if column := table.column(_INCIDENT):
        return list(labels(column))
    ids = labels(table.column_or_blank(_ID))
    return ["" if name.isdigit() and len(name) <= _ROW_NUMBER_DIGITS else name for name in ids]


def _closed(table: Table) -> Flags:
    status = table.column_or_blank(_STATUS)
    over = coded(status, _STATUSES)
    table.warn_of(
        over == UNKNOWN, lambda row: f'{status.quote(row)} is taken as burning. Write "closed" to end a fire.'
    )
    closed: Flags = (
        (over == 1)
        | (coded(table.column_or_blank(_CLOSED), dict.fromkeys(TRUE_WORDS, 1)) == 1)
        | (coded(table.column_or_blank(_ACTIVE), dict.fromkeys(FALSE_WORDS, 1)) == 1)
    )
    return closed


PLAIN_TABLE = PlainTable(
    Format("field-reports", "fires", "field reports of fires", by_header(_is_marked_as_reports), _read),
    fields=(_TIME, DATE, *PART_FIELDS, LATITUDE, LONGITUDE, _GEOMETRY, _INCIDENT, _STATUS, _CLOSED, _ACTIVE),
    needed=(_TIME, LATITUDE, LONGITUDE),
    suffices=_has_time_and_place,
)
