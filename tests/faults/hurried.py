"""`faultcast serve` on a clock that starts in a past storm and runs fast, under the default settings."""

import os
import sys
import time
from dataclasses import dataclass

import numpy as np

from riskmodels.times import moment

KILLS = int(os.environ.get("FAULTCAST_TEST_KILLS", 2))
# The storm's busiest hours are 23:00 to 02:00, so a long run starts before them.
STORM_BEGINS = moment("2023-09-09T00:45Z" if KILLS <= 2 else "2023-09-08T21:30Z")


@dataclass(frozen=True)
class HurriedClock:
    started_ns: int
    speed: int

    def __call__(self):
        return STORM_BEGINS + np.timedelta64((time.time_ns() - self.started_ns) * self.speed // 10**6, "ms")


if __name__ == "__main__":
    from service.cli import main, serve

    serve.WatchedClock = lambda: HurriedClock(*map(int, sys.argv[1:3]))
    main.main(sys.argv[3:])
