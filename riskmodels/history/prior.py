"""What the model believes of a grid before it has seen the fault record."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from riskmodels.causes import CAUSES
from riskmodels.columns import Floats
from riskmodels.grid.layout import Grid
from riskmodels.hazards.seasons import Seasons
from riskmodels.times import HOURS_PER_YEAR


@dataclass(frozen=True, slots=True, eq=False)
class Prior:
    """The long-term figures of an uncalibrated model."""

    grid: Grid
    normal_per_h: Floats  # [cause, segment], in the order of CAUSES
    cable_per_h: Floats  # by circuit; 0 for an overhead one
    beta: Mapping[str, Floats]  # by cause, for each segment on shared towers; 0 for a cause that is missing
    corridor_faults_per_100km_year: float
    seasons: Mapping[str, Seasons] = field(default_factory=dict)  # by cause

    def faults_per_year(self) -> Floats:
        """Return the rates as [cause, circuit]."""
        circuit, count = self.grid.segments.circuit, len(self.grid.circuits)
        per_h = np.array([np.bincount(circuit, rates, count) for rates in self.normal_per_h], float)
        per_h[CAUSES.index("other")] += self.cable_per_h
        return per_h * HOURS_PER_YEAR
