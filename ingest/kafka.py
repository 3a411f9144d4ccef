"""How to reach Kafka: the settings that the feed consumer and the publisher share."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from riskmodels.errors import InputError, require_range

_SERVER = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?", re.ASCII)


@dataclass(frozen=True, slots=True)
class KafkaOptions:
    """The `[kafka]` section. With no servers, Kafka is not used."""

    bootstrap_servers: str = ""  # HOST:PORT, several joined by commas
    api_version: str | float = ""  # such as "2.3"; empty asks the broker. A number is turned into text.
    topic_prefix: str = "faultcast"
    group_id: str = ""  # of the ingest workers; empty stands for "<topic_prefix>-ingest"
    session_timeout_s: float = 45.0
    create_topics: bool = True  # those that are missing, where the broker allows it
    replication_factor: int = 0  # of those; 0 leaves it to the broker
    feed_partitions: int = 6  # of each feed topic that is created: the most ingest workers that can share it
    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ca_file: str = ""  # empty trusts the system's authorities
    certificate_file: str = ""
    key_file: str = ""
    key_password: str = field(default="", repr=False)
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    username: str = ""
    password: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "api_version", str(self.api_version).strip())
        if not re.fullmatch(r"(\d{1,2}(\.\d{1,2}){0,2})?", str(self.api_version), re.ASCII):
            raise InputError(f'kafka.api_version "{self.api_version}" is not a version such as "2.3".')
        if not re.fullmatch(r"[\w.-]{1,200}", self.topic_prefix, re.ASCII):
            raise InputError("kafka.topic_prefix must be 1 to 200 letters, digits, dots, hyphens or underscores.")
        for server in self._servers():
            match = _SERVER.fullmatch(server)
            if not match or not 0 < int(match["port"] or 9092) < 65536:
                # The value is not shown, as a pasted URL may hold a password.
                raise InputError("kafka.bootstrap_servers must be HOST:PORT, or several joined by commas.")
        require_range("kafka.session_timeout_s", self.session_timeout_s, 1, 300, "s")
        require_range("kafka.replication_factor", self.replication_factor, 0, 100)
        require_range("kafka.feed_partitions", self.feed_partitions, 1, 1000)
        self._check_security()

    @property
    def consumer_group(self) -> str:
        """Return the group in which the ingest workers share the feed topics."""
        return self.group_id or f"{self.topic_prefix}-ingest"

    def topic(self, name: str) -> str:
        """Return the full name of a topic such as "alarms" or "feeds.lightning"."""
        return f"{self.topic_prefix}.{name}"

    def client_arguments(self) -> dict[str, Any]:
        """Return the arguments that kafka-python's producer, consumer and admin client all take."""
        arguments = {
            "bootstrap_servers": self._servers(),
            "api_version": self._version(),
            "security_protocol": self.security_protocol,
            "ssl_cafile": self.ca_file,
            "ssl_certfile": self.certificate_file,
            "ssl_keyfile": self.key_file,
            "ssl_password": self.key_password,
            "sasl_mechanism": self.sasl_mechanism if self.username else "",
            "sasl_plain_username": self.username,
            "sasl_plain_password": self.password,
        }
        # The servers always stay in, or kafka-python would fall back on localhost.
        return {name: value for name, value in arguments.items() if value or name == "bootstrap_servers"}

    def _servers(self) -> list[str]:
        return [server.strip() for server in self.bootstrap_servers.split(",") if server.strip()]

    def _version(self) -> tuple[int, ...]:
        numbers = tuple(int(number) for number in str(self.api_version).split(".") if number)
        return (*numbers, 0) if len(numbers) == 1 else numbers

    def _check_security(self) -> None:
        """Refuse credentials that would go unused, as the connection would then be less safe than it looks."""
        uses_sasl = self.security_protocol.startswith("SASL")
        if uses_sasl and not (self.username and self.password):
            raise InputError(f"kafka.security_protocol {self.security_protocol} needs a username and a password.")
        if not uses_sasl and (self.username or self.password):
            raise InputError('kafka.username and password need security_protocol = "SASL_SSL" or "SASL_PLAINTEXT".')
        for name in ("ca_file", "certificate_file", "key_file"):
            path = getattr(self, name)
            if path and not self.security_protocol.endswith("SSL"):
                raise InputError(f'kafka.{name} needs security_protocol = "SSL" or "SASL_SSL".')
            if path and not Path(path).is_file():
                raise InputError(f"kafka.{name} names {path}, which is no file.")
