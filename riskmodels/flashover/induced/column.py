"""The induced-overvoltage column of a tower type's flashover table."""

from dataclasses import dataclass

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.ieee1410 import ieee1410_rate
from riskmodels.flashover.towers import Tower


@dataclass(frozen=True, slots=True, eq=False)
class InducedColumn:
    """Induced flashovers of a tower line, by footing resistance (rows) and soil resistivity (columns)."""

    flashovers_per_100km_year: Floats  # events on the tower line, at one flash per km² a year
    double_circuit_share: Floats  # of those events; 0 on a single circuit


def induced_column(tower: Tower, footing_resistance_ohm: Floats, soil_resistivity_ohm_m: Floats) -> InducedColumn:
    """Return the induced flashover rate by Paulino's formula, lowered by the shield wires (IEEE 1410-1997)."""
    top = max(tower.phases, key=lambda phase: phase.mean_height_m)
    rate = np.array(
        [
            [
                ieee1410_rate(
                    float(np.clip(top.mean_height_m, 3, 60)),
                    min(tower.cfo_kv / _shielding_factor(tower, float(footing_ohm)), 10_000),
                    float(np.clip(soil_ohm_m, 1, 20_000)),
                )
                for soil_ohm_m in soil_resistivity_ohm_m
            ]
            for footing_ohm in footing_resistance_ohm
        ]
    )
    # Both circuits hang at the same heights, and the closed formula cannot tell them apart.
    return InducedColumn(rate, np.where(rate > 0, tower.circuits - 1.0, 0.0))


def _shielding_factor(tower: Tower, footing_ohm: float) -> float:
    """Return the top phase's voltage with the shield wires, as a share of that without them."""
    if not tower.shield_wires:
        return 1.0
    wires = (*tower.shield_wires, max(tower.phases, key=lambda phase: phase.mean_height_m))
    x_m = np.array([wire.x_m for wire in wires])
    height_m = np.array([wire.mean_height_m for wire in wires])
    to_wire_m = np.hypot(x_m - x_m[:, None], height_m - height_m[:, None]) + np.diag([wire.radius_m for wire in wires])
    impedance_ohm = 60 * np.log(np.hypot(x_m - x_m[:, None], height_m + height_m[:, None]) / to_wire_m)
    currents = np.linalg.solve(impedance_ohm[:-1, :-1] + 2 * footing_ohm, height_m[:-1])
    return float(1 - impedance_ohm[-1, :-1] @ currents / height_m[-1])
