"""MeteoGalicia's strokes, listed by UTC day. They carry no cloud flag."""

from functools import partial

from ingest.formats.format import Format
from ingest.formats.stroke_table import Conventions, read_strokes
from ingest.formats.tables.content import Content
from ingest.formats.tables.json_records import member
from ingest.formats.tables.moments import IN_UTC
from ingest.formats.tables.table import Table


def _find(content: Content) -> Table | None:
    if not content.json:
        return None
    if not (replies := content.json.members("raios")):
        return content.find_table(lambda header: header.names("fecha", "lat", "lon", "peakCurrent"))
    strokes = []
    for days in replies:
        for day in days if isinstance(days, list) else [None]:
            listed = member(day, "listaRaios")
            # Only a day that counts no strokes may leave the list out. Anything else would pass for a quiet sky.
            if not isinstance(listed, list) and (listed is not None or member(day, "numRaiosTotal") != 0):
                raise content.reading.error('"raios" should list days, each with a list "listaRaios". Fetch it again.')
            strokes += listed or []
    return content.json.table(strokes)


METEOGALICIA = Format(
    "meteogalicia",
    "lightning",
    "MeteoGalicia strokes",
    _find,
    partial(read_strokes, conventions=Conventions(IN_UTC, current_unit="kA")),
)
