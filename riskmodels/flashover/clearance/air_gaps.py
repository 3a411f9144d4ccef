"""The strength of an air gap against each shape of overvoltage (IEC 61865:2001, annex A)."""

import math
from dataclasses import dataclass
from typing import Literal

from riskmodels.errors import require_range

Wave = Literal["temporary", "slow-front", "fast-front"]

# The standard deviation of the sparkover voltage, as a share of its median.
SCATTER: dict[Wave, float] = {"temporary": 0.04, "slow-front": 0.05, "fast-front": 0.03}
SLOW_FRONT_RANGE_M = (1.0, 24.0)
FAST_FRONT_RANGE_M = (0.0, 8.0)


@dataclass(frozen=True, slots=True)
class AirGap:
    """The shape of a gap's electrodes, and the air between them."""

    gap_factor: float = 1.2  # its slow-front strength over that of a rod facing a plane
    atmospheric_factor: float = 1.0

    def __post_init__(self) -> None:
        require_range("The gap factor", self.gap_factor, 1, 2)
        require_range("The atmospheric factor", self.atmospheric_factor, 0.5, 1.2)

    def u50_kv(self, wave: Wave, length_m: float) -> float:
        """Return the voltage that sparks over half the time: rms for a temporary overvoltage, else a positive crest."""
        if wave == "temporary":
            return self._scale_kv(wave) * math.log1p(0.55 * length_m**1.2)
        return self._scale_kv(wave) * (math.log1p(0.46 * length_m) if wave == "slow-front" else length_m)

    def u90_kv(self, wave: Wave, length_m: float) -> float:
        """Return the voltage that the gap withstands nine times in ten."""
        return self.u50_kv(wave, length_m) * withstand_share(wave)

    def length_m(self, wave: Wave, u50_kv: float) -> float:
        """Return the gap that has this strength."""
        scaled = u50_kv / self._scale_kv(wave)
        if wave == "temporary":
            return math.pow(math.expm1(scaled) / 0.55, 1 / 1.2)
        return math.expm1(scaled) / 0.46 if wave == "slow-front" else scaled

    def _scale_kv(self, wave: Wave) -> float:
        factor = self.gap_factor
        scales_kv = {
            "temporary": 750 * (1.35 * factor - 0.35 * factor**2),
            "slow-front": 1080 * factor,
            "fast-front": 530 * (0.74 + 0.26 * factor),
        }
        return self.atmospheric_factor * scales_kv[wave]


def withstand_share(wave: Wave) -> float:
    """Return U90 as a share of U50."""
    return 1 - 1.3 * SCATTER[wave]


def atmospheric_factor(altitude_m: float) -> float:
    """Return the strength left in thinner air (IEC 60071-2).

    The exponent is taken as 1 for every wave. That is right for lightning, and errs on the safe side for long gaps
    under slow fronts.
    """
    require_range("The altitude", altitude_m, 0, 4000, "m")
    return math.exp(-altitude_m / 8150)
