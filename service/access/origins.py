"""Telling a request that another site's page has made a browser send."""

import ipaddress
from collections.abc import Mapping
from urllib.parse import urlsplit

_OF_A_PROXY = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


def is_loopback(host: str | None) -> bool:
    """Say whether a name or an address can only mean this machine."""
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"


def is_cross_origin(headers: Mapping[str, str]) -> bool:
    """Say whether a browser sent this for a page of another origin. Another port on the same host is one."""
    if site := headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    origin = headers.get("origin")
    return origin is not None and origin.partition("://")[2].lower() != headers.get("host", "").lower()


def is_local(headers: Mapping[str, str], client: str | None) -> bool:
    """Say whether a request comes from this machine, and was meant for it.

    A page can point its own name at 127.0.0.1, and is then of the same origin: only the Host header shows it.
    """
    try:
        host = urlsplit(f"//{headers.get('host', 'localhost')}").hostname
    except ValueError:
        return False
    return is_loopback(client) and is_loopback(host) and not any(name in headers for name in _OF_A_PROXY)
