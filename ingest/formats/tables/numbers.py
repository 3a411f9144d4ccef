"""Numbers and codes as people and spreadsheets write them."""

import math
import re
import unicodedata
from array import array
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np

from ingest.formats.tables.header import name_key
from ingest.formats.tables.table import Column, Table, categories
from riskmodels.columns import Floats, Ints, Texts

MISSING = frozenset({"", "-", "--", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "n/d", "\\n"})
TRUE_WORDS = ("1", "true", "t", "yes", "y", "sim", "s", "si", "verdadeiro", "v", "wahr", "ja", "vrai", "oui")
FALSE_WORDS = ("0", "false", "f", "no", "n", "nao", "falso", "falsch", "nein", "faux", "non")
UNKNOWN = -1

_LONGEST_NUMBER = 60
_LARGEST = 1e30  # no measurement is larger, and a change of unit cannot overflow below it
_SAMPLE_ROWS = 500
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'"})
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}(?:(?P=group)\d{3})*(?P<rest>(?!(?P=group))[.,]\d+)?")
# 1,234 or 1.234 may be a little over one, or over a thousand.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+")
_WHOLE = re.compile(r"([+-]?\d+)(?:[.,]0+)?(?:[eE]\+?0+)?")


def is_missing(cell: str) -> bool:
    """Say whether a cell is empty, or holds a mark for no value."""
    return cell.strip().lower() in MISSING


def numbers(
    table: Table,
    column: Column,
    spelled: Callable[[str], float] | None = None,
    small: bool = False,
    lenient: bool = False,
) -> Floats:
    """Read a column, with NaN for no value. Rows with anything else in it are rejected, unless it is `lenient`.

    `spelled` reads what is no plain number, such as "8.5 W", and raises ValueError if it cannot.
    A `small` quantity never runs to thousands, so a point or a comma in it marks decimals.
    """
    joined = "\x00".join(column.cells)
    mark = None if small else _column_mark(table, column.cells[:_SAMPLE_ROWS], "," in joined)
    values, odd_rows = _plain_numbers(column.cells, joined, mark, small)
    if odd_rows:
        distinct, codes = categories(column.cells[row] for row in odd_rows)
        tidied = [_tidy(cell, column.unit) for cell in distinct]
        if not small:
            mark = mark or evident_decimal_mark(tidied) or _point_unless_doubtful(table, column, odd_rows)
        values[odd_rows] = np.array([_number(cell, mark, spelled) for cell in tidied], np.float64)[codes]
    unreadable = np.abs(values) > _LARGEST
    if not lenient:
        table.reject(unreadable, lambda row: f"{column.quote(row)} is not a number.")
    return np.where(unreadable, np.nan, values)


def within(table: Table, column: Column, values: Floats, low: float, high: float, unit: str = "") -> Floats:
    """Reject the rows whose value is outside a range."""
    outside = (values < low) | (values > high)
    table.reject(outside, lambda row: f"{column.quote(row)} is outside {low:g} to {high:g}{unit and ' '}{unit}.")
    return np.where(outside, np.nan, values)


def required(table: Table, column: Column, values: Floats) -> Floats:
    """Reject the rows that have no value."""
    table.reject(np.isnan(values), lambda _: f"{column.title} has no value.")
    return values


def code_key(cell: object) -> str:
    """Return what is left of a code however it is written: "1.0" gives "1", and "Cloud." gives "cloud"."""
    text = str(cell).strip()
    if whole := _WHOLE.fullmatch(text):
        text = whole[1]
    if text.lower() in MISSING:
        return ""
    return "-" * text.startswith("-") + name_key(text) if re.search(r"\w", text) else text


def coded(column: Column, meanings: Mapping[str, int]) -> Ints:
    """Look each cell up by its code key. What is not listed is UNKNOWN."""
    distinct, codes = categories(column.cells)
    return np.array([meanings.get(code_key(cell), UNKNOWN) for cell in distinct], np.int64)[codes]


def labels(column: Column) -> Texts:
    """Read names or ids, with one spelling for accents, spaces and whole numbers."""
    distinct, codes = categories(column.cells)
    return np.array([_label(cell) for cell in distinct], object)[codes]


def _label(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell).split())
    text = "".join(letter for letter in text if letter.isprintable())
    return "" if is_missing(text) else re.sub(r"^(\d+)[.,]0$", r"\1", text)


def _plain_numbers(cells: list[str], joined: str, mark: str | None, small: bool) -> tuple[Floats, list[int]]:
    """Convert the usual cells in one sweep, and return the rows that need a closer look."""
    # Python would read 1_000 as a number, and 1.000 as one where it is a thousand. A "?" sets such cells aside.
    prepared = joined.replace("_", "?")
    if mark == ",":
        prepared = prepared.replace(".", "?")
    if mark == "," or small:
        prepared = prepared.replace(",", ".")
    remaining = iter(cells if prepared == joined else prepared.split("\x00"))
    values, odd_rows = array("d"), []
    while len(values) < len(cells):
        try:
            values.extend(map(float, remaining))
        except ValueError:
            odd_rows.append(len(values))
            values.append(math.nan)
    return np.array(values, np.float64), odd_rows


def _tidy(cell: str, unit: str) -> str:
    if len(cell) > _LONGEST_NUMBER:
        return cell.strip()[:_LONGEST_NUMBER] + "…" * (len(cell.strip()) > _LONGEST_NUMBER)
    text = (cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)).strip()
    if unit and text.lower().endswith(unit.lower()) and not is_missing(text):
        text = text[: -len(unit)].rstrip()
    if text[:1] == "(" and text[-1:] == ")":
        return "-" + text[1:-1]
    return "-" + text[:-1] if text[-1:] == "-" and text[:1].isdigit() else text


def evident_decimal_mark(cells: list[str]) -> str | None:
    """Return the decimal mark that most cells show beyond doubt, if any does."""
    marks = []
    for cell in cells:
        if (grouped := _GROUPED.fullmatch(cell)) and grouped["rest"]:
            marks.append(grouped["rest"][0])
        elif (decimal := _DECIMAL.fullmatch(cell)) and not _EITHER.fullmatch(cell):
            marks.append(decimal[1])
    return max(".,", key=marks.count) if marks else None


def _column_mark(table: Table, sample: list[str], has_commas: bool) -> str | None:
    if table.options.decimal_mark or not (has_commas or table.decimal_mark == ","):
        return table.decimal_mark
    return evident_decimal_mark([_tidy(cell, "") for cell in sample]) or table.decimal_mark


def _point_unless_doubtful(table: Table, column: Column, rows: list[int]) -> str:
    for row in rows:
        if (either := _EITHER.fullmatch(_tidy(column.cells[row], column.unit))) and either[1] == ",":
            advice = table.reading.setting('decimal_mark = "," or "."')
            raise table.error(row, f"in {column.quote(row)} the comma may mark decimals or thousands. Set {advice}.")
    return "."


def _number(text: str, mark: str | None, spelled: Callable[[str], float] | None) -> float:
    """Return NaN for no value, and infinity for what cannot be read."""
    if text.lower() in MISSING:
        return math.nan
    either = _EITHER.fullmatch(text)
    grouped = _GROUPED.fullmatch(text)
    if mark and grouped and not (either and either[1] == mark):
        text = text.replace(grouped["group"], "")
    if _NUMBER.fullmatch(plain := text.replace(",", ".")):
        return float(plain)
    if spelled:
        with suppress(ValueError):
            return spelled(plain)
    return math.inf
