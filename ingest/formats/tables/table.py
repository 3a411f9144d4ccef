"""A table of text cells that keeps account of the rows it rejects."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ingest.batch import Batch, Reject
from ingest.formats.tables.header import Field, Header, name_key
from ingest.limits import MEGABYTE, Limits
from ingest.options import ReadOptions
from riskmodels.columns import Flags, Ints, Records
from riskmodels.errors import InputError

_RECORD_CHARACTERS = 300
_PROBLEMS_SHOWN = 5


@dataclass(frozen=True, slots=True)
class Reading:
    """Which file is being read, as what, and with which settings."""

    name: str
    kind: str
    options: ReadOptions
    limits: Limits

    def setting(self, text: str) -> str:
        """Say where a setting goes."""
        return f"{text} under [formats.{self.kind}]"

    def error(self, problem: str, line: int | None = None) -> InputError:
        """Make the error that refuses the whole file."""
        return InputError(f"{self.name}, line {line}: {problem}" if line else f"{self.name}: {problem}")

    def check_size(self, records: int = 0, columns: int = 0) -> None:
        """Refuse a table past the limits."""
        for what, count, limit in (
            ("records", records, self.limits.records),
            ("columns", columns, self.limits.columns),
        ):
            if count > limit:
                raise self.error(
                    f"it has more than the limit of {limit:,} {what}. Split it, or raise {what} under [limits]."
                )

    def check_line_lengths(self, lines: Sequence[str]) -> None:
        """Refuse a text table with a line past the limit."""
        longest = max(lines, key=len)
        if len(longest) > self.limits.line_mb * MEGABYTE:
            raise self.error(
                f"the line is longer than the limit of {self.limits.line_mb:g} MB. Were the line ends lost? "
                "If not, raise line_mb under [limits].",
                lines.index(longest) + 1,
            )

    def check_rejects(self, count: int, line: int, reason: str) -> None:
        """Refuse a file with more bad records than can be listed, and show one of them."""
        if count > self.limits.rejects:
            raise InputError(
                f"{self.name}, line {line}: {reason}",
                f"{self.name}: more than the limit of {self.limits.rejects:,} records are bad. "
                "Correct them, or raise rejects under [limits].",
            )


@dataclass(frozen=True, slots=True)
class Rows:
    """The body of a table. Columns are made on demand, as a reader needs few of them."""

    count: int
    cells: Callable[[int], list[str]]  # of a column
    line: Callable[[int], int]  # of a row, in the file
    text: Callable[[int], str]  # of a row, as it came
    malformed: Sequence[Reject] = ()  # what could not be made into a row


@dataclass(frozen=True, slots=True)
class Column:
    """One column, with the unit that its name states."""

    title: str
    cells: list[str]
    unit: str = ""
    spell: Callable[[int], str] | None = None  # writes a cell of a column that is made of others

    def quote(self, row: int) -> str:
        """Name a cell for a message."""
        cell = self.spell(row) if self.spell else self.cells[row]
        return f'{excerpt(self.title, 40)} "{excerpt(cell, 60)}"'


def excerpt(text: str, length: int = _RECORD_CHARACTERS) -> str:
    """Cut text short, and blank out what a terminal or a database would not take as text."""
    short = text.strip()[:length]
    if not short.isprintable():
        short = "".join(letter if letter.isprintable() else " " for letter in short)
    return short + "…" * (len(text.strip()) > length)


def categories(cells: Iterable[str]) -> tuple[list[str], Ints]:
    """Return the distinct cells, and for each row its place among them."""
    places: dict[str, int] = {}
    codes = [places.setdefault(cell, len(places)) for cell in cells]
    return list(places), np.array(codes, np.int64)


class Table:
    """Rows under a header. Readers convert whole columns, and mark the rows that fail."""

    def __init__(self, reading: Reading, header: Header, rows: Rows) -> None:
        reading.check_size(rows.count, len(header.titles))
        self.reading = reading
        self.options = reading.options
        self.header = header
        self.rows = rows
        self.kept: Flags = np.ones(rows.count, bool)
        # What one column shows of the file's habits holds for the others.
        self.day_first = reading.options.day_first
        self.decimal_mark: str | None = reading.options.decimal_mark
        self._reasons: dict[int, str] = {}
        self._warnings: list[str] = []

    def __len__(self) -> int:
        return self.rows.count

    def column(self, field: Field) -> Column | None:
        """Return the column that holds a field, if there is one."""
        matches = self.header.matches(field)
        if not matches:
            return None
        titles = [self.header.titles[index] for index in matches]
        cells = self.rows.cells(matches[0])
        if any(self.rows.cells(other) != cells for other in matches[1:]):
            if titles[0] == titles[1]:
                raise self.reading.error(
                    f'two columns are named "{excerpt(titles[0])}". Give each a name of its own, in one header row.'
                )
            raise self.reading.error(
                f'the columns "{excerpt(titles[0])}" and "{excerpt(titles[1])}" could both be the {field.name}. '
                f'Rename one, or set {field.name} = "{excerpt(titles[0])}" under [formats.{self.reading.kind}.columns].'
            )
        return Column(excerpt(titles[0], 60), cells, field.unit_in(titles[0]))

    def column_or_blank(self, field: Field) -> Column:
        """Return the column that holds a field, or else one of empty cells."""
        return self.column(field) or Column(field.name, [""] * len(self))

    def reject(self, bad: Flags, reason: Callable[[int], str]) -> None:
        """Leave rows out. A row keeps the first reason that it is given."""
        rows = np.flatnonzero(bad & self.kept).tolist()
        if len(self._reasons) + len(rows) > self.reading.limits.rejects:
            self.reading.check_rejects(len(self._reasons) + len(rows), self.rows.line(rows[0]), reason(rows[0]))
        for row in rows:
            self._reasons[row] = reason(row)
        self.kept &= ~bad

    def skip(self, rows: Flags) -> None:
        """Leave out rows that are valid but are no records, such as keep-alives."""
        self.kept &= ~rows

    def warn(self, text: str) -> None:
        """Tell the user of something that was assumed."""
        warning = f"{self.reading.name}: {text}"
        if warning not in self._warnings:
            self._warnings.append(warning)

    def warn_of(self, rows: Flags, text: Callable[[int], str]) -> None:
        """Warn once of rows that are kept, by the first of them."""
        found = np.flatnonzero(rows & self.kept).tolist()
        if found:
            others = f" and {len(found) - 1} more" if len(found) > 1 else ""
            self._warnings.append(f"{self.reading.name}, line {self.rows.line(found[0])}{others}: {text(found[0])}")

    def error(self, row: int, problem: str) -> InputError:
        """Make the error that refuses the whole file for what one row shows."""
        return self.reading.error(problem, self.rows.line(row))

    def rejects(self) -> list[Reject]:
        """Return what was left out, in the order of the file."""
        rejected = [
            Reject(self.rows.line(row), reason, excerpt(self.rows.text(row))) for row, reason in self._reasons.items()
        ]
        return sorted([*rejected, *self.rows.malformed], key=lambda reject: reject.line)

    def batch(self, format_name: str, records: Records) -> Batch:
        """Keep the good rows of records that were read from this table. With only bad ones, refuse the file."""
        self._check_one_order_of_columns()
        rejected = self.rejects()
        if rejected and len(self._reasons) == len(self):
            name = self.reading.name
            problems = [f"{name}, line {reject.line}: {reject.reason}" for reject in rejected[:_PROBLEMS_SHOWN]]
            if len(rejected) > 1:
                problems.append(f"{name}: none of its {len(rejected):,} records can be read as {format_name}.")
            raise InputError(*problems)
        good = records if self.kept.all() else records.take(self.kept)
        return Batch(format_name, good, tuple(rejected), tuple(self._warnings))

    def _check_one_order_of_columns(self) -> None:
        """Files that were joined may differ in their order, and the rows of the second would be misread."""
        keys = [key for key in self.header.keys if key]
        for row in self._reasons:
            text = self.rows.text(row)
            if all(title in text for title in self.header.titles):
                found = [key for cell in re.split("[,;\t|]", text) if (key := name_key(cell))]
                if found != keys and sorted(found) == sorted(keys):
                    raise self.error(row, "a second header has the columns in another order. Split the file here.")
