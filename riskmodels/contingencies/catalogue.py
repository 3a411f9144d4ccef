"""Every contingency in one order, with what the latest power flow says of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from riskmodels.columns import Flags, Floats
from riskmodels.contingencies.contingency import Contingency
from riskmodels.grid.layout import Grid
from riskmodels.severity.study import IMPACTS, NetworkStudy
from riskmodels.times import HOURS_PER_YEAR

SCORES = (*IMPACTS, "overall")


@dataclass(frozen=True, slots=True, eq=False)
class Catalogue:
    """Circuits come first, then groups of circuits, then the network model's other equipment."""

    contingencies: tuple[Contingency, ...]
    row: Mapping[str, int]  # by id
    standing: Flags
    void: Flags  # cannot happen: its circuit is already out, or only one of its group is left
    equipment_per_h: Floats  # the rates of the last rows
    severity: Floats  # [score, contingency] in the order of SCORES; NaN where power flow has not weighed it
    study: NetworkStudy | None

    @classmethod
    def of(cls, grid: Grid, lines: Sequence[Contingency], study: NetworkStudy | None) -> Self:
        """Add a study's equipment to the grid's contingencies, and drop the circuits that it shows out."""
        out = frozenset(study.circuits_out if study else ())
        taken = {each.id for each in lines}
        equipment = [each for each in (study.equipment if study else ()) if each.id not in taken]
        void = [len(set(each.circuits) - out) < min(len(each.circuits), 2) for each in lines]
        branches = {each.id: each.branches for each in grid.circuits}
        contingencies = (*(_without(each, out, branches) for each in lines), *equipment)

        severity = np.full((len(SCORES), len(contingencies)), np.nan)
        for row, contingency in enumerate(contingencies):
            if study and (weighed := study.severities.get(contingency.id)):
                severity[:, row] = [getattr(weighed, score) for score in SCORES]
        return cls(
            contingencies=contingencies,
            row={each.id: row for row, each in enumerate(contingencies)},
            standing=np.array([each.standing for each in contingencies]),
            void=np.array(void + [False] * len(equipment)),
            equipment_per_h=np.array([each.rate_per_year for each in equipment], float) / HOURS_PER_YEAR,
            severity=severity,
            study=study,
        )


def _without(contingency: Contingency, out: frozenset[str], branches: Mapping[str, tuple[str, ...]]) -> Contingency:
    left = tuple(circuit for circuit in contingency.circuits if circuit not in out)
    if not left or left == contingency.circuits:
        return contingency
    elements = tuple(dict.fromkeys(branch for circuit in left for branch in branches[circuit]))
    return replace(contingency, circuits=left, elements=elements)
