"""Credentials, without their secrets."""

from typing import Literal

import numpy as np
from typing_extensions import TypedDict

from riskmodels.times import iso
from service.access.options import Role
from service.store.credentials import Credential


class CredentialDocument(TypedDict):
    """A program's token or a person's password."""

    name: str
    kind: Literal["token", "user"]
    role: Role
    state: Literal["valid", "expired", "revoked"]
    created: str
    expires: str | None


def credential_document(credential: Credential, at: np.datetime64) -> CredentialDocument:
    """Write a credential as it stands at a moment."""
    return {
        "name": credential.name,
        "kind": credential.kind,
        "role": credential.role,
        "state": "valid" if credential.valid(at) else "expired" if credential.revoked is None else "revoked",
        "created": iso(credential.created),
        "expires": None if credential.expires is None else iso(credential.expires),
    }
