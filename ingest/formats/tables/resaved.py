"""Undo what a spreadsheet does to a text table that it opens and saves again."""

import re

# ="0101" and '0101 are how a cell is kept from being taken for a number.
_FORMULA = re.compile(r"""(?<![^\n,;\t])(?:=("[^"\n]*+")|"="("[^"\n]*+")"")(?![^\n,;\t])""")
_APOSTROPHE = re.compile(r"'(?<![^\n,;\t]')(?=[-+]?\d[^'\n,;\t]*+(?!'))")
_ONE_CELL = re.compile(r'"((?:[^"]|"")*+)"')
_PROBED_LINES = 20
_LEAST_SEPARATORS = 2


def without_text_marks(text: str) -> str:
    """Return the text without the marks that tell a spreadsheet to leave a cell as it is."""
    if '="' in text:
        text = _FORMULA.sub(r"\1\2", text)
    return _APOSTROPHE.sub("", text) if "'" in text else text


def unwrapped(lines: list[str]) -> list[str]:
    """Give back their columns to rows that were each taken for one cell, as with another separator."""
    head = [line for line in lines[:_PROBED_LINES] if line.strip()]
    if not head or not all(_holds_a_row(line) for line in head):
        return lines
    if all(line.endswith(";") and ";" not in line.rstrip(";") for line in head):
        lines, head = [line.rstrip(";") for line in lines], [line.rstrip(";") for line in head]
    if all(_ONE_CELL.fullmatch(line) for line in head):
        return [cell[1].replace('""', '"') if (cell := _ONE_CELL.fullmatch(line)) else line for line in lines]
    return lines


def text_in_one_column(sheet: list[list[str]]) -> str:
    """Return the text of a sheet whose rows each lie whole in its first column, or else ""."""
    cells = [row[0] if row else "" for row in sheet]
    in_one_column = all(len(row) <= 1 for row in sheet) and any(map(_holds_a_row, cells[:_PROBED_LINES]))
    return "\n".join(cells) if in_one_column else ""


def _holds_a_row(line: str) -> bool:
    return max(map(line.rstrip(";").count, ",;\t")) >= _LEAST_SEPARATORS
