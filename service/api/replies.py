"""JSON replies, written straight from documents."""

import json
from collections.abc import Mapping

from fastapi.responses import Response


def json_text(document: object) -> str:
    """Write a document compactly, on one line and in ASCII."""
    return json.dumps(document, separators=(",", ":"), allow_nan=False)


def json_reply(
    document: object, status: int = 200, headers: Mapping[str, str] | None = None, media_type: str = "application/json"
) -> Response:
    """Return a document without validating it again: a continent's assessment has tens of thousands of rows."""
    return Response(json_text(document), status, headers, media_type)
