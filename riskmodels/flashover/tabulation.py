"""Runs the physics over the footings and soils of a table."""

import numpy as np

from riskmodels.flashover.direct_strokes import direct_stroke_rates
from riskmodels.flashover.parameters import FlashoverParameters
from riskmodels.flashover.tables import Sheet
from riskmodels.flashover.towers import Tower

_FOOTINGS_OHM = (5, 6, 7, 8.5, 10, 12, 15, 20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500)
_SOILS_OHM_M = (10, 15, 20, 30, 45, 65, 100, 150, 200, 300, 450, 600, 1000, 1500, 2500, 4000, 6000, 10_000, 20_000)


def direct_sheets(tower: Tower, parameters: FlashoverParameters) -> dict[str, Sheet]:
    """Tabulate back-flashovers and shielding failures."""
    footing_ohm, soil_ohm_m = np.array(_FOOTINGS_OHM, np.float64), np.array(_SOILS_OHM_M, np.float64)
    rates = direct_stroke_rates(tower, footing_ohm[:, np.newaxis], soil_ohm_m, parameters)
    # Where the ground plays no part, the four corners say it all.
    rows, columns = ([0, -1], [0, -1]) if np.ptp(rates.shielding_flashovers) == 0 else (slice(None), slice(None))
    shielding = rates.shielding_flashovers[rows][:, columns]
    return {
        "backflash": Sheet(footing_ohm, soil_ohm_m, rates.backflashovers, rates.double_circuit_share),
        "shielding": Sheet(footing_ohm[rows], soil_ohm_m[columns], shielding, np.zeros_like(shielding)),
    }
