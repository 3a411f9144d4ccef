"""The table method (Lambert and Xémard): solve a few chosen strokes, and interpolate all the others.

Their table ties the front time to the current. Here it has an axis of its own, so its scatter is kept. A line
without arresters is linear up to its first flashover, and then one current stands for all.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import map_coordinates

from riskmodels.columns import Floats
from riskmodels.flashover.induced.lightning import Lightning
from riskmodels.flashover.induced.line import Line
from riskmodels.flashover.induced.monte_carlo import Events, Tracker, stress_kv
from riskmodels.flashover.induced.solver import Solver
from riskmodels.flashover.induced.stroke import ramp_current
from riskmodels.flashover.induced.surroundings import SIDES, Band, attraction_m, place_m, sampled_positions

# The greatest ratio between neighbouring solved values.
_CURRENT_RATIO, _FRONT_RATIO, _DISTANCE_RATIO = 2.4, 2.4, 2.2
# A cubic through the solved values fills in this many steps, between which straight lines are enough.
_SUBDIVISIONS = 3
# A swing this far below the stroke's largest never decides a flashover, and zero has no logarithm.
_LEAST_SHARE = 0.02


@dataclass(frozen=True, slots=True, eq=False)
class PeakTable:
    """The extremes of the induced voltage on a dead line."""

    line: Line
    band: Band
    peak_ka: Floats
    front_us: Floats
    position: Floats
    distance_m: Floats
    log_kv_per_ka: Floats  # current, front, side, position, distance, up or down, phase
    solved: int  # how many strokes it took

    def stress_kv(self, events: Events) -> Floats:
        """Interpolate each event's highest voltage across an insulator."""
        indices = np.array(
            [
                fractional_index(self.peak_ka, events.peak_ka),
                fractional_index(self.front_us, events.front_us),
                events.side == SIDES[1],
                np.interp(events.position, self.position, np.arange(len(self.position))),
                fractional_index(self.distance_m, events.distance_m),
            ]
        )
        # Axes of one value are dropped, since each would double the work.
        varying = np.array(self.log_kv_per_ka.shape[:5]) > 1
        log_kv_per_ka = np.empty((len(events), 2, len(self.line.phases)))
        for swing, phase in np.ndindex(2, len(self.line.phases)):
            values = self.log_kv_per_ka[..., swing, phase].squeeze()
            log_kv_per_ka[:, swing, phase] = map_coordinates(values, indices[varying], order=1, mode="nearest")
        extremes_kv = np.exp(log_kv_per_ka) * events.peak_ka[:, np.newaxis, np.newaxis]
        return stress_kv(self.line, extremes_kv, events.angle_rad)


def build_peak_table(solver: Solver, lightning: Lightning, band: Band, track: Tracker = iter) -> PeakTable:
    """Solve strokes on a grid that is fine near the line and coarse far from it."""
    line = solver.line
    linear = not any(pole.arresters for pole in line.poles)
    peak_ka = _geometric(lightning.limit_ka if linear else band.least_ka, lightning.limit_ka, _CURRENT_RATIO)
    front_us = _geometric(*lightning.front_range_us, _FRONT_RATIO)
    distance_m = _geometric(float(attraction_m(line, band.least_ka)), band.farthest_m, _DISTANCE_RATIO)
    position = sampled_positions(line)
    mirrored = _mirrored_phases(line)
    axes = (peak_ka, front_us, SIDES if mirrored is None else SIDES[:1], position, distance_m)

    strokes = np.array(list(product(*axes)))
    along_m, across_m = place_m(line, *strokes[:, 2:].T)
    kv_per_ka = np.empty((len(strokes), 2, len(line.phases)))
    for row in track(range(len(strokes))):
        surge = solver.solve(ramp_current(*strokes[row, :2]), along_m[row], across_m[row])
        kv_per_ka[row] = surge.extremes_kv / strokes[row, 0]
    kv_per_ka = np.maximum(kv_per_ka, _LEAST_SHARE * kv_per_ka.max(axis=(1, 2), keepdims=True))

    values = np.log(kv_per_ka).reshape(*map(len, axes), 2, len(line.phases))
    if mirrored is not None:
        values = np.concatenate([values, values[..., mirrored]], axis=2)
    peak_ka, values = _subdivided(peak_ka, values, axis=0)
    front_us, values = _subdivided(front_us, values, axis=1)
    distance_m, values = _subdivided(distance_m, values, axis=4)
    return PeakTable(line, band, peak_ka, front_us, position, distance_m, values, len(strokes))


def fractional_index(axis: Floats, values: Floats) -> Floats:
    """Locate values on a geometric axis."""
    return np.asarray(np.interp(np.log(values), np.log(axis), np.arange(len(axis))), np.float64)


def resampled(nodes: Floats, values: Floats, wanted: Floats, axis: int) -> Floats:
    """Interpolate along one axis by a shape-keeping cubic in the logarithm of `nodes`."""
    if len(nodes) == 1:
        return np.repeat(values, len(wanted), axis)
    return np.asarray(PchipInterpolator(np.log(nodes), values, axis)(np.log(wanted)), np.float64)


def _geometric(least: float, greatest: float, ratio: float) -> Floats:
    """Return one value where the ends are the same, and otherwise at least the three that show a curve."""
    steps = math.ceil(math.log(greatest / least) / math.log(ratio) - 1e-6)
    return np.geomspace(least, greatest, max(2, steps) + 1 if steps else 1)


def _subdivided(nodes: Floats, values: Floats, axis: int) -> tuple[Floats, Floats]:
    finer = np.geomspace(nodes[0], nodes[-1], _SUBDIVISIONS * (len(nodes) - 1) + 1)
    return finer, resampled(nodes, values, finer, axis)


def _mirrored_phases(line: Line) -> list[int] | None:
    """Return each phase's mirror image if the line looks the same from both sides, so that one side will do."""
    if any(pole.loads or pole.arresters for pole in line.poles):
        return None
    twice_middle_m = min(wire.x_m for wire in line.conductors) + max(wire.x_m for wire in line.conductors)
    by_place = {(round(wire.x_m, 6), wire.height_m, wire.radius_m): wire for wire in line.conductors}
    images = {}
    for wire in line.conductors:
        image = by_place.get((round(twice_middle_m - wire.x_m, 6), wire.height_m, wire.radius_m))
        if image is None or (image in line.phases) != (wire in line.phases):
            return None
        if any((image.name in pole.bonded) != (wire.name in pole.bonded) for pole in line.poles):
            return None
        images[wire] = image
    return [line.phases.index(images[phase]) for phase in line.phases]
