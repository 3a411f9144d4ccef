"""From local time to UTC: which zone applies, and what happens when the clocks change."""

from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from ingest.formats.tables.header import Field
from ingest.formats.tables.table import Column, Table, categories
from ingest.formats.tables.timestamps import NANOSECONDS
from ingest.options import zone_named
from riskmodels.columns import Flags, Ints
from riskmodels.errors import InputError

ZONE = Field.called("time_zone", "tz utcoffset fusohorario fuso")

# Every zone of today changes its clocks on a quarter of an hour.
_QUARTER_NS = 900 * NANOSECONDS
_MOST_ZONES = 1000


def both_readings(
    table: Table, column: Column, shown: Ints, local: Flags, published: str | None, required: bool
) -> tuple[Ints, Ints]:
    """Move the `local` rows to UTC by the offsets before and after a change of the clocks. Mostly they are equal."""
    first, second = shown.copy(), shown.copy()
    for zone, rows in _zones(table, column, local, published, required):
        if zone is not UTC and rows.any():
            before, after = _offsets_ns(shown[rows], zone)
            first[rows] -= before
            second[rows] -= after
    return first, second


def settle_clock_changes(table: Table, column: Column, first: Ints, second: Ints) -> Ints:
    """Reject the times that the clocks skipped, and choose openly among those that they showed twice."""
    table.reject(
        first > second,
        lambda row: f"{column.quote(row)} does not exist, as the clocks went forward then. Is time_zone right?",
    )
    repeated = first < second
    choice = table.options.repeated_hour
    twice = "occurs twice, as the clocks went back."
    advice = f"Add its offset, or set {table.reading.setting('repeated_hour')}."
    if choice == "reject":
        table.reject(repeated, lambda row: f"{column.quote(row)} {twice} {advice}")
    table.warn_of(repeated, lambda row: f"{column.quote(row)} {twice} The {choice} is taken. {advice}")
    return second if choice == "second" else first


def _zones(
    table: Table, column: Column, local: Flags, published: str | None, required: bool
) -> list[tuple[tzinfo, Flags]]:
    """Return each zone with its rows. What the format or the file states goes before the settings."""
    if published or column.unit == "utc":
        return [(zone_named(published or "UTC"), local)]
    if (names := table.column(ZONE)) is None:
        return [(_zone_of_file(table, column, required, int(local.argmax())), local)]
    distinct, codes = categories(cell.strip() for cell in names.cells)
    zones = []
    unknown = local.copy()
    for code, name in enumerate(distinct[:_MOST_ZONES]):
        rows = local & (codes == code)
        if not name and rows.any():
            zones.append((_zone_of_file(table, column, required, int(rows.argmax())), rows))
        else:
            try:
                zones.append((zone_named(name), rows))
            except InputError:
                continue
        unknown &= ~rows
    table.reject(unknown, lambda row: f'{names.quote(row)} is no zone such as "Europe/Lisbon" or "+01:00".')
    return zones


def _zone_of_file(table: Table, column: Column, required: bool, row: int) -> tzinfo:
    if table.options.time_zone:
        return zone_named(table.options.time_zone)
    advice = table.reading.setting('time_zone = "Europe/Lisbon" (or "UTC", or the zone that applies)')
    if required or column.unit == "local":
        raise table.error(row, f"{column.quote(row)} has no time zone. Set {advice}.")
    table.warn(f"the times have no zone and are taken as UTC. To settle it, set {advice}.")
    return UTC


def _offsets_ns(shown: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    quarters, places = np.unique(shown // _QUARTER_NS, return_inverse=True)
    start = datetime(1970, 1, 1, tzinfo=zone)
    clocks = [start + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
    offsets = np.array([[clock.utcoffset(), clock.replace(fold=1).utcoffset()] for clock in clocks], "timedelta64[ns]")
    before, after = offsets.view(np.int64)[places].T
    return before, after
