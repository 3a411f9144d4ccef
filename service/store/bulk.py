"""Many rows into one table, the fastest way that each database has."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from service.store.schema import storable

Row = Sequence[Any]  # plain values, in the order of the table's columns
Arrays = Sequence[NDArray[Any]]  # one for each of the table's columns, with NaN and NaT for NULL

# PostgreSQL's binary COPY format: a signature, no flags and no extension; then the rows; then a field count of -1.
_COPY_HEADER, _COPY_TRAILER = b"PGCOPY\n\xff\r\n\0" + bytes(8), b"\xff\xff"
_PACKED_TYPES = {"bigint": ">i8", "integer": ">i4", "double precision": ">f8", "boolean": "?"}
_KEYS_READ_PER_ROW, _KEYS_ALWAYS_READ = 2, 2000


def add_rows(connection: sa.Connection, table: sa.Table, rows: Iterable[Row]) -> int:
    """Add rows as they come, holding none of them, and return how many they were."""
    if connection.dialect.name == "sqlite":
        return _insert(connection, table, rows, "")
    count = 0
    with _copying(connection, table, table.name) as copy:
        for row in rows:
            copy.write_row(row)
            count += 1
    return count


def add_new_records(connection: sa.Connection, table: sa.Table, columns: Arrays) -> int:
    """Add the records whose keys are not there yet, and return how many those are.

    The caller has drawn an arrival number, so no other transaction is adding any.
    """
    if connection.dialect.name == "sqlite":
        return _insert(connection, table, _as_rows(columns), "ON CONFLICT DO NOTHING")
    # COPY cannot skip repeats. They are left out here, or by way of a temporary table where that is less work.
    if (new := _unseen(connection, table, columns[0].view(np.int64), columns[1])) is not None:
        if len(new):
            _copy_columns(connection, table, table.name, [column[new] for column in columns])
        return len(new)
    staged, names = f"staged_{table.name}", _names(table)
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE IF NOT EXISTS {staged} (LIKE {table.name})")
    _copy_columns(connection, table, staged, columns)
    added = connection.exec_driver_sql(
        f"INSERT INTO {table.name} ({names}) SELECT {names} FROM {staged} ON CONFLICT DO NOTHING"
    ).rowcount
    connection.exec_driver_sql(f"TRUNCATE {staged}")
    return added


def _unseen(
    connection: sa.Connection, table: sa.Table, times_ns: NDArray[np.int64], fingerprints: NDArray[np.int64]
) -> NDArray[np.intp] | None:
    """Return the rows whose keys are new, or None if the table has too many keys within their span to read."""
    most = _KEYS_ALWAYS_READ + _KEYS_READ_PER_ROW * len(times_ns)
    with _cursor(connection) as cursor:
        # With no order to give, the planner may scan the whole table in the hope of reaching the limit early.
        query = f"SELECT time_ns, fingerprint FROM {table.name} WHERE time_ns BETWEEN %s AND %s ORDER BY 1 LIMIT {most}"
        held = cursor.execute(query, (int(times_ns.min()), int(times_ns.max())), binary=True).fetchall()
    if len(held) == most:
        return None
    keys = np.concatenate([np.array(held, np.int64).reshape(-1, 2), np.column_stack([times_ns, fingerprints])])
    order = np.lexsort(keys.T[::-1])
    first_of_its_key = np.r_[True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1)]
    new: NDArray[np.intp] = order[first_of_its_key & (order >= len(held))] - len(held)
    return new


def _missing(column: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isnan(column) if column.dtype.kind in "fM" else np.zeros(len(column), bool)


def _as_rows(columns: Arrays) -> Iterator[Row]:
    return zip(*map(_as_values, columns), strict=True)


def _as_values(column: NDArray[Any]) -> list[Any]:
    """Turn a column into Python values, with None for what is missing."""
    if column.dtype.kind == "O":
        return [storable(text) for text in column]
    missing = _missing(column)
    if missing.all():
        return [None] * len(column)
    plain = column.astype(np.int64) if column.dtype.kind == "M" else column
    values: list[Any] = (np.where(missing, np.array(None), plain) if missing.any() else plain).tolist()
    return values


def _packed(columns: Arrays, types: Sequence[str]) -> bytes:
    """Write rows of numbers in the binary COPY format: a count of fields, then each field's length and bytes."""
    count = len(columns[0])
    parts, sent = [np.full(count, len(columns), ">i2")], [np.ones((count, 2), bool)]
    for column, kind in zip(columns, types, strict=True):
        values, missing = column.astype(_PACKED_TYPES[kind]), _missing(column)
        parts += [np.where(missing, -1, values.itemsize).astype(">i4"), values]
        sent += [np.ones((count, 4), bool), np.repeat(~missing[:, None], values.itemsize, axis=1)]
    cells = np.hstack([part.view(np.uint8).reshape(count, -1) for part in parts])
    return _COPY_HEADER + bytes(cells[np.hstack(sent)]) + _COPY_TRAILER


def _copy_columns(connection: sa.Connection, table: sa.Table, into: str, columns: Arrays) -> None:
    types = _types(connection, table)
    with _copying(connection, table, into) as copy:
        if _PACKED_TYPES.keys() >= set(types):
            copy.write(_packed(columns, types))
        else:
            for row in _as_rows(columns):
                copy.write_row(row)


def _insert(connection: sa.Connection, table: sa.Table, rows: Iterable[Row], clause: str) -> int:
    marks = ", ".join("?" * len(table.c))
    with _cursor(connection) as cursor:
        cursor.executemany(f"INSERT INTO {table.name} ({_names(table)}) VALUES ({marks}) {clause}", rows)
        return int(cursor.rowcount)


@contextmanager
def _copying(connection: sa.Connection, table: sa.Table, into: str) -> Iterator[Any]:
    with (
        _cursor(connection) as cursor,
        cursor.copy(f"COPY {into} ({_names(table)}) FROM STDIN (FORMAT BINARY)") as copy,
    ):
        copy.set_types(_types(connection, table))
        yield copy


@contextmanager
def _cursor(connection: sa.Connection) -> Iterator[Any]:
    """Yield the driver's own cursor. Its errors come out as SQLAlchemy's, by which callers know a failing store."""
    failure = connection.dialect.loaded_dbapi.Error
    try:
        with closing(connection.connection.cursor()) as cursor:
            yield cursor
    except failure as error:
        raise sa.exc.DBAPIError.instance(None, None, error, failure, dialect=connection.dialect) from error


def _types(connection: sa.Connection, table: sa.Table) -> list[str]:
    return [column.type.compile(connection.dialect).lower() for column in table.c]


def _names(table: sa.Table) -> str:
    return ", ".join(f'"{column.name}"' for column in table.c)
