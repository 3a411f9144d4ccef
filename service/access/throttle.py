"""A token bucket for each caller."""

import threading
import time
from collections import OrderedDict

_MOST_CALLERS = 10_000


class Throttle:
    """Allows each key a burst, and then a steady rate."""

    def __init__(self, per_s: float, burst: float) -> None:
        self._per_s, self._burst = per_s, max(burst, 1.0)
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()  # what is left, and as of when
        self._lock = threading.Lock()

    def take(self, key: str) -> float:
        """Use one turn and return 0 or, if there is none, return the seconds until the next."""
        return self._change(key, -1)

    def give_back(self, key: str) -> None:
        """Undo a turn that is not to count."""
        self._change(key, +1)

    def _change(self, key: str, turns: int) -> float:
        with self._lock:
            now = time.monotonic()
            left, then = self._buckets.pop(key, (self._burst, now))
            left = min(left + (now - then) * self._per_s, self._burst)
            wait_s = max(-(left + turns), 0) / self._per_s
            self._buckets[key] = left if wait_s else left + turns, now
            if len(self._buckets) > _MOST_CALLERS:
                self._buckets.popitem(last=False)
            return wait_s
