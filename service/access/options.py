"""The `[access]` section of the settings file."""

from pathlib import Path
from typing import Literal, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, model_validator

from service.access.origins import is_loopback

Role = Literal["viewer", "operator", "feeder", "admin"]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class OidcOptions(_Section):
    """An OpenID Connect provider whose bearer tokens are accepted."""

    issuer: str
    audience: str = Field(min_length=1)
    keys_url: str = ""  # empty takes it from the issuer's discovery document
    ca_file: Path | None = None
    name_claim: str = "preferred_username"  # `sub` stands in where a token has none
    roles_claim: str = "roles"  # a name, or a path such as realm_access.roles
    roles: dict[str, Role] = Field(min_length=1)  # the provider's word for each role

    @model_validator(mode="after")
    def _protected(self) -> Self:
        for name in ("issuer", "keys_url") if self.keys_url else ("issuer",):
            if not is_protected(getattr(self, name)):
                raise ValueError(f"{name} must be an https:// address")
        return self


class AccessOptions(_Section):
    """Tokens and users are not here but in the store: see `faultcast access`."""

    oidc: OidcOptions | None = None
    sign_in_h: float = Field(default=14.0, gt=0, le=8760)  # a long shift and its handover
    viewer_sign_in_days: float = Field(default=90.0, gt=0, le=400)  # a wall display has no keyboard
    requests_per_s: float = Field(default=500.0, ge=0.1)  # of each caller, with bursts of twice as many
    certificate_file: Path | None = None  # with key_file, serves HTTPS
    key_file: Path | None = None
    proxies: tuple[str, ...] = ("127.0.0.1", "::1")  # whose X-Forwarded-For and X-Forwarded-Proto are believed


def is_protected(url: str) -> bool:
    """Say whether nobody on the way can change what an address answers."""
    address = urlsplit(url)
    return bool(address.hostname) and (
        address.scheme == "https" or (address.scheme == "http" and is_loopback(address.hostname))
    )
