"""How many flashes a line collects, per 100 km a year at one flash/km² a year."""

from riskmodels.flashover.tall_structures.incidence import Site, rizk_flashes, rizk_radius_m
from riskmodels.flashover.towers import Tower

# A stroke along the span stresses the insulators less than one to the tower (CIGRE TB 63, 1991).
SPAN_FACTOR = 0.6

_ERIKSSON_TOP_M = 100.0
# Lower towers start fewer than one upward flash in ten thousand years each.
_TALL_FROM_M = 60.0


def line_flashes(tower: Tower) -> float:
    """Return the downward flashes (Eriksson, 1987). Above 100 m, where his fit ends, the reach grows as Rizk's does."""
    outer_wires = tower.shield_wires or tower.phases
    width_m = max(wire.x_m for wire in outer_wires) - min(wire.x_m for wire in outer_wires)
    top_m = max(wire.height_m for wire in tower.wires)
    reach_m = 14 * min(top_m, _ERIKSSON_TOP_M) ** 0.6
    if top_m > _ERIKSSON_TOP_M:
        reach_m *= rizk_radius_m(top_m) / rizk_radius_m(_ERIKSSON_TOP_M)
    return float(2 * reach_m + width_m) / 10


def upward_line_flashes(tower: Tower) -> float:
    """Return the flashes that tall towers start themselves, each as a mast on flat ground (Rizk, 1994)."""
    if tower.height_m <= _TALL_FROM_M:
        return 0.0
    return float(rizk_flashes(tower.height_m, Site()).upward) * 100_000 / tower.span_m
