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
        # Room for a stated length is claimed at once, so that a later upload never pushes out one that is under way.
        held = self._claim(int(request.headers.get("content-length", 0)), 0)
        chunks, size, stream = [], 0, request.stream()
        try:
            while chunk := await _next_chunk(stream):
                size += len(chunk)
                held = self._claim(size, held) if size > held else held
                chunks.append(chunk)
            data, chunks = b"".join(chunks), []
            if size <= _SMALL_BYTES:
                yield data
            else:
                async with self._parsing:
                    yield data
        finally:
            self._held_bytes -= held

    def _claim(self, size: int, of_which_held: int) -> int:
        limit = self._limit_mb * MEGABYTE
        if size > limit:
            raise HTTPException(
                413, f"The body is larger than {self._limit_mb:g} MB. Split it, or raise limits.file_mb."
            )
        if size > _SMALL_BYTES and self._held_bytes - of_which_held + size > _LARGEST_FILES_AT_ONCE * limit:
            raise HTTPException(429, "Other large uploads are under way. Try again.", {"Retry-After": "5"})
        self._held_bytes += size - of_which_held
        return size


async def _next_chunk(stream: AsyncIterator[bytes]) -> bytes:
    try:
        async with asyncio.timeout(_LONGEST_SILENCE_S):
            return await anext(stream, b"")
    except TimeoutError:
        raise HTTPException(408, f"Nothing came for {_LONGEST_SILENCE_S} s. Nothing was stored.") from None
