"""The present, and times as users write them."""

import re
import time
from collections.abc import Callable

import numpy as np

from riskmodels.errors import InputError
from riskmodels.times import moment

Clock = Callable[[], np.datetime64]


def utc_now() -> np.datetime64:
    """Return the present, to the millisecond."""
    return np.datetime64(time.time_ns() // 1_000_000 * 1_000_000, "ns")


def parse_time(text: str, name: str) -> np.datetime64:
    """Read an ISO 8601 time, which is UTC unless it has a zone."""
    # In a URL, the plus of an offset turns into a space.
    restored = re.sub(r"(?<=\d:\d\d)(\.\d+)? (?=\d\d:?\d\d$)", r"\1+", text.strip().upper())
    try:
        return moment(restored)
    except (ValueError, OverflowError):
        raise InputError(
            f'{name} "{text[:60]}" is not a time from 1900 to 2199. Write it as 2023-09-09T01:30Z.'
        ) from None
