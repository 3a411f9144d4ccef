"""Critical currents of a tower around the power cycle: for its first phase, and for both its circuits."""

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.columns import Floats
from riskmodels.flashover.backflash import CriticalStroke, StruckTower, TowerBody, critical_stroke
from riskmodels.flashover.impedances import bonded_wires, surge_impedances_ohm, tower_surge_impedance_ohm
from riskmodels.flashover.parameters import BackflashMethod
from riskmodels.flashover.towers import Tower

POWER_ANGLES_DEG = np.arange(5.0, 360.0, 10.0)


def struck_tower(tower: Tower, method: BackflashMethod, bonded: list[int] | None = None) -> StruckTower:
    """Describe a stroke to the tower, with one row for each phase and one column for each power angle.

    `bonded` indexes `tower.wires`: the shield wires by default, and any phase that an arc has joined to the tower.
    The rows of those phases mean nothing.
    """
    shields = len(tower.shield_wires)
    bonded = list(range(shields)) if bonded is None else bonded
    impedance_ohm, hold = bonded_wires(surge_impedances_ohm(tower.wires), bonded)
    angle_deg = np.array([[phase.angle_deg] for phase in tower.phases])
    voltage_kv = np.zeros((len(tower.wires), len(POWER_ANGLES_DEG)))
    voltage_kv[shields:] = -tower.phase_crest_kv * np.sin(np.radians(POWER_ANGLES_DEG + angle_deg))
    # An arc that earths a phase also takes away the part of its neighbours' voltage that it induced.
    voltage_kv -= hold @ voltage_kv[bonded]
    coupling = hold.sum(axis=1, keepdims=True)
    coupling[bonded] = 0
    crossarm_m = np.array([[min(phase.height_m + tower.gap_m, tower.height_m)] for phase in tower.phases])
    body = TowerBody(tower_surge_impedance_ohm(tower), tower.height_m, crossarm_m) if method == "full" else None
    return StruckTower(tower.cfo_kv, tower.span_m, impedance_ohm, coupling[shields:], voltage_kv[shields:], body)


def phase_strokes(struck: StruckTower, footing_ohm: ArrayLike, soil_ohm_m: ArrayLike) -> CriticalStroke:
    """Return the critical strokes, shaped as the footings and soils with phases and angles added at the end."""
    footing, soil = (np.asarray(ground, np.float64)[..., None, None] for ground in (footing_ohm, soil_ohm_m))
    return critical_stroke(struck, footing, soil)


def circuit_currents_ka(tower: Tower, phase_currents_ka: Floats) -> Floats:
    """Reduce the phases' critical currents to each circuit's, with the circuits along the first axis."""
    circuit = np.array([phase.circuit for phase in tower.phases])
    return np.stack([phase_currents_ka[..., circuit == number, :].min(axis=-2) for number in np.unique(circuit)])


def cascade_currents_ka(tower: Tower, footing_ohm: float, soil_ohm_m: float) -> Floats:
    """Return the current that flashes both circuits at each power angle, if phases flash strictly in turn.

    Each flashed phase joins the shield wires and protects the rest at once (Hileman, 1999). Real leaders grow on both
    circuits together, so this gives a low estimate of double-circuit faults. It uses the simplified method.
    """
    shields = len(tower.shield_wires)
    solved: dict[frozenset[int], Floats] = {}
    needed_ka = np.zeros(len(POWER_ANGLES_DEG))
    for angle in range(len(POWER_ANGLES_DEG)):
        flashed: frozenset[int] = frozenset()
        while len({tower.phases[phase].circuit for phase in flashed}) < tower.circuits:
            if flashed not in solved:
                struck = struck_tower(tower, "simplified", [*range(shields), *(shields + phase for phase in flashed)])
                solved[flashed] = phase_strokes(struck, footing_ohm, soil_ohm_m).current_ka
                solved[flashed][list(flashed)] = np.inf
            weakest = int(solved[flashed][:, angle].argmin())
            needed_ka[angle] = max(needed_ka[angle], solved[flashed][weakest, angle])
            flashed |= {weakest}
    return needed_ka
