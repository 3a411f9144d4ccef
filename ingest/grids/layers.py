"""Open a map file and recognise its format by content."""

from pathlib import Path

from ingest.decoding import decode_text, decompress
from ingest.grids.features import Layer
from ingest.grids.geojson import read_geojson
from riskmodels.errors import InputError


def read_layer(path: Path) -> Layer:
    """Return the file's features in longitude and latitude."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from error
    return read_geojson(decode_text(decompress(data, path.name), path.name), path.name)
