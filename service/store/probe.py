"""A question to the store that never keeps its asker waiting, even if the store hangs."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Generic, TypeVar

import sqlalchemy as sa

from service.store.database import Database

Answer = TypeVar("Answer")

_PATIENCE_S = 3.0


class Probe(Generic[Answer]):
    """Runs one query at a time in a thread of its own. Those who ask meanwhile share its answer."""

    def __init__(self, database: Database, query: Callable[[sa.Connection], Answer]) -> None:
        self._database, self._query, self._starting = database, query, threading.Lock()
        self._under_way: Future[Answer] | None = None
        self._asked_at = 0.0

    def ask(self) -> Answer:
        """Return the answer, or raise SQLAlchemy's error."""
        with self._starting:
            if self._under_way is None or self._under_way.done():
                self._under_way, self._asked_at = Future(), time.monotonic()
                threading.Thread(target=self._run, args=[self._under_way], name="probe", daemon=True).start()
            outcome, asked_at = self._under_way, self._asked_at
        try:
            return outcome.result(max(asked_at + _PATIENCE_S - time.monotonic(), 0))
        except TimeoutError:
            raise sa.exc.TimeoutError(f"it has not answered for {time.monotonic() - asked_at:.0f} s") from None

    def _run(self, outcome: Future[Answer]) -> None:
        try:
            with self._database.reading() as connection:
                answer = self._query(connection)
        except Exception as error:
            outcome.set_exception(error)
        else:
            outcome.set_result(answer)
