"""How the peak and the front time of first strokes are distributed, together."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from riskmodels.columns import Floats
from riskmodels.errors import InputError, require_range
from riskmodels.flashover.currents import LEAST_CURRENT_KA, cigre_exceedance, ieee_exceedance

# Both IEEE 1410-1997 and Lambert and Xémard leave stronger strokes out.
GREATEST_CURRENT_KA = 200.0
_FRONT_DEVIATIONS = 3.0
_CURRENTS_KA = np.geomspace(LEAST_CURRENT_KA, GREATEST_CURRENT_KA + 1, 2000)


@dataclass(frozen=True, slots=True)
class Lightning:
    """Peak currents, and log-normal front times whose standard scores are correlated with theirs.

    "ieee1410" is the Guide's distribution as its sum takes it, in whole kA. The median front and the correlation are
    those of Borghetti, Nucci and Paolone. A deviation of 0 fixes the front.
    """

    currents: Literal["cigre", "ieee1410"] = "cigre"
    front_median_us: float = 3.83
    front_deviation: float = 0.55  # of the natural logarithm
    correlation: float = 0.47

    def __post_init__(self) -> None:
        if self.currents not in ("cigre", "ieee1410"):
            raise InputError(f'The distribution of currents is "{self.currents}". Choose "cigre" or "ieee1410".')
        require_range("front_median_us", self.front_median_us, 0.5, 10, "µs")
        require_range("front_deviation", self.front_deviation, 0, 0.7)
        require_range("correlation", self.correlation, -1, 1)

    @property
    def limit_ka(self) -> float:
        """Return the upper edge of the last 1 kA interval."""
        return GREATEST_CURRENT_KA + (self.currents == "ieee1410")

    @property
    def front_range_us(self) -> tuple[float, float]:
        """Return the shortest and longest front: three deviations from the median."""
        spread = math.exp(_FRONT_DEVIATIONS * self.front_deviation)
        return self.front_median_us / spread, self.front_median_us * spread

    def exceedance(self, peak_ka: ArrayLike) -> Floats:
        """Return the chance that a stroke exceeds the current."""
        return cigre_exceedance(peak_ka) if self.currents == "cigre" else ieee_exceedance(peak_ka)

    def score(self, peak_ka: ArrayLike) -> Floats:
        """Return a current's standard normal score."""
        return np.asarray(-ndtri(self.exceedance(peak_ka)), np.float64)

    def peak_ka(self, score: Floats) -> Floats:
        """Return the current that has a standard normal score."""
        peak_ka = np.interp(score, np.maximum.accumulate(self.score(_CURRENTS_KA)), _CURRENTS_KA)
        return peak_ka if self.currents == "cigre" else np.floor(peak_ka)

    def intervals(self) -> tuple[Floats, Floats]:
        """Return the current that stands for each 1 kA interval, and the interval's probability."""
        edges_ka = np.arange(LEAST_CURRENT_KA, self.limit_ka + 1)
        return edges_ka[:-1] + 0.5 * (self.currents == "cigre"), -np.diff(self.exceedance(edges_ka))

    def front_us(self, current_score: Floats, own_score: Floats) -> Floats:
        """Return front times, from the current's score and an independent standard normal one."""
        score = self.correlation * current_score + math.sqrt(1 - self.correlation**2) * own_score
        front_us: Floats = self.front_median_us * np.exp(self.front_deviation * score)
        return front_us.clip(*self.front_range_us)
