"""`faultcast replay` as the tests call it."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path

from riskmodels.observations import Strokes
from riskmodels.times import iso, minutes
from tests.scenes import NOON, storm


@dataclass
class Replayed:
    folder: Path
    summary: str
    warnings: str

    def lines(self, name):
        return [json.loads(line) for line in (self.folder / f"{name}.jsonl").read_text().splitlines()]

    def indices(self):
        with (self.folder / "indices.csv").open(newline="") as file:
            return list(csv.DictReader(file))


def replay(faultcast, folder, *options):
    outcome = faultcast("replay", "--out", folder, *options)
    assert outcome.status == 0, outcome.err
    return Replayed(folder, " ".join(outcome.out.split()), outcome.err)


def crossing(start=NOON, x_km=0):
    """Return a simulated storm that moves north at 60 km/h for 80 minutes, and is over y = 0 after 40."""
    return Strokes.merged(
        [
            storm(start + minutes(minute), (x_km, minute - 41), duration_min=2, count=8, spread_km=2, seed=minute)
            for minute in range(2, 81, 2)
        ]
    )


def after(count_min):
    return iso(NOON + minutes(count_min))
