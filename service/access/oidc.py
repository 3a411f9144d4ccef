"""Bearer tokens of an OpenID Connect provider, checked against its published keys."""

import logging
import threading
import time
from contextlib import suppress
from typing import Any

import httpx
import jwt

from ingest.sources.credentials import Credentials
from service.access.options import OidcOptions, is_protected
from service.access.roles import Caller

log = logging.getLogger(__name__)

# Never a shared-secret algorithm: anyone could sign with the public key.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)] + ["EdDSA"]
_LEEWAY_S = 30
_TIMEOUT_S = 3
_KEYS_KEPT_S = 300
_SHORTEST_PAUSE_S = 5  # between fetches, so that made-up key ids cannot be used to flood the provider


class TokenError(ValueError):
    """A token that admits nobody."""


class Provider:
    """Keeps the provider's keys. The last ones fetched stay in use while it does not answer."""

    def __init__(self, options: OidcOptions) -> None:
        self._options, self._trust = options, Credentials(options.issuer, "issuer").trust(options.ca_file)
        self._keys: list[dict[str, Any]] = []
        self._fetching, self._tried_at = threading.Lock(), -float("inf")

    def caller(self, token: str) -> Caller:
        """Check a token's signature, issuer, audience and times, and return whom it stands for."""
        options = self._options
        try:
            claims = jwt.decode(
                token,
                self._key(jwt.get_unverified_header(token)),
                _ALGORITHMS,
                audience=options.audience,
                issuer=options.issuer,
                leeway=_LEEWAY_S,
                options={"require": ["exp", "sub"]},
            )
        except (jwt.PyJWTError, TypeError, ValueError, RecursionError) as error:
            raise TokenError(f"The bearer token is not accepted: {str(error)[:200].rstrip('.')}.") from None
        words = _claim(claims, options.roles_claim)
        words = words.split() if isinstance(words, str) else words if isinstance(words, list) else []
        name = _claim(claims, options.name_claim)
        return Caller(
            name if isinstance(name, str) and name else claims["sub"],
            frozenset(role for word, role in options.roles.items() if word in words),
        )

    def _key(self, header: dict[str, Any]) -> jwt.PyJWK:
        algorithm, wanted = header.get("alg"), header.get("kid")
        if algorithm not in _ALGORITHMS:
            raise ValueError("it is not signed with a public-key algorithm")
        known = self._find(wanted)
        # A request whose key is known never waits behind another's fetch.
        if self._fetching.acquire(blocking=known is None):
            try:
                if time.monotonic() - self._tried_at >= (_KEYS_KEPT_S if known else _SHORTEST_PAUSE_S):
                    self._fetch()
            finally:
                self._fetching.release()
        if (key := self._find(wanted)) is None:
            raise ValueError("the provider has no such key" if self._keys else "the provider's keys cannot be fetched")
        return jwt.PyJWK(key, key.get("alg", algorithm))

    def _find(self, wanted: object) -> dict[str, Any] | None:
        keys = self._keys
        return keys[0] if wanted is None and len(keys) == 1 else next((k for k in keys if k.get("kid") == wanted), None)

    def _fetch(self) -> None:
        try:
            with httpx.Client(verify=self._trust, timeout=_TIMEOUT_S) as client:
                keys = client.get(self._options.keys_url or self._discover(client)).raise_for_status().json()["keys"]
            self._keys = [key for key in keys if key.get("use", "sig") == "sig" and key.get("kty") != "oct"]
        except (httpx.HTTPError, httpx.InvalidURL, ValueError, LookupError, TypeError, AttributeError) as error:
            log.error("The keys of %s could not be fetched: %s", self._options.issuer, str(error).partition("\n")[0])
        self._tried_at = time.monotonic()

    def _discover(self, client: httpx.Client) -> str:
        issuer = self._options.issuer
        found = client.get(f"{issuer.rstrip('/')}/.well-known/openid-configuration").raise_for_status().json()
        if found["issuer"] != issuer:
            raise ValueError(f'its discovery document names the issuer "{found["issuer"]}"')
        if not is_protected(found["jwks_uri"]):
            raise ValueError("its keys are not at an https:// address")
        return str(found["jwks_uri"])


def _claim(claims: dict[str, Any], name: str) -> object:
    """Find a claim by its whole name, which may be a URL, or else by a dotted path."""
    if name in claims:
        return claims[name]
    value: Any = claims
    with suppress(LookupError, TypeError):
        for part in name.split("."):
            value = value[part]
        return value
    return None
