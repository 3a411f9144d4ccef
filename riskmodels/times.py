"""Moments as NumPy holds them: UTC, in nanoseconds."""

from datetime import UTC, datetime

import numpy as np

SECOND = np.timedelta64(1_000_000_000, "ns")
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
HOURS_PER_YEAR = 8766.0


def minutes(count: float) -> np.timedelta64:
    """Return a span of so many minutes."""
    return np.timedelta64(round(count * 60e9), "ns")


def moment(when: datetime | str) -> np.datetime64:
    """Convert a datetime or ISO 8601 text. A time with no zone is taken as UTC."""
    parsed = datetime.fromisoformat(when) if isinstance(when, str) else when
    if parsed.tzinfo is not None:
        parsed = parsed.astimezone(UTC).replace(tzinfo=None)
    if not 1900 <= parsed.year < 2200:
        raise ValueError(f"year {parsed.year} is outside 1900 to 2199")
    return np.datetime64(parsed, "ns")


def as_datetime(when: np.datetime64) -> datetime:
    """Return the moment as an aware datetime, to the microsecond."""
    return datetime.fromisoformat(str(when.astype("datetime64[us]"))).replace(tzinfo=UTC)


def iso(when: np.datetime64) -> str:
    """Write a moment in ISO 8601 with Z, with only as many decimals as it needs."""
    return str(when.astype("datetime64[ns]")).rstrip("0").removesuffix(".") + "Z"
