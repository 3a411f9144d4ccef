"""A control room's installation on loopback: two replicas, PostgreSQL, a broker, a lightning provider and an EMS."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import httpx
import numpy as np

from riskmodels.times import minutes
from tests.faults.hurried import STORM_BEGINS
from tests.postgres import free_port
from tests.real_storm import real_strokes
from tests.scenes import stroke_csv


class Replica:
    """One `faultcast serve`, which keeps its port and its log as it is killed and started."""

    def __init__(self, command, log):
        self.log, port = log, free_port()
        self._command = [*map(str, command), "--port", str(port)]
        self.client = httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=30, trust_env=False)
        self.start()

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log, cwd=Path(__file__).parents[2], env=os.environ)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def leads(self, timeout_s=2):
        """Say whether it claims to lead, or return None if it does not answer."""
        try:
            return "faultcast_leader 1.0" in self.client.get("/metrics", timeout=timeout_s).text
        except httpx.TransportError:
            return None

    def terms(self):
        return [int(term) for term in re.findall(r"leads the cycle, in term (\d+)", self.log.read_text())]


def hurried_command(clock):
    return [sys.executable, "-m", "tests.faults.hurried", clock.started_ns, clock.speed]


class Repeating:
    """Calls `once` in a thread until the block ends. An error in it fails the test."""

    period_s = 0.25

    def __enter__(self):
        self._stopping, self._error = threading.Event(), None
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()
        if self._error:
            raise self._error

    def _run(self):
        try:
            while not self._stopping.wait(self.period_s):
                self.once()
        except BaseException as error:
            self._error = error


class Provider(Repeating):
    """Sends the strokes that have fallen since its last acknowledgement, to whichever replica takes them."""

    def __init__(self, replicas, clock):
        self.acknowledged_until, self.silent = STORM_BEGINS - minutes(90), False
        self._replicas, self._clock, self._turn = replicas, clock, 0

    def once(self):
        now, self._turn = self._clock(), self._turn + 1
        body = stroke_csv(real_strokes(self.acknowledged_until, now, np.timedelta64(0, "ns")))
        try:
            client = self._replicas[self._turn % len(self._replicas)].client
            if not self.silent and (status := client.post("/v1/feeds/lightning", content=body, timeout=3).status_code):
                assert status in (200, 503)
                self.acknowledged_until = now if status == 200 else self.acknowledged_until
        except httpx.TransportError:
            pass


class LeaderWatch(Repeating):
    """Counts the times that one replica claims to lead both before and after the other does."""

    def __init__(self, replicas):
        self.looks_at_both, self.two_leaders, self._replicas = 0, 0, replicas

    def once(self):
        first, second = self._replicas
        claims = [first.leads(), second.leads(), first.leads()]
        self.looks_at_both += None not in claims
        self.two_leaders += all(claims)


class Ems(Repeating):
    """Reads the changes from Kafka, and notes when each first came."""

    period_s = 0

    def __init__(self, broker):
        self.changes, self.read_at, self._broker = [], {}, broker
        self._topic = broker.options().topic("contingency-changes")
        broker.create_topic(self._topic)

    def __enter__(self):
        self._consumer = self._broker.consumer(self._topic, reconnect_backoff_max_ms=1000, fetch_max_wait_ms=20)
        return super().__enter__()

    def __exit__(self, *error):
        super().__exit__(*error)
        self._consumer.close()

    def once(self):
        for records in self._consumer.poll(timeout_ms=500).values():
            for record in records:
                self.changes.append(change := json.loads(record.value)["data"])
                self.read_at.setdefault(change["sequence"], time.monotonic())
