"""Open a map file, or a zip of them, and recognise the format by content."""

import io
import re
import zipfile
import zlib
from collections.abc import Collection, Mapping
from pathlib import Path, PurePosixPath

from ingest.decoding import decode_text, decompress
from ingest.grids.features import Layer, combined
from ingest.grids.geojson import read_geojson
from ingest.grids.gis import GEOPACKAGE_MAGIC, SHAPEFILE_MAGIC, read_geopackage, read_shapefile
from ingest.grids.kml import read_kml
from ingest.grids.properties import shown
from ingest.limits import MEGABYTE, Limits
from riskmodels.errors import InputError

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_MAX_MEMBERS = 1000
_MAP_SUFFIXES = (".shp", ".gpkg", ".kml", ".geojson", ".json")
_SIDE_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
_FORMATS = "GeoJSON, a Shapefile, a GeoPackage or KML"
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_content(path: Path, limits: Limits) -> bytes:
    """Return a file's bytes, unpacked if they are gzipped."""
    try:
        with path.open("rb") as file:
            data = file.read(int(limits.file_mb * MEGABYTE) + 1)
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name the file in it, such as the .shp of a Shapefile.") from None
    except OSError as error:
        raise InputError(f"{path}: the file cannot be read ({error.strerror}).") from error
    if len(data) > limits.file_mb * MEGABYTE:
        raise InputError(
            f"{path.name}: the file is above the limit of {limits.file_mb:g} MB. Raise file_mb under [limits]."
        )
    return decompress(data, path.name, limits)


def is_cgmes(data: bytes) -> bool:
    """Say whether this is a zip of network profiles, as XML files or as a zip for each, and of no maps."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            suffixes = {PurePosixPath(name).suffix.lower() for name in archive.namelist()}
            workbook = "[Content_Types].xml" in archive.namelist()
    except _ZIP_ERRORS:
        return False
    return bool(suffixes & {".xml", ".zip"}) and not suffixes & {*_MAP_SUFFIXES, *_SIDE_SUFFIXES} and not workbook


def read_layer(path: Path, data: bytes, telling: Collection[str], limits: Limits) -> Layer:
    """Return the features of the file whose content is `data`, in longitude and latitude.

    Of several layers, those are read that have one of the `telling` properties.
    """
    if data.startswith(_ZIP_MAGIC):
        return combined(_zipped_layers(_unzip(data, path.name, limits), path.name, limits), telling)
    if path.suffix.lower() in _SIDE_SUFFIXES:
        raise InputError(f"{path.name}: this is one part of a Shapefile. Name its .shp file.")
    return combined(_layers(data, _files_beside(path, data, limits), path.name, limits), telling)


def _layers(data: bytes, beside: Mapping[str, bytes], file: str, limits: Limits) -> dict[str, Layer]:
    """Read one map file. `beside` holds the files of the same name, by suffix."""
    if data.startswith(SHAPEFILE_MAGIC):
        return {"": read_shapefile(data, beside, file)}
    if data.startswith(GEOPACKAGE_MAGIC):
        return read_geopackage(data, beside.get(".gpkg-wal"), file)
    if b"\x00\x00\x00\x00\x00" in data[:4096] or data.startswith((b"%PDF", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{file}: this is not {_FORMATS}. Export it as one of them.")
    text = decode_text(data, file)
    match text.lstrip()[:1]:
        case "":
            raise InputError(f"{file}: the file is empty.")
        case "{" | "[" | "\x1e":
            return {"": read_geojson(text, file, limits)}
        case "<" if re.search(r"<(\w+:)?kml\b", text[:4096]):
            return {"": read_kml(text, file, limits)}
    raise InputError(f"{file}: this is not {_FORMATS}: it starts with {shown(text.lstrip()[:30])}. Export it as one.")


def _files_beside(path: Path, data: bytes, limits: Limits) -> dict[str, bytes]:
    if not data.startswith((SHAPEFILE_MAGIC, GEOPACKAGE_MAGIC)):
        return {}
    # The write-ahead log holds the edits of a GeoPackage that is still open in a GIS.
    suffixes = (*_SIDE_SUFFIXES, ".gpkg-wal")
    try:
        same_name = [other for other in path.parent.iterdir() if other.stem.lower() == path.stem.lower()]
    except OSError as error:
        raise InputError(f"{path.parent}: the folder cannot be listed ({error.strerror}).") from error
    return {
        other.suffix.lower(): read_content(other, limits) for other in same_name if other.suffix.lower() in suffixes
    }


def _unzip(data: bytes, file: str, limits: Limits) -> dict[PurePosixPath, bytes]:
    """Return the members that belong to maps. Nothing is written under a name that the archive chose."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            named = {PurePosixPath(member.filename): member for member in archive.infolist()}
            wanted = {
                name: member
                for name, member in named.items()
                if name.suffix.lower() in _MAP_SUFFIXES + _SIDE_SUFFIXES and not name.name.startswith("._")
            }
            size_mb = sum(member.file_size for member in wanted.values()) / MEGABYTE
            if len(wanted) <= _MAX_MEMBERS and size_mb <= limits.decompressed_mb:
                return {name: _member(archive, member) for name, member in wanted.items()}
    except _ZIP_ERRORS as error:
        raise InputError(f"{file}: the zip is damaged, cut short or locked by a password. Make it again.") from error
    raise InputError(
        f"{file}: the zip holds more than the limit of {limits.decompressed_mb:g} MB or {_MAX_MEMBERS} files."
    )


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)


def _zipped_layers(members: Mapping[PurePosixPath, bytes], file: str, limits: Limits) -> dict[str, Layer]:
    maps = [name for name in members if name.suffix.lower() in _MAP_SUFFIXES]
    # A .json beside other maps is their metadata.
    maps = [name for name in maps if name.suffix.lower() != ".json"] or maps
    if not maps:
        raise InputError(f"{file}: the zip holds no .shp, .gpkg, .kml or .geojson file.")
    layers = {}
    for name in maps:
        stem = str(name.with_suffix("")).lower()
        beside = {
            other.suffix.lower(): data for other, data in members.items() if str(other.with_suffix("")).lower() == stem
        }
        for title, layer in _layers(members[name], beside, f"{file}, {name}", limits).items():
            layers[f"{name} {title}".strip()] = layer
    return layers
