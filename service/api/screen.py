"""Routes that the dashboard reads. What every dashboard asks for is written and compressed once."""

import asyncio
import gzip
import threading
import time
from collections.abc import Callable, Hashable
from typing import Annotated
from weakref import WeakKeyDictionary

from fastapi import APIRouter, Depends, Header, Query, Request
from fastapi.responses import Response

from riskmodels.times import iso
from service.api.assessments import Contingencies
from service.api.dependencies import OutlookDependency, RuntimeDependency
from service.api.replies import json_reply, json_text
from service.clock import parse_time
from service.documents.map import MapDocument, map_document, map_version
from service.documents.screen import ScreenDocument, matching_contingencies, screen_document
from service.documents.screen_day import DayDocument, day_document
from service.runtime import Runtime

_MOST_MATCHES = 30
_LONGEST_WAIT_S, _LOOK_EVERY_S = 1.5, 0.05


async def _after_the_cycle(runtime: RuntimeDependency) -> None:
    """Wait for a cycle that is under way: they share one interpreter, and its outcome is what a dashboard wants."""
    deadline = time.monotonic() + _LONGEST_WAIT_S
    while runtime.cycle.busy and time.monotonic() < deadline:
        await asyncio.sleep(_LOOK_EVERY_S - time.monotonic() % _LOOK_EVERY_S)


router = APIRouter(prefix="/v1", tags=["Dashboard"], dependencies=[Depends(_after_the_cycle)])

Encodings = Annotated[str, Header(alias="accept-encoding", include_in_schema=False)]


class _Latest:
    """The last document of one sort that each runtime was asked for."""

    def __init__(self) -> None:
        self._written: WeakKeyDictionary[Runtime, tuple[Hashable, bytes, bytes]] = WeakKeyDictionary()
        self._writing = threading.Lock()

    def reply(self, runtime: Runtime, version: Hashable, write: Callable[[], object], encodings: str) -> Response:
        with self._writing:
            written = self._written.get(runtime)
            if written is None or written[0] != version:
                text = json_text(write()).encode()
                written = self._written[runtime] = version, text, gzip.compress(text, 1)
        packed = "gzip" in encodings
        headers = {"Vary": "Accept-Encoding", "Cache-Control": "no-cache"}
        headers |= {"Content-Encoding": "gzip"} if packed else {}
        return Response(written[2 if packed else 1], headers=headers, media_type="application/json")


# The past has its own, so that one dashboard's slider never holds up the others.
_live_screens, _past_screens, _maps, _days = (_Latest() for _ in range(4))


@router.get("/screen", response_model=ScreenDocument)
def screen(
    runtime: RuntimeDependency, outlook: OutlookDependency, request: Request, encodings: Encodings = ""
) -> Response:
    """One moment as the dashboard shows it: alarms, the head of the ranking, and the weather on the map."""
    screens = _past_screens if "at" in request.query_params else _live_screens
    version = outlook.provenance, outlook.at, outlook.overdue
    return screens.reply(runtime, version, lambda: screen_document(outlook), encodings)


@router.get("/screen/map", response_model=MapDocument, responses={304: {"description": "Unchanged."}})
def grid_map(
    runtime: RuntimeDependency,
    outlook: OutlookDependency,
    encodings: Encodings = "",
    if_none_match: Annotated[str, Header()] = "",
) -> Response:
    """The routes of the circuits and the outlines of the areas, simplified, with an ETag."""
    tag = f'"{map_version(outlook)}"'
    if tag in if_none_match:
        reply = Response(status_code=304)
    else:
        reply = _maps.reply(runtime, tag, lambda: map_document(outlook), encodings)
    reply.headers["ETag"] = f"W/{tag}"
    return reply


@router.get("/screen/day", response_model=DayDocument)
def day(
    runtime: RuntimeDependency,
    to: Annotated[str | None, Query(description="Default: an assessment of the latest minute.")] = None,
    encodings: Encodings = "",
) -> Response:
    """The system's risk, expected faults and quality over a day: each hour's index, and each five minutes' peak."""
    end = runtime.latest.at if to is None else parse_time(to, "to")

    def write() -> DayDocument:
        with runtime.database.reading() as connection:
            return day_document(connection, end)

    if to is None:
        return _days.reply(runtime, end.astype("datetime64[m]"), write, encodings)
    return json_reply(write())


@router.get("/screen/matches", response_model=Contingencies)
def matches(outlook: OutlookDependency, text: Annotated[str, Query(min_length=1, max_length=200)]) -> Response:
    """The 30 highest-ranked contingencies with every word of the text in their ids or names."""
    found = matching_contingencies(outlook, text, _MOST_MATCHES)
    return json_reply({"at": iso(outlook.at), "quality": outlook.quality, "contingencies": found})
