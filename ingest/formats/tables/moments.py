"""Moments in UTC from a table: which columns hold them, the order of day and month, and the zone."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import numpy as np

from ingest.formats.tables.header import Field, Header
from ingest.formats.tables.numbers import is_missing, numbers, required, within
from ingest.formats.tables.table import Column, Table
from ingest.formats.tables.timestamps import NANOSECONDS, Stamps, clock_time, real_clock, take_apart
from ingest.options import zone_named
from riskmodels.columns import Flags, Floats, Ints, Times

ZONE_ENDINGS = {"utc": "utc", "gmt": "utc", "z": "utc", "local": "local", "iso": "", "ms": "", "ns": "", "s": ""}
TIME_NAMES = (
    "datetime timestamp dateandtime datahora dataehora fechahora fechayhora dateheure datumzeit zeitstempel zeitpunkt "
    "observed obstime eventtime stroketime striketime flashtime epoch epochtime unixtime instante "
    "hora heure zeit uhrzeit tijd tid ora tempo ts"
)
DATE_NAMES = "data fecha datum dato"
TIME = Field.called("time", TIME_NAMES + " utc", ZONE_ENDINGS)
DATE = Field.called("date", DATE_NAMES, ZONE_ENDINGS)
YEAR = Field.called("year", "yyyy yr ano annee jahr")
MONTH = Field.called("month", "mon mes mois monat")
DAY = Field.called("day", "dd dia jour tag")
HOUR = Field.called("hour", "hours hh hr hora horas heure stunde", {"utc": "utc"})
MINUTE = Field.called("minute", "minutes min minuto minutos")
SECOND = Field.called("second", "seconds sec ss segundo segundos seconde sekunde")
_PARTS = (YEAR, MONTH, DAY, HOUR, MINUTE, SECOND)
_FRACTIONS = (
    (Field.called("millisecond", "milliseconds millis msec ms milissegundos milisegundos"), 1_000_000),
    (Field.called("microsecond", "microseconds micros usec"), 1_000),
    (Field.called("nanosecond", "nanoseconds nanos nano nsec ns"), 1),
)
TIME_FIELDS = (TIME, DATE, *_PARTS, *(field for field, _ in _FRACTIONS))

_SAMPLE_ROWS = 50
_CLOCK = re.compile(r"\s*(\d{1,2}[:h.]\d\d?(?!\d|\.\d{4}(?!\d)).*|\d{1,6}([.,]0+)?\s*|)")
_BARE_CLOCK = re.compile(r"\s*(\d{1,6})(?:[.,]0+)?\s*")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?Z?\s*$")
# Every zone of today changes its clocks on a quarter of an hour.
_QUARTER_NS = 900 * NANOSECONDS
_NOT_A_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True, slots=True)
class TimeRules:
    """What a format itself says about its times."""

    zone: str | None = None  # of times that carry none, whatever the settings say
    zone_required: bool = False  # with no zone anywhere, refuse the file and do not assume UTC
    day_first: bool | None = None  # where the file itself does not show it


IN_UTC = TimeRules(zone="UTC")


def has_time(header: Header, time: Field = TIME, date: Field = DATE) -> bool:
    """Say whether a header has the columns for a moment."""
    return header.has_any(time, date) or header.has(YEAR, MONTH, DAY, HOUR)


def read_moments(table: Table, rules: TimeRules, time: Field = TIME, date: Field = DATE) -> Times:
    """Read each row's moment from one column, from a date and a time, or from a column for each part."""
    split = table.header.has(YEAR, MONTH, DAY, HOUR)
    whole = table.header.has(date) or (
        table.header.has(time) and table.header.matches(time) != table.header.matches(HOUR)
    )
    if split and not whole:
        column, stamps = _from_parts(table)
    else:
        column = time_column(table, time, date, HOUR) or table.column_or_blank(time)
        stamps = take_apart(column.cells)
    _add_fraction(table, stamps)
    return _required_moments(table, column, stamps, rules)


def moments_in(table: Table, column: Column, rules: TimeRules) -> Times:
    """Read each row's moment from one column."""
    return _required_moments(table, column, take_apart(column.cells), rules)


def days_in(table: Table, column: Column) -> Times:
    """Read each row's day as it is written, whatever time or zone comes with it. The day starts at 00:00 UTC."""
    stamps = take_apart(column.cells)
    stamps.clock_ns[:], stamps.offset_s[:], stamps.has_clock[:] = 0, 0, True
    return _required_moments(table, column, stamps, IN_UTC)


