"""One page of the Danish Meteorological Institute's lightning observations (OGC API Features)."""

from functools import partial

from ingest.formats.format import Format, by_header
from ingest.formats.stroke_table import CLOUD, GROUND, Conventions, read_strokes
from ingest.formats.tables.moments import IN_UTC

# 0 and 1 are negative and positive strokes to ground.
_TYPES = {"0": GROUND, "1": GROUND, "2": CLOUD}

DMI = Format(
    "dmi",
    "lightning",
    "DMI strokes",
    by_header(lambda header: header.names("observed", "amp", "type")),
    partial(read_strokes, conventions=Conventions(IN_UTC, current_unit="kA", types=_TYPES)),
)
