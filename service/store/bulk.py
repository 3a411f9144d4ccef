"""Many rows into one table, the fastest way that each database has."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import sqlalchemy as sa

Row = Sequence[Any]  # plain values, in the order of the table's columns


def add_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[Row]) -> int:
    """Add rows as they come, holding none of them, and return how many they were."""
    if connection.dialect.name == "sqlite":
        return _insert(connection, table, rows, "")
    return _copy(connection, table, table.name, rows)


def add_new_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[Row]) -> int:
    """Add the rows whose keys are not there yet, and return how many those are."""
    if connection.dialect.name == "sqlite":
        return _insert(connection, table, rows, "ON CONFLICT DO NOTHING")
    # COPY cannot skip repeats, so the rows pass through a temporary table.
    staged, names = f"staged_{table.name}", _names(table)
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} (LIKE {table.name})")
    _copy(connection, table, staged, rows)
    added = connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({names}) SELECT {names} FROM {staged} ON CONFLICT DO NOTHING"
    ).rowcount
    connection.exec_driver_sql(f"TRUNCATE {staged}")
    return added


def _insert(connection: sa.Connection, table: sa.Table, rows: Iterable[Row], clause: str) -> int:
    marks = ", ".join("?" * len(table.c))
    with _cursor(connection) as cursor:
        cursor.executemany(f"INSERT INTO {table.name} ({_names(table)}) VALUES ({marks}) {clause}", rows)
        return int(cursor.rowcount)


def _copy(connection: sa.Connection, table: sa.Table, into: str, rows: Iterable[Row]) -> int:
    with _cursor(connection) as cursor:
        with cursor.copy(f"COPY {into} ({_names(table)}) FROM STDIN (FORMAT BINARY)") as copy:
            copy.set_types([column.type.compile(connection.dialect).lower() for column in table.c])
            for row in rows:
                copy.write_row(row)
        return int(cursor.rowcount)


@contextmanager
def _cursor(connection: sa.Connection) -> Iterator[Any]:
    """Yield the driver's own cursor. Its errors come out as SQLAlchemy's, by which callers know a failing store."""
    failure = connection.dialect.loaded_dbapi.Error
    try:
        with closing(connection.connection.cursor()) as cursor:
            yield cursor
    except failure as error:
        raise sa.exc.DBAPIError.instance(None, None, error, failure, dialect=connection.dialect) from error


def _names(table: sa.Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.c)
