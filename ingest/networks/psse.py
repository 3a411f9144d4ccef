"""Checks on a PSS/E RAW file, for the faults that PowSyBl passes over or reports with no line."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice

from riskmodels.errors import InputError

_VERSIONS = (32, 33, 35)
_VERSION = re.compile(r"^[ \t]*[01][ \t]*[, ][ \t]*\d+\.?\d*[ \t]*[, ][ \t]*(\d+)", re.MULTILINE)
_QUIT = re.compile(r"^[ \t]*Q[ \t]*(?:/.*)?$", re.MULTILINE | re.IGNORECASE)
_END_OF_SECTION = re.compile(r"^[ \t]*0[ \t]*(?:/.*)?$", re.MULTILINE)
_QUOTED = re.compile(r"'[^']*'|\"[^\"]*\"")
_FEWEST_SECTIONS = 17  # in version 32, from buses to switched shunts, the last that bear on power flow
_HEADER_LINES = 3
# The first sections, each with how many of a record's first fields are buses that must exist.
_SECTIONS = (("bus", 0), ("load", 1), ("shunt", 1), ("generator", 1), ("branch", 2))


def check_raw(text: str, name: str) -> None:
    """Refuse a file that is of another version, cut short, or wrong in a way that would lose equipment."""
    stated = _VERSION.search(text)
    version = int(stated[1]) if stated else None
    if version not in _VERSIONS:
        what = f"is of version {version}" if version else "does not state its version"
        raise InputError(f"{name}: the PSS/E file {what}. Save it as version 32, 33 or 35.")
    _require_ending(text.rstrip(), name)
    buses: set[int] = set()
    for number, section, fields in _records(text, has_system_section=version == 35):
        kind, bus_fields = _SECTIONS[section]
        if wrong := [field for field in fields if "." in field and _is_garbled(field)]:
            raise InputError(f'{name}, line {number}: "{wrong[0][:40]}" is not a number. Correct it.')
        # A minus sign marks a branch's metered end.
        named = [abs(int(field)) for field in fields[: bus_fields or 1] if re.fullmatch(r"-?\d{1,9}", field)]
        if kind == "bus":
            buses.update(named)
        elif unknown := [bus for bus in named if bus not in buses]:
            raise InputError(
                f"{name}, line {number}: the {kind} is at bus {unknown[0]}, which the bus data lack. Export it again."
            )


def _require_ending(text: str, name: str) -> None:
    """Accept a file that has its closing Q, or that ends with the last of its sections."""
    if _QUIT.search(text):
        return
    ends = list(_END_OF_SECTION.finditer(text))
    if len(ends) < _FEWEST_SECTIONS or ends[-1].end() < len(text):
        line = text.count("\n") + 1
        raise InputError(
            f"{name}, line {line}: the PSS/E data stop before their closing Q. The file seems cut short: copy it again."
        )


def _records(text: str, *, has_system_section: bool) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the line, the section and the fields of each record in the first sections, with names left blank."""
    lines = dropwhile(lambda numbered: not _VERSION.match(numbered[1]), enumerate(text.split("\n"), 1))
    section = -has_system_section
    for number, line in islice(lines, _HEADER_LINES, None):
        if _END_OF_SECTION.match(line):
            section += 1
        elif section >= len(_SECTIONS) or _QUIT.match(line):
            return
        elif section >= 0 and not line.lstrip().startswith("@!"):
            yield number, section, _QUOTED.sub("''", line).partition("/")[0].replace(",", " ").split()


def _is_garbled(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        # A name without its quotes, such as ST.JOHN, is no attempt at a number.
        return field[0] in "0123456789+-."
    return False
