"""Strokes of 2023 over north-west Iberia, moved to another time."""

from dataclasses import replace
from functools import cache

from ingest.formats.registry import read_feed
from tests.shared_data import data_file


@cache
def _year():
    path = data_file("portugal/strokes-2023.csv")
    return read_feed("lightning", path.read_bytes(), path.name).records.distinct()


def real_strokes(start, end, shift):
    strokes = _year().between(start, end)
    return replace(strokes, time=strokes.time + shift)
