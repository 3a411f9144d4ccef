"""Whether a PSS/E or UCTE file is whole. PowSyBl would read the start of one as a smaller network."""

import re

from riskmodels.errors import InputError

_CUT_SHORT = "The file seems cut short: copy it again."

_RAW_QUIT = re.compile(r"^[ \t]*Q[ \t]*(?:/.*)?$", re.MULTILINE | re.IGNORECASE)
_RAW_END_OF_SECTION = re.compile(r"^[ \t]*0[ \t]*(?:/.*)?$", re.MULTILINE)
_RAW_SECTIONS = 17  # from buses to switched shunts, the last that bear on power flow, in version 32

# The columns up to the last field that a UCTE record must have, and those of a node's load and generation.
_UCTE_WIDTHS = {"N": 59, "Z": 59, "L": 38, "T": 70}
_UCTE_INJECTIONS = (slice(33, 40), slice(49, 56))


def require_whole_raw(text: str, name: str) -> None:
    """Refuse a RAW file that neither has its closing Q nor ends with the last of its sections."""
    if _RAW_QUIT.search(text):
        return
    body = text.rstrip()
    ends = list(_RAW_END_OF_SECTION.finditer(body))
    if len(ends) < _RAW_SECTIONS or ends[-1].end() < len(body):
        line = body.count("\n") + 1
        raise InputError(f"{name}, line {line}: the PSS/E data stop before their closing Q. {_CUT_SHORT}")


def require_whole_ucte(text: str, name: str) -> None:
    """Refuse a UCTE file that stops within a record, or before the branches of a node with load or generation.

    The format has no closing mark, so a file cut between two of its last branches passes.
    """
    block, last = "", 0
    injecting: dict[str, int] = {}
    joined: set[str] = set()
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if line.startswith("##"):
            block = "TT" if line.startswith("##TT") else line[2:3]
        elif block in ("L", "T"):
            joined.update((line[:8], line[9:17]))
        elif block in ("N", "Z") and any(re.search("[1-9]", line[columns]) for columns in _UCTE_INJECTIONS):
            injecting[line[:8]] = number
        last = number if line.strip() else last
    if lines[-1].strip() and not lines[-1].startswith("##") and len(lines[-1]) < _UCTE_WIDTHS.get(block, 0):
        raise InputError(f"{name}, line {last}: the UCTE record stops before its last field. {_CUT_SHORT}")
    # A later block shows that the lines are all there, and then a node may well stand alone.
    if block in ("N", "Z", "L") and (alone := [node for node in injecting if node not in joined]):
        raise InputError(
            f"{name}, line {injecting[alone[0]]}: node {alone[0].strip()} has load or generation, but the file ends "
            f"before any branch reaches it. {_CUT_SHORT}"
        )
