"""Setups, network snapshots and severity studies, each stored once under a hash of its contents."""

import hashlib
import zlib
from dataclasses import dataclass

import numpy as np
import sqlalchemy as sa
from pydantic import TypeAdapter

from riskmodels.severity.study import NetworkStudy
from service.store.arrivals import dialect_insert
from service.store.schema import arrivals, documents, snapshots, studies

_STUDY = TypeAdapter(NetworkStudy)


@dataclass(frozen=True, slots=True)
class StoredSnapshot:
    """A snapshot that parsed and solved."""

    arrival: int
    arrived: np.datetime64
    name: str
    document: str


@dataclass(frozen=True, slots=True)
class StoredStudy:
    """A study, and the snapshot that it weighs."""

    arrival: int
    document: str
    snapshot: StoredSnapshot


def version_of(body: bytes) -> str:
    """Name a document by its contents."""
    return hashlib.sha256(body).hexdigest()[:20]


def put_document(connection: sa.Connection, body: bytes) -> str:
    """Store a document unless it is there already, and return its version."""
    version = version_of(body)
    if not connection.scalar(sa.select(documents.c.version).where(documents.c.version == version)):
        insert = dialect_insert(connection, documents).values(version=version, body=zlib.compress(body, 3))
        connection.execute(insert.on_conflict_do_nothing())
    return version


def get_document(connection: sa.Connection, version: str) -> bytes:
    """Return a stored document."""
    return zlib.decompress(
        connection.execute(sa.select(documents.c.body).where(documents.c.version == version)).scalar_one()
    )


def put_snapshot(connection: sa.Connection, arrival: int, snapshot: bytes) -> None:
    """Make a snapshot the latest."""
    connection.execute(snapshots.insert(), {"arrival": arrival, "document": put_document(connection, snapshot)})


def latest_snapshot(connection: sa.Connection, up_to: int | None = None) -> StoredSnapshot | None:
    """Return the latest snapshot, or the latest among the arrivals up to a number."""
    query = sa.select(snapshots.c.arrival, arrivals.c.arrived_ns, arrivals.c.name, snapshots.c.document)
    query = query.join(arrivals, arrivals.c.id == snapshots.c.arrival).order_by(snapshots.c.arrival.desc()).limit(1)
    row = connection.execute(query if up_to is None else query.where(snapshots.c.arrival <= up_to)).first()
    return StoredSnapshot(*row) if row else None


def study_body(study: NetworkStudy) -> bytes:
    """Write a study as it is stored."""
    return _STUDY.dump_json(study)


def put_study(connection: sa.Connection, arrival: int, snapshot: int, body: bytes) -> None:
    """Make a study the latest."""
    connection.execute(
        studies.insert(), {"arrival": arrival, "snapshot": snapshot, "document": put_document(connection, body)}
    )


def latest_study(connection: sa.Connection, up_to: int | None = None) -> StoredStudy | None:
    """Return the latest study, or the latest among the arrivals up to a number."""
    query = sa.select(studies).order_by(studies.c.arrival.desc()).limit(1)
    row = connection.execute(query if up_to is None else query.where(studies.c.arrival <= up_to)).first()
    snapshot = latest_snapshot(connection, row.snapshot) if row else None
    return StoredStudy(row.arrival, row.document, snapshot) if row and snapshot else None


def get_study(connection: sa.Connection, stored: StoredStudy) -> NetworkStudy:
    """Read a study's severities."""
    return _STUDY.validate_json(get_document(connection, stored.document))
