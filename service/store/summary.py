"""What a store holds, at a glance."""

from typing import Any

import sqlalchemy as sa
from alembic.runtime.migration import MigrationContext

from riskmodels.times import iso
from service.store import decisions, timescale
from service.store.database import Database
from service.store.schema import changes, metadata


def summary(database: Database) -> dict[str, Any]:
    """Describe the store as plain values. Every row is counted, which on a large store takes a while."""
    with database.reading() as connection:
        first = decisions.first_kept(connection) or decisions.get_cycle(connection, 1)
        last = decisions.get_cycle(connection, decisions.head_cycle(connection))
        extension, chunked = timescale.version(connection), timescale.hypertables(connection)
        last_change = sa.select(sa.func.max(changes.c.sequence)).where(changes.c.rule == "list")
        return {
            "database": database.name,
            "format": MigrationContext.configure(connection).get_current_revision(),
            "instance": decisions.instance_id(connection),
            "size_bytes": database.size_bytes(),
            "first_cycle_at": iso(first.at) if first else None,
            "last_cycle_at": iso(last.at) if last else None,
            "last_change": connection.scalar(last_change) or 0,
            "timescaledb": extension,
            "hypertables": sorted(chunked),
            "compressed": sorted(name for name, compressible in chunked.items() if compressible),
            "rows": {
                table.name: connection.scalar(sa.select(sa.func.count()).select_from(table))
                for table in metadata.sorted_tables
            },
        }
