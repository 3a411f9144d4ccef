"""Strokes that slip past the shield wires: the electrogeometric model, over flat ground."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.flashover.currents import LEAST_CURRENT_KA, any_subsequent_exceedance, cigre_exceedance
from riskmodels.flashover.impedances import surge_impedances_ohm
from riskmodels.flashover.parameters import ElectrogeometricModel
from riskmodels.flashover.towers import Tower

_BIN_EDGES_KA = np.geomspace(LEAST_CURRENT_KA, 400.0, 2001)
_KM2_PER_M_OF_100_KM = 0.1


@dataclass(frozen=True, slots=True)
class ShieldingFailures:
    """Flashes to the phases of all circuits, per 100 km a year at one flash/km² a year."""

    flashes: float
    first_stroke_flashovers: float
    flashovers: float  # by the first stroke, or by a later one down the same channel
    largest_current_ka: float  # that can reach a phase, up to 400 kA; 0 where the shielding is perfect


def striking_distances_m(tower: Tower, current_ka: Floats, model: ElectrogeometricModel) -> tuple[Floats, Floats]:
    """Return a leader's reach to a wire and to the ground (Brown and Whitehead, 1969; IEEE Std 1243-1997)."""
    if model == "brown-whitehead":
        return 7.1 * current_ka**0.75, 6.4 * current_ka**0.75
    highest_phase_m = max(phase.mean_height_m for phase in tower.phases)
    to_wire_m = 10 * current_ka**0.65
    return to_wire_m, to_wire_m * (0.36 + 0.17 * math.log(43 - min(highest_phase_m, 40)))


def exposed_widths_m(tower: Tower, current_ka: ArrayLike, model: ElectrogeometricModel) -> Floats:
    """Return the width of ground over which a vertical leader ends on each phase, shaped (currents, phases).

    The leader ends on whatever it first comes within reach of. That changes only where two reaches cross or one
    ends, so the strips between those places give the widths exactly.
    """
    to_wire_m, to_ground_m = striking_distances_m(tower, np.asarray(current_ka, np.float64).reshape(-1, 1), model)
    x_m = np.array([wire.x_m for wire in tower.wires])
    height_m = np.array([wire.mean_height_m for wire in tower.wires])
    edges_m = np.sort(_strip_edges_m(x_m, height_m, to_wire_m, to_ground_m))
    middles_m = (edges_m[:, 1:, np.newaxis] + edges_m[:, :-1, np.newaxis]) / 2
    rise_squared = to_wire_m[..., np.newaxis] ** 2 - (middles_m - x_m) ** 2
    reach_m = np.where(rise_squared > 0, height_m + np.sqrt(np.abs(rise_squared)), 0)
    struck = np.where(reach_m.max(axis=-1) > to_ground_m, reach_m.argmax(axis=-1), -1)
    phases = np.arange(len(tower.shield_wires), len(tower.wires))
    return np.asarray((np.diff(edges_m)[..., np.newaxis] * (struck[..., np.newaxis] == phases)).sum(axis=1), np.float64)


def _strip_edges_m(x_m: Floats, height_m: Floats, to_wire_m: Floats, to_ground_m: Floats) -> Floats:
    """Return every place where the struck object may change. A spare edge only splits a strip."""
    at_ground_m = np.sqrt(np.maximum(0, to_wire_m**2 - (to_ground_m - height_m) ** 2))
    one, other = np.triu_indices(len(x_m), 1)
    apart_m = np.hypot(x_m[one] - x_m[other], height_m[one] - height_m[other])
    half_chord_m = np.sqrt(np.maximum(0, to_wire_m**2 - (apart_m / 2) ** 2))
    sideways_m = half_chord_m * (height_m[one] - height_m[other]) / apart_m
    centres_and_offsets = ((x_m, to_wire_m), (x_m, at_ground_m), ((x_m[one] + x_m[other]) / 2, sideways_m))
    return np.hstack([centre + side * offset for centre, offset in centres_and_offsets for side in (-1, 1)])


def phase_critical_currents_ka(tower: Tower) -> Floats:
    """Return the least stroke to each phase that flashes it. The current divides between the two directions."""
    return 2 * tower.negative_cfo_kv / np.diag(surge_impedances_ohm(tower.phases))


def shielding_failures(tower: Tower, model: ElectrogeometricModel) -> ShieldingFailures:
    """Sum the phases' exposure over the distribution of first strokes, from 3 kA up."""
    current_ka = np.sqrt(_BIN_EDGES_KA[1:] * _BIN_EDGES_KA[:-1])
    chance = np.maximum(0, -np.diff(cigre_exceedance(_BIN_EDGES_KA)))
    widths_m = exposed_widths_m(tower, current_ka, model)
    flashes = _KM2_PER_M_OF_100_KM * widths_m * chance[:, np.newaxis]
    critical_ka = phase_critical_currents_ka(tower)
    strong_share = np.clip((_BIN_EDGES_KA[1:, np.newaxis] - critical_ka) / np.diff(_BIN_EDGES_KA)[:, np.newaxis], 0, 1)
    by_first = (flashes * strong_share).sum(axis=0)
    by_later = (flashes.sum(axis=0) - by_first) * any_subsequent_exceedance(critical_ka)
    return ShieldingFailures(
        flashes=float(flashes.sum()),
        first_stroke_flashovers=float(by_first.sum()),
        flashovers=float((by_first + by_later).sum()),
        largest_current_ka=float(current_ka[widths_m.sum(axis=1) > 1e-6].max(initial=0)),
    )
