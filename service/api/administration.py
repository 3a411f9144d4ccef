"""Routes for the audit, the settings in force and the credentials."""

from typing import Any, Literal

from fastapi import APIRouter, HTTPException
from fastapi.responses import Response
from pydantic import Field
from typing_extensions import TypedDict

from riskmodels.times import iso
from service.access import grants
from service.access.options import Role
from service.api.dependencies import CallerDependency, DoorkeeperDependency, RuntimeDependency
from service.api.orders import Body
from service.api.paging import Paged, PageDependency
from service.documents.credentials import CredentialDocument, credential_document
from service.store import audit
from service.store.credentials import all_credentials

router = APIRouter(prefix="/v1", tags=["Access"])


class AuditDocument(TypedDict):
    """One action, done or refused. The actor is the credential; `detail` has the name that an operator typed."""

    sequence: int
    time: str
    actor: str
    role: str
    action: str
    subject: str
    outcome: Literal["done", "refused"]
    detail: dict[str, Any]


class Audit(Paged):
    """Audit lines, in order."""

    audit: list[AuditDocument]


class Granting(Body):
    """A user or, with no password, a token."""

    name: str = Field(max_length=200, examples=["desk-1"])
    role: Role
    password: str | None = None
    days: float | None = Field(None, description="Until it expires. Default: never.")


class Granted(CredentialDocument):
    """The new credential. Its token is shown here and never again."""

    token: str | None


@router.get("/audit", response_model=Audit)
def audit_lines(runtime: RuntimeDependency, page: PageDependency) -> Response:
    """Every action, refusal and change of settings. Nothing can alter or remove a line."""
    with runtime.database.reading() as connection:
        found = audit.lines(connection, page.after, page.to_fetch, page.since)
    names = ("actor", "role", "action", "subject", "outcome", "detail")
    documents = [
        {"sequence": sequence, "time": iso(line.time)} | {name: getattr(line, name) for name in names}
        for sequence, line in found.items()
    ]
    return page.reply("audit", documents)


@router.get("/settings")
def settings(runtime: RuntimeDependency) -> dict[Literal["settings"], dict[str, Any]]:
    """The leader's settings by dotted name, with secrets masked."""
    with runtime.database.reading() as connection:
        return {"settings": audit.get_settings(connection)}


@router.get("/credentials")
def credentials(runtime: RuntimeDependency) -> dict[Literal["credentials"], list[CredentialDocument]]:
    """The users and tokens."""
    with runtime.database.reading() as connection:
        return {"credentials": [credential_document(each, runtime.clock()) for each in all_credentials(connection)]}


@router.post("/credentials", status_code=201)
def grant(body: Granting, runtime: RuntimeDependency, caller: CallerDependency, door: DoorkeeperDependency) -> Granted:
    """Add a user or a token."""
    if caller.is_open:
        # Any local program could otherwise lock the control room out.
        raise HTTPException(409, "Make the first credential with `faultcast access`, which needs the store itself.")
    now = runtime.clock()
    credential, token = grants.grant(runtime.database, caller, now, body.name, body.role, body.password, body.days)
    door.register.refresh()
    return {**credential_document(credential, now), "token": token}


@router.delete("/credentials/{name}", status_code=204)
def revoke(name: str, runtime: RuntimeDependency, caller: CallerDependency, door: DoorkeeperDependency) -> None:
    """Revoke a user or a token, and end its sign-ins and streams."""
    if not grants.revoke(runtime.database, caller, runtime.clock(), name):
        raise HTTPException(404, f'There is no credential "{name}" to revoke.')
    door.register.refresh()
