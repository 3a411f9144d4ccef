"""The two parts of a tower's table, which are built and stored apart, and their file format."""

import contextlib
import hashlib
import json
import re
import uuid
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path

import numpy as np

from riskmodels.flashover.tables import FOOTING_RANGE_OHM, SOIL_RANGE_OHM_M, FlashoverParameters, Sheet
from riskmodels.flashover.towers import Tower
from service.tables.induced_sheets import induced_sheets
from service.tables.versions import code_version

Sheets = Mapping[str, Sheet]

_DIGITS = 5


@dataclass(frozen=True, slots=True)
class Part:
    """The direct-stroke sheets of a tower or, with no parameters, its induced sheet."""

    tower: Tower
    parameters: FlashoverParameters | None

    @property
    def kind(self) -> str:
        """Return "direct" or "induced"."""
        return "direct" if self.parameters else "induced"

    @property
    def inputs(self) -> str:
        """Digest all that the result depends on. A tower's name plays no part, and 30 is the same as 30.0."""
        described = json.dumps([asdict(self.tower) | {"name": ""}, self.parameters and asdict(self.parameters)])
        canonical = json.dumps(json.loads(described, parse_int=float), sort_keys=True)
        return hashlib.sha256(canonical.encode()).hexdigest()[:16]

    @property
    def code(self) -> str:
        """Return the version of the code that builds it."""
        return code_version("riskmodels.flashover.tabulation" if self.parameters else induced_sheets.__module__)

    def build(self) -> str:
        """Run the physics, and return the text of the part's file."""
        from riskmodels.flashover.tabulation import direct_sheets

        sheets = direct_sheets(self.tower, self.parameters) if self.parameters else induced_sheets(self.tower)
        rounded = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"))
        content = {
            name: {field.name: rounded(getattr(sheet, field.name)).tolist() for field in fields(Sheet)}
            for name, sheet in sheets.items()
        }
        header = {"tower": self.tower.name, "inputs": self.inputs, "code": self.code, "checksum": _checksum(content)}
        text = json.dumps(header | {"sheets": content}, indent=1, allow_nan=False)
        # One row of a sheet to a line keeps the shipped files small and their changes readable.
        return re.sub(r"\[\s+([-+\d.e,\s]+)\]", lambda row: f"[{' '.join(row[1].split())}]", text) + "\n"

    def made_by_this_code(self, text: str) -> bool:
        """Say whether the text of a sound file comes from the physics as it stands here."""
        return bool(json.loads(text)["code"] == self.code)

    def parse(self, text: str) -> Sheets | None:
        """Return the sheets in a file's text, or None if it is damaged or holds another part."""
        try:
            stored = json.loads(text)
            if stored["inputs"] != self.inputs or stored["checksum"] != _checksum(stored["sheets"]):
                return None
            sheets = {
                name: Sheet(**{field: np.array(values, np.float64) for field, values in sheet.items()})
                for name, sheet in stored["sheets"].items()
            }
        except (ValueError, KeyError, TypeError):
            return None
        return sheets if all(map(_spans_the_ranges, sheets.values())) else None

    def read(self, path: Path) -> Sheets | None:
        """Return the sheets in a file, or None if it is absent or of no use."""
        try:
            return self.parse(path.read_text(encoding="utf-8"))
        except (OSError, UnicodeError):
            return None


def write_atomically(path: Path, text: str) -> None:
    """Write a file so that no reader ever sees a part of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_text(text, encoding="utf-8", newline="\n")
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _checksum(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:16]


def _spans_the_ranges(sheet: Sheet) -> bool:
    ends = tuple(sheet.footing_resistance_ohm[[0, -1]]), tuple(sheet.soil_resistivity_ohm_m[[0, -1]])
    return ends == (FOOTING_RANGE_OHM, SOIL_RANGE_OHM_M)
