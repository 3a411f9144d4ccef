"""Reading the bodies of uploads, within a bound on the memory that all of them hold together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import HTTPException, Request

from ingest.limits import MEGABYTE

_LARGEST_FILES_AT_ONCE = 2
_SMALL_BYTES = MEGABYTE
_LONGEST_SILENCE_S = 60


class Uploads:
    """Large uploads share a budget, and are parsed one at a time. A live feed's small ones never wait for them."""

    def __init__(self, limit_mb: float) -> None:
        self._limit_mb, self._held_bytes, self._parsing = limit_mb, 0, asyncio.Lock()

    @asynccontextmanager
    async def body(self, request: Request) -> AsyncIterator[bytes]:
        """Yield a request's body, or refuse it as soon as it is known to pass a bound."""
        self._check(int(request.headers.get("content-length", 0)), 0)
        chunks, size, stream = [], 0, request.stream()
        try:
            while chunk := await _next_chunk(stream):
                self._check(size + len(chunk), size)
                chunks.append(chunk)
                size += len(chunk)
                self._held_bytes += len(chunk)
            data, chunks = b"".join(chunks), []
            if size <= _SMALL_BYTES:
                yield data
            else:
                async with self._parsing:
                    yield data
        finally:
            self._held_bytes -= size

    def _check(self, size: int, of_which_held: int) -> None:
        limit = self._limit_mb * MEGABYTE
        if size > limit:
            raise HTTPException(
                413, f"The body is larger than {self._limit_mb:g} MB. Split it, or raise limits.file_mb."
            )
        if size > _SMALL_BYTES and self._held_bytes - of_which_held + size > _LARGEST_FILES_AT_ONCE * limit:
            raise HTTPException(429, "Other large uploads are under way. Try again.", {"Retry-After": "5"})


async def _next_chunk(stream: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(_LONGEST_SILENCE_S):
            return await anext(stream, b"")
    except TimeoutError:
        raise HTTPException(408, f"Nothing came for {_LONGEST_SILENCE_S} s. Nothing was stored.") from None
