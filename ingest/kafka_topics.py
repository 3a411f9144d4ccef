"""Creating the topics that are missing, where the broker allows it."""

import logging
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from kafka import KafkaAdminClient
from kafka.errors import IncompatibleBrokerVersion, TopicAlreadyExistsError, for_code

from ingest.kafka import KafkaOptions
from ingest.kafka_clients import connect

log = logging.getLogger(__name__)

# The whole list of a continent is over a megabyte before it is compressed, and so are files of strokes.
LARGEST_MESSAGE_BYTES = 16_000_000

_BROKERS_DEFAULT = -1
_HEAD_START_S = 1.0
_REQUEST_MS = 10_000


@dataclass(frozen=True, slots=True)
class Topic:
    """A topic as it should be. One partition means that its messages must stay in order."""

    name: str
    partitions: int = 1
    config: Mapping[str, str] = field(default_factory=dict)


class TopicMaker:
    """Never alters a topic that exists. A refusal is logged once, and changes nothing else."""

    def __init__(self, options: KafkaOptions, topics: Sequence[Topic]) -> None:
        self._options, self._topics = options, topics
        self._thread: threading.Thread | None = None
        self._head_start_s = _HEAD_START_S
        self._said: set[str] = set()

    def make(self, connect_timeout_ms: int) -> None:
        """Call this before a client connects. It raises only what the client would: that no broker can be reached.

        The work is done in the background. It gets a head start, as a broker would make a topic on first use,
        with its own defaults. A broker that lets the head start run out gets none again.
        """
        if not self._options.create_topics or (self._thread and self._thread.is_alive()):
            return
        admin = connect(
            KafkaAdminClient,
            self._options,
            client_id="faultcast-topics",
            bootstrap_timeout_ms=connect_timeout_ms,
            request_timeout_ms=_REQUEST_MS,
            reconnect_backoff_max_ms=1000,
        )
        self._thread = threading.Thread(target=self._run, args=(admin,), name="topics", daemon=True)
        self._thread.start()
        self._thread.join(self._head_start_s)
        if self._thread.is_alive():
            self._head_start_s = 0

    def _run(self, admin: Any) -> None:
        missing = list(self._topics)
        try:
            with admin:
                if missing := self._missing(admin):
                    self._create(admin, missing)
        except Exception as error:
            self._not_made(missing, str(error) or type(error).__name__)

    def _missing(self, admin: Any) -> list[Topic]:
        # Asked for all at once, as some brokers make any topic that they are asked about.
        partitions = {each["name"]: len(each["partitions"]) for each in admin.describe_topics()}
        for topic in self._topics:
            if topic.partitions == 1 and (count := partitions.get(topic.name, 1)) > 1:
                self._warn(f"Topic {topic.name} has {count} partitions, so its messages may be read out of order.")
        return [topic for topic in self._topics if topic.name not in partitions]

    def _create(self, admin: Any, topics: Sequence[Topic]) -> None:
        try:
            answers = _request(admin, topics, self._options.replication_factor or _BROKERS_DEFAULT)
        except IncompatibleBrokerVersion:  # before Kafka 2.4 the number must be given
            answers = _request(admin, topics, min(3, len(admin.describe_cluster()["brokers"])))
        refused: dict[str, list[Topic]] = {}
        for topic in topics:
            code, message = answers[topic.name]["error_code"], answers[topic.name].get("error_message")
            if code == 0:
                log.info("Created topic %s.", topic.name)
            elif code != TopicAlreadyExistsError.errno:  # another process was quicker
                refused.setdefault(f"{for_code(code).__name__} {message or ''}".strip(), []).append(topic)
        for cause, each in refused.items():
            self._not_made(each, cause)

    def _not_made(self, topics: Sequence[Topic], cause: str) -> None:
        names = ", ".join(topic.name for topic in topics)
        self._warn(
            f"Kafka did not create {names}: {cause.rstrip('.')}. "
            "Create them yourself, unless the broker does so on first use."
        )

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            log.warning("%s", message)


def _request(admin: Any, topics: Sequence[Topic], replication_factor: int) -> dict[str, Any]:
    wanted = {
        topic.name: {
            "num_partitions": topic.partitions,
            "replication_factor": replication_factor,
            "configs": {"max.message.bytes": str(LARGEST_MESSAGE_BYTES), **topic.config},
        }
        for topic in topics
    }
    return {each["name"]: each for each in admin.create_topics(wanted, raise_errors=False)["topics"]}
