"""The reference tables of direct strokes, and towers made from the built-in ones."""

import csv
from dataclasses import replace

from tests.shared_data import data_file


def reference_rows(name):
    """Return a table's rows, with numbers as floats and empty cells as None."""
    with data_file(f"reference/{name}.csv").open(newline="") as file:
        return [{key: _value(text) for key, text in row.items()} for row in csv.DictReader(file)]


def _value(text):
    try:
        return float(text)
    except ValueError:
        return text or None


def phased_alike(tower):
    """Return the double circuit phased ABC/ABC."""
    first, second = tower.phases[:3], tower.phases[3:]
    alike = (replace(phase, angle_deg=twin.angle_deg) for phase, twin in zip(second, first, strict=True))
    return replace(tower, phases=(*first, *alike))


def raised(tower, height_m, **changes):
    def lifted(wires):
        return tuple(replace(wire, height_m=height_m - (tower.height_m - wire.height_m)) for wire in wires)

    return replace(
        tower, height_m=height_m, shield_wires=lifted(tower.shield_wires), phases=lifted(tower.phases), **changes
    )
