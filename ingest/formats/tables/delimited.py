"""Text with separators: where its header may be, and its rows with their true lines."""

import csv
import re
from array import array
from collections.abc import Sequence
from itertools import chain, repeat

from ingest.batch import Reject
from ingest.formats.tables.table import Reading, Rows, excerpt

SPACES = " "
HEAD_LINES = 60

_SEPARATORS = ",;\t|"
_LONGEST_HEADER = 50_000
_BLOCK_LINES = 100
# The text holds no NUL by now, so that a column can be kept as a few long strings and not a million short ones.
_JOINT = "\x00"
_REMARKS = ("#", "```")
_ODD_START = re.compile(r'\n(?! *"?-?\w)')
# Lines ruled under a header are made of these.
RULE_MARKS = " \t\xa0-=:+\ufeff"

# The default of 128 kB is less than a fire's perimeter in WKT. The limit on a line's length bounds a cell.
csv.field_size_limit(2**31 - 1)


def separators_in(line: str) -> list[str]:
    """Return the separators that a line may be using, the likeliest first."""
    if len(line) > _LONGEST_HEADER:
        return []
    present = [separator for separator in _SEPARATORS if separator in line]
    return sorted(present, key=line.count, reverse=True) or [SPACES]


def _split_line(line: str, separator: str) -> list[str]:
    """Split one line into cells."""
    if separator == SPACES:
        return line.split()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def split_record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str], int]:
    """Return the cells of the record that starts at a line, and the next line. A quoted cell may hold line breaks."""
    cells, used = _record(lines, start, separator)
    return cells or [], start + used


def read_rows(reading: Reading, lines: Sequence[str], start: int, separator: str, titles: Sequence[str]) -> Rows:
    """Read the rows from a line on. Empty rows, remarks and repeats of the header are no records."""
    width = len(titles)
    parts: list[list[str]] = [[] for _ in titles]
    starts = array("q")
    malformed: list[Reject] = []
    index = start
    while index < len(lines):
        end = min(index + _BLOCK_LINES, len(lines))
        if cells := _plain_block(lines[index:end], separator, titles):
            starts.extend(range(index, end))
            index = end
        while index < end:
            record, used = _record(lines, index, separator)
            if _is_filler(lines[index], record, titles):
                pass
            elif problem := _misfit(record, titles, separator):
                malformed.append(Reject(index + 1, problem, excerpt(lines[index])))
                reading.check_rejects(len(malformed), malformed[0].line, malformed[0].reason)
            else:
                cells += [*(record or []), *[""] * width][:width]
                starts.append(index)
            index += used
        for column, part in enumerate(parts if cells else []):
            part.append(_JOINT.join(cells[column::width]))
    return Rows(
        count=len(starts),
        cells=lambda column: _JOINT.join(parts[column]).split(_JOINT) if starts else [],
        line=lambda row: starts[row] + 1,
        text=lambda row: lines[starts[row]],
        malformed=malformed,
    )


def _plain_block(block: Sequence[str], separator: str, titles: Sequence[str]) -> list[str]:
    """Return the cells of lines, one after another, if each line is an ordinary row. Otherwise return none."""
    text = "\n" + "\n".join(block)
    if _ODD_START.search(text):
        return []
    if '"' in text or separator == SPACES:
        rows = _split_block(block, separator) if '"' in text else [line.split() for line in block]
        regular = len(rows) == len(block) and set(map(len, rows)) == {len(titles)}
        cells = list(chain.from_iterable(rows)) if regular else []
    elif set(map(str.count, block, repeat(separator))) == {len(titles) - 1}:
        cells = text[1:].replace("\n", separator).split(separator)
    else:
        return []
    return [] if titles[0] in cells[:: len(titles)] else cells


def _split_block(block: Sequence[str], separator: str) -> list[list[str]]:
    try:
        return list(csv.reader(block, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return []


def _record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str] | None, int]:
    """Return a record's cells, or None if a quote is left open, and how many lines it takes."""
    line = lines[start]
    if '"' not in line:
        return line.split(None if separator == SPACES else separator), 1
    return _quoted_record(lines, start, separator)


def _quoted_record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str] | None, int]:
    following = (lines[index] + "\n" for index in range(start, min(start + HEAD_LINES, len(lines))))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        # Text after a closing quote is harmless. An open quote must cost its own line, not those after it.
        closed = lines[start].count('"') % 2 == 0 and len(lines[start]) < _LONGEST_HEADER
        return (_split_line(lines[start], separator) if closed else None), 1
    swallowed = lines[start + 1 : start + reader.line_num - 1]
    if len(cells) > 2 and any(line.count(separator) == len(cells) - 1 for line in swallowed):
        return None, 1
    return cells, reader.line_num


def _is_filler(line: str, cells: list[str] | None, titles: Sequence[str]) -> bool:
    if cells is None:
        return line.startswith(_REMARKS)
    if not "".join(cells).strip(RULE_MARKS).strip():
        return True
    if cells[0].strip(RULE_MARKS) == titles[0].strip(RULE_MARKS) and _stripped(cells) == _stripped(titles):
        return True
    # A first cell such as #N/A or #12 belongs to a record.
    return line.startswith(_REMARKS) and (len(cells) != len(titles) or line.startswith("# "))


def _stripped(cells: Sequence[str]) -> list[str]:
    return [cell.strip(RULE_MARKS) for cell in cells]


def _misfit(cells: list[str] | None, titles: Sequence[str], separator: str) -> str:
    """Say why cells do not fit under the header, or return ""."""
    if cells is None:
        return 'a quote (") is opened and never closed.'
    counts = f"the row has {len(cells)} field{'s' * (len(cells) != 1)} where {len(titles)} are expected."
    if any(title.strip() for title in titles[len(cells) :]):
        return f"{counts} Is it cut short?"
    if any(cell.strip() for cell in cells[len(titles) :]):
        return f"{counts} Is a decimal comma or a text with a comma not in quotes?" if separator == "," else counts
    return ""
