"""A network snapshot in CGMES, PSS/E, UCTE, MATPOWER or IIDM, recognised by its content."""

import io
import re
import zipfile
from collections.abc import Iterable
from contextlib import nullcontext
from typing import TYPE_CHECKING

from ingest.decoding import decode_text
from ingest.limits import DEFAULT_LIMITS, Limits
from ingest.networks.archive import unpack
from ingest.networks.engine import standard_error_closed, start_powsybl
from ingest.networks.psse import check_raw
from ingest.networks.ucte import check_ucte
from riskmodels.errors import InputError

if TYPE_CHECKING:
    from pypowsybl.network import Network

_HEAD_BYTES = 65_536
# The extension that PowSyBl expects, the name of the format, and what its text starts with or holds near the top.
_TEXT_FORMATS = (
    ("xiidm", "XIIDM", r"<(?:\w+:)?network\b[^>]*/schema/iidm/"),
    ("xml", "CGMES", r"<rdf:RDF\b[^>]*(?:iec\.ch/TC57|cim\.ucaiug\.io)"),
    ("rawx", "PSS/E RAWX", r'\A\s*\{.*"caseid"'),
    ("jiidm", "JIIDM", r'\A\s*\{.*"(?:caseDate|minimumValidationLevel)"'),
    ("uct", "UCTE", r"^##(?:C \d{4}|N[ \t]*$)"),
    ("m", "MATPOWER", r"^[ \t]*\w+\.(?:baseMVA|bus)[ \t]*="),
    ("raw", "PSS/E RAW", r"\A\s*(?:@![^\n]*\n\s*)*[01][ \t]*[, ][ \t]*\d+\.?\d*[ \t]*(?:[, ][ \t]*[23]\d\b|/)"),
)
_FORMAT_NAMES = {extension: format_name for extension, format_name, _ in _TEXT_FORMATS} | {"mat": "MATPOWER"}
_CHECKS = {"raw": check_raw, "uct": check_ucte}
_IMPORT_OPTIONS = {"matpower.import.ignore-base-voltage": "false"}


def load_network(data: bytes, name: str, limits: Limits = DEFAULT_LIMITS) -> "Network":
    """Load one model, plain, gzipped or zipped. `name` is only for messages. Raises InputError with the cause."""
    extension, files = model_files(data, name, limits)
    if extension in ("m", "mat"):
        from ingest.networks.matpower import case_from_mat, case_from_text

        case = case_from_mat(files[0], name) if extension == "mat" else case_from_text(files[0].decode(), name)
        extension, files = "mat", [case]

    start_powsybl()
    import pypowsybl

    try:
        # The Java runtime prints a notice about the library that reads MAT-files.
        with standard_error_closed() if extension == "mat" else nullcontext():
            network = pypowsybl.network.load_from_binary_buffer(_zipped(files, extension), _IMPORT_OPTIONS)
    except pypowsybl.PyPowsyblError as error:
        raise InputError(
            f"{name}: the {_FORMAT_NAMES[extension]} model cannot be read ({_cause(error)}). Export it again."
        ) from None
    if network.get_voltage_levels().empty:
        raise InputError(f"{name}: the {_FORMAT_NAMES[extension]} model holds no buses. Export it again.")
    if network.get_validation_level() != pypowsybl.network.ValidationLevel.STEADY_STATE_HYPOTHESIS:
        raise InputError(
            f"{name}: the model has equipment but not all its loads and set points. "
            "Export a solved case; for CGMES, zip the SSH profile with the others."
        )
    return network


def model_files(data: bytes, name: str, limits: Limits = DEFAULT_LIMITS) -> tuple[str, list[bytes]]:
    """Return the usual extension of the model's format, and its files, with text as UTF-8. Only CGMES has several."""
    if not data.strip():
        raise InputError(f"{name}: the file is empty. Export the network model again.")
    recognised = [
        (file_name, extension, content)
        for file_name, content in unpack(data, name, limits)
        if (extension := _format_of(content))
    ]
    if not recognised:
        raise InputError(
            f"{name}: this is not a network model. Give CGMES (its profiles in one zip), PSS/E RAW, UCTE, MATPOWER "
            "or XIIDM."
        )
    extension = recognised[0][1]
    if len(recognised) > 1 and {found for _, found, _ in recognised} != {"xml"}:
        names = ", ".join(file_name for file_name, _, _ in recognised[:5])
        raise InputError(f"{name}: the archive holds several models ({names}). Give one.")
    return extension, [_cleaned(content, extension, file_name) for file_name, _, content in recognised]


def _format_of(content: bytes) -> str | None:
    if content.startswith(b"MATLAB "):
        return "mat"
    # Only ASCII marks are looked for, so dropping the zeros of UTF-16 and any byte-order mark is enough.
    head = (
        content[:_HEAD_BYTES].replace(b"\0", b"").replace(b"\xa0", b" ").decode("ascii", "ignore").replace("\r", "\n")
    )
    for extension, _, mark in _TEXT_FORMATS:
        if re.search(mark, head, re.MULTILINE | re.DOTALL):
            return extension
    return None


def _cleaned(content: bytes, extension: str, name: str) -> bytes:
    """Undo what editors do to a file: other encodings, byte-order marks, line ends and blank lines in front."""
    if extension == "mat":
        return content
    text = decode_text(content, name).replace("\r\n", "\n").replace("\r", "\n")
    if extension in ("xml", "xiidm"):
        if "<!DOCTYPE" in text:
            raise InputError(f"{name}: the XML has a DOCTYPE, which no network model needs. Export it again.")
        text = re.sub(r"\A\s*<\?xml[^>]*\?>", '<?xml version="1.0" encoding="UTF-8"?>', text)
    elif extension in ("raw", "uct", "m"):
        text = text.replace("\N{NO-BREAK SPACE}", " ")
    if check := _CHECKS.get(extension):
        check(text, name)
    return (text if extension == "m" else text.lstrip("\n")).encode()


def _zipped(files: Iterable[bytes], extension: str) -> io.BytesIO:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for number, content in enumerate(files):
            archive.writestr(f"snapshot{number or ''}.{extension}", content)
    buffer.seek(0)
    return buffer


def _cause(error: Exception) -> str:
    """Return the library's message without the names of Java classes."""
    text = " ".join(re.sub(r"\b(?:[a-z]\w*\.)+\w*(?:Exception|Error):?", "", str(error)).split())
    if "OutOfMemory" in str(error) or "heap size" in text:
        return "it needs more memory than solver_memory_mb under [severity] allows"
    if not text or text.startswith(("Stack trace", "Unsupported file format")):
        return "it is damaged, incomplete or of an unsupported version"
    return text[:300].rstrip(".")
