"""Making secrets, and the hashes that are stored in their place."""

import hashlib
import hmac
import secrets
import threading
import unicodedata

TOKEN_PREFIX = "fct_"

# scrypt's N, r and p: 32 MB and about a quarter of a second. Each hash records its own, so they can be raised.
_COST = (2**15, 8, 3)
_at_once = threading.BoundedSemaphore(2)


def new_token() -> str:
    """Return 256 random bits, with a prefix by which a leaked one can be recognised."""
    return TOKEN_PREFIX + secrets.token_urlsafe(32)


def token_hash(token: str) -> str:
    """Hash a token or a cookie. It cannot be guessed, so a fast hash is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def password_hash(password: str) -> str:
    """Hash a password with a new salt."""
    salt = secrets.token_bytes(16)
    return "$".join(["scrypt", *map(str, _COST), salt.hex(), _scrypt(password, salt, *_COST).hex()])


def password_matches(password: str, stored: str | None) -> bool:
    """Check a password. With no stored hash it takes just as long, so that the time gives no name away."""
    if stored is None:
        password_hash(password)
        return False
    _, *cost, salt, expected = stored.split("$")
    return hmac.compare_digest(_scrypt(password, bytes.fromhex(salt), *map(int, cost)).hex(), expected)


def _scrypt(password: str, salt: bytes, n: int, r: int, p: int) -> bytes:
    # Keyboards compose the same accented letter in different ways.
    typed = unicodedata.normalize("NFKC", password).encode(errors="replace")
    with _at_once:
        return hashlib.scrypt(typed, salt=salt, n=n, r=r, p=p, maxmem=256 * n * r, dklen=32)
