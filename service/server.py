"""Listening on a port, from start to a graceful stop."""

import ipaddress
import logging
import signal
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from riskmodels.errors import InputError
from service.api.app import create_app
from service.runtime import Runtime
from service.settings import Settings

log = logging.getLogger(__name__)

_GRACEFUL_S = 5


@contextmanager
def bound_socket(settings: Settings) -> Iterator[socket.socket]:
    """Claim the port before anything slow is done, so that a taken one is reported at once."""
    if not _is_loopback(settings.host):
        raise InputError(f"{settings.host} is not a loopback address, and no credentials are configured.")
    try:
        family, kind, protocol, _, address = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)[
            0
        ]
        with socket.socket(family, kind, protocol) as listener:
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            listener.bind(address)
            bound = listener.dup()
    except OSError as error:
        raise InputError(
            f"Cannot listen on {settings.host}:{settings.port}: {error.strerror}. Choose another --port."
        ) from None
    with bound:
        yield bound


def run_server(runtime: Runtime, listener: socket.socket) -> None:
    """Start the runtime and answer requests until SIGINT or SIGTERM."""
    config = uvicorn.Config(
        create_app(runtime), log_config=None, access_log=False, timeout_graceful_shutdown=_GRACEFUL_S
    )
    server = uvicorn.Server(config)
    # uvicorn raises the signal again once it has stopped, which would end the process before the runtime is stopped.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, server.handle_exit)
    runtime.start()
    listener.listen()
    host, port = listener.getsockname()[:2]
    log.info(
        "Serving on http://%s:%d with the store %s", f"[{host}]" if ":" in host else host, port, runtime.database.name
    )
    server.run([listener])


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
