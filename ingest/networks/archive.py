"""The files inside a network snapshot, which may come gzipped, zipped, or as a zip of zips."""

import io
import lzma
import zipfile
import zlib
from dataclasses import replace
from pathlib import PurePosixPath

from ingest.decoding import decompress
from ingest.limits import MEGABYTE, Limits
from riskmodels.errors import InputError

_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
_ZIP_LAYERS = 2  # CGMES is exchanged as one zip for each profile, and people zip those together
_MOST_FILES = 1000


def unpack(data: bytes, name: str, limits: Limits) -> list[tuple[str, bytes]]:
    """Return the name and content of each file, within the size limits for all of them together."""
    files = [(name, decompress(data, name, limits))]
    room = limits.decompressed_mb * MEGABYTE
    for _ in range(_ZIP_LAYERS):
        unpacked: list[tuple[str, bytes]] = []
        for file_name, content in files:
            if not content.startswith(_ZIP_MAGIC):
                unpacked.append((file_name, content))
                continue
            for member, packed in _members(content, name, limits, room):
                left = replace(limits, file_mb=limits.decompressed_mb, decompressed_mb=max(room / MEGABYTE, 1e-6))
                unpacked.append((member, decompress(packed, name, left)))
                room -= len(unpacked[-1][1])
        files = unpacked
    return files


def _members(data: bytes, name: str, limits: Limits, room: float) -> list[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if _is_content(member)]
            if len(members) > _MOST_FILES:
                raise InputError(f"{name}: the archive holds more than {_MOST_FILES} files. Zip one model alone.")
            if sum(member.file_size for member in members) > room:
                raise InputError(
                    f"{name}: the archive unpacks to more than the limit of {limits.decompressed_mb:g} MB. "
                    "Leave out the diagram and dynamics profiles, or raise decompressed_mb under [limits]."
                )
            contents = []
            for member in members:
                with archive.open(member) as stream:
                    contents.append((PurePosixPath(member.filename).name, stream.read(member.file_size + 1)))
            return contents
    except InputError:
        raise
    except RuntimeError:
        raise InputError(f"{name}: the archive has a password or an unusual compression. Zip it again.") from None
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError) as error:
        raise InputError(f"{name}: the zip archive is damaged or cut short ({error}). Copy it again.") from None


def _is_content(member: zipfile.ZipInfo) -> bool:
    """Leave out folders and what macOS adds to an archive."""
    path = PurePosixPath(member.filename)
    return not member.is_dir() and "__MACOSX" not in path.parts and not path.name.startswith(".")
