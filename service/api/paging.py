"""The parameters of a route that pages through a numbered record."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from fastapi import Depends, Query
from fastapi.responses import Response
from typing_extensions import TypedDict

from service.api.dependencies import LARGEST_SEQUENCE
from service.api.replies import json_reply
from service.clock import parse_time


class Paged(TypedDict):
    """While `more` is true, ask again with `after` set to `next_after`."""

    next_after: int
    more: bool


@dataclass(frozen=True, slots=True)
class Page:
    """The part of a record that was asked for."""

    after: int
    limit: int
    since: np.datetime64 | None

    @property
    def to_fetch(self) -> int:
        """Return one more than fits, which shows whether there are more."""
        return self.limit + 1

    def reply(self, name: str, found: Sequence[Mapping[str, Any]], **more_fields: object) -> Response:
        """Answer with the documents that fit."""
        shown = found[: self.limit]
        following = {"next_after": shown[-1]["sequence"] if shown else self.after, "more": len(found) > self.limit}
        return json_reply({name: shown} | following | more_fields)


async def _page(
    after: Annotated[int, Query(ge=0, le=LARGEST_SEQUENCE, description="The last sequence number you have.")] = 0,
    limit: Annotated[int, Query(ge=1, le=10_000)] = 1000,
    start: Annotated[str | None, Query(alias="from", description="Leave out what came before this time.")] = None,
) -> Page:
    return Page(after, limit, parse_time(start, "from") if start else None)


PageDependency = Annotated[Page, Depends(_page)]
