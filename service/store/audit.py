"""Who did what, and each change of settings. The database itself refuses to alter or remove a line."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import sqlalchemy as sa

from service.store.arrivals import draw_number
from service.store.schema import audit, settings_in_force


@dataclass(frozen=True, slots=True)
class AuditLine:
    """One action, done or refused."""

    time: np.datetime64
    actor: str
    role: str
    action: str
    subject: str = ""
    outcome: Literal["done", "refused"] = "done"
    detail: Mapping[str, Any] = field(default_factory=dict)


def append(connection: sa.Connection, line: AuditLine) -> None:
    """Add a line, in the transaction of the action that it tells of."""
    plain = {name: getattr(line, name) for name in ("actor", "role", "action", "subject", "outcome")}
    stamped = {"sequence": draw_number(connection, "audit"), "time_ns": line.time, "detail": json.dumps(line.detail)}
    connection.execute(audit.insert(), plain | stamped)


def lines(connection: sa.Connection, after: int, limit: int, since: np.datetime64 | None) -> dict[int, AuditLine]:
    """Return the lines that follow a sequence number, in order, leaving out any before a moment."""
    query = sa.select(audit).where(audit.c.sequence > after).order_by(audit.c.sequence).limit(limit)
    return {
        row.sequence: AuditLine(
            row.time_ns, row.actor, row.role, row.action, row.subject, row.outcome, json.loads(row.detail)
        )
        for row in connection.execute(query if since is None else query.where(audit.c.time_ns >= since))
    }


def get_settings(connection: sa.Connection) -> dict[str, Any]:
    """Return the settings in force, by dotted name."""
    query = sa.select(settings_in_force).order_by(settings_in_force.c.name)
    return {name: json.loads(value) for name, value in connection.execute(query)}


def put_settings(connection: sa.Connection, values: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """Make these the settings in force, and return what each that differs was and is."""
    before = get_settings(connection)
    changed = {
        name: {"from": before.get(name), "to": values.get(name)}
        for name in sorted(before.keys() | values.keys())
        if before.get(name) != values.get(name)
    }
    if changed:
        connection.execute(settings_in_force.delete())
        rows = [{"name": name, "value": json.dumps(value)} for name, value in values.items()]
        connection.execute(settings_in_force.insert(), rows)
    return changed
