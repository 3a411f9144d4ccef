"""Checks on a UCTE-DEF file, for the faults that PowSyBl passes over or reports with no line."""

import re

from riskmodels.errors import InputError

_CUT_SHORT = "The file seems cut short: copy it again."
# By block, the columns up to the last field that a record must have. Nodes stand under N or under their zone's Z.
_WIDTHS = {"N": 59, "Z": 59, "L": 38, "T": 70}
_LOAD_AND_GENERATION = (slice(33, 40), slice(49, 56))


def check_ucte(text: str, name: str) -> None:
    """Refuse a branch at an unknown node, and a file that stops within a record or before a node's branches.

    The format has no closing mark, so a file that is cut between two of its last branches passes.
    """
    block = ""
    nodes: set[str] = set()
    injecting: dict[str, int] = {}
    joined: dict[str, int] = {}
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if line.startswith("##"):
            block = "TT" if line.startswith("##TT") else line[2:3]
        elif block in ("L", "T") and line.strip():
            joined |= {line[:8]: number, line[9:17]: number}
        elif block in ("N", "Z"):
            nodes.add(line[:8])
            if any(re.search("[1-9]", line[columns]) for columns in _LOAD_AND_GENERATION):
                injecting[line[:8]] = number
    if lines[-1].strip() and not lines[-1].startswith("##") and len(lines[-1]) < _WIDTHS.get(block, 0):
        raise InputError(f"{name}, line {len(lines)}: the UCTE record stops before its last field. {_CUT_SHORT}")
    if unknown := [node for node in joined if node not in nodes]:
        raise InputError(
            f'{name}, line {joined[unknown[0]]}: the branch is at node "{unknown[0]}", which the node data lack. '
            "Export it again."
        )
    # A later block shows that the lines are all there, and then a node may well stand alone.
    if block in ("N", "Z", "L") and (alone := [node for node in injecting if node not in joined]):
        raise InputError(
            f"{name}, line {injecting[alone[0]]}: node {alone[0].strip()} has load or generation, but the file ends "
            f"before any branch reaches it. {_CUT_SHORT}"
        )
