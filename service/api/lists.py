"""Routes for the active list and its changes."""

import hashlib
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Header, Query
from fastapi.responses import Response
from typing_extensions import TypedDict

from riskmodels.times import iso
from service.api.dependencies import LARGEST_SEQUENCE, OutlookDependency, RuntimeDependency
from service.api.replies import json_reply, json_text
from service.documents.contingencies import ChangeDocument, ListDocument, change_document, list_document
from service.publish.export import export_outlook
from service.publish.lists.formats import ListFormat
from service.store.decisions import Rule, get_changes

router = APIRouter(prefix="/v1", tags=["Contingency list"])

_WARNINGS_IN_HEADER = 1000  # characters


class Changes(TypedDict):
    """Changes in order. While `more` is true, ask again with `after` set to `next_after`."""

    changes: list[ChangeDocument]
    next_after: int
    more: bool


@router.get(
    "/contingency-list",
    response_model=ListDocument,
    responses={200: {"content": {"text/plain": {}, "application/rdf+xml": {}}}, 304: {"description": "Unchanged."}},
)
def contingency_list(
    outlook: OutlookDependency,
    format: Literal["json", ListFormat] = "json",
    if_none_match: Annotated[str, Header()] = "",
) -> Response:
    """The active list. Its ETag changes with the list and the quality, and not with each new probability."""
    document = list_document(outlook)
    headers = {"Faultcast-At": iso(outlook.at), "Faultcast-Quality": outlook.quality, "Cache-Control": "no-cache"}
    if format == "json":
        body, media_type = json_text(document), "application/json"
    else:
        export = export_outlook(outlook, format)
        body, media_type = export.text, export.media_type
        if export.warnings:
            headers["Faultcast-Warning"] = quote(
                " ".join(export.warnings)[:_WARNINGS_IN_HEADER], " ,.:+", errors="replace"
            )

    members = [(each["id"], each["elements"]) for each in document["contingencies"]]
    if format.startswith("entsoe"):  # these also hold the contingencies that are off
        members += [(each.id, each.elements) for each in outlook.model.catalogue.contingencies]
    content = body if format in ("powsybl", "psse") else members
    tag = f'"{hashlib.sha256(json_text([format, outlook.quality, content]).encode()).hexdigest()[:24]}"'
    headers["ETag"] = f"W/{tag}"
    if tag in if_none_match or if_none_match.strip() == "*":
        return Response(status_code=304, headers=headers)
    return Response(body, headers=headers, media_type=media_type)


@router.get("/changes", response_model=Changes)
def changes(
    runtime: RuntimeDependency,
    after: Annotated[int, Query(ge=0, le=LARGEST_SEQUENCE)] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    rule: Annotated[Rule, Query(description="`radius` gives the changes of the rule that runs in shadow.")] = "list",
) -> Response:
    """The changes that follow a sequence number."""
    with runtime.database.reading() as connection:
        found = get_changes(connection, after, limit + 1, rule)
    page = [change_document(change) for change in found[:limit]]
    return json_reply(
        {"changes": page, "next_after": page[-1]["sequence"] if page else after, "more": len(found) > limit}
    )
