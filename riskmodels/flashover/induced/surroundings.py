"""The ground around a line, and the band of it from which strokes can cause a flashover.

A place is a side (+1 or -1), a distance from the line and a position. Positions 0 to 1 run along the line's stretch.
On a line with ends, -1 to 0 and 1 to 2 swing round each end, from abeam of it to straight ahead.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.flashover.currents import LEAST_CURRENT_KA
from riskmodels.flashover.induced.formulas import direct_strike_distance_m
from riskmodels.flashover.induced.lightning import GREATEST_CURRENT_KA, Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import ramp_current

SIDES = (1.0, -1.0)
# Farther out, the ground weakens the field on its way, which the Cooray-Rubinstein formula leaves out.
FARTHEST_M = 8000.0
_DISTANCES_M = np.geomspace(125.0, FARTHEST_M, 13)
_CURRENTS_KA = (GREATEST_CURRENT_KA, 140.0, 100.0, 70.0, 50.0, 35.0, 25.0, 18.0, 12.0, 6.0)
# Probes use the shortest front and a few positions. This allows for a slightly worse front or position.
_PROBE_MARGIN = 1.15


@dataclass(frozen=True, slots=True)
class Band:
    """The strokes that matter: none that is weaker or farther can flash the line over."""

    least_ka: float
    farthest_m: float
    cut_short: bool = False  # the strongest strokes would do harm from beyond `FARTHEST_M`


def place_m(line: Line, side: ArrayLike, position: ArrayLike, distance_m: ArrayLike) -> tuple[Floats, Floats]:
    """Return a place as metres along the line from its first pole, and across it from its axis."""
    abeam = np.clip(np.asarray(position, np.float64), 0, 1)
    swing_rad = (np.asarray(position) - abeam) * math.pi / 2
    along_m = abeam * line.stretch_m + np.asarray(distance_m) * np.sin(swing_rad)
    return along_m, _middle_m(line) + np.asarray(side) * np.asarray(distance_m) * np.cos(swing_rad)


def sampled_positions(line: Line) -> Floats:
    """Return positions close enough to interpolate between: at every pole and mid-span, and round the ends."""
    half_spans = round(2 * line.stretch_m / line.span_m)
    if not line.ends:
        return np.linspace(0, 1, 2 * half_spans + 1)
    swing = np.linspace(0, 1, 5)[1:]
    return np.concatenate([-swing[::-1], np.linspace(0, 1, half_spans + 1), 1 + swing])


def attraction_m(line: Line, peak_ka: ArrayLike) -> Floats:
    """Return the distance inside which a stroke hits one of the wires."""
    middle_m = _middle_m(line)
    each_m = [abs(wire.x_m - middle_m) + direct_strike_distance_m(peak_ka, wire.height_m) for wire in line.conductors]
    return np.asarray(np.max(each_m, axis=0), np.float64)


def harmful_band(solver: Solver, lightning: Lightning, withstand_kv: float) -> Band | None:
    """Probe for the weakest and the farthest stroke that can exceed `withstand_kv`. None means that none can.

    It rests on two trends: the voltage falls with distance and, at the edge of the line's attraction, it rises
    with the current, because that edge moves out more slowly than the current grows.
    """
    line = solver.line

    def harms(peak_ka: float, distance_m: float) -> bool:
        current = ramp_current(peak_ka, lightning.front_range_us[0])
        places = (place_m(line, *spot, distance_m) for spot in product(SIDES, sampled_positions(line)))
        peaks_kv = (solver.solve(current, float(along), float(across)).extremes_kv.max() for along, across in places)
        return any(_PROBE_MARGIN * peak_kv + line.crest_kv > withstand_kv for peak_kv in peaks_kv)

    harmless_ka = (peak_ka for peak_ka in _CURRENTS_KA if not harms(peak_ka, float(attraction_m(line, peak_ka))))
    least_ka = next(harmless_ka, LEAST_CURRENT_KA)
    if least_ka == GREATEST_CURRENT_KA:
        return None
    for distance_m in _DISTANCES_M[1.1 * attraction_m(line, GREATEST_CURRENT_KA) < _DISTANCES_M]:
        if not harms(GREATEST_CURRENT_KA, distance_m):
            return Band(least_ka, float(distance_m))
    return Band(least_ka, FARTHEST_M, cut_short=True)


def _middle_m(line: Line) -> float:
    across_m = [wire.x_m for wire in line.conductors]
    return (min(across_m) + max(across_m)) / 2
