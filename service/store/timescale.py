"""TimescaleDB, where the server has it: hypertables for the feeds' records, compression, and dropping by the chunk.

The leader compresses and drops, not the server's policies, which would go by its clock and not by what the model needs.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import sqlalchemy as sa

from service.store import locks

_DAY_NS = 86_400 * 10**9
# One delivery locks every chunk that it touches, so an archive of many years must not span too many.
CHUNK_DAYS = {"strokes": 7, "fires": 28, "fire_index": 28, "weather": 28}
# Whoever asks for a lock after this work has asked waits behind it, and that may be the cycle.
_LOCK_WAIT = "500ms"


def version(connection: sa.Connection) -> str | None:
    """Return the version of the extension in this database, if it is there."""
    if connection.dialect.name == "sqlite":
        return None
    return connection.exec_driver_sql("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'").scalar()


def hypertables(connection: sa.Connection) -> dict[str, bool]:
    """Return the store's hypertables, and whether each can be compressed."""
    if not version(connection):
        return {}
    rows = connection.exec_driver_sql(
        "SELECT hypertable_name, compression_enabled FROM timescaledb_information.hypertables"
        " WHERE hypertable_schema = current_schema()"
    )
    return {name: compressible for name, compressible in rows if name in CHUNK_DAYS}


def switch_on(engine: sa.Engine) -> str | None:
    """Do whichever steps are still to do, each whole or not at all. Return why one is put off, if one is."""
    with engine.begin() as connection:
        if not connection.exec_driver_sql("SELECT 1 FROM pg_available_extensions WHERE name = 'timescaledb'").first():
            return None
        installed = version(connection)
    if not installed:
        try:
            with engine.begin() as connection:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(locks.MIGRATION)))
                connection.exec_driver_sql("CREATE EXTENSION IF NOT EXISTS timescaledb")
        finally:
            engine.dispose()  # a session loads the extension's library once, even if creating it then fails
    obstacle = _make_hypertables(engine)
    _allow_compression(engine)
    return obstacle


def drop_chunks(engine: sa.Engine, table: str, before_ns: int) -> int:
    """Drop the chunks that end by a moment, and return how many they were."""
    with _chunk_work(engine) as connection:
        if connection is None or not _chunks(connection, table, before_ns):
            return 0
        return len(connection.exec_driver_sql(f"SELECT drop_chunks('{table}', older_than => {_big(before_ns)})").all())


def compress_a_chunk(engine: sa.Engine, table: str, before_ns: int) -> bool:
    """Compress the oldest plain chunk that ends by a moment, and say whether there was one."""
    with _chunk_work(engine) as connection:
        if connection is None or not _licensed(connection):
            return False
        plain = [name for name, compressed in _chunks(connection, table, before_ns) if not compressed]
        if plain:
            connection.execute(sa.text("SELECT compress_chunk(CAST(:chunk AS regclass), true)"), {"chunk": plain[0]})
        return bool(plain)


def _make_hypertables(engine: sa.Engine) -> str | None:
    with engine.begin() as connection:
        if CHUNK_DAYS.keys() <= hypertables(connection).keys():
            return None
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(locks.MIGRATION)))
        plain = sorted(CHUNK_DAYS.keys() - hypertables(connection).keys())
        # A cycle that read a table while its rows were moved into chunks would find it empty.
        if plain and not (_try_lock(connection, locks.LEADER) and _try_lock(connection, locks.CHUNKS)):
            return "the tables cannot be converted while in use. Stop every replica, and start one."
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_WAIT}'")
        for table in plain:
            connection.exec_driver_sql(
                f"SELECT create_hypertable('{table}', by_range('time_ns', {_big(CHUNK_DAYS[table] * _DAY_NS)}),"
                " create_default_indexes => false, migrate_data => true)"
            )
    return None


def _allow_compression(engine: sa.Engine) -> None:
    with _chunk_work(engine) as connection:
        if connection is None or not _licensed(connection):
            return
        for table, compressible in hypertables(connection).items():
            if not compressible:
                # Ordered by the primary key, so that ON CONFLICT finds a repeat without unpacking the chunk.
                connection.exec_driver_sql(
                    f"ALTER TABLE {table} SET (timescaledb.compress, timescaledb.compress_segmentby = '',"
                    " timescaledb.compress_orderby = 'time_ns, fingerprint')"
                )


@contextmanager
def _chunk_work(engine: sa.Engine) -> Iterator[sa.Connection | None]:
    """Yield a transaction that gives way to others, or None while the store is being copied."""
    with engine.begin() as connection:
        connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_WAIT}'")
        yield connection if _try_lock(connection, locks.CHUNKS) else None


def _chunks(connection: sa.Connection, table: str, before_ns: int) -> list[tuple[str, bool]]:
    rows = connection.exec_driver_sql(
        "SELECT quote_ident(chunk_schema) || '.' || quote_ident(chunk_name), is_compressed"
        " FROM timescaledb_information.chunks WHERE hypertable_schema = current_schema()"
        f" AND hypertable_name = '{table}' AND range_end_integer <= {_big(before_ns)} ORDER BY range_end_integer"
    )
    return [(name, compressed) for name, compressed in rows]


def _licensed(connection: sa.Connection) -> bool:
    """Say whether the server may compress, which it may not under the Apache licence."""
    return connection.exec_driver_sql("SELECT current_setting('timescaledb.license', true)").scalar() == "timescale"


def _try_lock(connection: sa.Connection, lock: int) -> bool:
    return bool(connection.scalar(sa.select(sa.func.pg_try_advisory_xact_lock(lock))))


def _big(number: int) -> str:
    """Write a number with its type, as TimescaleDB's functions take any type and hold it against the column's."""
    return f"CAST({number:d} AS bigint)"
