"""A delivery on its whole way, from the upload to the store. The strokes are simulated."""

import numpy as np

from tests.running import Service
from tests.scenes import NOON

# More values than one statement may hold in SQLite (32,766 to 250,000, by its build) or PostgreSQL (65,535).
STROKES = 40_000


def test_a_storm_day_is_stored_whole_counts_once_and_its_rejects_can_be_looked_up(clock, grid_file, database_url):
    moments = NOON.astype("datetime64[s]") - 2 * np.arange(STROKES)
    day = "\n".join(["time_utc,lat,lon,kA", "noon,40,-8,5", *(f"{moment},40.1,-8.1,-20" for moment in moments)])
    with Service(clock, grid=grid_file, database=database_url) as service:
        first, again = service.post("lightning", day), service.post("lightning", day)
        reject = service.get("/v1/rejects")["rejects"][0]
    assert (first["accepted"], again["accepted"], again["duplicates"]) == (STROKES, 0, STROKES)
    assert reject["line"] == 2
    assert '"noon" is not a date and time' in reject["reason"]


def test_strokes_in_local_time_that_lie_an_hour_ahead_do_not_pass_for_a_healthy_feed(service):
    receipt = service.post("lightning", f"time_utc,lat,lon,kA\n{NOON + np.timedelta64(1, 'h')},40.1,-8.1,-20")
    [source] = service.get("/v1/feeds")["sources"]
    assert receipt["accepted"] == 1
    assert receipt["warnings"] == [source["last_failure"]]
    assert "60 min ahead" in source["last_failure"]
