"""How routes are cut, and how close they must run to count as neighbours."""

from dataclasses import dataclass

from riskmodels.errors import require_range
from riskmodels.flashover.tables import FOOTING_RANGE_OHM, SOIL_RANGE_OHM_M


@dataclass(frozen=True, slots=True)
class GridParameters:
    """Every default but the 35 km rule is assumed."""

    segment_km: float = 1.0
    shared_within_m: float = 10.0
    shared_min_km: float = 1.0
    corridor_within_m: float = 500.0
    corridor_min_km: float = 2.0
    # Pairs that share towers for longer stand on list A (de Almeida, Pestana and Maciel Barbosa, section III B).
    standing_shared_km: float = 35.0
    footing_resistance_ohm: float = 30.0
    soil_resistivity_ohm_m: float = 600.0

    def __post_init__(self) -> None:
        require_range("segment_km", self.segment_km, 0.1, 1)
        require_range("shared_within_m", self.shared_within_m, 0.1, 200)
        require_range("shared_min_km", self.shared_min_km, 0.1, 100)
        require_range("corridor_within_m", self.corridor_within_m, self.shared_within_m, 5000)
        require_range("corridor_min_km", self.corridor_min_km, 0.1, 100)
        require_range("standing_shared_km", self.standing_shared_km, 0, 10_000)
        require_range("footing_resistance_ohm", self.footing_resistance_ohm, *FOOTING_RANGE_OHM)
        require_range("soil_resistivity_ohm_m", self.soil_resistivity_ohm_m, *SOIL_RANGE_OHM_M)

    def is_standing(self, shared_km: float) -> bool:
        """Say whether a pair that shares towers for so long is always on the list."""
        return shared_km > self.standing_shared_km
