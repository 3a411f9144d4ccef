"""Times of day that stand in a column of their own, beside the dates."""

import re

import numpy as np

from ingest.formats.tables.header import Field
from ingest.formats.tables.table import Column, Table

HALF_OF_DAY = Field.called("am_pm", "meridiem")

_SAMPLE_ROWS = 50
_CLOCK = re.compile(r"\d\d?[:h]\d.*|\d\d?\.\d\d(\.\d\d)?|[\d.,\s]{0,7}|\d{1,6}[.,]\d+([eE]-0?\d)?")
_BARE_CLOCK = re.compile(r"([1-9]\d{0,2})[.,\s](\d{3})|(\d{1,6})(?:[.,]0+)?")
_DAY_FRACTION = re.compile(r"0(?:[.,]\d{1,20})?|\d(?:[.,]\d{1,20})?[eE]-0?\d")
_DOTTED_CLOCK = re.compile(r"\d\d?\.[0-5]\d")
_FIGURE = re.compile(r"\d{1,6}([.,]\d+)?")
_REAL_DIGITS = re.compile(r"([01]\d|2[0-4]):[0-5]\d(:[0-6]\d)?")
_MIDNIGHT = re.compile(r"[T ]0?0:00(:00(\.0+)?)?Z?\s*$")
_UNIX_MILLISECONDS = re.compile(r"\d{8}00000")
_SECONDS = re.compile(r"([0-5]?\d([.,]\d+)?)?")
_CLOCK_WITH_FRACTION = re.compile(r"\d{6}[.,]\d+")
_DAY_NUMBER = re.compile(r"[34]\d{4}([.,]\d+)?")  # as a spreadsheet counts the years 1982 to 2036
_TO_THE_MINUTE = re.compile(r"(?:.*[ T])?\d\d?:\d\d")
# So many different figures that are no time of day are the column's habit, and no slips.
_TELLING_MISFITS = 3


def date_with_clock(dates: Column | None, clocks: Column | None) -> Column | None:
    """Join a column of dates with one of times of day. If the second holds whole moments, it stands alone."""
    if dates is None or clocks is None:
        return clocks or dates
    if not _holds_times_of_day(clocks):
        return clocks
    times = _figures_as_clocks(clocks)
    days = {cell: _day(cell) for cell in set(dates.cells)}
    cells = [f"{days[day]} {times.get(clock, clock)}" for day, clock in zip(dates.cells, clocks.cells, strict=True)]
    return Column(f"{dates.title} and {clocks.title}", cells, clocks.unit or dates.unit)


def check_figures_are_clocks(table: Table, clocks: Column) -> None:
    """Refuse decimal hours and seconds of the day, some of which would pass for hours and minutes."""
    if not _holds_times_of_day(clocks):
        return
    times = _figures_as_clocks(clocks)
    figures = {cell for cell in set(clocks.cells) if _FIGURE.fullmatch(cell.strip())}
    misfits = {
        cell
        for cell in figures
        if not (_REAL_DIGITS.match(times.get(cell, "")) or _DOTTED_CLOCK.fullmatch(cell.strip()))
        and not _CLOCK_WITH_FRACTION.fullmatch(cell.strip())
    }
    if len(misfits) >= max(_TELLING_MISFITS, len(figures) / 5):
        row = next(row for row, cell in enumerate(clocks.cells) if cell in misfits)
        raise table.error(
            row,
            f"{clocks.quote(row)} is no time of day. Does the column count hours or seconds? Write it like 13:30:05.",
        )


def completed(table: Table, column: Column, second: Field) -> Column:
    """Add to each time the seconds and the AM or PM that stand in columns of their own."""
    cells = column.cells
    seconds = table.column(second)
    if seconds and all(_SECONDS.fullmatch(cell.strip()) for cell in seconds.cells[:_SAMPLE_ROWS]):
        cells = [
            f"{cell.strip()}:{more.strip()}" if more.strip() and _TO_THE_MINUTE.fullmatch(cell.strip()) else cell
            for cell, more in zip(cells, seconds.cells, strict=True)
        ]
    if halves := table.column(HALF_OF_DAY):
        cells = [f"{cell} {half}" for cell, half in zip(cells, halves.cells, strict=True)]
    return Column(column.title, cells, column.unit)


def _holds_times_of_day(clocks: Column) -> bool:
    sample = [cell.strip() for cell in clocks.cells[:_SAMPLE_ROWS] if cell.strip()]
    if sample and all(_DAY_NUMBER.fullmatch(cell) for cell in sample) and not all(map(_BARE_CLOCK.fullmatch, sample)):
        return False
    return 2 * sum(bool(_CLOCK.fullmatch(cell)) for cell in sample) >= len(sample)


def _figures_as_clocks(clocks: Column) -> dict[str, str]:
    """Write with colons the cells that are figures: parts of a day, as a spreadsheet keeps times, or bare digits."""
    distinct = {cell for cell in set(clocks.cells) if cell.strip() and ":" not in cell}
    fractions = {cell for cell in distinct if _DAY_FRACTION.fullmatch(cell.strip())}
    if 2 * len(fractions) > len(distinct) and not all(_DOTTED_CLOCK.fullmatch(cell.strip()) for cell in fractions):
        return {cell: _clock_of(float(cell.replace(",", "."))) for cell in fractions}
    bare = {cell: "".join(match.groups("")) for cell in distinct if (match := _BARE_CLOCK.fullmatch(cell.strip()))}
    # Unpadded, 219 is 02:19, unless most of the column has the digits for seconds: then it is 00:02:19.
    with_seconds = 2 * sum(len(bare.get(cell, "")) > 4 for cell in clocks.cells) > len(clocks.cells)
    return {cell: _with_colons(digits, with_seconds) for cell, digits in bare.items()}


def _clock_of(day_fraction: float) -> str:
    minutes, milliseconds = divmod(round(day_fraction * 86_400_000), 60_000)
    return f"{minutes // 60:02}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"


def _with_colons(digits: str, with_seconds: bool) -> str:
    return ":".join(re.findall("..", digits.zfill(6 if with_seconds or len(digits) > 4 else 4)))


def _day(cell: str) -> str:
    """Drop the midnight that comes with a date. ArcGIS writes it in Unix milliseconds."""
    day = _MIDNIGHT.sub("", cell[:100]).strip()
    if _UNIX_MILLISECONDS.fullmatch(day) and int(day) % 86_400_000 == 0:
        return str(np.datetime64(int(day) // 86_400_000, "D"))
    return day
