"""Strokes of the Alaska Lightning Detection Network, as the US Wildland Fire Service releases them."""

from functools import partial

from ingest.formats.format import Format, by_header
from ingest.formats.stroke_table import Conventions, read_strokes
from ingest.formats.tables.moments import TimeRules

_CONVENTIONS = Conventions(TimeRules(zone="UTC", day_first=False), current_unit="A", ellipse_unit="km")

ALASKA = Format(
    "alaska",
    "lightning",
    "Alaska Lightning Detection Network strokes",
    by_header(lambda header: header.names("STROKETYPE", "UTCDATETIME", "LATITUDE", "LONGITUDE", "AMPLITUDE")),
    partial(read_strokes, conventions=_CONVENTIONS),
)
