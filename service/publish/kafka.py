"""Delivery to Kafka."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from kafka import KafkaProducer

from ingest.kafka import KafkaOptions
from service.publish.messages import CONTENT_TYPE
from service.store.outbox import Message

_WAIT_S = 10
# The whole list of a continent is over a megabyte before it is compressed.
_LARGEST_MESSAGE_BYTES = 16_000_000


class KafkaTransport:
    """An idempotent producer that waits for every replica. It connects when it first has something to send."""

    name = "kafka"

    def __init__(self, options: KafkaOptions) -> None:
        self._options = options
        self._producer: KafkaProducer | None = None

    def takes(self, topic: str) -> bool:
        """Kafka takes every topic."""
        return True

    def send(self, messages: Sequence[Message]) -> Iterator[Message]:
        """Send the messages together, and yield each as the broker acknowledges it."""
        producer = self._producer = self._producer or self._connect()
        headers = [("content-type", CONTENT_TYPE.encode())]
        futures = [
            producer.send(self._options.topic(each.topic), each.event, each.key.encode(), headers) for each in messages
        ]
        # flush() returns normally when records have expired, so each one's own answer is awaited.
        for message, future in zip(messages, futures, strict=True):
            future.get(timeout=_WAIT_S)
            yield message

    def close(self) -> None:
        """Drop the producer and whatever it still holds: the outbox has it too."""
        producer, self._producer = self._producer, None
        if producer is not None:
            with suppress(Exception):
                producer.close(timeout=0)

    def _connect(self) -> KafkaProducer:
        return KafkaProducer(
            **self._options.client_arguments(),
            client_id="faultcast",
            acks="all",
            enable_idempotence=True,
            compression_type="gzip",
            max_request_size=_LARGEST_MESSAGE_BYTES,
            max_block_ms=_WAIT_S * 1000,
            request_timeout_ms=_WAIT_S * 1000,
        )
