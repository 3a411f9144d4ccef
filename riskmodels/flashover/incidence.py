"""How many flashes a line collects."""

from riskmodels.flashover.towers import Tower

# A stroke along the span stresses the insulators less than one to the tower (CIGRE TB 63, 1991).
SPAN_FACTOR = 0.6


def line_flashes(tower: Tower) -> float:
    """Return flashes per 100 km a year at one flash/km² a year (Eriksson, 1987)."""
    outer_wires = tower.shield_wires or tower.phases
    width_m = max(wire.x_m for wire in outer_wires) - min(wire.x_m for wire in outer_wires)
    top_m = max(wire.height_m for wire in tower.wires)
    return float(28 * top_m**0.6 + width_m) / 10
