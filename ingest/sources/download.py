"""One HTTP GET, within limits of time and size, that shows its URL to nobody."""

import logging
import re
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ingest.decoding import decompress
from ingest.limits import MEGABYTE, Limits
from ingest.sources.outlet import SourceError, explain
from riskmodels.errors import InputError

_MAX_REDIRECTS = 5
_MAX_RETRY_AFTER_S = 3600.0  # a slip in a server's header must not blind the control room for a day
_EXCERPT_LENGTH = 2000
_downloading = threading.local()


def _outside_download(_: logging.LogRecord) -> bool:
    return not getattr(_downloading, "now", False)


# httpx logs each URL, and httpcore each reply's headers. Either may hold a key.
for _logger in ("httpx", "httpcore.http11", "httpcore.http2"):
    logging.getLogger(_logger).addFilter(_outside_download)


class UnavailableError(SourceError):
    """The server cannot be reached or asks to be left alone, so the rest of the poll is of no use."""

    def __init__(self, message: str, retry_after_s: float = 0.0) -> None:
        super().__init__(message)
        self.retry_after_s = retry_after_s


@dataclass(frozen=True, slots=True)
class Reply:
    """A whole answer, of any status."""

    url: httpx.URL
    status: int
    headers: httpx.Headers
    body: bytes
    next_link: str  # from the Link header

    def error(self, now: Callable[[], datetime]) -> SourceError:
        """Return the error for an unwanted status, in the server's own words."""
        words = " ".join(re.sub(r"<[^<>]*>", " ", self.body[: 10 * _EXCERPT_LENGTH].decode(errors="replace")).split())
        advice = " Check the key or password." if self.status in (401, 403) else ""
        message = f"{self.url.host} answered HTTP {self.status}.{advice} {words[:_EXCERPT_LENGTH]}".strip()
        if self.status == 429 or "retry-after" in self.headers:
            return UnavailableError(message, self._retry_after_s(now()))
        return SourceError(message)

    def _retry_after_s(self, now: datetime) -> float:
        written = self.headers.get("retry-after", "").strip()
        try:
            if written.isdecimal():
                return min(float(written), _MAX_RETRY_AFTER_S)
            until = parsedate_to_datetime(written)
        except ValueError:
            return 0.0
        return min((until.replace(tzinfo=until.tzinfo or UTC) - now).total_seconds(), _MAX_RETRY_AFTER_S)


def download(
    client: httpx.Client, url: httpx.URL, headers: Mapping[str, str], timeout_s: float, max_mb: float
) -> Reply:
    """Fetch a URL, following redirects on the same server."""
    deadline = time.monotonic() + timeout_s
    _downloading.now = True
    try:
        for _ in range(_MAX_REDIRECTS + 1):
            with client.stream(
                "GET", url, headers={**headers, "Accept-Encoding": "gzip"}, timeout=timeout_s
            ) as response:
                if not response.has_redirect_location:
                    next_link = response.links.get("next", {}).get("url", "")
                    return Reply(
                        url, response.status_code, response.headers, _body(response, deadline, max_mb), next_link
                    )
                url = on_same_server(url, response.headers["location"])
    except httpx.TimeoutException:
        raise UnavailableError(f"{url.host} did not answer in full within {timeout_s:g} s.") from None
    except httpx.LocalProtocolError:
        # Its own words would quote the header.
        raise UnavailableError("a header or key holds a character that HTTP does not allow.") from None
    except httpx.HTTPError as error:
        raise UnavailableError(f"the request to {url.host} failed: {explain(error)}") from None
    finally:
        _downloading.now = False
    raise SourceError(f"{url.host} redirected more than {_MAX_REDIRECTS} times.")


def on_same_server(url: httpx.URL, link: str) -> httpx.URL:
    """Resolve a redirect or a link to the next page. One to another server is refused, as the key would go along."""
    try:
        target = url.join(link)
    except (httpx.InvalidURL, ValueError):
        raise SourceError(f"{url.host} points to an address that is no URL.") from None
    if target.host == url.host and target.port == url.port and target.scheme in (url.scheme, "https"):
        return target
    raise SourceError(
        f"{url.host} points to another server, {target.scheme}://{target.netloc.decode()}. If it has moved, set url."
    )


def _body(response: httpx.Response, deadline: float, max_mb: float) -> bytes:
    too_large = SourceError(
        f"the reply of {response.url.host} is above the limit of {max_mb:g} MB. Ask for less, or raise max_mb."
    )
    declared = response.headers.get("content-length", "")
    if declared.isdecimal() and float(declared) > max_mb * MEGABYTE:
        raise too_large
    body = bytearray()
    for chunk in response.iter_raw():
        body += chunk
        if len(body) > max_mb * MEGABYTE:
            raise too_large
        if time.monotonic() > deadline:
            raise httpx.ReadTimeout("the reply trickles")
    if "gzip" not in response.headers.get("content-encoding", "").lower():
        return bytes(body)
    # httpx would unpack a whole chunk, of any size, before the limit could be checked.
    try:
        return decompress(bytes(body), "", Limits(file_mb=max_mb, decompressed_mb=max_mb))
    except InputError as error:
        raise too_large if "limit" in str(error) else SourceError(f"the reply of {response.url.host}{error}") from None
