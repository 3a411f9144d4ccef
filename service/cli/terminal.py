"""Printing results, so that users' text stays text."""

import json
import re
import sys

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table
from rich.text import Text

# Wide enough that a table sent to a file or a pipe is not folded to a terminal's 80 columns.
_PIPE_COLUMNS = 200
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console() -> Console:
    """Return a console on standard output that reads no markup in what it prints."""
    return Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else _PIPE_COLUMNS)


def show(out: Console, listing: RenderableType) -> None:
    """Print a table or a block without the blanks that pad its lines."""
    with out.capture() as captured:
        out.print(listing)
    out.file.write(re.sub(r" +$", "", captured.get(), flags=re.MULTILINE))


def plain(text: str) -> str:
    """Take out the characters that would command a terminal."""
    return _CONTROL.sub("\ufffd", text)


def table(title: str, *headings: str) -> Table:
    """Start a table. A heading that begins with ">" is that of a right-aligned column of figures."""
    result = Table(
        title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, min_width=len(title)
    )
    for heading in headings:
        figures = heading.startswith(">")
        result.add_column(
            heading.removeprefix(">"), justify="right" if figures else "left", no_wrap=figures, overflow="fold"
        )
    return result


def add_row(target: Table, *cells: str) -> None:
    """Add a row of plain text."""
    target.add_row(*(Text(plain(cell)) for cell in cells))


def print_json(document: object) -> None:
    """Print a document as JSON."""
    sys.stdout.write(json.dumps(document, indent=1, allow_nan=False) + "\n")
