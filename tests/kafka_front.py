"""What librdkafka's mock cluster lacks, on loopback in front of it: TLS, SASL PLAIN and CreateTopics.

The messages are laid out by hand from Kafka's protocol guide, with no use of kafka-python.
"""

import io
import socket
import socketserver
import struct
import threading
from contextlib import contextmanager, suppress
from typing import NamedTuple

from tests.kafka_broker import MockBroker

SASL_HANDSHAKE, API_VERSIONS, CREATE_TOPICS, SASL_AUTHENTICATE = 17, 18, 19, 36
TOPIC_AUTHORIZATION_FAILED, UNSUPPORTED_VERSION, TOPIC_ALREADY_EXISTS, SASL_AUTHENTICATION_FAILED = 29, 35, 36, 58

# The highest version of each request: those of Kafka 2.4, short of any with flexible fields.
_HIGHEST = {0: 8, 1: 11, 2: 5, 3: 8, 8: 7, 9: 5, 10: 2, 11: 5, 12: 3, 13: 2, 14: 3, 17: 1, 18: 2, 19: 4, 22: 1, 36: 1}


class Asked(NamedTuple):
    partitions: int
    replication_factor: int
    config: dict


class Front(socketserver.ThreadingTCPServer):
    daemon_threads, block_on_close = True, False

    def __init__(self, broker, tls, login):
        super().__init__(("127.0.0.1", 0), _Session)
        self.broker, self.tls, self.login = broker, tls, login
        self.address = f"127.0.0.1:{self.server_address[1]}"
        self.asked = {}  # the topics of every CreateTopics request
        self.error_code = 0  # with which each is answered
        self.answering = threading.Event()  # clear it, and none is answered
        self.answering.set()


@contextmanager
def fronted(tls=None, login=None):
    """Yield a front with a mock broker behind it. `tls` is a server's context, and `login` a name and password."""
    with MockBroker() as broker, Front(broker, tls, login) as front:
        broker.advertise(front.server_address[1])
        threading.Thread(target=front.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield front
        finally:
            front.answering.set()
            front.shutdown()


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        front = self.server
        self.admitted = front.login is None
        host, port = front.broker.address.rsplit(":", 1)
        with suppress(OSError, EOFError), socket.create_connection((host, int(port))) as broker:
            client = front.tls.wrap_socket(self.request, server_side=True) if front.tls else self.request
            with client:
                while True:
                    _send(client, self._answer(_receive(client), broker))

    def _answer(self, request, broker):
        body = _Reader(request)
        key, version, correlation = body.take("hhi")
        body.text()
        own = {API_VERSIONS: self._versions, SASL_HANDSHAKE: self._handshake, SASL_AUTHENTICATE: self._authenticate}
        if key not in own and not self.admitted:
            raise EOFError  # a broker hangs up
        if answer := (own | {CREATE_TOPICS: self._create}).get(key):
            return struct.pack(">i", correlation) + answer(version, body)
        _send(broker, request)
        return _receive(broker)

    def _versions(self, version, _):
        listed = b"".join(struct.pack(">hhh", key, 0, highest) for key, highest in _HIGHEST.items())
        if version > _HIGHEST[API_VERSIONS]:
            return struct.pack(">hi", UNSUPPORTED_VERSION, len(_HIGHEST)) + listed
        return struct.pack(">hi", 0, len(_HIGHEST)) + listed + bytes(4 if version else 0)

    def _handshake(self, *_):
        return struct.pack(">hi", 0, 1) + _text("PLAIN")

    def _authenticate(self, version, body):
        _, name, password = body.read(*body.take("i")).decode().split("\0")  # RFC 4616
        self.admitted = (name, password) == self.server.login
        code, message = (0, "") if self.admitted else (SASL_AUTHENTICATION_FAILED, "Invalid username or password")
        return struct.pack(">h", code) + _text(message) + bytes(12 if version else 4)

    def _create(self, _, body):
        front, answers = self.server, []
        for _ in range(*body.take("i")):
            name, (partitions, replication_factor, assignments) = body.text(), body.take("ihi")
            assert assignments == 0
            config = {body.text(): body.text() for _ in range(*body.take("i"))}
            front.asked[name] = Asked(partitions, replication_factor, config)
            front.answering.wait()
            if not front.error_code:
                with suppress(AssertionError):  # it was made on first use meanwhile
                    front.broker.create_topic(name, partitions)
            answers.append(_text(name) + struct.pack(">h", front.error_code) + _text(""))
        return struct.pack(">ii", 0, len(answers)) + b"".join(answers)


class _Reader(io.BytesIO):
    def take(self, layout):
        return struct.unpack(f">{layout}", self.read(struct.calcsize(f">{layout}")))

    def text(self):
        return self.read(max(*self.take("h"), 0)).decode()


def _text(words):
    return struct.pack(">h", len(words)) + words.encode()


def _send(connection, message):
    connection.sendall(struct.pack(">i", len(message)) + message)


def _receive(connection):
    return _exactly(connection, *struct.unpack(">i", _exactly(connection, 4)))


def _exactly(connection, count):
    data = b""
    while len(data) < count:
        if not (more := connection.recv(count - len(data))):
            raise EOFError
        data += more
    return data
