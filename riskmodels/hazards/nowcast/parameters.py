"""The settings of the lightning nowcast."""

from dataclasses import dataclass

from riskmodels.errors import require_range


@dataclass(frozen=True, slots=True)
class NowcastParameters:
    """The `[nowcast]` section."""

    detection_efficiency: float = 1.0  # the share of ground flashes that the network reports
    flash_gap_s: float = 1.0
    flash_radius_km: float = 10.0

    def __post_init__(self) -> None:
        require_range("detection_efficiency", self.detection_efficiency, 0.01, 1)
        require_range("flash_gap_s", self.flash_gap_s, 0, 2, "s")
        require_range("flash_radius_km", self.flash_radius_km, 0, 50, "km")

    @property
    def memory_min(self) -> float:
        """Strokes older than this have no effect at all."""
        return 60.0
