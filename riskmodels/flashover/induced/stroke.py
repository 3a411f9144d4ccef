"""The return stroke: the current at the foot of the channel, and how it climbs."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskmodels.columns import Floats
from riskmodels.errors import InputError, require_range


@dataclass(frozen=True, slots=True)
class Channel:
    """A straight, vertical channel. The current climbs it unchanged ("TL") or fading with height ("MTLE")."""

    model: Literal["TL", "MTLE"] = "MTLE"
    speed_m_per_us: float = 120.0  # 0.4 c, as in IEEE 1410-1997
    decay_height_m: float = 1700.0  # MTLE only (Nucci et al., 1993)

    def __post_init__(self) -> None:
        if self.model not in ("TL", "MTLE"):
            raise InputError(f'The return-stroke model is "{self.model}". Choose "TL" or "MTLE".')
        require_range("speed_m_per_us", self.speed_m_per_us, 50, 250, "m/µs")
        require_range("decay_height_m", self.decay_height_m, 500, 10_000, "m")

    @property
    def decay_per_m(self) -> float:
        """Return the share of the current that each metre of channel takes up."""
        return 1 / self.decay_height_m if self.model == "MTLE" else 0.0


@dataclass(frozen=True, slots=True, eq=False)
class Current:
    """A channel-base current as a sum of ramps. Positive is upward, as in a negative flash."""

    start_us: Floats
    slope_ka_per_us: Floats
    front_us: float  # the peak divided by the steepest slope, which sets the solver's step
    crest_us: float


def ramp_current(peak_ka: float, front_us: float) -> Current:
    """Return a current that rises evenly to its peak and stays there (Borghetti, Nucci and Paolone)."""
    require_range("peak_ka", peak_ka, -500, 500, "kA")
    require_range("front_us", front_us, 0.05, 100, "µs")
    slope = peak_ka / front_us
    return Current(np.array([0.0, front_us]), np.array([slope, -slope]), front_us, front_us)


def sampled_current(time_us: Floats, current_ka: Floats) -> Current:
    """Return the current through the samples, which start from zero at time zero. It holds its last value."""
    usable = len(time_us) == len(current_ka) > 1 and np.isfinite([time_us, current_ka]).all() and current_ka.any()
    if not usable or time_us[0] != 0 or current_ka[0] != 0 or (np.diff(time_us) <= 0).any():
        raise InputError("A sampled current needs finite values at rising times, starting from 0 kA at 0 µs.")
    slope = np.diff(current_ka) / np.diff(time_us)
    crest = np.abs(current_ka).argmax()
    front_us = abs(current_ka[crest]) / np.abs(slope).max()
    return Current(time_us, np.diff(slope, prepend=0.0, append=0.0), float(front_us), float(time_us[crest]))


def heidler_ka(time_us: Floats, amplitude_ka: float, rise_us: float, decay_us: float, exponent: int = 2) -> Floats:
    """Return Heidler's channel-base current (Heidler, 1985)."""
    peak_correction = math.exp(-rise_us / decay_us * (exponent * decay_us / rise_us) ** (1 / exponent))
    rising = (time_us / rise_us) ** exponent
    return amplitude_ka / peak_correction * rising / (1 + rising) * np.exp(-time_us / decay_us)
