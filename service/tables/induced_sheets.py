"""The slow part of a table. It is a module of its own, so that its version ignores the direct-stroke code."""

import numpy as np

from riskmodels.flashover.tables import Sheet
from riskmodels.flashover.towers import Tower

_FOOTINGS_OHM = (5, 15, 30, 60, 120, 250, 500)
_SOILS_OHM_M = (10, 30, 100, 200, 350, 600, 1000, 1800, 3000, 6000, 10_000, 20_000)


def induced_sheets(tower: Tower) -> dict[str, Sheet]:
    """Tabulate induced flashovers."""
    # The solver brings numba with it, which the live service must not load.
    from riskmodels.flashover.induced.column import induced_column

    footing_ohm, soil_ohm_m = np.array(_FOOTINGS_OHM, np.float64), np.array(_SOILS_OHM_M, np.float64)
    column = induced_column(tower, footing_ohm, soil_ohm_m)
    return {"induced": Sheet(footing_ohm, soil_ohm_m, column.flashovers_per_100km_year, column.double_circuit_share)}
