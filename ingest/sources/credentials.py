"""A source's keys and passwords: taken from the environment, and kept out of everything that is shown."""

import os
import re
import ssl
from pathlib import Path
from urllib.parse import quote, quote_plus

from pydantic import SecretStr

from riskmodels.errors import InputError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_SHORTEST_IN_MESSAGE = 3
_SHORTEST_IN_DATA = 8  # anything shorter could be part of a true record


class Credentials:
    """Hands out a source's secrets, and remembers them so that it can blank them later."""

    def __init__(self, name: str, kind: str = "source") -> None:
        self._owner = f'{kind} "{name}"'
        self._spellings: list[str] = []

    def expand(self, setting: SecretStr | None) -> str:
        """Return the setting with each `${NAME}` replaced by that environment variable."""
        return _VARIABLE.sub(self._variable, setting.get_secret_value()) if setting else ""

    def secret(self, setting: SecretStr | None) -> str:
        """Expand a setting that is secret as a whole."""
        return self.remember(self.expand(setting).strip())

    def remember(self, secret: str) -> str:
        """Blank this text from now on, also where it is percent-encoded."""
        spellings = {*self._spellings, secret, quote(secret, safe=""), quote_plus(secret)}
        self._spellings = sorted(spellings, key=len, reverse=True)
        return secret

    def blank_message(self, message: str) -> str:
        """Return the message without any secret."""
        for spelling in self._spellings:
            if len(spelling) >= _SHORTEST_IN_MESSAGE:
                message = message.replace(spelling, "***")
        return message

    def blank_data(self, data: bytes) -> bytes:
        """Return a reply without any secret. Servers echo keys in errors, and refused data is kept on record."""
        for spelling in self._spellings:
            if len(spelling) >= _SHORTEST_IN_DATA:
                data = data.replace(spelling.encode(), b"***")
        return data

    def trust(self, ca_file: Path | None) -> ssl.SSLContext:
        """Return a TLS context that trusts the given authority, or else those of the system."""
        try:
            return ssl.create_default_context(cafile=ca_file)
        except OSError as error:
            raise InputError(
                f"{self._owner}: ca_file {ca_file} is no readable PEM certificate ({error.strerror})."
            ) from error

    def _variable(self, match: re.Match[str]) -> str:
        value = os.environ.get(match[1], "").strip()
        if not value:
            raise InputError(f"{self._owner} needs the environment variable {match[1]}, which is not set.")
        return self.remember(value)
