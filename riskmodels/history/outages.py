"""From the rows of a fault record to its outages, each counted once, and the period that they cover."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from riskmodels.columns import Flags, Times
from riskmodels.grid.layout import Grid
from riskmodels.history.parameters import HistoryParameters
from riskmodels.history.report import Period
from riskmodels.observations import Faults
from riskmodels.times import DAY, MINUTE

# Rows of one id that lie further apart are two outages: some logs number theirs from 1 each year.
_SAME_OUTAGE = 30 * DAY
# Strays are at most this share of the outages at either end, cut off by a gap unlike any among the rest.
# A log of one year also lists the outages of earlier years that were still open.
_STRAY_SHARE = 0.02
_STRAY_MIN_DAYS, _STRAY_MEAN_GAPS, _STRAY_LONGEST_GAPS = 30, 10, 3
# A spell with no outage is missing from the record if neither the seasons nor chance can explain it.
_HOLE_MIN_DAYS, _HOLE_MEAN_GAPS = 365, 20
# Stamps are taken to be in minutes where this share of them is on a whole minute. Chance puts 1 in 60 there.
_MINUTE_SHARE = 0.95
_OUTAGES_TO_JUDGE_A_YEAR = 20


def match_circuits(names: Iterable[str], grid: Grid) -> dict[str, str]:
    """Return the grid's id for each name that is one circuit's id, name or branch.

    Letter case, spacing and leading zeros may differ. A name that fits several circuits matches none.
    """
    exact = {circuit.id for circuit in grid.circuits}
    by_id: dict[str, set[str]] = defaultdict(set)
    by_alias: dict[str, set[str]] = defaultdict(set)
    for circuit in grid.circuits:
        by_id[_plain(circuit.id)].add(circuit.id)
        for alias in filter(None, (circuit.name, *circuit.elements)):
            by_alias[_plain(alias)].add(circuit.id)
    fitting = {name: {name} if name in exact else by_id[_plain(name)] or by_alias[_plain(name)] for name in set(names)}
    return {name: next(iter(ids)) for name, ids in fitting.items() if len(ids) == 1}


def _plain(name: str) -> str:
    return re.sub(r"\s*[-‐–—]\s*", "-", " ".join(name.casefold().split())).lstrip("0")


def automatic_outages(faults: Faults, grid: Grid | None) -> Faults:
    """Return one row for each automatic outage, under the grid's id for its circuit where there is one.

    Taps and sections repeat an outage's id, and the longest piece stands for them all. Rows of one id on different
    circuits of the grid stay apart, as some logs give one id to both trips of a double fault.
    """
    rows = faults.take(faults.automatic)
    ids = match_circuits(rows.circuit, grid) if grid else {}
    rows = replace(rows, circuit=np.array([ids.get(name, name) for name in rows.circuit], object)).distinct()
    in_grid = set(ids.values())
    length_km = np.nan_to_num(rows.length_km)
    time, cause, kept = rows.time.copy(), rows.cause.copy(), []
    for same_id in _rows_by_outage(rows):
        longest_first = sorted(same_id, key=lambda row: (-length_km[row], rows.circuit[row]))
        circuits = [name for name in dict.fromkeys(rows.circuit[longest_first]) if name in in_grid]
        parts = [[row for row in longest_first if rows.circuit[row] == name] for name in circuits]
        for part in parts or [longest_first]:
            time[part[0]] = rows.time[min(part)]
            cause[part[0]] = next((name for name in rows.cause[part] if name != "other"), "other")
            kept.append(part[0])
    return replace(rows, time=time, cause=cause).take(np.array(kept, np.int64)).distinct()


def _rows_by_outage(rows: Faults) -> list[list[int]]:
    groups: list[list[int]] = []
    latest: dict[str, list[int]] = {}
    for row, outage in enumerate(rows.outage):
        if outage and outage in latest and rows.time[row] - rows.time[latest[outage][-1]] <= _SAME_OUTAGE:
            latest[outage].append(row)
        else:
            latest[outage] = [row]
            groups.append(latest[outage])
    return groups


def observation_period(time: Times, parameters: HistoryParameters) -> Period | None:
    """Return the period that the settings give, or else the one that the outages fill, strays left out."""
    start, end = parameters.period
    if start is not None and end is not None:
        return Period(start, end)
    time = time if start is None else time[time >= start]
    time = time if end is None else time[time < end]
    if not len(time):
        return None
    time = _without_strays(time)
    # The first outage comes one mean gap after a record starts, and the last as long before it ends.
    holes = _holes(time)
    span = time[-1] - time[0] - sum((hole.end - hole.start for hole in holes), 0 * DAY)
    margin = np.clip(span // max(len(time) - 1, 1), MINUTE, 365 * DAY)
    return Period(time[0] - margin if start is None else start, time[-1] + margin if end is None else end, holes)


def _holes(time: Times) -> tuple[Period, ...]:
    """Find the years that are missing, as between an old log and the trips that have been delivered since."""
    days = np.unique(time.astype("datetime64[D]")).astype(time.dtype)
    if len(days) < _HOLE_MEAN_GAPS:
        return ()
    gap_days = np.diff(days) / DAY
    mean_of_others = (gap_days.sum() - gap_days) / (len(gap_days) - 1)
    missing = gap_days > np.maximum(_HOLE_MIN_DAYS, _HOLE_MEAN_GAPS * mean_of_others)
    return tuple(Period(days[row] + DAY, days[row + 1]) for row in np.flatnonzero(missing))


def _without_strays(time: Times) -> Times:
    most = max(int(_STRAY_SHARE * len(time)), min(len(time) // 5, 2))
    if not most:
        return time
    gap_days = np.diff(time) / DAY
    inner = gap_days[most:-most]
    limit_days = max(_STRAY_MIN_DAYS, _STRAY_MEAN_GAPS * inner.mean(), _STRAY_LONGEST_GAPS * inner.max())
    breaks = np.flatnonzero(gap_days > limit_days) + 1
    return time[breaks[breaks <= most].max(initial=0) : breaks[breaks >= len(time) - most].min(initial=len(time))]


def stamped_to_the_second(time: Times) -> Flags:
    """Mark the outages whose stamps can show trips seconds apart. A log may have gained seconds in some year."""
    on_the_minute = time == time.astype("datetime64[m]")
    if not len(time) or on_the_minute.all():
        return np.zeros(len(time), bool)
    year = np.unique(time.astype("datetime64[Y]"), return_inverse=True)[1]
    outages = np.bincount(year)
    judged = (outages >= _OUTAGES_TO_JUDGE_A_YEAR) | (on_the_minute.mean() >= _MINUTE_SHARE)
    coarse: Flags = judged & (np.bincount(year, on_the_minute) >= _MINUTE_SHARE * outages)
    return ~coarse[year]
