"""IPMA's strokes as GeoJSON."""

from functools import partial

from ingest.formats.format import Format, by_header
from ingest.formats.stroke_table import ONE_IS_CLOUD, Conventions, read_strokes
from ingest.formats.tables.moments import IN_UTC

IPMA_LIGHTNING = Format(
    "ipma-lightning",
    "lightning",
    "IPMA strokes",
    by_header(lambda header: header.names("time", "amplitude", "icloud")),
    partial(read_strokes, conventions=Conventions(IN_UTC, current_unit="kA", types=ONE_IS_CLOUD)),
)
