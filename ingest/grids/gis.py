"""Shapefiles and GeoPackages as features, read by GDAL."""

import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ingest.decoding import decode_text
from ingest.grids.coordinates import in_degrees
from ingest.grids.features import Feature, Layer
from ingest.grids.properties import normalised
from riskmodels.errors import InputError

SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
GEOPACKAGE_MAGIC = b"SQLite format 3\x00"

_SHX_HEADER_BYTES = 100
_SHX_ENTRY_BYTES = 8
_DBF_ROWS = slice(4, 8)
_APPLICATION_ID = slice(68, 70)  # in an SQLite header; a GeoPackage's starts with "GP"


def read_shapefile(shapes: bytes, beside: Mapping[str, bytes], file: str) -> Layer:
    """Read a .shp, given the other files of its name by suffix."""
    if missing := [suffix for suffix in (".shx", ".dbf") if suffix not in beside]:
        raise InputError(f"{file}: a Shapefile needs its {' and '.join(missing)} beside it, under the same name.")
    # GDAL would read as many features as both files have, and say nothing of the rest.
    if (len(beside[".shx"]) - _SHX_HEADER_BYTES) / _SHX_ENTRY_BYTES != int.from_bytes(
        beside[".dbf"][_DBF_ROWS], "little"
    ):
        raise InputError(f"{file}: its .shx and .dbf are cut short, or of different exports. Export it again.")
    files = {**beside, ".shp": shapes}
    if ".prj" in files:
        files[".prj"] = decode_text(files[".prj"], f"{file}, .prj").encode()
    with _on_disk(files, file) as stem:
        return _read(stem.with_suffix(".shp"), None, file, guess_encoding=".cpg" not in beside)


def read_geopackage(data: bytes, write_ahead_log: bytes | None, file: str) -> dict[str, Layer]:
    """Read each layer that has shapes, by name."""
    if data[_APPLICATION_ID] != b"GP":
        raise InputError(f"{file}: this SQLite database is not a GeoPackage. Export it as one.")
    import pyogrio

    with _on_disk({".gpkg": data, **({".gpkg-wal": write_ahead_log} if write_ahead_log else {})}, file) as stem:
        path = stem.with_suffix(".gpkg")
        return {name: _read(path, name, file) for name, shape_type in pyogrio.list_layers(path) if shape_type}


@contextmanager
def _on_disk(files: Mapping[str, bytes], file: str) -> Iterator[Path]:
    """Lay out a copy under the suffixes that GDAL goes by. It then cannot lock or touch the user's own files."""
    with tempfile.TemporaryDirectory(prefix="faultcast-") as folder, warnings.catch_warnings(action="ignore"):
        stem = Path(folder) / "map"
        for suffix, data in files.items():
            stem.with_suffix(suffix).write_bytes(data)
        try:
            yield stem
        except InputError:
            raise
        except Exception as error:  # on a damaged file, pyogrio raises errors of any type
            cause = " ".join(str(error).replace(f"{folder}/", "").split())[:200]
            raise InputError(f"{file}: the file is damaged or cut short. Export it again. ({cause})") from error


def _read(path: Path, layer: str | None, file: str, guess_encoding: bool = False) -> Layer:
    import pyogrio

    meta, row_ids, shapes, columns = pyogrio.raw.read(
        path, layer, force_2d=True, return_fids=True, datetime_as_string=True
    )
    values = {name: _plain_values(column, guess_encoding) for name, column in zip(meta["fields"], columns, strict=True)}
    # GDAL makes a whole-number id the table's key, which is then not among the fields.
    if layer is not None and pyogrio.read_info(path, layer)["fid_column"].lower() == "id":
        values["id"] = row_ids.tolist()
    geometries = [None] * len(row_ids) if shapes is None else shapely.from_wkb(shapes, on_invalid="ignore")
    features = [
        Feature(
            row,
            normalised({name: column[row] for name, column in values.items()}),
            None if geometry is None or geometry.is_empty else geometry,
            "its geometry is missing or broken.",
        )
        for row, geometry in enumerate(geometries)
    ]
    crs = None if "undefined" in str(meta["crs"])[:60].lower() else meta["crs"]
    assumed = () if crs else ("it names no coordinate system, so longitude and latitude are assumed.",)
    return Layer(in_degrees(features, crs, file), lambda row: f"feature {row + 1}", warnings=assumed)


def _plain_values(column: Any, guess_encoding: bool) -> list[object]:
    if column.dtype == np.float32:
        column = column.astype(str).astype(np.float64)  # 53.6, not 53.599998
    return [_plain(value, guess_encoding) for value in column.tolist()]


def _plain(value: object, guess_encoding: bool) -> object:
    if isinstance(value, float) and math.isnan(value):
        return None  # pyogrio's null
    if isinstance(value, np.ndarray):
        return value.tolist()
    if isinstance(value, str) and guess_encoding:
        # With no .cpg, text is decoded as Latin-1, though most programs now write UTF-8.
        try:
            return value.encode("latin-1").decode()
        except UnicodeError:
            return value
    return value
