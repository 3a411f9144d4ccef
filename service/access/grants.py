"""Giving and revoking credentials, each with its line in the audit."""

import re
from typing import Literal

import numpy as np

from riskmodels.errors import InputError, require_range
from riskmodels.times import iso, minutes
from service.access.hashing import new_token, password_hash, token_hash
from service.access.options import Role
from service.access.roles import LOCAL, Caller
from service.store import audit, credentials
from service.store.credentials import Credential
from service.store.database import Database

SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 1024

_NAME = re.compile(r"\w([\w .@'-]{0,62}[\w.])?")
_ACTORS_OF_OUR_OWN = (LOCAL.name, "settings")


def grant(
    database: Database, by: Caller, at: np.datetime64, name: str, role: Role, password: str | None, days: float | None
) -> tuple[Credential, str | None]:
    """Add a user or, with no password, a token. The token is returned here, and can never be shown again."""
    if not _NAME.fullmatch(name) or name in _ACTORS_OF_OUR_OWN:
        raise InputError(
            f'"{name[:70]}" cannot be a name. Use up to 64 letters, digits, spaces and . @ \' - _, '
            f"and not {' or '.join(_ACTORS_OF_OUR_OWN)}."
        )
    if password is not None and not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"A password must have {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters.")
    if days is not None:
        require_range("days", days, 0.001, 3660)
    token = new_token()
    kind: Literal["token", "user"] = "token" if password is None else "user"
    secret_hash = token_hash(token) if password is None else password_hash(password)
    credential = Credential(name, kind, role, secret_hash, at, None if days is None else at + minutes(1440 * days))
    detail = {"role": role, "expires": None if credential.expires is None else iso(credential.expires)}
    with database.writing() as connection:
        if not credentials.add_credential(connection, credential):
            raise InputError(f'There is already a credential "{name}". Revoke it first, or choose another name.')
        audit.append(connection, audit.AuditLine(at, by.name, by.role or "", f"add-{kind}", name, detail=detail))
    return credential, token if password is None else None


def revoke(database: Database, by: Caller, at: np.datetime64, name: str) -> bool:
    """End a credential and its sign-ins, and say whether there was one."""
    with database.writing() as connection:
        if revoked := credentials.revoke_credential(connection, name, at):
            audit.append(connection, audit.AuditLine(at, by.name, by.role or "", "revoke", name))
    return revoked