def time_column(table: Table, time: Field, date: Field, hour: Field | None = None) -> Column | None:
    """Return the column of a moment, joined from two if the date stands apart."""
    dates, clocks = table.column(date), table.column(time)
    if dates and hour and table.header.has(hour) and (clocks is None or table.header.has(MINUTE)):
        clocks = _clock_from_parts(table, hour)
    if dates is None or clocks is None:
        return clocks or dates
    sample = [cell for cell in clocks.cells[:_SAMPLE_ROWS] if cell.strip()]
    if 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in sample) < len(sample):
        return clocks
    # Six digits anywhere show that the column is HHMMSS, and that 219 is 00:02:19, not 02:19.
    with_seconds = any(cell.strip().isdigit() and len(cell.strip()) > 4 for cell in clocks.cells)
    days = {cell: _MIDNIGHT.sub("", cell).strip() for cell in set(dates.cells)}
    times = {cell: _with_colons(cell, 6 if with_seconds else 4) for cell in set(clocks.cells)}
    cells = [f"{days[day]} {times[clock]}" for day, clock in zip(dates.cells, clocks.cells, strict=True)]
    return Column(f"{dates.title} and {clocks.title}", cells, clocks.unit or dates.unit)


def to_utc(table: Table, column: Column, stamps: Stamps, rules: TimeRules, after: Times | None = None) -> Times:
    """Turn the parts into moments, with NaT for what is no date.

    `after` marks the column as the end of something: it settles a repeated hour, and no row is rejected for it.
    """
    swap = stamps.order_unknown & (not _day_comes_first(table, column, stamps, rules))
    month, day = np.where(swap, stamps.day, stamps.month), np.where(swap, stamps.month, stamps.day)
    shown, real = clock_time(stamps.year, month, day, stamps.clock_ns)
    real &= stamps.readable
    moments = shown - stamps.offset_s * NANOSECONDS
    local = real & ~stamps.has_zone & table.kept
    if local.any() and (zone := _zone(table, column, rules, int(local.argmax()))) is not UTC:
        first, second = moments.copy(), moments.copy()
        first[local], second[local] = _both_readings(shown[local], zone)
        if after is None:
            moments = _settle_clock_changes(table, column, first, second, zone)
        else:
            moments = np.where(first < after.view(np.int64), second, first)
            real &= first <= second
    return np.where(real, moments, _NOT_A_TIME).view("datetime64[ns]")


def _required_moments(table: Table, column: Column, stamps: Stamps, rules: TimeRules) -> Times:
    table.reject(stamps.readable & ~stamps.has_clock, lambda row: f"{column.quote(row)} has no time of day.")
    moments = to_utc(table, column, stamps, rules)
    table.reject(np.isnat(moments), lambda row: _why_unreadable(column, stamps, row))
    return moments


def _why_unreadable(column: Column, stamps: Stamps, row: int) -> str:
    if is_missing(column.cells[row]):
        return f"{column.title} has no value."
    if stamps.year[row]:
        return f"{column.quote(row)} is no real date and time between 1900 and 2199."
    return f"{column.quote(row)} is not a date and time. Write it like 2023-09-09T01:30:00Z."


def _with_colons(clock: str, digits: int) -> str:
    if not (bare := _BARE_CLOCK.fullmatch(clock)):
        return clock.strip()
    return ":".join(re.findall("..", bare[1].zfill(digits)))


def _clock_from_parts(table: Table, hour: Field) -> Column:
    hours = table.column_or_blank(hour)
    if any(":" in cell for cell in hours.cells[:_SAMPLE_ROWS]):
        return hours
    later = [table.column(field) or Column(field.name, ["0"] * len(table)) for field in (MINUTE, SECOND)]
    parts = zip(hours.cells, later[0].cells, later[1].cells, strict=True)
    cells = [":".join(re.sub(r"[.,]0+$", "", part.strip()) for part in clock) for clock in parts]
    return Column(hours.title, cells, hours.unit)


def _part(table: Table, field: Field) -> Floats:
    """Read one part of a moment. A table may leave out the minutes and the seconds."""
    if (column := table.column(field)) is None:
        return np.zeros(len(table))
    values = required(table, column, numbers(table, column, small=field is not YEAR))
    if field is not SECOND:
        table.reject(values % 1 > 0, lambda row: f"{column.quote(row)} is not a whole number.")
    return np.nan_to_num(within(table, column, values, 0, 9999))


