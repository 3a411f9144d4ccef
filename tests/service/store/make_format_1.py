"""How format_1.sqlite was made, from simulated data. Once format 1 is released, that file must never be made again.

Run as `python -m tests.service.store.make_format_1`.
"""

import contextlib
import shutil
import sqlite3
import tempfile
from pathlib import Path

from riskmodels.times import DAY, HOUR, iso
from service.store.credentials import SignIn, add_sign_in
from service.store.transfer import copy_store, file_url
from tests import wired
from tests.running import ManualClock, Service
from tests.scenes import NOON, circuit, degrees, storm, stroke_csv
from tests.service.store.stores import FORMAT_1, PASSWORD

FIRMS_HEADER = "latitude,longitude,scan,track,acq_date,acq_time,confidence,frp"


def live(service):
    """A storm over the pair L1+L2 from 12:05, a fire at the corridor L4+L5, and an operator who answers."""
    clock, (longitude, latitude) = service.clock, degrees([(-195, 0.5)])[0].round(4)
    place = f"{latitude},{longitude}"
    files = {
        "network": wired.snapshot().decode(),
        "fires": f"{FIRMS_HEADER}\n{place},1,1,2024-06-01,1150,90,500\n",
        "fire-index": "date,municipality,level\n2024-06-01,0101,4\n",
        "weather": f"time_utc,latitude,longitude,temperature_c,humidity\n{iso(NOON)},{place},31.5,\n",
        "faults": f"time,circuit,cause\n{iso(NOON - 400 * DAY)},L1,lightning\n{iso(NOON - 9 * DAY)},L3,fire\n",
    }
    clock.advance(1)
    for kind, text in files.items():
        service.post(kind, text.encode(), source="simulated")
    service.runtime.calibrate_if_due()
    service.cycle()
    wired.weighed(service)

    clock.advance(4)
    service.post("lightning", stroke_csv(storm(clock())) + b"yesterday,40,-8,-10\n", source="simulated")
    service.cycle()
    clock.advance(1)
    first, *_, last = service.get("/v1/alarms")["alarms"]
    service.act(f"/v1/alarms/{first['id']}/acknowledge")
    service.act(f"/v1/alarms/{last['id']}/shelve", reason="A simulated reason.", duration_min=240)
    service.act("/v1/overrides", contingency="L3", force="off", reason="Simulated works.", duration_min=600)
    service.wait(9, feed_alive=True, step_min=3)
    service.grant("desk-1", "operator", PASSWORD)
    with service.runtime.database.writing() as connection:
        add_sign_in(connection, SignIn("0" * 64, "desk-1", clock() + HOUR), clock())


def main():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        corridor = circuit("L4", [(-200, 0), (-190, 0)], 400), circuit("L5", [(-200, 0.3), (-190, 0.3)])
        settings = {
            "grid": wired.grid_file(Path(), *corridor),
            "activation": {"radius_in_shadow": True},
            # Its relay is never started, so its messages wait in the outbox.
            "webhooks": [{"name": "alerting", "url": "http://127.0.0.1/", "secret": "a simulated secret, never used"}],
        }
        with Service(ManualClock(), **settings) as service:
            live(service)
            copy_store(service.runtime.database, file_url(Path("made.db")))
        with contextlib.closing(sqlite3.connect("made.db")) as connection:
            connection.executescript("PRAGMA page_size = 1024; VACUUM")
        shutil.copyfile("made.db", FORMAT_1)


if __name__ == "__main__":
    main()
