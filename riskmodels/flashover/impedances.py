"""Surge impedances of wires and towers, and the coupling between wires."""

import math
from collections.abc import Sequence

import numpy as np

from riskmodels.columns import Floats
from riskmodels.flashover.towers import Tower, Wire


def surge_impedances_ohm(wires: Sequence[Wire]) -> Floats:
    """Return the matrix of self and mutual impedances, at mean heights over perfect ground, without corona."""
    x_m = np.array([wire.x_m for wire in wires])
    height_m = np.array([wire.mean_height_m for wire in wires])
    across_m = x_m[:, np.newaxis] - x_m
    to_image_m = np.hypot(across_m, height_m[:, np.newaxis] + height_m)
    to_wire_m = np.hypot(across_m, height_m[:, np.newaxis] - height_m)
    np.fill_diagonal(to_wire_m, [wire.radius_m for wire in wires])
    return np.asarray(60 * np.log(to_image_m / to_wire_m), np.float64)


def bonded_wires(impedances_ohm: Floats, bonded: Sequence[int]) -> tuple[float, Floats]:
    """Return the joint impedance of the wires bonded to the tower, and their hold on every wire.

    Element (j, k) of the second result is the voltage on wire j per volt on bonded wire k. A row's sum is
    that wire's coupling factor.
    """
    admittance = np.linalg.inv(impedances_ohm[np.ix_(bonded, bonded)])
    return 1 / float(admittance.sum()), np.asarray(impedances_ohm[:, list(bonded)] @ admittance, np.float64)


def tower_surge_impedance_ohm(tower: Tower) -> float:
    """Return the impedance of a cone of the tower's height and base (Sargent and Darveniza, 1969)."""
    return 30 * math.log(2 * (1 + (tower.height_m / tower.base_radius_m) ** 2))