def _from_parts(table: Table) -> tuple[Column, Stamps]:
    year, month, day, hour, minute = (_part(table, field).astype(np.int64) for field in _PARTS[:-1])
    second = _part(table, SECOND)
    stamps = Stamps.blank(len(table))
    stamps.year[:] = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    stamps.month[:], stamps.day[:] = month, day
    stamps.clock_ns[:] = (hour * 60 + minute) * 60 * NANOSECONDS + np.round(second * 1e9).astype(np.int64)
    stamps.readable[:] = real_clock(hour, minute, second.astype(np.int64))
    stamps.has_clock[:] = True
    columns = [column for field in _PARTS if (column := table.column(field))]
    cells = list(map(" ".join, zip(*(column.cells for column in columns), strict=True)))
    return Column("time", cells, columns[_PARTS.index(HOUR)].unit), stamps


def _add_fraction(table: Table, stamps: Stamps) -> None:
    """Add columns that count parts of a second. They are counts: 51 nanoseconds is not 0.51 s."""
    whole_second = stamps.clock_ns % NANOSECONDS == 0
    room_ns = NANOSECONDS
    for field, unit_ns in _FRACTIONS:
        if column := table.column(field):
            count = within(table, column, numbers(table, column), 0, room_ns // unit_ns - 1e-3)
            stamps.clock_ns[:] += np.round(np.nan_to_num(count) * unit_ns).astype(np.int64) * whole_second
            room_ns = unit_ns


def _day_comes_first(table: Table, column: Column, stamps: Stamps, rules: TimeRules) -> bool:
    unknown = stamps.order_unknown & stamps.readable & table.kept
    if table.day_first is not None or not unknown.any():
        return table.day_first is not False
    shows_day = unknown & (stamps.day > 12) & (stamps.day <= 31) & (stamps.month <= 12)
    shows_month = unknown & (stamps.month > 12) & (stamps.month <= 31) & (stamps.day <= 12)
    advice = f"Set {table.reading.setting('day_first = true or false')}."
    if shows_day.any() and shows_month.any():
        one, other = int(shows_day.argmax()), int(shows_month.argmax())
        raise table.error(
            one,
            f"{column.quote(one)} has the day first, but {column.quote(other)} on line {table.rows.line(other)} "
            f"has the month first. {advice}",
        )
    doubtful = unknown & ~stamps.dotted & (stamps.day != stamps.month) & (stamps.day <= 12) & (stamps.month <= 12)
    if shows_day.any() or shows_month.any():
        table.day_first = bool(shows_day.any())
    elif doubtful.any():
        row = int(doubtful.argmax())
        if rules.day_first is None:
            raise table.error(row, f"{column.quote(row)} is ambiguous: the day or the month may come first. {advice}")
        return rules.day_first
    return table.day_first is not False


def _zone(table: Table, column: Column, rules: TimeRules, row: int) -> tzinfo:
    if rules.zone or column.unit == "utc":
        return zone_named(rules.zone or "UTC")
    if table.options.time_zone:
        return zone_named(table.options.time_zone)
    advice = table.reading.setting('time_zone = "Europe/Lisbon" (or "UTC", or the zone that applies)')
    if rules.zone_required or column.unit == "local":
        raise table.error(row, f"{column.quote(row)} has no time zone. Set {advice}.")
    table.warn(f"the times have no zone and are taken as UTC. To settle it, set {advice}.")
    return UTC


def _both_readings(shown: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Return UTC by the offsets before and after a change of the clocks. Away from a change they are equal."""
    quarters, places = np.unique(shown // _QUARTER_NS, return_inverse=True)
    start = datetime(1970, 1, 1, tzinfo=zone)
    clocks = [start + timedelta(minutes=15 * quarter) for quarter in quarters.tolist()]
    offsets = np.array([[clock.utcoffset(), clock.replace(fold=1).utcoffset()] for clock in clocks], "timedelta64[ns]")
    before, after = offsets.view(np.int64)[places].T
    return shown - before, shown - after


def _settle_clock_changes(table: Table, column: Column, first: Ints, second: Ints, zone: tzinfo) -> Ints:
    table.reject(
        first > second,
        lambda row: f"{column.quote(row)} does not exist in {zone}, as the clocks went forward. Is time_zone right?",
    )
    repeated: Flags = first < second
    choice = table.options.repeated_hour
    twice = f"occurs twice in {zone}, as the clocks went back."
    advice = f"Add its offset, or set {table.reading.setting('repeated_hour')}."
    if choice == "reject":
        table.reject(repeated, lambda row: f"{column.quote(row)} {twice} {advice}")
    table.warn_of(repeated, lambda row: f"{column.quote(row)} {twice} The {choice} is taken. {advice}")
    return second if choice == "second" else first
