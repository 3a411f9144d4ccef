"""Text with separators: where its header may be, and its rows with their true lines."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence

from ingest.batch import Reject
from ingest.formats.tables.table import Rows, excerpt

SPACES = " "
HEAD_LINES = 60

_SEPARATORS = ",;\t|"
_LONGEST_HEADER = 50_000
_CHUNK_ROWS = 500
# The text holds no NUL by now, so that a column can be kept as a few long strings and not a million short ones.
_JOINT = "\x00"
_REMARKS = ("#", "```")
_MARKDOWN_RULE = re.compile(r"[-:| ]+")


def separators_in(line: str) -> list[str]:
    """Return the separators that a line may be using, the likeliest first."""
    if len(line) > _LONGEST_HEADER:
        return []
    present = [separator for separator in _SEPARATORS if separator in line]
    return sorted(present, key=line.count, reverse=True) or [SPACES]


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into cells."""
    if separator == SPACES:
        return line.split()
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])


def split_record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str], int]:
    """Return the cells of the record that starts at a line, and the next line. A quoted cell may hold line breaks."""
    _, end, cells = next(_records(lines, start, separator))
    return cells or [], end


def read_rows(lines: Sequence[str], start: int, separator: str, titles: Sequence[str]) -> Rows:
    """Read the rows from a line on. Empty rows, remarks and repeats of the header are no records."""
    width = len(titles)
    first_title = titles[0].strip()
    parts: list[list[str]] = [[] for _ in titles]
    starts = array("q")
    malformed = []
    chunk: list[list[str]] = []

    def store_chunk() -> None:
        for column, cells in zip(parts, zip(*chunk, strict=True), strict=False):
            column.append(_JOINT.join(cells))
        chunk.clear()

    for index, _, cells in _records(lines, start, separator):
        plain = cells and len(cells) == width and cells[0][:1].isalnum() and cells[0] != first_title
        if not plain:
            if _is_filler(lines[index], cells, titles):
                continue
            if problem := _misfit(cells, titles, separator):
                malformed.append(Reject(index + 1, problem, excerpt(lines[index])))
                continue
            cells = [*(cells or []), *[""] * width][:width]
        chunk.append(cells or [])
        starts.append(index)
        if len(chunk) == _CHUNK_ROWS:
            store_chunk()
    store_chunk()
    return Rows(
        count=len(starts),
        cells=lambda column: _JOINT.join(parts[column]).split(_JOINT) if starts else [],
        line=lambda row: starts[row] + 1,
        text=lambda row: lines[starts[row]],
        malformed=malformed,
    )


def _records(lines: Sequence[str], start: int, separator: str) -> Iterator[tuple[int, int, list[str] | None]]:
    """Yield each record's first line, the line after it, and its cells, or None if a quote is left open."""
    index = start
    while index < len(lines):
        line = lines[index]
        cells: list[str] | None
        if '"' in line:
            cells, used = _quoted_record(lines, index, separator)
        else:
            cells, used = line.split(None if separator == SPACES else separator), 1
        yield index, index + used, cells
        index += used


def _quoted_record(lines: Sequence[str], start: int, separator: str) -> tuple[list[str] | None, int]:
    following = (lines[index] + "\n" for index in range(start, min(start + HEAD_LINES, len(lines))))
    reader = csv.reader(following, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        cells = next(reader)
    except csv.Error:
        # Text after a closing quote is harmless. An open quote must cost its own line, not those after it.
        closed = lines[start].count('"') % 2 == 0 and len(lines[start]) < _LONGEST_HEADER
        return (split_line(lines[start], separator) if closed else None), 1
    swallowed = lines[start + 1 : start + reader.line_num - 1]
    if len(cells) > 2 and any(line.count(separator) == len(cells) - 1 for line in swallowed):
        return None, 1
    return cells, reader.line_num


def _is_filler(line: str, cells: list[str] | None, titles: Sequence[str]) -> bool:
    if cells is None:
        return line.startswith(_REMARKS)
    stripped = [cell.strip().lstrip("\ufeff") for cell in cells]
    if not any(stripped) or stripped == [title.strip() for title in titles] or _MARKDOWN_RULE.fullmatch(line):
        return True
    # A first cell such as #N/A or #12 belongs to a record.
    return line.startswith(_REMARKS) and (len(cells) != len(titles) or line.startswith("# "))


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
