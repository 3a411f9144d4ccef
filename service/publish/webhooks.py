"""Delivery to a webhook, signed as the Standard Webhooks specification lays down."""

import base64
import binascii
import hashlib
import hmac
import json
import time
from collections.abc import Iterator, Sequence
from urllib.parse import urlsplit

import httpx

from ingest.sources.credentials import Credentials
from riskmodels.errors import InputError
from service.publish.webhook_options import Webhook
from service.store.outbox import Message

_SHORTEST_SECRET_BYTES = 16
_ENCODED = "whsec_"


class WebhookTransport:
    """Posts one event at a time. Any answer but a 2xx leaves it, and those behind it, in the outbox."""

    def __init__(self, webhook: Webhook) -> None:
        self.name = f"webhook {webhook.name}"
        self._webhook, credentials = webhook, Credentials(webhook.name, "webhook")
        self._url, self._key = credentials.secret(webhook.url), self._signing_key(credentials.secret(webhook.secret))
        self._trust = credentials.trust(webhook.ca_file)
        self._client: httpx.Client | None = None
        try:
            address = urlsplit(self._url)
            usable = address.scheme in ("http", "https") and bool(address.hostname) and address.port != 0
        except ValueError:
            usable = False
        if not usable:
            raise InputError(f"The url of {self.name} is not an http:// or https:// address.")

    def takes(self, topic: str) -> bool:
        """Say whether the webhook has asked for a topic."""
        return topic in self._webhook.topics

    def send(self, messages: Sequence[Message]) -> Iterator[Message]:
        """Post each message, and yield it once it is accepted."""
        client = self._client = self._client or httpx.Client(verify=self._trust, timeout=self._webhook.timeout_s)
        for message in messages:
            try:
                # The answer's body is never read, so a receiver cannot fill our memory.
                with client.stream("POST", self._url, content=message.event, headers=self._headers(message)) as answer:
                    status = answer.status_code
            except httpx.HTTPError as error:
                # httpx's own words may hold the URL, and many receivers keep their secret in it.
                raise ConnectionError(f"no answer ({type(error).__name__})") from None
            if not 200 <= status < 300:
                raise ConnectionError(f"it answered HTTP {status}")
            yield message

    def close(self) -> None:
        """Drop the connection."""
        client, self._client = self._client, None
        if client is not None:
            client.close()

    def _headers(self, message: Message) -> dict[str, str]:
        event = json.loads(message.event)
        identity = "msg_" + hashlib.sha256(f"{event['source']} {event['id']}".encode()).hexdigest()[:32]
        sent_s = str(int(time.time()))
        signature = hmac.digest(self._key, f"{identity}.{sent_s}.".encode() + message.event, "sha256")
        return {
            "content-type": "application/cloudevents+json",
            "webhook-id": identity,
            "webhook-timestamp": sent_s,
            "webhook-signature": f"v1,{base64.b64encode(signature).decode()}",
        }

    def _signing_key(self, secret: str) -> bytes:
        try:
            encoded = secret.removeprefix(_ENCODED)
            key = base64.b64decode(encoded, validate=True) if secret.startswith(_ENCODED) else secret.encode()
        except binascii.Error:
            raise InputError(f"The secret of {self.name} starts with {_ENCODED}, but the rest is not base64.") from None
        if len(key) < _SHORTEST_SECRET_BYTES:
            raise InputError(f"The secret of {self.name} is shorter than {_SHORTEST_SECRET_BYTES} bytes.")
        return key
