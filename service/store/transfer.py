"""Copying a whole store, as it was at one moment, into an empty one of either kind. A backup is a copy in a file."""

import os
import sqlite3
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa

from riskmodels.errors import InputError
from service.store import locks
from service.store.bulk import Row, add_rows
from service.store.database import Database, cause_of, sqlite_path
from service.store.schema import Moment, counters, documents, head, metadata

_ROWS_PER_FETCH = 2000
_DOCUMENTS_PER_FETCH = 2


def file_url(path: Path) -> str:
    """Return the URL of the store in a file, whatever characters its name has."""
    return sa.URL.create("sqlite", database=str(path)).render_as_string()


def copy_store(source: Database, target_url: str, *, new_instance: bool = False) -> dict[str, int]:
    """Copy everything or nothing, and return the rows of each table. The source may be in use meanwhile."""
    path = sqlite_path(target_url)
    try:
        with _new_file(path) if path else Database(target_url) as target:
            return _copy(source, target, new_instance)
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        raise InputError(f"The copy failed, and nothing was copied: {cause_of(error)}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def _copy(source: Database, target: Database, new_instance: bool) -> dict[str, int]:
    with _snapshot(source) as reader, target.writing() as writer:
        _require_unused(writer, target.name)
        if not target.is_sqlite:
            writer.exec_driver_sql(f"LOCK TABLE {', '.join(metadata.tables)} IN EXCLUSIVE MODE NOWAIT")
            _require_unused(writer, target.name)
        for table in (head, counters):
            writer.execute(table.delete())
        counts = {table.name: add_rows(writer, table, _rows(reader, table)) for table in metadata.sorted_tables}
        if counts[head.name] != 1:
            raise InputError(f"{source.name} is damaged: it has {counts[head.name]} rows in its head table, not one.")
        if new_instance:
            writer.execute(head.update().values(instance=str(uuid.uuid4())))
        if not target.is_sqlite:
            writer.exec_driver_sql("SELECT setval(pg_get_serial_sequence('outbox', 'id'), max(id)) FROM outbox")
            writer.exec_driver_sql(f"ANALYZE {', '.join(metadata.tables)}")
    return counts


@contextmanager
def _snapshot(source: Database) -> Iterator[sa.Connection]:
    with ExitStack() as stack:
        if not source.is_sqlite:
            # On a connection of its own, so that the snapshot is taken after any wait for the lock.
            holder = stack.enter_context(source.reading())
            holder.execute(sa.select(sa.func.pg_advisory_xact_lock_shared(locks.CHUNKS)))
        reader = stack.enter_context(source.reading())
        reader.execute(sa.select(head.c.cycle)).all()  # the first query fixes the moment
        yield reader


def _rows(connection: sa.Connection, table: sa.Table) -> Iterator[Row]:
    plain = [sa.type_coerce(each, sa.BigInteger) if isinstance(each.type, Moment) else each for each in table.c]
    per_fetch = _DOCUMENTS_PER_FETCH if table is documents else _ROWS_PER_FETCH
    for rows in connection.execute(sa.select(*plain).execution_options(yield_per=per_fetch)).partitions():
        yield from map(tuple, rows)


def _require_unused(connection: sa.Connection, name: str) -> None:
    """Refuse a store that holds more than a new one does, or that a service has ever led."""
    others = (table for table in metadata.sorted_tables if table not in (head, counters))
    used = any(connection.execute(sa.select(sa.literal(1)).select_from(table).limit(1)).first() for table in others)
    if used or connection.scalar(sa.select(head.c.term)):
        raise InputError(f"{name} is not empty. Give a new database, as nothing is ever overwritten.")


@contextmanager
def _new_file(path: Path) -> Iterator[Database]:
    """Yield a store in a draft that only its owner can read, and give it its name once it is whole."""
    _require_free(path)
    handle, name = tempfile.mkstemp(prefix=f"{path.name}.", suffix=".part", dir=path.parent)
    os.close(handle)
    try:
        Database(file_url(Path(name))).close()
        # With no write-ahead log it is one file, written once, which can be read from a medium that is read-only.
        with closing(sqlite3.connect(name)) as connection:
            connection.execute("PRAGMA journal_mode = DELETE")
        with Database(file_url(Path(name)), create=False) as draft:
            yield draft
        _require_free(path)
        Path(name).replace(path)
        _sync_folder(path.parent)
    finally:
        for suffix in ("", "-wal", "-shm", "-journal"):
            Path(name + suffix).unlink(missing_ok=True)


def _sync_folder(folder: Path) -> None:
    """Put a new name on disk, where the system allows it."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _require_free(path: Path) -> None:
    # SQLite would apply a log that an earlier store left to the new one.
    for taken in (path, Path(f"{path}-wal"), Path(f"{path}-journal")):
        if taken.exists() and (not taken.is_file() or taken.stat().st_size):
            raise InputError(f"{taken} is in the way. Move it or give another name, as nothing is ever overwritten.")
