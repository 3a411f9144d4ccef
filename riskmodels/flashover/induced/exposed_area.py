"""The area of ground in which a stroke flashes the line over, and the rate as its integral (Lambert and Xémard)."""

import math

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.peak_table import PeakTable, fractional_index
from riskmodels.flashover.induced.surroundings import attraction_m

_FRONT_NODES = 7
_ANGLES_RAD = (np.arange(12) + 0.5) * math.pi / 6
# The area is smooth in the current, so it is computed for this many and interpolated to each kA.
_CURRENTS = 32


def integrated_rate(table: PeakTable, lightning: Lightning, withstand_kv: float) -> float:
    """Return flashovers per 100 km a year, at one flash per km² a year."""
    computed_ka = np.linspace(math.sqrt(table.band.least_ka), math.sqrt(lightning.limit_ka), _CURRENTS) ** 2
    area_km2 = exposed_area_km2(table, lightning, computed_ka, withstand_kv)
    peak_ka, probability = lightning.intervals()
    return float(np.interp(peak_ka, computed_ka, area_km2, left=0) @ probability * 100_000 / table.line.stretch_m)


def exposed_area_km2(table: PeakTable, lightning: Lightning, peak_ka: Floats, withstand_kv: float) -> Floats:
    """Return, for each current, the area around the line's stretch from which it exceeds `withstand_kv`.

    It is the mean over front times and over the power-frequency cycle, and leaves direct strokes out.
    """
    line = table.line
    own_score, front_weight = np.polynomial.hermite_e.hermegauss(_FRONT_NODES if len(table.front_us) > 1 else 1)
    steady_kv = line.steady_kv(_ANGLES_RAD if line.voltage_kv else _ANGLES_RAD[:1])
    log_headroom = np.log(withstand_kv - np.stack([steady_kv, -steady_kv], axis=1)).reshape(len(steady_kv), -1)
    area_m2 = np.zeros(len(peak_ka))
    for row, current_ka in enumerate(peak_ka[:, np.newaxis]):
        at_current = _between_rows(table.log_kv_per_ka, fractional_index(table.peak_ka, current_ka))[0]
        front_us = lightning.front_us(lightning.score(current_ka), own_score)
        log_kv = _between_rows(at_current, fractional_index(table.front_us, front_us)) + np.log(current_ka)
        if current_ka < table.band.least_ka or log_kv.max() < log_headroom.min():
            continue
        # By angle, front, side, position and distance: above zero where some insulator gives way.
        by_insulator = np.ascontiguousarray(log_kv.reshape(-1, log_headroom.shape[1]).T)
        excess = np.array([(by_insulator - headroom[:, np.newaxis]).max(axis=0) for headroom in log_headroom])
        each_m2 = _area_m2(table, excess.reshape(-1, *log_kv.shape[:-2]), float(attraction_m(line, current_ka)[0]))
        area_m2[row] = each_m2.sum(axis=2).mean(axis=0) @ front_weight / front_weight.sum()
    return area_m2 / 1e6


def _between_rows(values: Floats, index: Floats) -> Floats:
    below = index.astype(int)
    share = (index - below).reshape(-1, *[1] * (values.ndim - 1))
    return np.asarray((1 - share) * values[below] + share * values[np.minimum(below + 1, len(values) - 1)])


def _area_m2(table: PeakTable, excess: Floats, nearest_m: float) -> Floats:
    """Sum over the last two axes, position and distance, the ground where `excess` is above zero."""
    inner, outer = excess[..., :-1], excess[..., 1:]
    inner_m, outer_m = table.distance_m[:-1], table.distance_m[1:]
    share = np.divide(inner, inner - outer, out=np.zeros_like(inner), where=inner * outer < 0)
    crossing_m = inner_m * np.exp(share * np.log(outer_m / inner_m))
    from_m = np.maximum(nearest_m, np.where(inner > 0, inner_m, crossing_m))
    to_m = np.maximum(from_m, np.where(outer > 0, outer_m, crossing_m))

    strip_m2 = (to_m - from_m).sum(axis=-1) * table.line.stretch_m
    quadrant_m2 = (to_m**2 - from_m**2).sum(axis=-1) * math.pi / 4
    alongside = np.diff(table.position.clip(0, 1))
    round_the_ends = np.diff(table.position) - alongside
    return _between_columns(strip_m2) @ alongside + _between_columns(quadrant_m2) @ round_the_ends


def _between_columns(values: Floats) -> Floats:
    return (values[..., 1:] + values[..., :-1]) / 2
