"""Earth Networks' pulses as JSON lines, with the keep-alives that come among them."""

from ingest.formats.format import Format
from ingest.formats.stroke_table import CLOUD, GROUND, TYPE, Conventions, read_strokes
from ingest.formats.tables.content import Content
from ingest.formats.tables.header import Header
from ingest.formats.tables.moments import IN_UTC
from ingest.formats.tables.numbers import coded
from ingest.formats.tables.table import Table
from riskmodels.observations import Strokes

_KEEP_ALIVE = 9
_TYPES = {"0": GROUND, "1": CLOUD, "9": _KEEP_ALIVE}
_CONVENTIONS = Conventions(IN_UTC, current_unit="A", ellipse_unit="m", types=_TYPES)


def _has_own_columns(header: Header) -> bool:
    return header.names("type", "peakCurrent") and any(map(header.names, ("icHeight", "numSensors", "eeMajor")))


def _find(content: Content) -> Table | None:
    if table := content.find_table(_has_own_columns):
        return table
    # A keep-alive may leave out the fields that mark the format.
    table = content.find_table(lambda header: header.names("time", "type")) if content.json else None
    return table if table and (coded(table.column_or_blank(TYPE), _TYPES) == _KEEP_ALIVE).any() else None


def _read(table: Table) -> Strokes:
    # A keep-alive has plausible coordinates, but is no stroke.
    table.skip(coded(table.column_or_blank(TYPE), _TYPES) == _KEEP_ALIVE)
    return read_strokes(table, _CONVENTIONS)


EARTH_NETWORKS = Format("earth-networks", "lightning", "Earth Networks pulses", _find, _read)
