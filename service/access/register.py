"""The stored credentials, held in memory, so that operators stay signed in while the store is away."""

import logging
import threading
import time
from concurrent.futures import Future
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa

from service.access.hashing import password_matches, token_hash
from service.store.credentials import Credential, SignIn, all_credentials, all_sign_ins
from service.store.database import Database, cause_of

log = logging.getLogger(__name__)

STORE_WAIT_S = 0.5
_FRESH_S = 1.0


@dataclass(frozen=True, slots=True)
class _Entries:
    by_name: dict[str, Credential]
    by_token: dict[str, Credential]
    sign_ins: dict[str, SignIn]


class Register:
    """Answers from memory. What another process changes shows within a second, given calls of `refreshing`."""

    def __init__(self, database: Database) -> None:
        self._database, self._reading = database, threading.Lock()
        self._under_way: Future[None] | None = None
        self._began = 0.0
        self.refresh()

    @property
    def is_empty(self) -> bool:
        """Say whether there has never been a credential."""
        return not self._entries.by_name

    def has_name(self, name: str) -> bool:
        """Say whether a credential has, or had, this name."""
        return name in self._entries.by_name

    def by_token(self, token: str, at: np.datetime64) -> Credential | None:
        """Return the credential of a valid token."""
        return _if_valid(self._entries.by_token.get(token_hash(token)), at)

    def by_cookie(self, cookie: str, at: np.datetime64) -> Credential | None:
        """Return the credential behind a valid sign-in."""
        sign_in = self._entries.sign_ins.get(token_hash(cookie))
        return _if_valid(self._entries.by_name.get(sign_in.name), at) if sign_in and at < sign_in.expires else None

    def by_password(self, name: str, password: str, at: np.datetime64) -> Credential | None:
        """Return the user with this name and password. It is slow on purpose."""
        user = _if_valid(self._entries.by_name.get(name), at)
        return user if password_matches(password, user.secret_hash if user and user.kind == "user" else None) else None

    def refresh(self) -> None:
        """Read the store now."""
        with self._reading, self._database.reading() as connection:
            found, sign_ins = all_credentials(connection), all_sign_ins(connection)
            self._entries = _Entries(
                {each.name: each for each in found},
                {each.secret_hash: each for each in found if each.kind == "token"},
                {each.cookie_hash: each for each in sign_ins},
            )
            self._read_at = time.monotonic()

    def refreshing(self, *, even_if_fresh: bool = False) -> Future[None] | None:
        """Start a refresh in the background if one is due, and return the one under way while it is worth a wait."""
        if self._under_way is None or self._under_way.done():
            if not even_if_fresh and time.monotonic() - self._read_at < _FRESH_S:
                return None
            self._under_way, self._began = Future(), time.monotonic()
            self._under_way.set_running_or_notify_cancel()
            threading.Thread(target=self._try, args=[self._under_way], name="credentials", daemon=True).start()
        return self._under_way if time.monotonic() - self._began < STORE_WAIT_S else None

    def _try(self, outcome: Future[None]) -> None:
        try:
            self.refresh()
        except sa.exc.SQLAlchemyError as error:
            self._read_at = time.monotonic()
            log.debug("The credentials could not be read again: %s", cause_of(error))
        finally:
            outcome.set_result(None)


def _if_valid(credential: Credential | None, at: np.datetime64) -> Credential | None:
    return credential if credential and credential.valid(at) else None
