"""An HTTP server on loopback that answers from a function, and keeps what it was sent."""

import json
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple


class Received(NamedTuple):
    path: str
    headers: dict
    body: bytes


@contextmanager
def listening(answer):
    """Yield a server with `url` and `received`. `answer` turns a request into a status and a JSON document."""

    class Handler(BaseHTTPRequestHandler):
        def reply(self):
            request = Received(self.path, dict(self.headers), self.rfile.read(int(self.headers["content-length"] or 0)))
            server.received.append(request)
            status, document = answer(request)
            with suppress(ConnectionError):
                self.send_response(status)
                self.end_headers()
                self.wfile.write(json.dumps(document).encode())

        do_GET = do_POST = reply

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url, server.received = f"http://127.0.0.1:{server.server_port}", []
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
