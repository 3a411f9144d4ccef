"""Looking into a store from a test."""

from pathlib import Path

import sqlalchemy as sa

from service.store import timescale
from service.store.database import Database
from service.store.schema import metadata

FORMAT_1 = Path(__file__).with_name("format_1.sqlite")
PASSWORD = "a simulated password"  # of its user desk-1


def contents(url):
    """Return every row of every table, in the order of its key."""
    with Database(url, create=False) as database, database.reading() as connection:
        return {
            table.name: sorted(map(tuple, connection.execute(sa.select(table))), key=_key_of(table))
            for table in metadata.sorted_tables
        }


def _key_of(table):
    return lambda row: row[: len(table.primary_key)]


def count(database, table):
    with database.reading() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(table))


def in_chunks(database):
    """Say whether records go by the chunk, and so stay for up to a chunk's span longer."""
    with database.reading() as connection:
        return bool(timescale.hypertables(connection))
